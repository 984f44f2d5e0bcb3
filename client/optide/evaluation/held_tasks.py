"""The points that an evaluator holds, and the answers that it has yet to deliver.

There is no waiting and no network here. The thread that calls the function and those that tend the
stream all work on this one object.
"""

import math
import threading
import time
import uuid
from collections import OrderedDict, deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optide.evaluation.capacity import Capacity
from optide.problem.answers import Outcome
from optide.problem.space import Floats
from optide.v1 import job_pb2, service_pb2, task_pb2
from optide.wire import add_timed_values, task_points

COSTLY = 0.005
"""After a call of this many seconds, nothing starts until its answer has a receipt."""
TASK_SECONDS = 0.1
"""How much work to take at once. From half of this up, that is one point."""
LONGEST_HOLD = 0.5
"""A point that has not started after this long goes back, for other evaluators."""

_MOST_POINTS = 1024
_WHOLE_BATCH = 2**20
_REMEMBERED = 256


@dataclass
class _Held:
    id: str
    points: Floats
    since: float
    kept: int
    started: int = 0
    answered: int = 0


class Chunk(NamedTuple):
    """The points of one call."""

    task: _Held
    first: int
    points: Floats
    began: float
    known: Outcome | None
    """The answer, if this evaluator has just paid for it under a lease that lapsed."""

    @property
    def is_last(self) -> bool:
        return self.first + len(self.points) >= self.task.kept


_Finished = tuple[int, Outcome, float, float]
"""An answer's index and outcome, and its `start_seconds` and `duration_seconds`."""


class HeldTasks:
    def __init__(self, job: job_pb2.Job, capacity: Capacity, *, vectorized: bool) -> None:
        self.running = 0
        self.stream_number = 0
        self.job_id = job.id
        self._evaluator_id = uuid.uuid4().hex
        self._capacity = capacity
        self._is_asynchronous = job.spec.asynchronous
        self._vectorized = vectorized and not self._is_asynchronous
        self._remembers = not job.spec.noisy and not self._vectorized
        self._lock = threading.RLock()
        self._tasks: dict[str, _Held] = {}
        self._releases: deque[service_pb2.Release] = deque()
        self._unsent: dict[str, tuple[int, list[_Finished]]] = {}
        """By task: its size, and its answers."""
        self._unreceipted: deque[service_pb2.CompleteTaskRequest] = deque()
        self._paid: OrderedDict[bytes, Outcome] = OrderedDict()
        self._owes_costly_answer = False
        self._seconds_per_point = math.inf
        self._subscribed_points = self._subscribed_tasks = 0

    def add(self, task: task_pb2.Task) -> None:
        points = task_points(task)
        with self._lock:
            self._tasks.setdefault(task.id, _Held(task.id, points, time.monotonic(), len(points)))

    def take(self) -> Chunk | None:
        """The next call to make, if one may start now."""
        with self._lock:
            if self._owes_costly_answer or self.running >= self._capacity.now:
                return None
            for task in self._tasks.values():
                if task.started < task.kept:
                    size = math.ceil(task.kept / self._capacity.now) if self._vectorized else 1
                    first, task.started = task.started, min(task.started + size, task.kept)
                    points = task.points[first : task.started]
                    known = self._paid.get(points.tobytes()) if self._paid else None
                    self.running += 1
                    return Chunk(task, first, points, time.monotonic(), known)
            return None

    def answer(self, chunk: Chunk, outcomes: list[Outcome]) -> None:
        now, task = time.monotonic(), chunk.task
        seconds = now - chunk.began
        share = outcomes[0].duration_seconds or seconds / len(outcomes)
        # Counted back from the end, as a pool may have kept the call waiting.
        start = max(0.0, now - task.since - share * len(outcomes))
        with self._lock:
            _, unsent = self._unsent.setdefault(task.id, (len(task.points), []))
            for index, outcome in enumerate(outcomes, chunk.first):
                unsent.append((index, outcome, start, share))
            self.running -= 1
            task.answered += len(outcomes)
            if task.answered == task.kept:
                self._tasks.pop(task.id, None)
            # One slow call is believed at once, and forgotten over a few quick ones.
            before = self._seconds_per_point
            self._seconds_per_point = seconds if before == math.inf else max(seconds, before / 2)
            if seconds >= COSTLY:
                self._note_costly(chunk, outcomes[0], seconds)

    def drop(self) -> None:
        """A call has ended without an answer."""
        with self._lock:
            self.running -= 1

    def next_request(self, stream_number: int) -> service_pb2.EvaluateRequest | None:
        """What to send now. The order matters: an answer makes the server choose the next task."""
        with self._lock:
            if stream_number != self.stream_number:
                return None
            overdue = time.monotonic() - LONGEST_HOLD
            if any(t.since < overdue and t.started < t.kept for t in self._tasks.values()):
                self._seconds_per_point = LONGEST_HOLD
                self._release_unstarted()
            subscribed = self._subscribed_points, self._subscribed_tasks
            if subscribed != (self._points_wanted(), self._tasks_wanted()):
                return service_pb2.EvaluateRequest(subscription=self._subscribe())
            if self._releases:
                return service_pb2.EvaluateRequest(release=self._releases.popleft())
            for task_id in self._unsent:
                # Quick answers gather while an earlier message is on its way.
                if task_id not in self._tasks or self._owes_costly_answer or not self._unreceipted:
                    return service_pb2.EvaluateRequest(complete=self._pack(task_id))
            return None

    @property
    def owes_answers(self) -> bool:
        return bool(self._unsent or self._unreceipted)

    def receipt(self, request: service_pb2.CompleteTaskRequest | None = None) -> bool:
        """Forget these answers, by default the oldest sent. Says whether a call waited for that."""
        with self._lock:
            if self._unreceipted and request in (None, self._unreceipted[0]):
                self._unreceipted.popleft()
            unblocks = self._owes_costly_answer and not self.owes_answers
            self._owes_costly_answer &= not unblocks
            return unblocks

    def owed(self) -> list[service_pb2.CompleteTaskRequest]:
        """Every answer without a receipt, for delivery outside a stream."""
        with self._lock:
            for task_id in list(self._unsent):
                self._pack(task_id)
            return list(self._unreceipted)

    def task_ids(self) -> set[str]:
        """Those that the server may take to be this evaluator's."""
        with self._lock:
            return {*self._tasks, *self._unsent, *(release.task_id for release in self._releases)}

    def disconnect(self) -> None:
        """Give up what has not started, as others may get it. The next stream subscribes anew."""
        with self._lock:
            self.stream_number += 1
            self._subscribed_points = 0
            # An earlier release may have been lost with the stream.
            shortened = [task for task in self._tasks.values() if task.kept < len(task.points)]
            self._releases.extend(service_pb2.Release(task_id=t.id, keep=t.kept) for t in shortened)
            self._release_unstarted()

    def _note_costly(self, chunk: Chunk, outcome: Outcome, seconds: float) -> None:
        # With a point per task, the server gives no next one until it has the answer. To wait for
        # the other workers' receipts too would keep a large pool idle.
        self._owes_costly_answer = not self._is_asynchronous
        if self._remembers:
            duration = outcome.duration_seconds or seconds
            self._paid[chunk.points.tobytes()] = outcome._replace(duration_seconds=duration)
            if len(self._paid) > _REMEMBERED:
                self._paid.popitem(last=False)
        if seconds > TASK_SECONDS and self._subscribed_points > 1 and not self._vectorized:
            self._release_unstarted()

    def _tasks_wanted(self) -> int:
        return 1 if self._vectorized else self._capacity.now

    def _points_wanted(self) -> int:
        if self._is_asynchronous:  # A point that waited its turn would be out of date.
            return 1
        if self._vectorized:
            return _WHOLE_BATCH
        affordable = TASK_SECONDS / max(self._seconds_per_point, TASK_SECONDS / _MOST_POINTS)
        # A power of two, so that jitter does not change the subscription at every task.
        return 1 << max(0, int(affordable).bit_length() - 1)

    def _subscribe(self) -> service_pb2.Subscription:
        self._subscribed_points = self._points_wanted()
        self._subscribed_tasks = self._tasks_wanted()
        return service_pb2.Subscription(
            job_id=self.job_id,
            max_points=self._subscribed_points,
            max_tasks=self._subscribed_tasks,
            held_task_ids=self.task_ids(),
            numbers_only=True,
            evaluator_id=self._evaluator_id,
        )

    def _release_unstarted(self) -> None:
        for task in list(self._tasks.values()):
            if task.started < task.kept:
                task.kept = task.started
                self._releases.append(service_pb2.Release(task_id=task.id, keep=task.kept))
                if task.answered == task.kept:
                    del self._tasks[task.id]

    def _pack(self, task_id: str) -> service_pb2.CompleteTaskRequest:
        request = service_pb2.CompleteTaskRequest(job_id=self.job_id, task_id=task_id)
        size, answers = self._unsent.pop(task_id)
        indexes, outcomes, starts, durations = zip(*answers, strict=True)
        values = [outcome.value for outcome in outcomes if outcome.is_plain]
        # The whole task, in order, with nothing but values.
        if len(values) == size and indexes == tuple(range(size)):
            add_timed_values(request, np.array([values, starts, durations]).T)
        else:
            for index, outcome, start, duration in answers:
                answer = add_answer(request, index, outcome)
                answer.start_seconds, answer.duration_seconds = start, duration
        self._unreceipted.append(request)
        return request


def add_answer(
    request: service_pb2.CompleteTaskRequest, index: int | None, outcome: Outcome
) -> task_pb2.Answer:
    if outcome.is_plain and math.isfinite(outcome.value):
        return request.answers.add(index=index, value=outcome.value)
    value = outcome.value if math.isfinite(outcome.value) else None
    answer = request.answers.add(
        index=index, **outcome._asdict() | {"value": value, "metrics": None}
    )
    if outcome.metrics:
        answer.metrics.update(outcome.metrics)
    return answer
