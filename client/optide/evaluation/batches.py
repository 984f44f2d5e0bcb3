"""Evaluates whole batches, for a search that runs in this process."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent import futures
from typing import Any

from optide.errors import notices
from optide.evaluation.calls import Call, Caller
from optide.evaluation.function import Function
from optide.evaluation.idleness import Idleness
from optide.problem.answers import Outcome
from optide.problem.space import Floats

_SECONDS_BETWEEN_CHECKS = 0.1


class Batches:
    def __init__(
        self, function: Function, caller: Caller, timeout: float | None, *, mentions_idleness: bool
    ) -> None:
        self._idleness = Idleness(caller.capacity)
        self._mentions_idleness = mentions_idleness and not function.vectorized
        self._function = function
        self._caller = caller
        self._timeout = timeout if timeout and not caller.kills_slow_calls else math.inf
        self._is_open = False
        self._running: set[Any] = set()
        """The calls under way. One that hangs stays here from batch to batch."""

    def evaluate(
        self, points: Floats, outcomes: list[Outcome | None], goes_on: Callable[[], bool]
    ) -> None:
        """Put each outcome in its place as it comes. A slow batch asks `goes_on` on the way."""
        if self._caller.start:
            self._in_parallel(points, outcomes, goes_on)
            if self._mentions_idleness and (advice := self._idleness.advice()):
                self._mentions_idleness = False
                notices.warning("%s", advice)
        elif self._function.vectorized:
            outcomes[:] = self._function.untimed(points)
        else:
            self._in_turn(points, outcomes, goes_on)

    def close(self) -> None:
        self._caller.abandon(self._running)

    def _in_turn(
        self, points: Floats, outcomes: list[Outcome | None], goes_on: Callable[[], bool]
    ) -> None:
        outcome_at = self._function.outcome_at
        next_check = time.monotonic() + _SECONDS_BETWEEN_CHECKS
        for row, point in enumerate(points):
            if time.monotonic() >= next_check:
                if not goes_on():
                    return
                next_check = time.monotonic() + _SECONDS_BETWEEN_CHECKS
            outcomes[row] = outcome_at(point)

    def _in_parallel(
        self, points: Floats, outcomes: list[Outcome | None], goes_on: Callable[[], bool]
    ) -> None:
        if not self._is_open:
            self._is_open = True
            self._caller.open()
        capacity = self._caller.capacity
        size = math.ceil(len(points) / capacity.now) if self._function.vectorized else 1
        waiting = deque(range(0, len(points), size))
        unanswered = set(waiting)
        firsts: dict[Any, int] = {}
        due: dict[Any, float] = {}
        may_start, next_check = True, time.monotonic() + _SECONDS_BETWEEN_CHECKS
        while unanswered and (may_start or due):
            while may_start and waiting and len(self._running) < capacity.refreshed():
                if (first := waiting.popleft()) in unanswered:
                    call = self._start(points[first : first + size])
                    firsts[call], due[call] = first, time.monotonic() + self._timeout
            for call in self._wait() & firsts.keys():
                due.pop(call, None)
                if (first := firsts.pop(call)) in unanswered:
                    outcomes[first : first + size] = call.result()
                    unanswered.remove(first)
            for call in [call for call, end in due.items() if end <= time.monotonic()]:
                del due[call]
                waiting.append(firsts[call])  # It may hang, so its points are offered again.
            if may_start and unanswered and time.monotonic() >= next_check:
                may_start, next_check = goes_on(), time.monotonic() + _SECONDS_BETWEEN_CHECKS

    def _start(self, points: Floats) -> Call:
        assert self._caller.start
        call = self._caller.start(points)
        self._running.add(call)
        self._idleness.began()
        return call

    def _wait(self) -> set[Any]:
        done, self._running = futures.wait(
            self._running, _SECONDS_BETWEEN_CHECKS, futures.FIRST_COMPLETED
        )
        for call in done:
            has_answer = not (call.cancelled() or call.exception())
            seconds = call.result()[0].duration_seconds if has_answer else None
            self._idleness.ended(seconds or 0.0)
        return done
