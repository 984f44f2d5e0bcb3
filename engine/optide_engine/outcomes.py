"""What evaluations return, and how it is ranked.

The rest of the engine passes outcomes on whole, so a new field is added in this file alone.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Floats

INFEASIBLE = 1e100
"""In a constrained problem, a fitness above this belongs to an infeasible or failed point."""

_NO_COLUMNS = np.empty((0, 0))


class Outcome(NamedTuple):
    """What one evaluation returned. NaN or an infinity anywhere in it means that it failed."""

    value: float
    constraints: Sequence[float] = ()
    """Feasible where every one is at most 0."""
    equalities: Sequence[float] = ()
    """Feasible where every one is within the tolerance of 0."""

    @property
    def constrained(self) -> bool:
        return bool(self.constraints or self.equalities)


Compact = float | Outcome
"""An outcome, or just its value if it has nothing else: that is far cheaper to make and keep."""


class Outcomes(NamedTuple):
    """A batch of outcomes, with an array for each field of `Outcome` and a row for each point."""

    values: Floats
    constraints: Floats = _NO_COLUMNS
    equalities: Floats = _NO_COLUMNS

    @property
    def constrained(self) -> bool:
        return bool(self.constraints.size or self.equalities.size)

    @property
    def plain(self) -> bool:
        """Whether it holds values and nothing else."""
        return not self.constrained

    @property
    def numbers_per_row(self) -> int:
        return sum(math.prod(part.shape[1:]) for part in self)

    @classmethod
    def from_rows(cls, rows: Sequence[Outcome]) -> "Outcomes":
        return cls(
            np.array([row.value for row in rows], dtype=np.float64),
            _table([row.constraints for row in rows]),
            _table([row.equalities for row in rows]),
        )

    def row(self, index: int) -> Outcome:
        return Outcome(
            float(self.values[index]),
            self.constraints[index].tolist() if self.constraints.size else (),
            self.equalities[index].tolist() if self.equalities.size else (),
        )

    def rows(self) -> Iterator[Outcome]:
        none = [()] * len(self.values)
        constraints = self.constraints.tolist() if self.constraints.size else none
        equalities = self.equalities.tolist() if self.equalities.size else none
        return map(Outcome, self.values.tolist(), constraints, equalities)

    def compact(self) -> Iterable[Compact]:
        return self.values.tolist() if self.plain else self.rows()

    @classmethod
    def from_compact(cls, rows: Sequence[Compact]) -> "Outcomes":
        if Outcome not in map(type, rows):
            return cls(np.array(rows, dtype=np.float64))
        return cls.from_rows([row if isinstance(row, Outcome) else Outcome(row) for row in rows])

    def mean(self) -> "Outcomes":
        """A batch of one row, the mean of these repeated evaluations."""
        return Outcomes(*(part.mean(axis=0, keepdims=True) if part.size else part for part in self))

    def inequalities(self, tolerance: float) -> Floats:
        """Every condition as `g <= 0`; an equality gives two smooth ones."""
        parts = (self.constraints, self.equalities - tolerance, -self.equalities - tolerance)
        return np.hstack([np.empty((len(self.values), 0)), *(part for part in parts if part.size)])

    def violations(self, tolerance: float) -> Floats:
        """The sum by which each point misses its conditions; NaN for a failed point."""
        conditions = self.inequalities(tolerance)
        answered = np.isfinite(conditions).all(axis=1) & np.isfinite(self.values)
        return np.where(answered, np.clip(conditions, 0.0, 1e300).sum(axis=1), np.nan)

    def fitness(self, sign: float, tolerance: float) -> Floats:
        """One number to minimize: feasible points by value, the rest by violation, failed last."""
        if not self.constrained:
            return np.where(np.isfinite(self.values), sign * self.values, np.inf)
        violations = self.violations(tolerance)
        # Scaling keeps a violation's relative precision, which adding a large penalty would lose.
        fitness = np.where(
            violations > 0,
            1e130 * np.clip(violations, 1e-29, 1e20),
            np.minimum(sign * self.values, INFEASIBLE),
        )
        return np.where(np.isnan(violations), np.inf, fitness)


def _table(rows: Sequence[Sequence[float]]) -> Floats:
    """A failed point may come without its columns."""
    width = max(map(len, rows), default=0)
    if not width:
        return _NO_COLUMNS
    return np.array([row if len(row) == width else [np.nan] * width for row in rows], dtype=float)
