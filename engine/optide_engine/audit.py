"""Checks an earlier run's best point, if it leads and only the objective knows its constraints."""

import math
from collections.abc import Callable

from optide_engine.arrays import Floats
from optide_engine.ledger import Ledger
from optide_engine.outcomes import Outcome, Outcomes

_SAME = 1e-6  # A spreadsheet may have rounded the earlier numbers.
_NEARBY = 1e-5


class Audit:
    """Keeps what this run has paid for, so its account can be redone without earlier points."""

    def __init__(self, ledger: Ledger, pay: Callable[[Floats], tuple[Floats, Outcomes]]) -> None:
        self._ledger, self._pay = ledger, pay
        self._first = ledger.evaluations, ledger.ruled_out
        self._paid: list[tuple[Floats, Outcomes]] = []
        self._numbers: list[int] = []
        """Of each batch's first point."""

    def note(self, points: Floats, outcomes: Outcomes, first: int) -> None:
        self._numbers.append(first)
        self._paid.append((points.copy(), outcomes))

    def is_needed(self) -> bool:
        best, problem = self._ledger.best, self._ledger.problem
        if not (best and best.outcome and best.feasible and self._ledger.remaining):
            return False
        if best.evaluation or sum(best.outcome.counts) <= sum(problem.rechecked):
            return False
        rows = (row for _, outcomes in self._paid for row in outcomes.rows())
        if any(_are_alike(row, best.outcome, _NEARBY) for row in rows):
            return False  # A neighbour has shown the same, at no cost.
        point = best.point.tolist()
        return all(each.earlier for each in problem.initial_points if list(each.point) == point)

    def confirms(self) -> bool:
        """Evaluate the best point again, and say whether it is as it was."""
        ledger, best = self._ledger, self._ledger.best
        assert best and best.outcome
        fitness, outcomes = self._pay(best.point[None])
        fresh = outcomes.row(0)
        is_feasible = outcomes.violations(ledger.problem.equality_tolerance)[0] == 0
        if not (is_feasible and _are_alike(fresh, best.outcome, _SAME)):
            return False
        if ledger.best and (ledger.best.point == best.point).all():  # Else beaten meanwhile.
            number = self._numbers[-1] + 1
            ledger.best = best._replace(outcome=fresh, fitness=float(fitness[0]), evaluation=number)
        return True

    def redo_account(self) -> list[tuple[Floats, Outcomes]]:
        """Record the paid batches again, after `Ledger.forget_best`, and return them."""
        self._ledger.evaluations, self._ledger.ruled_out = self._first
        for (points, outcomes), first in zip(self._paid, self._numbers, strict=True):
            self._ledger.record(points, outcomes, paid=True, first=first)
        return self._paid


def _are_alike(one: Outcome, other: Outcome, tolerance: float) -> bool:
    """A constraint at its limit has no size of its own, so a small difference always passes."""
    conditions = ([*each.constraints, *each.equalities] for each in (one, other))
    pairs = zip(*conditions, strict=False)
    return (
        one.counts == other.counts
        and math.isclose(one.value, other.value, rel_tol=tolerance, abs_tol=tolerance**2)
        and all(math.isclose(*pair, rel_tol=tolerance, abs_tol=tolerance) for pair in pairs)
    )
