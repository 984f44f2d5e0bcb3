"""From points to fitness: rule some out, recall those that are known, and pay for the rest."""

import math
from collections.abc import Callable

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.asynchronous.dispatcher import Dispatcher
from optide_engine.conditions import Conditions
from optide_engine.ledger import Ledger
from optide_engine.memory import Memory, keys_of
from optide_engine.outcomes import Outcome, Outcomes, failed_fitness
from optide_engine.racing import Races
from optide_engine.stopping import RoundOver, StartOver, Stopped, StopReason

Scored = tuple[Floats, Outcomes]
"""A batch's fitness and outcomes."""

_MOST_CALLS_WITHOUT_NEW_POINT = 50


class Scorer:
    """Keeps one round's account."""

    def __init__(self, ledger: Ledger, conditions: Conditions) -> None:
        problem = ledger.problem
        self.budget = self.spent = self.calls_without_new_point = 0
        self.recall_next = False
        """Whether the next batch holds initial points, which are never paid for twice."""
        self.ends_with_race = False
        """Whether a race takes the rest of the run's budget, once the round's is spent."""
        self.appointment: tuple[int, Callable[[], None]] | None = None
        self.widen: Callable[[], bool] = lambda: False
        """Makes room for a search that is stuck, if it can."""
        self.dispatcher: Dispatcher | None = None
        self.memory = Memory()
        self.races = Races(ledger, conditions) if problem.noisy else None
        self._ledger = ledger
        self._run_budget = ledger.budget
        self.conditions = conditions
        self._remember = problem.remember and not problem.noisy

    def begin_round(self, budget: int) -> None:
        self.budget, self.spent, self.calls_without_new_point = budget, 0, 0
        self._run_budget = self._ledger.budget

    def allowance(self) -> int:
        """How much of the run's budget is left for the algorithm."""
        return self.races.search_budget() if self.races else self._ledger.remaining

    @property
    def remaining(self) -> int:
        return min(self.budget - self.spent, self._ledger.remaining)

    def score(self, points: Floats) -> Scored:
        """The fitness and the outcome of each point. Raises when the round or the run is over."""
        if (
            self.conditions.can_rule_out
            and (violations := self.conditions.violations(points)).any()
        ):
            return self._score_some(points, violations)
        return self._score_all(points)

    def _score_some(self, points: Floats, violations: Floats) -> Scored:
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

    def _score_all(self, points: Floats) -> Scored:
        if not len(points):
            return np.empty(0), Outcomes(np.empty(0))
        if self._remember or self.recall_next:
            return self._recall_or_pay(points)
        return self._pay(points)

    def _pay(self, points: Floats, keys: list[bytes] | None = None) -> Scored:
        """Evaluate the points, and remember them if they have keys.

        A batch that the budget cuts short ends the round, unless the budget is then extended.
        """
        if not self.remaining:
            self.check_stop()
        parts, done = [], 0
        while done < len(points):
            due = self.appointment[0] - self._ledger.evaluations if self.appointment else 0
            parts.append(part := self._pay_what_fits(points[done:][: due if due > 0 else None]))
            start, done = done, done + len(part[0])
            if keys:
                self.memory.store(keys[start:done], part[1])
                self._check_exhausted()
            self.check_stop()
        return _joined(parts)

    def _pay_what_fits(self, points: Floats) -> Scored:
        scored = self._pay_at_once(points[: self.remaining])
        while (done := len(scored[0])) < len(points) and self.remaining:  # Ruled out, and so free.
            scored = _joined([scored, self._pay_at_once(points[done:][: self.remaining])])
        return scored

    def _pay_at_once(self, points: Floats) -> Scored:
        before = self._ledger.evaluations
        fitness, outcomes = self._ledger.pay(points)
        paid = self._ledger.evaluations - before
        self.spent += paid
        self.calls_without_new_point = 0
        if outcomes.constrained:
            self.conditions.observe(points, outcomes)
        if self.races:
            fitness, outcomes = self.races.observe(points, outcomes)
            self.races.hold_if_due(paid)
        return fitness, outcomes

    def check_appointment(self) -> None:
        if self.appointment and self._ledger.evaluations >= self.appointment[0]:
            action, self.appointment = self.appointment[1], None
            action()

    def check_stop(self) -> None:
        self.check_appointment()
        self._check_run()
        if self.races and self.ends_with_race and self.spent >= self.budget:
            self.races.hold_last()
            self._check_run()
        stuck = self.calls_without_new_point >= _MOST_CALLS_WITHOUT_NEW_POINT
        if stuck and not self.spent and self.widen():
            raise StartOver
        if stuck or self.spent >= self.budget:
            raise RoundOver
        if self.conditions.have_changed:
            raise StartOver

    def _check_run(self) -> None:
        """An extension of the run's budget lengthens the round, so the algorithm carries on."""
        self._ledger.check()
        if self._run_budget != self._ledger.budget:
            self._run_budget = self._ledger.budget
            self.budget = self.spent + self.allowance()

    def _recall_or_pay(self, points: Floats) -> Scored:
        self.recall_next = False
        self.calls_without_new_point += 1
        self.memory.trim()
        keys = keys_of(points)
        rows = self.memory.unknown(keys)
        if len(rows) == len(points):  # The usual case, which needs no indexing.
            return self._pay(points.copy(), keys)
        if rows:
            self._pay(points[rows], [keys[row] for row in rows])
        else:
            self._check_exhausted()
            self.check_stop()
        problem = self._ledger.problem
        outcomes = self.memory.recall(keys)
        fitness = outcomes.fitness(problem.sign, problem.equality_tolerance)
        if outcomes.constrained:
            self.conditions.observe(points, outcomes)
            self.check_stop()
        return fitness, outcomes

    def _check_exhausted(self) -> None:
        if self._remember and len(self.memory) >= self.conditions.space.size:
            self._ledger.check()
            raise Stopped(StopReason.EXHAUSTED)


def _joined(parts: list[Scored]) -> Scored:
    if len(parts) == 1:
        return parts[0]
    rows = [row for _, outcomes in parts for row in outcomes.rows()]
    return np.concatenate([fitness for fitness, _ in parts]), Outcomes.from_rows(rows)
