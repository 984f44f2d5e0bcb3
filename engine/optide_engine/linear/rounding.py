"""Rounds a solution of linear equalities to values of discrete variables that still solve them.

It works on *ranks*. An integer's rank is itself, and a numeric category's is its place among the
sorted options, which are its *levels*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Floats, Integers
from optide_engine.compilation import kernel

_MOST_NODES = 200
_BRANCHES = 12
_MOST_FAILURES = 20
_GRID = 1e9  # Residuals count in shares of their row's longest step, rounded to so many parts.


class _System(NamedTuple):
    matrix: Floats
    """A row for each variable."""
    ends: Floats
    tolerance: Floats
    levels: Floats
    """Those of every variable, end to end."""
    offsets: Integers
    weights: Floats
    """Random numbers, for a hash."""


class Rounding:
    """A best-first search over steps of one rank, by the size of the residual.

    Among equal steps it takes the one that stays nearest the solution. For a plain sum, that is
    the largest remainder method. `levels` is empty for an integer.
    """

    def __init__(
        self, matrix: Floats, ends: Floats, levels: Sequence[Floats], tolerance: Floats
    ) -> None:
        gaps = np.array([np.diff(each).max() if len(each) else 1.0 for each in levels])
        self._scale = np.abs(matrix * gaps).max(axis=1, initial=0.0)
        self._scale[self._scale == 0] = 1
        self._system = _System(
            np.ascontiguousarray(matrix.T / self._scale),
            np.ascontiguousarray(ends),
            tolerance / self._scale,
            np.concatenate([np.empty(0), *levels]),
            np.cumsum([0, *map(len, levels)], dtype=np.int64),
            np.random.default_rng(0).uniform(1, 2, sum(matrix.shape)),
        )
        self._failures_left = _MOST_FAILURES
        """Equalities that no search has ever met, as by parity, are not worth more searches."""

    def round(self, solutions: Floats, targets: Floats) -> Floats:
        """The nearest ranks stand if no search finds any that meet a row's target."""
        solutions, targets = map(np.ascontiguousarray, (solutions, targets / self._scale))
        ranks = np.rint(solutions) + 0.0
        left = _round_all(ranks, solutions, targets, self._system, self._failures_left)
        self._failures_left = left
        return ranks


@kernel()
def _round_all(
    ranks: Floats, solutions: Floats, targets: Floats, system: _System, failures_left: int
) -> int:
    for row in range(len(ranks)):
        residual = targets[row]
        for column in range(len(system.matrix)):
            _subtract(residual, system.matrix[column], _level(column, ranks[row, column], system))
        if failures_left and _excess(residual, 0, 0.0, system):
            is_met = _search(ranks[row], solutions[row], residual, system)
            failures_left = 2**62 if is_met else failures_left - 1
    return failures_left


@kernel()
def _search(start: Floats, solution: Floats, residual: Floats, system: _System) -> bool:
    """Move `start` to ranks that meet the equalities, if there are any near it."""
    sizes, points, residuals = [0.0], [start.copy()], [residual.copy()]
    seen = {_key(start, residual, system)}
    for _ in range(_MOST_NODES + len(start)):
        node = sizes.index(min(sizes))
        if sizes[node] == np.inf:
            break
        sizes[node] = np.inf
        ahead = _sizes_after_steps(points[node], residuals[node], system)
        for _ in range(_BRANCHES):
            step = _best_step(ahead, points[node], solution)
            if ahead[step] == np.inf:
                break
            column, point, left = step // 2, points[node].copy(), residuals[node].copy()
            _subtract(left, system.matrix[column], _change(point, step, system))
            point[column] += _direction(step)
            if not _excess(left, 0, 0.0, system):
                for each in range(len(start)):
                    start[each] = point[each]
                return True
            key = _key(point, left, system)
            if key not in seen:
                seen.add(key)
                sizes.append(ahead[step])
                points.append(point)
                residuals.append(left)
            ahead[step] = np.inf
    return False


@kernel()
def _sizes_after_steps(point: Floats, residual: Floats, system: _System) -> Floats:
    """For each variable, after a step up and after a step down. Infinite beyond its ends."""
    sizes = np.empty(2 * len(point))
    for step in range(len(sizes)):
        column, sizes[step] = step // 2, np.inf
        if system.ends[0, column] <= point[column] + _direction(step) <= system.ends[1, column]:
            excess = _excess(residual, column, _change(point, step, system), system)
            sizes[step] = np.rint(_GRID * excess)
    return sizes


@kernel()
def _best_step(sizes: Floats, point: Floats, solution: Floats) -> int:
    best, least_strain = 0, np.inf
    for step in range(len(sizes)):
        strain = (point[step // 2] - solution[step // 2]) * _direction(step)
        if sizes[step] < sizes[best] or (sizes[step] == sizes[best] and strain < least_strain):
            best, least_strain = step, strain
    return best


@kernel()
def _key(point: Floats, residual: Floats, system: _System) -> float:
    """Integers with the same residual have the same steps ahead. Other levels have not."""
    key = 0.0
    for row in range(len(residual)):
        key += system.weights[row] * np.rint(_GRID * residual[row]) / _GRID
    for column in range(len(point)):
        if system.offsets[column] < system.offsets[column + 1]:
            key += system.weights[len(residual) + column] * point[column]
    return key


@kernel()
def _direction(step: int) -> int:
    return 1 - 2 * (step % 2)


@kernel()
def _change(point: Floats, step: int, system: _System) -> float:
    column, rank = step // 2, point[step // 2]
    return _level(column, rank + _direction(step), system) - _level(column, rank, system)


@kernel()
def _level(column: int, rank: float, system: _System) -> float:
    first = system.offsets[column]
    return rank if first == system.offsets[column + 1] else system.levels[first + int(rank)]


@kernel()
def _subtract(residual: Floats, coefficients: Floats, change: float) -> None:
    for row in range(len(residual)):
        residual[row] -= coefficients[row] * change


@kernel()
def _excess(residual: Floats, column: int, change: float, system: _System) -> float:
    """By how much the equalities are missed, after this change of a variable."""
    total = 0.0
    for row in range(len(residual)):
        miss = abs(residual[row] - system.matrix[column, row] * change)
        total += max(miss - system.tolerance[row], 0.0)
    return total
