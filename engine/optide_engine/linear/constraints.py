"""Linear constraints that a problem states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.errors import InvalidProblem
from optide_engine.space import Space

TINY = 1e-2
"""The default tolerance is too coarse for an equality whose numbers are smaller."""

_LARGEST = 1e100
_FINEST = 1e-9


@dataclass(frozen=True)
class LinearConstraint:
    """`lower <= coefficients @ space.numbers(point) <= upper`. Equal ends make an equality."""

    coefficients: Sequence[float]
    lower: float = -np.inf
    upper: float = np.inf
    advisory: bool = False
    """The answers report it too, so a point that misses it may be evaluated."""

    def check(self, space: Space, field: str) -> None:
        if len(self.coefficients) != len(space.variables):
            raise InvalidProblem(
                f"{field}.coefficients",
                f"has {len(self.coefficients)}; give {len(space.variables)}, one for each variable",
            )
        if not all(abs(each) <= _LARGEST for each in self.coefficients):
            raise InvalidProblem(f"{field}.coefficients", f"must lie within ±{_LARGEST:g}")
        if not (self.lower <= self.upper and self.lower < np.inf and self.upper > -np.inf):
            raise InvalidProblem(field, "no number lies from `lower` to `upper`; check them")
        for index, variable in enumerate(space.variables):
            if variable.kind == "categorical" and self.coefficients[index] and not variable.numbers:
                raise InvalidProblem(
                    f"{field}.coefficients",
                    f"variables[{index}] has options that are not numbers; give it 0, or put this "
                    "constraint in the answers",
                )

    def on_its_own_scale(self, space: Space) -> "LinearConstraint":
        """An equality of tiny numbers in shares of its size, lest a default tolerance pass all."""
        weights, ends = np.abs(self.coefficients), space.number_ends
        sizes = (float(weights @ (ends[1] - ends[0])), abs(self.upper))
        rounding = _FINEST * float(weights @ np.abs(ends).max(axis=0))
        size = max(min(filter(None, sizes), default=1.0), rounding)
        if size >= TINY or self.lower < self.upper:
            return self
        coefficients = [each / size for each in self.coefficients]
        return LinearConstraint(coefficients, self.lower / size, self.upper / size, self.advisory)


class LinearSystem:
    """Several of them, as a matrix."""

    def __init__(
        self, constraints: Sequence[LinearConstraint], space: Space, tolerance: float
    ) -> None:
        self._space = space
        self._matrix = np.array([each.coefficients for each in constraints], dtype=np.float64)
        lower, upper = np.array([(each.lower, each.upper) for each in constraints]).T
        margin = tolerance * (lower == upper)
        self._lower, self._upper = lower - margin, upper + margin

    def excess(self, points: Floats) -> Floats:
        """A column for each finite end, which is at most 0 where a point keeps to it."""
        sums = self._space.numbers(points) @ self._matrix.T
        above, below = np.isfinite(self._upper), np.isfinite(self._lower)
        return np.hstack([(sums - self._upper)[:, above], (self._lower - sums)[:, below]])
