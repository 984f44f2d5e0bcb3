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

    The matrix is for the points' `numbers`, and a category that has none is never moved. A point
    that cannot be repaired is left for its ranking to reject.
    """

    def __init__(self, space: Space, matrix: Floats, target: Floats, tolerance: float) -> None:
        super().__init__(space.variables)
        self._given = matrix, target, tolerance
        self._narrowed: dict[float, RepairedSpace] = {}
        widths = self.number_ends[1] - self.number_ends[0]
        used = (matrix != 0).any(axis=0) & (widths > 0)
        kinds = np.array(["levels" if each.numbers else each.kind for each in self.variables])
        self._reals, integers = used & (kinds == "real"), used & (kinds == "integer")
        self._rounded = integers | (used & (kinds == "levels"))
        self._widths = widths * (integers | self._reals)
        self._orders = {
            column: options.argsort(kind="stable")
            for column, options in self.options.items()
            if used[column]
        }
        # A category keeps its option if reals can make up for it.
        lacks_reals = ~matrix[:, self._reals].any(axis=1)
        self._projected = self._reals | integers | (self._rounded & matrix[lacks_reals].any(axis=0))
        # Rows of one size, so that a residual of one counts like a residual of another.
        reach = np.abs(matrix) @ widths
        reach[reach == 0] = 1
        self._matrix, self._target = matrix / reach[:, None], target / reach
        # The default tolerance is for rounding, but a wider one is room to be used.
        self._room = _INSIDE * tolerance / reach * (tolerance > DEFAULT_EQUALITY_TOLERANCE)
        # Rounding need only leave what the reals can make up.
        slack = np.abs(matrix[:, self._reals]) @ widths[self._reals] / 2
        self._rounding = Rounding(
            matrix[:, self._rounded],
            np.array([self.lowest, self.highest])[:, self._rounded],
            [np.sort(self.variables[each].numbers) for each in np.flatnonzero(self._rounded)],
            slack + np.maximum(_INSIDE * tolerance, 1e-14 * reach),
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
        if self._rounded.any():
            # What rounding took off each position breaks ties, as random keys would.
            fractions = np.zeros_like(points)
            fractions[:, self.lowest < self.highest] = positions - self.encode(points)
            numbers = self.numbers(points)
            self._project(numbers, self._projected)
            points[:, self._reals] = numbers[:, self._reals]
            self._round(points, numbers, _TIE_BREAK * fractions)
        if self._reals.any():
            numbers = self.numbers(points)
            self._project(numbers, self._reals)
            points[:, self._reals] = numbers[:, self._reals]
        return points

    def _project(self, numbers: Floats, moving: Flags) -> None:
        lowest, highest = self.number_ends[:, moving]
        width = highest - lowest
        matrix = self._matrix[:, moving]
        useful = matrix.any(axis=1)
        sums = np.clip(
            numbers @ self._matrix.T, self._target - self._room, self._target + self._room
        )
        targets = sums - numbers[:, ~moving] @ self._matrix[:, ~moving].T - matrix @ lowest
        before = (numbers[:, moving] - lowest) / width
        after = project(before, (matrix * width)[useful], targets[:, useful])
        moved = np.where(after == before, numbers[:, moving], lowest + after * width)
        numbers[:, moving] = np.clip(moved, lowest, highest)

    def _round(self, points: Floats, numbers: Floats, nudges: Floats) -> None:
        """Give the discrete variables of `points` values near these `numbers`."""
        (matrix, target, _), rounded = self._given, self._rounded
        others = np.where(self._reals, self.number_ends.mean(axis=0), numbers)
        targets = target - others[:, ~rounded] @ matrix[:, ~rounded].T
        ranks = numbers.copy()
        for column, order in self._orders.items():
            levels = self.options[column][order]
            ranks[:, column] = np.interp(numbers[:, column], levels, np.arange(len(order)))
        ranks[:, rounded] = self._rounding.round((ranks + nudges)[:, rounded], targets)
        for column, order in self._orders.items():
            old, new = points[:, column].astype(np.intp), order[ranks[:, column].astype(np.intp)]
            options = self.options[column]
            ranks[:, column] = np.where(
                options[old] == options[new], old, new
            )  # Such as 1 and 1.0.
        points[:, rounded] = ranks[:, rounded]
