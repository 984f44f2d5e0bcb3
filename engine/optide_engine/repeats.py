"""Repeated evaluations of one point, and their statistics."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.outcomes import Counts, Outcome, Outcomes

STANDARD_ERRORS = 2.0
"""A mean is taken to be this near the truth, if its standard error is well known."""

ENOUGH_REPEATS = 5
"""With fewer, a standard error is often far too small."""


def confidence_factor(repeats: int) -> float:
    """`STANDARD_ERRORS`, widened for few repeats about as Student's t is."""
    freedom = max(repeats - 1, 1)
    return STANDARD_ERRORS + 2.4 / freedom + 3 / freedom**2 + 5 / freedom**4


class Moments(NamedTuple):
    """Of each column of `Outcomes.table`, over the rows in which it is known."""

    draws: Floats
    mean: Floats
    squares: Floats
    """The sum of the squared deviations: exactly 0 for a column without noise.

    It is also 0 where it is too large for a float.
    """
    errors: Floats
    """The standard error of the mean."""


@dataclass
class Repeats:
    rows: list[Outcome] = field(default_factory=list)
    """Also those that failed or were ruled out, whose constraints are draws like any other."""

    @property
    def successes(self) -> int:
        return sum(row.succeeded for row in self.rows)

    @property
    def failures(self) -> int:
        return sum(not (row.succeeded or row.ruled_out) for row in self.rows)

    def table(self, counts: Counts) -> Floats:
        return Outcomes.from_rows(self.rows).with_counts(counts).table()

    def moments(self, counts: Counts) -> Moments:
        table = self.table(counts)
        known = ~np.isnan(table)
        count = known.sum(axis=0).astype(np.float64)
        # In units of a power of two, which loses no digit, nothing overflows or underflows.
        exponent = np.frexp(np.where(np.isfinite(table), np.abs(table), 0).max(axis=0))[1]
        table = np.ldexp(table, -exponent)
        # Measured from one of the draws, equal numbers have exactly their own mean.
        origin = np.nan_to_num(np.fmax.reduce(table), posinf=0, neginf=0)
        with np.errstate(all="ignore"):
            offsets = np.where(known, table - origin, 0)
            shift = offsets.sum(axis=0) / count
            squares = (np.where(known, offsets - shift, 0) ** 2).sum(axis=0)
            mean = np.where(np.isposinf(table).any(axis=0), np.inf, origin + shift)
            squares = np.where(np.isfinite(mean), squares, 0)
            errors = np.ldexp(np.sqrt(squares / np.maximum(count - 1, 1) / count), exponent)
            squares = np.nan_to_num(np.ldexp(squares, 2 * exponent), posinf=0)
        return Moments(count, np.ldexp(mean, exponent), squares, errors)

    def summary(self) -> tuple[Outcome, Outcome | None]:
        """The mean and, after two successes, its standard errors. At least one has succeeded."""
        counts = next(row.counts for row in self.rows if row.succeeded)
        count, mean, _, errors = self.moments(counts)
        return _outcome(mean, counts), _outcome(errors, counts) if count[0] > 1 else None


def _outcome(row: Floats, counts: Counts) -> Outcome:
    value, *conditions = row.tolist()
    return Outcome(value, conditions[: counts[0]], conditions[counts[0] :])
