"""Runs an algorithm on a problem: the initial points, then rounds until a stopping rule holds."""

import contextlib
import itertools
from collections.abc import Callable

import numpy as np

from optide_engine import racing
from optide_engine.arrays import Floats
from optide_engine.ledger import Evaluator, Ledger
from optide_engine.memory import keys_of
from optide_engine.outcomes import Outcomes
from optide_engine.problem import Problem
from optide_engine.search import Chooser, Search
from optide_engine.stopping import RoundOver, Stopped, StopReason

_FIRST_HORIZON_PER_VARIABLE = 1_000
_UNSEEN_BATCH = 32
_UNSEEN_DRAWS = 1_000


class Run:
    """One search. Its `ledger` shows the progress, during `execute` and after it."""

    def __init__(
        self,
        problem: Problem,
        algorithm: Callable[[Search], None],
        evaluator: Evaluator | None = None,
        chooser: Chooser | None = None,
    ) -> None:
        self.ledger = Ledger(problem, evaluator)
        self._search = Search(self.ledger, chooser)
        self._problem = problem
        self._algorithm = algorithm

    @property
    def remembered_bytes(self) -> int:
        return self._search.memory.size_in_bytes

    def execute(self) -> StopReason:
        """Search until something ends the run, and say what did."""
        try:
            # Algorithms do arithmetic on the +inf of failed points, which is no cause to warn.
            with np.errstate(all="ignore"):
                self._rounds(self._start())
        except Stopped as stop:
            if stop.reason == StopReason.STALLED:
                self._last_race(min(self.ledger.remaining, self.ledger.evaluations // 10))
            return stop.reason
        return StopReason.CONVERGED

    def _rounds(self, seeds: Floats) -> None:
        search = self._search
        if self._problem.remember and not search.noisy and len(search.memory) >= search.space.size:
            raise Stopped(StopReason.EXHAUSTED)
        while True:
            search.begin_round(self._round_budget(), seeds)
            if not search.dimension:
                self._take_the_only_point()
            with contextlib.suppress(RoundOver):
                self._algorithm(search)
                self._last_race(min(self.ledger.remaining, self.ledger.evaluations // 10))
                self.ledger.check()
                return
            if search.races and self._problem.max_evaluations and not search.remaining:
                self._last_race(self.ledger.remaining)
                self.ledger.check()
            if not search.spent:
                self._evaluate_unseen()
            seeds = seeds[:0]

    def _take_the_only_point(self) -> None:
        """Every variable is fixed."""
        if self._search.asks_a_person:
            self._search.recommend(np.empty(0))
        elif not self.ledger.best:
            with contextlib.suppress(RoundOver):
                self._search.evaluate(np.empty((1, 0)))
        raise Stopped(StopReason.EXHAUSTED)

    def _round_budget(self) -> int:
        """What is left or, with no budget, a horizon that doubles: some algorithms plan by it."""
        if self._problem.max_evaluations is None:
            first = _FIRST_HORIZON_PER_VARIABLE * max(1, self._search.dimension)
            return max(first, self.ledger.evaluations)
        share = racing.SEARCH_SHARE if self._problem.noisy else 1
        return max(1, int(self.ledger.remaining * share))

    def _last_race(self, budget: int) -> None:
        if self._search.races:
            self._search.races.hold(budget)

    def _start(self) -> Floats:
        """Take in the initial points exactly as given, and return their positions, best first."""
        problem, search = self._problem, self._search
        points = problem.initial_array()
        if not len(points) or search.asks_a_person:
            return problem.space.encode(points)
        keys = keys_of(points)
        given = {
            row: initial.outcome
            for row, initial in enumerate(problem.initial_points)
            if initial.outcome
        }
        if given:
            outcomes = Outcomes.from_rows(list(given.values()))
            self.ledger.record(points[list(given)], outcomes, paid=False)
            search.memory.store([keys[row] for row in given], outcomes)
        self.ledger.check()
        if rows := search.memory.unknown(keys)[: self.ledger.remaining]:
            search.memory.store([keys[row] for row in rows], self.ledger.pay(points[rows])[1])
            self.ledger.check()
        rows = list({key: row for row, key in enumerate(keys)}.values())
        return self._seeds(points[rows], search.memory.recall([keys[row] for row in rows]))

    def _seeds(self, points: Floats, outcomes: Outcomes) -> Floats:
        problem, search = self._problem, self._search
        positions = search.clip(problem.space.encode(points))
        # A logarithm and back may change the last bit, which must not count as a new point.
        search.memory.store(keys_of(problem.space.decode(positions)), outcomes)
        fitness = outcomes.fitness(problem.sign, problem.equality_tolerance)
        if search.races:
            search.races.observe(points, fitness)
        return positions[np.argsort(fitness, kind="stable")[: np.isfinite(fitness).sum()]]

    def _evaluate_unseen(self) -> None:
        """A whole round found nothing new, so look for new points directly."""
        search, space = self._search, self._problem.space
        if search.asks_a_person:
            raise Stopped(StopReason.EXHAUSTED)
        points = space.decode(search.sample(_UNSEEN_DRAWS))
        points = points[search.memory.unknown(keys_of(points))]
        if not len(points) and space.size < np.inf:
            unseen = (p for p in space.every_point() if search.memory.unknown(keys_of(p[None])))
            points = np.array(list(itertools.islice(unseen, _UNSEEN_BATCH)))
        if not len(points):
            raise Stopped(StopReason.EXHAUSTED)
        with contextlib.suppress(RoundOver):
            search.evaluate(space.encode(points[:_UNSEEN_BATCH]))
