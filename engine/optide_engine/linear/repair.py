"""A space in which every point meets some linear equalities."""

from dataclasses import replace

import numpy as np

from optide_engine.arrays import Flags, Floats
from optide_engine.linear.projection import project
from optide_engine.linear.rounding import Rounding
from optide_engine.problem import DEFAULT_EQUALITY_TOLERANCE
from optide_engine.space import HUGE, Space

_INSIDE = 1 - 1e-6
_REACH = 100.0
_TIE_BREAK = 1e-6


class RepairedSpace(Space):
    """Positions are as in `space`, and decoding one also repairs its point.

    Categories are never moved. A point that cannot be repaired is left for its ranking to reject.
    """

    def __init__(self, space: Space, matrix: Floats, target: Floats, tolerance: float) -> None:
        super().__init__(space.variables)
        self._given = matrix, target, tolerance
        self._narrowed: dict[float, RepairedSpace] = {}
        used = (matrix != 0).any(axis=0) & (self.lowest < self.highest)
        kinds = np.array([each.kind for each in self.variables])
        self._integers, self._reals = used & (kinds == "integer"), used & (kinds == "real")
        self._widths = (self.highest - self.lowest) * (self._integers | self._reals)
        # Rows of one size, so that a residual of one counts like a residual of another.
        reach = np.abs(matrix) @ (self.highest - self.lowest)
        reach[reach == 0] = 1
        self._matrix, self._target = matrix / reach[:, None], target / reach
        # The default tolerance is for rounding, but a wider one is room to be used.
        self._room = _INSIDE * tolerance / reach * (tolerance > DEFAULT_EQUALITY_TOLERANCE)
        self._integer_rows = ~matrix[:, self._reals].any(axis=1)
        self._exact = matrix[self._integer_rows], target[self._integer_rows]
        self._rounding = Rounding(
            self._exact[0][:, self._integers],
            self.lowest[self._integers],
            self.highest[self._integers],
            np.maximum(_INSIDE * tolerance, 1e-14 * reach[self._integer_rows]),
        )

    def decode(self, positions: Floats) -> Floats:
        points = super().decode(positions).copy()
        if self._widths.max() <= HUGE:
            return self._repair(points, positions)
        # A share of a huge range is too coarse, so each point is repaired in a box of its own size.
        matrix, target, _ = self._given
        needed = np.nanmax(np.abs(target) / np.abs(matrix).max(axis=1), initial=1.0)
        sizes = np.abs(points[:, self._widths > 0]).max(axis=1, initial=needed)
        sizes = 10 ** np.ceil(np.log10(sizes))
        for size in np.unique(sizes).tolist():
            rows = sizes == size
            points[rows] = self._within(size)._repair(points[rows], positions[rows])
        return points

    def _within(self, size: float) -> "RepairedSpace":
        if size not in self._narrowed:
            reach = _REACH * size
            variables = [
                replace(each, lower=max(each.lower, -reach), upper=min(each.upper, reach))
                if width > HUGE * size
                else each
                for each, width in zip(self.variables, self._widths, strict=True)
            ]
            self._narrowed[size] = RepairedSpace(Space(variables), *self._given)
        return self._narrowed[size]

    def _repair(self, points: Floats, positions: Floats) -> Floats:
        if self._integers.any():
            # What rounding took off each position breaks ties, as random keys would.
            fractions = np.zeros_like(points)
            fractions[:, self.lowest < self.highest] = positions - self.encode(points)
            self._project(points, self._integers | self._reals)
            points[:, self._integers] += _TIE_BREAK * fractions[:, self._integers]
            self._round(points)
        if self._reals.any():
            self._project(points, self._reals)
        return points

    def _project(self, points: Floats, moving: Flags) -> None:
        lowest, highest = self.lowest[moving], self.highest[moving]
        width = highest - lowest
        matrix = self._matrix[:, moving]
        useful = matrix.any(axis=1)
        sums = np.clip(
            points @ self._matrix.T, self._target - self._room, self._target + self._room
        )
        targets = sums - points[:, ~moving] @ self._matrix[:, ~moving].T - matrix @ lowest
        before = (points[:, moving] - lowest) / width
        after = project(before, (matrix * width)[useful], targets[:, useful])
        moved = np.where(after == before, points[:, moving], lowest + after * width)
        points[:, moving] = np.clip(moved, lowest, highest)

    def _round(self, points: Floats) -> None:
        matrix, target = self._exact
        targets = target - points[:, ~self._integers] @ matrix[:, ~self._integers].T
        for point, own_target in zip(points, targets, strict=True):
            point[self._integers] = self._rounding.round(point[self._integers], own_target) + 0.0
