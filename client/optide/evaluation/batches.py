"""Evaluates whole batches, for a search that runs in this process."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent import futures
from typing import Any

from optide.evaluation.calls import Caller
from optide.evaluation.function import Function
from optide.problem.answers import Outcome
from optide.problem.space import Floats

_SECONDS_BETWEEN_CHECKS = 0.1


class Batches:
    def __init__(self, function: Function, caller: Caller, timeout: float | None) -> None:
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
        elif self._function.vectorized:
            outcomes[:] = self._function.untimed(points)
        else:
            self._in_turn(points, outcomes, goes_on)

    def close(self) -> None:
        for call in self._running:
            call.cancel()
        try:
            self._caller.stop()
        finally:
            self._caller.close()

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
        assert self._caller.start
        if not self._is_open:
            self._is_open = True
            self._caller.open()
        size = math.ceil(len(points) / self._caller.workers) if self._function.vectorized else 1
        waiting = deque(range(0, len(points), size))
        unanswered = set(waiting)
        firsts: dict[Any, int] = {}
        due: dict[Any, float] = {}
        may_start, next_check = True, time.monotonic() + _SECONDS_BETWEEN_CHECKS
        while unanswered and (may_start or due):
            while may_start and waiting and len(self._running) < self._caller.workers:
                if (first := waiting.popleft()) in unanswered:
                    call = self._caller.start(points[first : first + size])
                    self._running.add(call)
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

    def _wait(self) -> set[Any]:
        done, self._running = futures.wait(
            self._running, _SECONDS_BETWEEN_CHECKS, futures.FIRST_COMPLETED
        )
        return done
