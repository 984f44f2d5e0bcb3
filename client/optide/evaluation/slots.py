"""Keeps every worker busy, for an asynchronous search that runs in this process."""

import math
import queue
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from optide.evaluation.calls import Call, Caller
from optide.evaluation.function import Function
from optide.evaluation.last_calls import LastCalls
from optide.problem.answers import Outcome
from optide.problem.space import Floats

_SECONDS_BETWEEN_CHECKS = 0.1


class Source(Protocol):
    """A search that gives a point at a time, and takes the answers in any order."""

    def ask(self) -> tuple[int, Floats] | None:
        """A point with its number, unless there is none until more answers are in."""

    def tell(self, number: int, outcome: Outcome) -> None:
        """Take one answer, even after the end."""


class _Begun(NamedTuple):
    number: int
    due: float


class Slots:
    def __init__(self, function: Function, caller: Caller, timeout: float | None) -> None:
        self._function = function
        self._caller = caller
        self._timeout = timeout if timeout and not caller.kills_slow_calls else math.inf
        self._unanswered: dict[int, Floats] = {}
        self._running: dict[Call, _Begun] = {}
        self._awaited: dict[Call, _Begun] = {}
        """Those that have not passed the time-out, oldest first."""
        self._offered_again: deque[int] = deque()
        self._finished: queue.SimpleQueue[Call] = queue.SimpleQueue()
        self._error: Exception | None = None

    def serve(self, source: Source, goes_on: Callable[[], bool]) -> None:
        """Evaluate points while `goes_on`, and then take the answers of the calls under way."""
        if not self._caller.start:
            while goes_on() and (asked := source.ask()):
                source.tell(asked[0], *self._function.untimed(asked[1][None]))
            return
        self._caller.open()
        try:
            self._keep_busy(source, goes_on)
        except Exception as error:
            self._error = error
        last_calls = LastCalls()
        while self._awaited:
            self._collect(source)
            last_calls.mention(len(self._awaited))
        if self._error:
            raise self._error

    def close(self) -> None:
        self._caller.abandon(self._running)

    def _keep_busy(self, source: Source, goes_on: Callable[[], bool]) -> None:
        while not self._error and goes_on():
            room = self._caller.capacity.refreshed() - len(self._running)
            while room > 0 and (number := self._next_number(source)) is not None:
                self._start(number)
                room -= 1
            if not self._unanswered:
                return
            self._collect(source)

    def _next_number(self, source: Source) -> int | None:
        while self._offered_again:
            if (number := self._offered_again.popleft()) in self._unanswered:
                return number
        if (asked := source.ask()) is None:
            return None
        self._unanswered[asked[0]] = asked[1]
        return asked[0]

    def _start(self, number: int) -> None:
        assert self._caller.start
        call = self._caller.start(self._unanswered[number][None])
        self._running[call] = self._awaited[call] = _Begun(number, time.monotonic() + self._timeout)
        call.add_done_callback(self._finished.put)

    def _collect(self, source: Source) -> None:
        """Wait briefly for an answer, and pass on all that there are."""
        try:
            self._pass_on(self._finished.get(timeout=_SECONDS_BETWEEN_CHECKS), source)
            while True:
                self._pass_on(self._finished.get_nowait(), source)
        except queue.Empty:
            self._offer_overdue_points_again()

    def _pass_on(self, call: Call, source: Source) -> None:
        number = self._running.pop(call).number
        self._awaited.pop(call, None)
        if self._unanswered.pop(number, None) is not None:  # The first answer stands.
            try:
                source.tell(number, *call.result())
            except Exception as error:
                self._error = self._error or error

    def _offer_overdue_points_again(self) -> None:
        now = time.monotonic()
        while self._awaited and self._awaited[call := next(iter(self._awaited))].due <= now:
            self._offered_again.append(self._awaited.pop(call).number)
