"""Evaluates whole batches, for a search that runs in this process."""

import math
import time
from collections import deque
from concurrent import futures
from typing import Any

from optide.evaluation.calls import Caller
from optide.evaluation.function import Function
from optide.problem.answers import Outcome
from optide.problem.space import Floats


class Batches:
    def __init__(self, function: Function, caller: Caller, timeout: float | None) -> None:
        self._function = function
        self._caller = caller
        self._timeout = timeout or math.inf
        self._running: set[Any] = set()
        """The calls under way. One that hangs stays here from batch to batch."""

    def evaluate(self, points: Floats, deadline: float) -> list[Outcome | None]:
        """An outcome for each point, or `None` for those that the deadline kept from starting."""
        if self._caller.start:
            return self._in_parallel(points, deadline)
        if self._function.vectorized:
            return list(self._function(points))
        outcome_at, outcomes = self._function.outcome_at, []
        for point in points:
            outcomes.append(outcome_at(point))
            if time.monotonic() > deadline:
                break
        return [*outcomes, *[None] * (len(points) - len(outcomes))]

    def close(self) -> None:
        for call in self._running:
            call.cancel()
        try:
            self._caller.stop()
        finally:
            self._caller.close()

    def _in_parallel(self, points: Floats, deadline: float) -> list[Outcome | None]:
        assert self._caller.start
        size = math.ceil(len(points) / self._caller.workers) if self._function.vectorized else 1
        outcomes: list[Outcome | None] = [None] * len(points)
        waiting = deque(range(0, len(points), size))
        unanswered = set(waiting)
        firsts: dict[Any, int] = {}
        due: dict[Any, float] = {}
        while unanswered and (due or time.monotonic() <= deadline):
            while waiting and self._has_room and time.monotonic() <= deadline:
                if (first := waiting.popleft()) in unanswered:
                    call = self._caller.start(points[first : first + size])
                    self._running.add(call)
                    firsts[call], due[call] = first, time.monotonic() + self._timeout
            for call in self._wait(min(due.values(), default=deadline)) & firsts.keys():
                due.pop(call, None)
                if (first := firsts.pop(call)) in unanswered:
                    outcomes[first : first + size] = call.result()
                    unanswered.remove(first)
            for call in [call for call, end in due.items() if end <= time.monotonic()]:
                del due[call]
                waiting.append(firsts[call])  # It may hang, so its points are offered again.
        return outcomes

    @property
    def _has_room(self) -> bool:
        return len(self._running) < self._caller.workers

    def _wait(self, until: float) -> set[Any]:
        seconds = None if until == math.inf else max(0.0, until - time.monotonic())
        done, self._running = futures.wait(self._running, seconds, futures.FIRST_COMPLETED)
        return done
