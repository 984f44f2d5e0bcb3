"""Sharing the budget among methods, by what each has lately found."""

import contextlib
from dataclasses import dataclass

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.asynchronous.dispatcher import Dispatcher, Method
from optide_engine.unit_cube import Turns, UnitCube

_BONUS = 3.0
_LEAST_PROGRESS = 1e-5
_SAME_MINIMUM = 1e-2
_MOST_REPEATS = 20


@dataclass
class _Method:
    turns: Turns
    share: float
    clock: float
    repeats: int = 0


class Schedule:
    """A method's clock runs as it spends, slower the larger its share; the earliest goes next.

    The method that last moved the best point has three times its share. A run that only finds the
    best point again halves its method's share, and one that ends elsewhere undoes a halving.
    """

    def __init__(self, cube: UnitCube) -> None:
        self._cube = cube
        self._methods: list[_Method] = []
        self._last_improver: _Method | None = None
        self._budget = cube.search.budget

    def add(self, turns: Turns, share: float, wait: float = 0.0) -> None:
        """Its first turn comes when a method of share 1 has spent `wait` evaluations more.

        A method that was added before starts afresh, with this share.
        """
        self._methods = [method for method in self._methods if method.turns is not turns]
        now = min((method.clock for method in self._methods), default=0.0)
        self._methods.append(_Method(turns, share, now + wait))

    def run(self, until: float) -> bool:
        """Take turns until this many evaluations are spent, or no method is left.

        Returns `False` instead, once for each time that it finds the budget extended.
        """
        search = self._cube.search
        while search.budget == self._budget and search.spent < until and self._methods:
            method = min(self._methods, key=lambda each: each.clock)
            try:
                self._take_turn(method)
            except StopIteration:
                self._methods.remove(method)
        planned, self._budget = self._budget, search.budget
        return planned == search.budget

    def _take_turn(self, method: _Method) -> None:
        spent = self._cube.search.spent
        self._advance(method)
        method.clock += max(1, self._cube.search.spent - spent) / self._share(method)

    def _advance(self, method: _Method) -> None:
        best = self._cube.best
        end = next(method.turns)
        if self._has_improved(method, best):
            self._last_improver, method.repeats = method, 0
        elif end is not None and _distance(end, best) < _SAME_MINIMUM:
            method.repeats = min(method.repeats + 1, _MOST_REPEATS)
        elif end is not None:
            method.repeats = max(method.repeats - 1, 0)

    def _has_improved(self, _: _Method, best: Floats) -> bool:
        return self._cube.best is not best and _distance(self._cube.best, best) > _LEAST_PROGRESS

    def _share(self, method: _Method) -> float:
        bonus = _BONUS if method is self._last_improver else 1.0
        return method.share * bonus / 2.0**method.repeats


class SideBySide(Schedule):
    """For an asynchronous run: every method runs from when it is added, and so does the caller.

    The shares decide only which gets a free evaluator, of those that have a point ready.
    """

    def __init__(self, cube: UnitCube, dispatcher: Dispatcher) -> None:
        super().__init__(cube)
        self._dispatcher = dispatcher
        self._running: dict[Turns, tuple[_Method, Method]] = {}

    def add(self, turns: Turns, share: float, wait: float = 0.0) -> None:
        if turns in self._running:
            self._running[turns][0].share = share
            return
        method = _Method(turns, share, 0.0)
        self._running[turns] = (
            method,
            self._dispatcher.start(lambda: self._follow(method), share, wait),
        )

    def run(self, until: float) -> bool:
        search = self._cube.search
        self._dispatcher.wait_until(lambda: search.budget != self._budget or search.spent >= until)
        planned, self._budget = self._budget, search.budget
        return planned == search.budget

    def _follow(self, method: _Method) -> None:
        with contextlib.suppress(StopIteration):
            while True:
                self._advance(method)
                for each, running in self._running.values():
                    running.share = self._share(each)

    def _has_improved(self, method: _Method, best: Floats) -> bool:
        return not self._cube.is_led_by_another and super()._has_improved(method, best)


def _distance(first: Floats, second: Floats) -> float:
    return float(np.abs(first - second).max())
