"""A job in Redis, as the worker that has claimed it sees it."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast

import redis
from redis.client import Pipeline
from redis.exceptions import NoScriptError

from optide.v1.spec_pb2 import JobSpec
from optide_jobs.errors import ServiceError
from optide_jobs.store import scripts
from optide_jobs.store.connection import is_out_of_room, is_outage
from optide_jobs.store.journal import Entries, News, Offer, complete, page_size
from optide_jobs.store.scripts import Argument

Reply = TypeVar("Reply")
Parking = Literal["parked", "answered", "alone"]
Progress = Sequence[tuple[int, bytes]]
"""Evaluations so far with the stored form of the best, in order."""

LEASE_MILLISECONDS = 8_000

_SECONDS_BETWEEN_TRIES = 0.25
_SECONDS_PER_WAIT = 0.25

_logger = logging.getLogger(__name__)


class Fenced(Exception):
    """The job is no longer this worker's: it has ended, is gone, or went to another."""


class WorkerStore:
    """A worker's Redis. Every step is safe to repeat, so an outage is waited out."""

    def __init__(self, client: redis.Redis, is_stopping: Callable[[], bool]) -> None:
        self.client = client
        self.is_stopping = is_stopping
        self._loaded: set[str] = set()

    def run(self, script: str, *arguments: Argument) -> Any:
        try:
            return self.patiently(lambda: scripts.run(self.client, script, *arguments))
        except ServiceError:
            raise Fenced from None

    def run_together(self, queue: Callable[[Pipeline], None], *names: str) -> list[Any]:
        """Several steps in one round trip; `names` are the scripts among them."""

        def send() -> list[Any]:
            scripts.load(self.client, *(set(names) - self._loaded))
            self._loaded.update(names)
            queue(pipeline := self.client.pipeline(transaction=False))
            try:
                return pipeline.execute()
            except NoScriptError:  # Redis has restarted.
                self._loaded.clear()
                return send()

        try:
            return self.patiently(send)
        except redis.ResponseError as error:
            if scripts.REFUSAL in str(error):
                raise Fenced from None
            raise

    def patiently(self, step: Callable[[], Reply]) -> Reply:
        is_first_failure = True
        while True:
            try:
                return step()
            except redis.RedisError as error:
                if not (is_outage(error) or is_out_of_room(error)):
                    raise
                if self.is_stopping():
                    raise Fenced from None  # The lease will lapse, which hands the job on.
                if is_first_failure:
                    _logger.warning("waiting for Redis: %s", error)
                is_first_failure = False
                time.sleep(_SECONDS_BETWEEN_TRIES)

    def spec(self, job_id: str) -> JobSpec:
        return JobSpec.FromString(self.run("read_spec", job_id))

    def claim(self, job_id: str, queue: str, worker: str) -> "Attempt | None":
        claimed = self.run("claim", job_id, queue, worker, LEASE_MILLISECONDS)
        if not claimed:
            return None
        number, asked, revision, start, best, is_asynchronous, still_open = claimed
        segment = (start, best, frozenset(map(int, still_open.split())))
        return Attempt(self, job_id, number, asked, revision, bool(is_asynchronous), *segment)


@dataclass(frozen=True)
class Attempt:
    """One worker's turn with a job. Its number fences every write: a stale one raises `Fenced`."""

    store: WorkerStore
    job_id: str
    number: int
    asked: int
    """The length of the journal at the claim."""
    revision: int
    """Grows when an undo or a new segment makes every suspended copy of the search stale."""
    is_asynchronous: bool
    segment_start: int
    segment_best: bytes
    segment_open: frozenset[int]
    """The entries before the segment that had no answer when it began."""

    def _write(self, script: str, *arguments: Argument) -> Any:
        reply = self.store.run(script, self.job_id, self.number, *arguments)
        if reply in (0, b"fenced"):
            raise Fenced
        return reply

    def report(self, message: str = "", convergence: bytes = b"", progress: Progress = ()) -> None:
        """Renew the lease, with any news."""
        self._write("report", LEASE_MILLISECONDS, message, convergence, *_flat(progress))

    def succeed(self, reason: str, best: bytes, convergence: bytes, progress: Progress) -> None:
        self._write("complete", "SUCCEEDED", reason, "", best, convergence, *_flat(progress))

    def fail(self, failure: str) -> None:
        self._write("complete", "FAILED", "failed", failure, "", "")

    def hand_back(self) -> None:
        self._write("hand_back")

    def begin_segment(self, message: str) -> None:
        """Ends this attempt too: the next one starts the segment."""
        self._write("begin_segment", message)

    def undone(self) -> frozenset[int]:
        """The entries of the choices that were taken back."""
        return self._read_page(0, 0, with_points=False).undone

    def read(self, first: int, size: int, dimension: int, *, with_points: bool = True) -> Entries:
        """Any number of entries, a page at a time, so that Redis stays responsive."""
        step = page_size(dimension if with_points else 1)
        entries = self._read_page(first, min(step, size), with_points)
        for start in range(first + step, min(first + size, entries.asked), step):
            page = self._read_page(start, min(step, first + size - start), with_points)
            entries.points.extend(page.points)
            entries.answers.extend(page.answers)
        return entries

    def _read_page(self, first: int, size: int, with_points: bool) -> Entries:
        reply = self.store.run("read_journal", self.job_id, first, size, int(with_points))
        return Entries.from_reply(first, reply)

    def ask(
        self, first: int, size: int, points: bytes, best: bytes, convergence: bytes
    ) -> list[bytes] | None:
        """Open a batch of `size` entries, and then `wait` in the same round trip."""
        width = len(points) // size
        step = width * page_size(width // 8)
        *early, last = range(0, len(points), step)
        for start in early:
            self._write("stage", first + start // width, width, points[start : start + step])
        return self.wait(first, size, (first, size, best, convergence, width, points[last:]))

    def wait(self, first: int, size: int, asking: Sequence[Argument] = ()) -> list[bytes] | None:
        """Block until the batch is complete, another job is queued, or a moment has passed."""

        def queue(pipeline: Pipeline) -> None:
            if asking:
                scripts.add(pipeline, "ask", self.job_id, self.number, *asking)
            pipeline.blpop([scripts.wake_key(self.job_id), scripts.NUDGE], _SECONDS_PER_WAIT)
            page = (first, min(size, page_size(1)), 0)
            scripts.add(pipeline, "read_journal", self.job_id, *page)

        replies = self.store.run_together(queue, "ask", "read_journal")
        if replies[0] == 0:
            raise Fenced
        answers = Entries.from_reply(first, replies[-1]).answers
        if len(answers) < size and None not in answers:
            return self.answers(first, size)
        return complete(answers, size)

    def answers(self, first: int, size: int) -> list[bytes] | None:
        """A batch's answers, if it has them all."""
        return complete(self.read(first, size, 1, with_points=False).answers, size)

    def read_made(self, first: int, size: int) -> list[tuple[bytes, int]]:
        """An asynchronous job's points, each with the count of the answers taken before it."""
        points, taken = self.store.run("read_made", self.job_id, first, size)
        return list(zip(points, map(int, taken), strict=True))

    def offer(self, offer: Offer) -> None:
        if not offer.is_empty:
            self._write("offer", *_offering(offer))

    def look(self, taken: int, offer: Offer | None = None, *, wait: bool = False) -> News:
        """In one round trip: make the offer, wait a moment for news, and read them."""

        def queue(pipeline: Pipeline) -> None:
            if offer and not offer.is_empty:
                scripts.add(pipeline, "offer", self.job_id, self.number, *_offering(offer))
            if wait:
                pipeline.blpop([scripts.wake_key(self.job_id), scripts.NUDGE], _SECONDS_PER_WAIT)
            scripts.add(pipeline, "look", self.job_id, self.number, taken, page_size(1))

        replies = self.store.run_together(queue, "offer", "look")
        if 0 in replies:
            raise Fenced
        return News.from_reply(replies[-1])

    def park(self, convergence: bytes, *, only_if_wanted: bool, taken: int = 0) -> Parking:
        """Give up the job, unless its batch is complete or nobody else wants the worker."""
        return cast(Parking, self._write("park", int(only_if_wanted), convergence, taken).decode())


def _offering(offer: Offer) -> list[Argument]:
    first, taken, points, is_spent, best, convergence = offer
    width = len(points[0]) if points else 1
    return [first, taken, int(is_spent), best, convergence, width, b"".join(points)]


def _flat(progress: Progress) -> list[Argument]:
    return [part for step in progress for part in step]
