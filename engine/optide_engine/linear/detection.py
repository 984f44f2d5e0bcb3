"""Finds out which of the answers' equalities are linear, by least squares on what was paid for."""

import numpy as np

from optide_engine.arrays import Flags, Floats
from optide_engine.space import Space

MOST_VARIABLES = 200

_SPARE_POINTS = 4
_NEAREST = 0.01  # In the unit cube. Any smooth function looks linear on points that are too near.
_LEAST_SPREAD = 1e-3
_EXACT = 1e-10
_SHARE_OF_TOLERANCE = 0.05  # A program may print its equalities with few digits.
_DIGITS = 12


class Detection:
    """Collects points until they span the space with some to spare, and then fits once."""

    def __init__(self, space: Space, tolerance: float) -> None:
        self._lowest, highest = space.number_ends
        self._tolerance = tolerance
        self._free = self._lowest < highest
        self._width = (highest - self._lowest)[self._free]
        self._points = np.empty((0, len(self._width)))
        self._equalities: list[Floats] = []
        self._due = len(self._width) + 1 + _SPARE_POINTS
        self._most = 8 * self._due
        self.is_over = not 0 < len(self._width) <= MOST_VARIABLES

    def observe(self, points: Floats, equalities: Floats) -> tuple[Flags, Floats, Floats] | None:
        """Once it can tell: which equalities are linear, with their matrix and their target.

        `points` are as `Space.numbers` gives them.
        """
        scaled = (points - self._lowest)[:, self._free] / self._width
        for point, row in zip(scaled[: self._most], equalities, strict=False):
            if (np.abs(self._points - point).max(axis=1) > _NEAREST).all():
                self._points = np.vstack([self._points, point])
                self._equalities.append(row)
        if len(self._points) < self._due:
            return None
        self._due = len(self._points) + 1 + len(self._points) // 8
        design = np.column_stack([self._points, np.ones(len(self._points))])
        values = np.array(self._equalities)
        solution, _, _, spread = np.linalg.lstsq(design, values)
        error, extent = np.abs(design @ solution - values).max(axis=0), np.ptp(values, axis=0)
        is_linear = error <= np.maximum(_EXACT * extent, _SHARE_OF_TOLERANCE * self._tolerance)
        is_linear &= extent > self._tolerance
        spans = spread[-1] > _LEAST_SPREAD * spread[0]
        self.is_over = spans or not is_linear.any() or len(self._points) >= self._most
        if not (spans and is_linear.any()):
            return None
        return is_linear, *self._in_original_units(np.asarray(solution[:, is_linear].T, float))

    def _in_original_units(self, solution: Floats) -> tuple[Floats, Floats]:
        size = np.abs(solution).max(axis=1, keepdims=True)
        solution = np.where(np.abs(solution) > _EXACT * size, solution, 0.0)
        matrix = np.zeros((len(solution), len(self._free)))
        matrix[:, self._free] = _tidy(solution[:, :-1] / self._width)
        return matrix, _tidy(matrix @ self._lowest - solution[:, -1])


def _tidy(numbers: Floats) -> Floats:
    """A user's coefficient is far likelier to be 1 than 0.9999999999999996."""
    tidied = [float(f"{number:.{_DIGITS}g}") for number in numbers.ravel().tolist()]
    return np.reshape(tidied, numbers.shape)
