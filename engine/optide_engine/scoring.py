"""From points to fitness: rule some out, recall those that are known, and pay for the rest."""

import math
from collections.abc import Callable

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.conditions import Conditions
from optide_engine.ledger import Ledger
from optide_engine.memory import Memory, keys_of
from optide_engine.outcomes import Outcome, Outcomes, failed_fitness
from optide_engine.racing import Races
from optide_engine.stopping import RoundOver, StartOver, Stopped, StopReason

_MOST_CALLS_WITHOUT_NEW_POINT = 50


class Scorer:
    """Keeps one round's account. `widen` makes room for a search that is stuck, if it can."""

    def __init__(self, ledger: Ledger, conditions: Conditions, widen: Callable[[], bool]) -> None:
        problem = ledger.problem
        self.budget = self.spent = self.calls_without_new_point = 0
        self.recall_next = False
        """Whether the next batch holds initial points, which are never paid for twice."""
        self.memory = Memory()
        self.races = Races(ledger, conditions) if problem.noisy else None
        self._ledger = ledger
        self._conditions = conditions
        self._widen = widen
        self._remember = problem.remember and not problem.noisy

    def begin_round(self, budget: int) -> None:
        self.budget, self.spent, self.calls_without_new_point = budget, 0, 0

    @property
    def remaining(self) -> int:
        return min(self.budget - self.spent, self._ledger.remaining)

    def score(self, points: Floats) -> tuple[Floats, Outcomes]:
        """The fitness and the outcome of each point. Raises when the round or the run is over."""
        if (
            self._conditions.can_rule_out
            and (violations := self._conditions.violations(points)).any()
        ):
            return self._score_some(points, violations)
        return self._score_all(points)

    def _score_some(self, points: Floats, violations: Floats) -> tuple[Floats, Outcomes]:
        """Nobody is asked for a point that the linear constraints rule out."""
        allowed = violations == 0
        self._ledger.never_asked += len(points) - int(allowed.sum())
        self.calls_without_new_point = 0
        fitness = failed_fitness(violations)
        fitness[allowed], outcomes = self._score_all(points[allowed])
        self.check_stop()
        rows = outcomes.rows()
        merged = [next(rows) if each else Outcome(math.nan) for each in allowed]
        return fitness, Outcomes.from_rows(merged)

    def _score_all(self, points: Floats) -> tuple[Floats, Outcomes]:
        if not len(points):
            return np.empty(0), Outcomes(np.empty(0))
        if self._remember or self.recall_next:
            return self._recall_or_pay(points)
        scored = self._pay(points)
        self.check_stop()
        return scored

    def _pay(self, points: Floats) -> tuple[Floats, Outcomes]:
        """Evaluate as many points as the round has room for; if not all, `check_stop` raises."""
        fitness, outcomes = self._pay_at_once(points[: self.remaining])
        while len(fitness) < len(points) and self.remaining:  # Some were ruled out, for free.
            more, others = self._pay_at_once(points[len(fitness) :][: self.remaining])
            fitness = np.concatenate([fitness, more])
            outcomes = Outcomes.from_rows([*outcomes.rows(), *others.rows()])
        return fitness, outcomes

    def _pay_at_once(self, points: Floats) -> tuple[Floats, Outcomes]:
        before = self._ledger.evaluations
        fitness, outcomes = self._ledger.pay(points)
        paid = self._ledger.evaluations - before
        self.spent += paid
        self.calls_without_new_point = 0
        if outcomes.constrained:
            self._conditions.observe(points, outcomes)
        if self.races:
            fitness, outcomes = self.races.observe(points, outcomes)
            self.races.hold_if_due(paid)
        return fitness, outcomes

    def check_stop(self) -> None:
        self._ledger.check()
        stuck = self.calls_without_new_point >= _MOST_CALLS_WITHOUT_NEW_POINT
        if stuck and not self.spent and self._widen():
            raise StartOver
        if stuck or self.spent >= self.budget:
            raise RoundOver
        if self._conditions.have_changed:
            raise StartOver

    def _recall_or_pay(self, points: Floats) -> tuple[Floats, Outcomes]:
        self.recall_next = False
        self.calls_without_new_point += 1
        self.memory.trim()
        keys = keys_of(points)
        rows = self.memory.unknown(keys) if self.remaining else []
        if len(rows) == len(points):  # The usual case, which needs no indexing.
            fitness, outcomes = self._pay(points.copy())
            self.memory.store(keys[: len(fitness)], outcomes)
        elif rows:
            fitness, outcomes = self._pay(points[rows])
            self.memory.store([keys[row] for row in rows[: len(fitness)]], outcomes)
        if self._remember and len(self.memory) >= self._conditions.space.size:
            self._ledger.check()
            raise Stopped(StopReason.EXHAUSTED)
        self.check_stop()
        if len(rows) < len(points):
            problem = self._ledger.problem
            outcomes = self.memory.recall(keys)
            fitness = outcomes.fitness(problem.sign, problem.equality_tolerance)
            if outcomes.constrained:
                self._conditions.observe(points, outcomes)
                self.check_stop()
        return fitness, outcomes
