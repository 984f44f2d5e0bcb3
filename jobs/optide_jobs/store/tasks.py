"""A job's tasks in Redis, as a server sees them."""

import math
import re
import time
from collections.abc import Sequence
from typing import NamedTuple

import redis.asyncio
from google.rpc import code_pb2

from optide.metrics import MOST_METRICS
from optide.v1.job_pb2 import Job
from optide.v1.task_pb2 import Preview
from optide_jobs.errors import ServiceError
from optide_jobs.store.jobs import digest
from optide_jobs.store.scripts import run_async
from optide_jobs.store.views import state_of

_TASK_ID = re.compile(
    r"(?P<first>[0-9]{1,13})-(?P<size>[1-9][0-9]{0,6})-[0-9]{1,13}(-(?P<leased>[0-9]{13}))?"
    r"(?P<mark>-[0-9a-f]{4})(-[0-9a-f]{12})?"
)
_SECONDS_BETWEEN_CLOCK_READINGS = 10.0
_MOST_PREVIEW_BYTES = 32 * 2**20


class Lease(NamedTuple):
    task_id: str
    points: bytes
    expiry_milliseconds: int


class Wish(NamedTuple):
    most_points: int
    most_tasks: int
    duration: int
    evaluator: str = ""
    idle_since: int = 0
    """As the last lease gave it, if the evaluator has had nothing to do from then until now."""


class Leased(NamedTuple):
    state: "Job.State.ValueType"
    tasks: list[Lease]
    has_more: bool
    """Whether another lease may get points without a signal first."""
    is_coming: bool
    """Whether an asynchronous search has been asked to make the points that were lacking."""
    idle_since: int
    """The time, if there was nothing to give because others hold the rest of a batch; else 0."""


class Answers(NamedTuple):
    """Checked answers, which lie within `reach` journal entries from `lowest`."""

    shape: str
    """Their counts of constraints and equalities; empty if none of them has a value."""
    records: bytes
    lowest: int
    reach: int
    metric_names: str = ""
    """One to a line."""


class Question(NamedTuple):
    """What a comparison job is waiting to be told."""

    task_id: str
    points: bytes
    favourite: bytes


def unknown_task(task_id: str) -> ServiceError:
    message = f"the job has no task {task_id[:64]!r}; use the id of a leased task"
    return ServiceError(code_pb2.NOT_FOUND, message)


def span_of(job_id: str, task_id: str) -> tuple[int, int]:
    """A task's first journal entry and its size. They are in its id, so a late answer fits too."""
    parts = _TASK_ID.fullmatch(task_id)
    if not parts or parts["mark"] != _mark(job_id):
        raise unknown_task(task_id)
    return int(parts["first"]), int(parts["size"])


def lease_time_of(task_id: str) -> float | None:
    """When a task was handed out, in seconds by Redis's clock. Format 1's ids do not say."""
    parts = _TASK_ID.fullmatch(task_id)
    return int(parts["leased"]) / 1000 if parts and parts["leased"] else None


def _mark(job_id: str) -> str:
    """Ends the id of each of a job's tasks, so that answers cannot go to the wrong job."""
    return f"-{job_id[:4]}"


def _tag(evaluator: str) -> str:
    return evaluator and f"-{digest(evaluator)[:12]}"


class TaskStore:
    """Each method is one atomic step. Durations are in milliseconds."""

    def __init__(self, client: redis.asyncio.Redis) -> None:
        self._client = client
        self._clock_offset, self._clock_read = 0.0, -math.inf

    async def now(self) -> float:
        """Redis's time in seconds, which all servers share. It is read only now and then."""
        if abs(time.time() - self._clock_read) > _SECONDS_BETWEEN_CLOCK_READINGS:
            seconds, microseconds = await self._client.time()
            self._clock_read = time.time()
            self._clock_offset = seconds + microseconds / 1e6 - self._clock_read
        return time.time() + self._clock_offset

    async def lease(self, job_id: str, asker: str, wish: Wish) -> Leased:
        """What an asynchronous job cannot give now is the asker's demand from now on."""
        ending = _mark(job_id) + _tag(wish.evaluator)
        amounts = (wish.most_points, wish.most_tasks, wish.duration, wish.idle_since)
        state, tasks, has_more, is_coming, idle_since = await run_async(
            self._client, "lease", job_id, ending, asker, *amounts
        )
        leases = [Lease(task_id.decode(), points, expiry) for task_id, points, expiry in tasks]
        return Leased(state_of(state), leases, bool(has_more), bool(is_coming), idle_since)

    async def renew(self, job_id: str, task_ids: Sequence[str], duration: int) -> list[int | None]:
        """Each lease's new end, 0 if it is lost, or `None` if the task is over."""
        expiries: list[int | None] = await run_async(
            self._client, "renew", job_id, duration, *task_ids
        )
        return expiries

    async def release(self, job_id: str, task_id: str, keep: int = 0) -> bool:
        """Give points back, and say whether the task is over."""
        return bool(await run_async(self._client, "release", job_id, task_id, keep))

    async def release_lost(self, job_id: str, evaluator: str, received: Sequence[str]) -> None:
        """Free the tasks that were on their way to this evaluator when its stream broke."""
        await run_async(self._client, "release_lost", job_id, _tag(evaluator), *received)

    async def answer(self, job_id: str, task_id: str, answers: Answers) -> tuple[int, bool]:
        """Journal answers; returns how many were new, and whether the task is over."""
        accepted, is_over = await run_async(
            self._client, "answer", job_id, task_id, *answers, MOST_METRICS
        )
        return accepted, bool(is_over)

    async def question(self, job_id: str) -> tuple["Job.State.ValueType", Question | None]:
        state, *found = await run_async(self._client, "read_choice", job_id)
        if not found:
            return state_of(state), None
        entry, points, favourite = found
        return state_of(state), Question(f"{entry}-1-0{_mark(job_id)}", points, favourite)

    async def previews(self, job_id: str, points: Sequence[bytes]) -> list[Preview | None]:
        stored = await run_async(self._client, "read_previews", job_id, *map(digest, points))
        return [Preview.FromString(data) if data else None for data in stored]

    async def attach(
        self, job_id: str, points: Sequence[bytes], previews: Sequence[Preview]
    ) -> None:
        pairs = zip(map(digest, points), (p.SerializeToString() for p in previews), strict=True)
        flat = [part for pair in pairs for part in pair]
        await run_async(self._client, "attach", job_id, _MOST_PREVIEW_BYTES, *flat)
