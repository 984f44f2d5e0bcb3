"""The account of a run: what was spent, the best so far, and when to stop."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Floats, Integers
from optide_engine.compilation import kernel
from optide_engine.history import History
from optide_engine.outcomes import FAILED, INFEASIBLE, Outcome, Outcomes
from optide_engine.problem import Problem
from optide_engine.repeats import confidence_factor
from optide_engine.spread import Spread
from optide_engine.stopping import Stopped, StopReason

Evaluator = Callable[[Floats], Floats | Outcomes]
"""Takes points, one per row, and must leave them unchanged."""

# A search gives up once it has this many points ruled out, and so many more for each evaluation.
_RULED_OUT_PER_VARIABLE, _FEWEST_RULED_OUT, _MOST_RULED_OUT = 1_000, 3_000, 50_000
_RULED_OUT_PER_EVALUATION = 100

_ERRORS_FOR_MANY_TESTS = 1.0
_CALLS_FOR_STALL = 10  # By each evaluator. A local search may need that long for a step.


class Best(NamedTuple):
    """The best point so far."""

    point: Floats
    outcome: Outcome | None
    """`None` for a person's favourite."""
    fitness: float
    feasible: bool
    evaluation: int
    """Which answer found it, counted from 1; 0 if its value was given."""
    repeats: int = 0
    """How many fresh evaluations the outcome is the mean of, in a noisy problem."""
    errors: Outcome | None = None
    """The standard error of each of the outcome's numbers, given two repeats or more."""
    failures: int = 0
    """How many fresh evaluations failed, besides the repeats."""


class Ledger:
    """Every evaluation is paid for here. Other threads may read it, and set `interruption`."""

    def __init__(self, problem: Problem, evaluator: Evaluator | None) -> None:
        self.problem = problem
        self.evaluations = 0
        self.ruled_out = 0
        """How many answers were no evaluation."""
        self.pending = 0
        """How many points of an asynchronous run are with evaluators."""
        self.target_is_in_doubt = False
        """Set while an audit, or repeats, of the point that reaches it are out."""
        self.late_value: float | None = None
        """A noisy draw far better than the best, which came too late to be repeated."""
        self.stalled_evaluators = 1
        """How many evaluators an asynchronous run had when it stalled."""
        self.never_asked = 0
        """How many points the linear constraints ruled out."""
        self.best: Best | None = None
        self.history = History()
        self.spread = Spread(problem)
        self.interruption: StopReason | None = None
        self.on_batch: Callable[[], None] | None = None
        self._evaluator = evaluator
        self._sign = problem.sign
        self._later_budgets = [problem.max_evaluations or 2**63, *reversed(problem.earlier_budgets)]
        self.budget = self._later_budgets.pop()
        """The budget in force. Nothing may depend on a later one, which an earlier run lacked."""
        self.extension = 0
        """By how much it exceeds the one before; 0 for the first."""
        allowance = _RULED_OUT_PER_VARIABLE * len(problem.space.lower)
        self._most_ruled_out = min(max(allowance, _FEWEST_RULED_OUT), _MOST_RULED_OUT)
        self._lowest_fitness = math.inf
        self._stall_fitness = math.inf
        self._stall_start = 0

    @property
    def remaining(self) -> int:
        return self.budget - self.evaluations - self.pending

    def extend_if_spent(self) -> None:
        while self.remaining <= 0 and self._later_budgets:
            self.extension = self._later_budgets.pop() - self.budget
            self.budget += self.extension

    def pay(self, points: Floats) -> tuple[Floats, Outcomes]:
        """Evaluate points that the budget has room for, and return their fitness and outcomes."""
        assert self._evaluator is not None, "a comparison job has no values"
        answer = self._evaluator(points)
        outcomes = answer if isinstance(answer, Outcomes) else Outcomes(answer)
        return self.record(points, outcomes, paid=True), outcomes

    def record(
        self, points: Floats, outcomes: Outcomes, *, paid: bool, first: int | None = None
    ) -> Floats:
        """Rank a batch, note where it beats everything before it, and count it if it is `paid`.

        `first` is its first point's number, from 0, where answers come in another order.
        """
        scores, sign = outcomes.values, self._sign
        if outcomes.constrained:
            scores, sign = outcomes.fitness(sign, self.problem.equality_tolerance), 1.0
        fitness = np.empty(len(points))
        records = np.empty(len(points), dtype=np.int64)
        if count := _rank(scores, sign, self._lowest_fitness, fitness, records):
            self._lowest_fitness = float(fitness[records[count - 1]])
            self._note_records(points, outcomes, fitness, records[:count].tolist(), paid, first)
        self.spread.observe(outcomes)
        if paid:
            evaluations = outcomes.evaluations
            self.evaluations += evaluations
            self.ruled_out += len(points) - evaluations
        return fitness

    def _note_records(
        self,
        points: Floats,
        outcomes: Outcomes,
        fitness: Floats,
        rows: list[int],
        paid: bool,
        first: int | None,
    ) -> None:
        constrained = outcomes.constrained
        if constrained and self._lowest_fitness > FAILED:
            return
        if self.best and self.best.repeats:  # One lucky draw does not replace a confirmed best.
            return
        for row in rows:
            feasible = not (constrained and fitness[row] > INFEASIBLE)
            if feasible:
                free = int(outcomes.ruled_out[:row].sum()) if constrained else 0
                evaluation = self.evaluations + row + 1 - free if paid else 0
                self.history.add(evaluation, float(outcomes.values[row]))
        first = self.evaluations + self.ruled_out if first is None else first
        number = first + row + 1 if paid else 0
        point = points[row].copy()
        self.best = Best(point, outcomes.row(row), self._lowest_fitness, feasible, number)

    def forget_best(self) -> None:
        """For when the outcomes that it came from turn out to be others."""
        self.best, self._lowest_fitness, self._stall_fitness = None, math.inf, math.inf
        self.history, self.spread = History(), Spread(self.problem)

    def set_best(self, best: Best) -> None:
        """Make this the best, whatever came before."""
        self.best = best
        if best.outcome and best.feasible:
            self.history.add(self.evaluations, best.outcome.value)

    def doubt(self) -> str:
        """What the outcomes so far give reason to doubt about the best point, if anything."""
        best, late = self.best, self.late_value
        doubts = list(self.spread.doubts(best.outcome)) if best and best.outcome else []
        if late is not None:
            doubts.append(
                f"Another point gave {late:g}, far better than the mean reported, but its answer "
                "came too late for it to be repeated. Give the job more evaluations."
            )
        count, limit = self.stalled_evaluators, self.problem.stall_evaluations
        if count > 1 and limit and limit < _CALLS_FOR_STALL * count:
            doubts.append(
                f"The search may have ended far too early: {count} evaluators make "
                f"{limit:,} evaluations in a few calls each. Set stall_evaluations to "
                f"{_CALLS_FOR_STALL * count:,} or more."
            )
        return " ".join(doubts)

    def check(self) -> None:
        """Raise `Stopped` if a stopping rule holds. A spent budget gives way to the next."""
        if self.on_batch:
            self.on_batch()
        if self.has_reached_target and not self.target_is_in_doubt:
            raise Stopped(StopReason.TARGET)
        if self.evaluations >= self.budget:
            self.extend_if_spent()
            if self.evaluations >= self.budget:
                raise Stopped(StopReason.MAX_EVALUATIONS)
        allowed = self._most_ruled_out + _RULED_OUT_PER_EVALUATION * self.evaluations
        if self.ruled_out + self.never_asked >= allowed:
            raise Stopped(StopReason.RULED_OUT)
        if self.interruption:
            raise Stopped(self.interruption)
        if self.problem.stall_evaluations and self._stalled_for() >= self.problem.stall_evaluations:
            self._stall_start = self.evaluations
            raise Stopped(StopReason.STALLED)

    @property
    def has_reached_target(self) -> bool:
        """Of many noisy means one would be lucky, so a mean must be clearly beyond the target."""
        best = self.best
        if not (self.problem.noisy and best):
            return self.is_at_target()
        factor = confidence_factor(best.repeats) + _ERRORS_FOR_MANY_TESTS
        return best.errors is not None and self.is_at_target(factor * best.errors.value)

    def is_at_target(self, margin: float = 0.0) -> bool:
        best, target = self.best, self.problem.target
        if target is None or best is None:
            return False
        return best.feasible and best.fitness + margin <= self._sign * target

    def _stalled_for(self) -> int:
        if self._lowest_fitness < self._stall_fitness - self.problem.stall_tolerance:
            # The points that are out were chosen without this news, like the rest of a batch.
            self._stall_fitness = self._lowest_fitness
            self._stall_start = self.evaluations + self.pending
        return self.evaluations - self._stall_start


@kernel()
def _rank(scores: Floats, sign: float, lowest: float, fitness: Floats, records: Integers) -> int:
    """Fill `fitness`, list in `records` the rows that set a new low, and count those."""
    count = 0
    for row in range(len(fitness)):
        fitness[row] = sign * scores[row] if math.isfinite(scores[row]) else np.inf
        if fitness[row] < lowest:
            lowest = fitness[row]
            records[count] = row
            count += 1
    return count
