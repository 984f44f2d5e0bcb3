"""The constraints as an algorithm sees them, and the space that goes with them.

Linear equalities, stated or detected, are met by repair, so an algorithm need not know of them.
Ranking always uses the answers in full, so a wrong guess here costs time and never a right answer.
"""

import numpy as np

from optide_engine.arrays import Flags, Floats
from optide_engine.linear.constraints import LinearSystem
from optide_engine.linear.detection import Detection
from optide_engine.linear.repair import RepairedSpace
from optide_engine.outcomes import Outcomes
from optide_engine.problem import DEFAULT_EQUALITY_TOLERANCE, Problem
from optide_engine.space import Space


class Conditions:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._tolerance = problem.equality_tolerance
        stated, space = problem.linear_constraints, problem.space
        if self._tolerance == DEFAULT_EQUALITY_TOLERANCE:
            stated = [each.on_its_own_scale(space) for each in stated]
        self._stated = [each for each in stated if each.lower == each.upper]
        binding = [each for each in stated if not each.advisory]
        inequalities = [each for each in binding if each.lower < each.upper]
        self._binding = LinearSystem(binding, space, self._tolerance) if binding else None
        self._inequalities = LinearSystem(inequalities, space, 0.0) if inequalities else None
        self._searched = problem.space
        self._detection = Detection(problem.space, self._tolerance)
        self._detected: Flags | None = None
        self._counts = (0, 0)
        self._counts_are_settled = False
        self._hidden: Flags | None = None
        """The equalities that every repaired point has met."""
        self.space = self._repaired()
        self.have_changed = False
        """Whether what an algorithm has learnt so far no longer fits. The reader resets it."""

    @property
    def can_rule_out(self) -> bool:
        return self._binding is not None

    @property
    def are_present(self) -> bool:
        """Whether a fitness may stand for a violation."""
        return self._binding is not None or self._counts != (0, 0)

    def violations(self, points: Floats) -> Floats:
        """By how much each point misses the linear constraints that no evaluated point may."""
        if self._binding is None:
            return np.zeros(len(points))
        return np.asarray(np.maximum(self._binding.excess(points), 0).sum(axis=1))

    def start_over(self) -> None:
        """What was observed of the answers' columns was a guess, and a wrong one."""
        self._counts, self._counts_are_settled, self._hidden = (0, 0), False, None
        self._detection, self._detected = Detection(self._searched, self._tolerance), None
        self.space, self.have_changed = self._repaired(), True

    def detect_within(self, lower: Floats, upper: Floats) -> None:
        """Only the positions between these corners are searched, so only they need be spanned."""
        self._searched = self._problem.space.between(lower, upper)
        if self._detected is None:
            self._detection = Detection(self._searched, self._tolerance)

    def observe(self, points: Floats, outcomes: Outcomes) -> None:
        """Take in a batch that has constraints."""
        self._observe_counts(outcomes)
        if outcomes.counts[1] and outcomes.counts[1] == self._counts[1]:
            rows = np.isfinite(outcomes.equalities).all(axis=1)
            if rows.any():
                numbers = self._problem.space.numbers(points[rows])
                self._observe_equalities(numbers, outcomes.equalities[rows])

    def columns(self, points: Floats, outcomes: Outcomes) -> Floats:
        """Every condition as `g <= 0`, with the same columns in each batch that has any."""
        if outcomes.constrained or self._inequalities:
            outcomes = outcomes.with_counts(self._counts)
        if self._hidden is not None and outcomes.counts[1] == len(self._hidden):
            outcomes = outcomes._replace(equalities=outcomes.equalities[:, ~self._hidden])
        columns = outcomes.inequalities(self._tolerance)
        if self._inequalities:
            return np.hstack([columns, self._inequalities.excess(points)])
        return columns

    def _observe_counts(self, outcomes: Outcomes) -> None:
        """A failed point may lack some columns, so only a success settles how many there are."""
        if self._counts_are_settled:
            return
        self._counts_are_settled = bool(outcomes.succeeded.any())
        is_first = self._counts == (0, 0)
        if outcomes.counts != self._counts and (is_first or self._counts_are_settled):
            self.have_changed |= not is_first or self._inequalities is not None
            self._counts, self._hidden = outcomes.counts, None
            self._detection = Detection(self._searched, self._tolerance)

    def _observe_equalities(self, points: Floats, equalities: Floats) -> None:
        if isinstance(self.space, RepairedSpace):
            self._hide(np.asarray((np.abs(equalities) <= self._tolerance).all(axis=0)))
        elif not self._detection.is_over and (found := self._detection.observe(points, equalities)):
            self._detected, matrix, target = found
            self.space = RepairedSpace(self._problem.space, matrix, target, self._tolerance)
            self._detected_rows = matrix, target
            self.have_changed = True
            return
        if self._detected is not None and not self._fit(points, equalities[:, self._detected]):
            # It was linear only where it had been seen.
            self._detected, self._hidden, self.space = None, None, self._problem.space
            self.have_changed = True

    def _fit(self, points: Floats, equalities: Floats) -> bool:
        matrix, target = self._detected_rows
        error = np.abs(points @ matrix.T - target - equalities)
        rounding = 1e-11 * (np.abs(points) @ np.abs(matrix.T))
        return bool((error <= np.maximum(self._tolerance, rounding)).all())

    def _hide(self, are_met: Flags) -> None:
        if self._hidden is not None:
            self.have_changed |= bool((self._hidden & ~are_met).any())
            are_met = are_met & self._hidden
        self._hidden = are_met

    def _repaired(self) -> Space:
        if not self._stated:
            return self._problem.space
        matrix = np.array([each.coefficients for each in self._stated], dtype=np.float64)
        target = np.array([each.lower for each in self._stated], dtype=np.float64)
        return RepairedSpace(self._problem.space, matrix, target, self._tolerance)
