"""What evaluations return, and how it is ranked.

The rest of the engine passes outcomes on whole, so a new field is added in this file alone.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Flags, Floats

INFEASIBLE = 1e100
"""In a constrained problem, a fitness above this belongs to an infeasible or failed point."""

FAILED = 1e151
"""A fitness above this belongs to a point that has no value."""

Counts = tuple[int, int]
"""How many constraints and how many equalities."""

_NO_COLUMNS = np.empty((0, 0))
_NO_FLAGS = np.empty(0, dtype=np.bool_)


class Outcome(NamedTuple):
    """What one evaluation returned. It failed if its value is not finite, or anything is NaN.

    A failed point may lack constraints: those that it has are the last ones.
    """

    value: float
    constraints: Sequence[float] = ()
    """Feasible where every one is at most 0."""
    equalities: Sequence[float] = ()
    """Feasible where every one is within the tolerance of 0."""
    ruled_out: bool = False
    """Its constraints kept the objective from being called, so it cost no evaluation."""

    @property
    def constrained(self) -> bool:
        return bool(self.constraints or self.equalities)

    @property
    def counts(self) -> Counts:
        return len(self.constraints), len(self.equalities)

    @property
    def succeeded(self) -> bool:
        conditions = (*self.constraints, *self.equalities)
        return math.isfinite(self.value) and not any(map(math.isnan, conditions))


Compact = float | Outcome
"""An outcome, or just its value if it has nothing else: that is far cheaper to make and keep."""


class Outcomes(NamedTuple):
    """A batch of outcomes, with an array for each field of `Outcome` and a row for each point."""

    values: Floats
    constraints: Floats = _NO_COLUMNS
    equalities: Floats = _NO_COLUMNS
    ruled_out: Flags = _NO_FLAGS
    """Empty if none was."""

    @property
    def constrained(self) -> bool:
        return bool(self.constraints.size or self.equalities.size)

    @property
    def plain(self) -> bool:
        """Whether it holds values and nothing else."""
        return not (self.constraints.size or self.equalities.size or self.ruled_out.size)

    @property
    def numbers_per_row(self) -> int:
        return 1 + sum(self.counts)

    @property
    def counts(self) -> Counts:
        return self.constraints.shape[1], self.equalities.shape[1]

    @property
    def succeeded(self) -> Flags:
        succeeded = np.isfinite(self.values)
        for table in (self.constraints, self.equalities):
            if table.size:
                succeeded &= ~np.isnan(table).any(axis=1)
        return succeeded

    @property
    def evaluations(self) -> int:
        """How many of its points were paid for."""
        return len(self.values) - (int(self.ruled_out.sum()) if self.ruled_out.size else 0)

    @classmethod
    def from_rows(cls, rows: Sequence[Outcome]) -> "Outcomes":
        complete = [row for row in rows if math.isfinite(row.value)] or rows
        widths = map(max, zip((0, 0), *(row.counts for row in complete), strict=True))
        ruled_out = [row.ruled_out for row in rows]
        return cls(
            np.array([row.value for row in rows], dtype=np.float64),
            _table([row.constraints for row in rows], next(widths)),
            _table([row.equalities for row in rows], next(widths)),
            np.array(ruled_out) if any(ruled_out) else _NO_FLAGS,
        )

    def with_counts(self, counts: Counts) -> "Outcomes":
        """With this many columns, of which failed points may lack the first."""
        if counts == self.counts:
            return self
        rows = list(self.rows())
        return self._replace(
            constraints=_table([row.constraints for row in rows], counts[0]),
            equalities=_table([row.equalities for row in rows], counts[1]),
        )

    def row(self, index: int) -> Outcome:
        return Outcome(
            float(self.values[index]),
            self.constraints[index].tolist() if self.constraints.size else (),
            self.equalities[index].tolist() if self.equalities.size else (),
            bool(self.ruled_out.size and self.ruled_out[index]),
        )

    def rows(self) -> Iterator[Outcome]:
        none = [()] * len(self.values)
        constraints = self.constraints.tolist() if self.constraints.size else none
        equalities = self.equalities.tolist() if self.equalities.size else none
        ruled_out = self.ruled_out.tolist() or [False] * len(none)
        return map(Outcome, self.values.tolist(), constraints, equalities, ruled_out)

    def compact(self) -> Iterable[Compact]:
        return self.values.tolist() if self.plain else self.rows()

    @classmethod
    def from_compact(cls, rows: Sequence[Compact]) -> "Outcomes":
        if Outcome not in map(type, rows):
            return cls(np.array(rows, dtype=np.float64))
        return cls.from_rows([row if isinstance(row, Outcome) else Outcome(row) for row in rows])

    def table(self) -> Floats:
        """The value, the constraints and the equalities side by side. A failure's value is NaN."""
        parts = (part for part in (self.constraints, self.equalities) if part.size)
        return np.column_stack([np.where(self.succeeded, self.values, np.nan), *parts])

    def inequalities(self, tolerance: float) -> Floats:
        """Every condition as `g <= 0`; an equality gives two smooth ones."""
        parts = (self.constraints, self.equalities - tolerance, -self.equalities - tolerance)
        return np.hstack([np.empty((len(self.values), 0)), *(part for part in parts if part.size)])

    def violations(self, tolerance: float) -> Floats:
        """The sum by which each point misses its conditions; NaN for a failed point."""
        return np.where(self.succeeded, self._excess(tolerance), np.nan)

    def fitness(self, sign: float, tolerance: float) -> Floats:
        """One number to minimize: feasible points by value, the rest by violation, failed last."""
        if not self.constrained:
            return np.where(np.isfinite(self.values), sign * self.values, np.inf)
        excess = self._excess(tolerance)
        # Scaling keeps a violation's relative precision, which adding a large penalty would lose.
        fitness = np.where(
            excess > 0,
            1e130 * np.clip(excess, 1e-29, 1e20),
            np.minimum(sign * self.values, INFEASIBLE),
        )
        return np.where(self.succeeded, fitness, failed_fitness(excess))

    def _excess(self, tolerance: float) -> Floats:
        """What is not known counts as met."""
        return np.asarray(np.fmin(np.fmax(self.inequalities(tolerance), 0.0), 1e300).sum(axis=1))


def failed_fitness(violations: Floats) -> Floats:
    """Failed points rank by violation too, which leads to where the objective is defined."""
    return np.where(violations > 0, 1e181 * np.clip(violations, 1e-29, 1e20), np.inf)


def _table(rows: Sequence[Sequence[float]], width: int) -> Floats:
    if not width:
        return _NO_COLUMNS
    unknown = [np.nan] * width
    return np.array(
        [row if len(row) == width else [*unknown, *row][-width:] for row in rows], dtype=float
    )
