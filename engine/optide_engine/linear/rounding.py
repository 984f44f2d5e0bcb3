"""Rounds a solution of linear equalities to whole numbers that still solve them."""

import heapq

import numpy as np

from optide_engine.arrays import Floats

_MOST_NODES = 200
_BRANCHES = 12
_MOST_FAILURES = 20


class Rounding:
    """A best-first search over steps of 1, by the size of the residual.

    Among equal steps it takes the one that stays nearest the solution. For a plain sum, that is
    the largest remainder method.
    """

    def __init__(self, matrix: Floats, lowest: Floats, highest: Floats, tolerance: Floats) -> None:
        self._steps = np.vstack([matrix.T, -matrix.T])
        self._lowest, self._highest = lowest, highest
        self._tolerance = tolerance
        self._failures_left = _MOST_FAILURES
        """Equalities that no search has ever met, as by parity, are not worth more searches."""

    def round(self, solution: Floats, target: Floats) -> Floats:
        """The nearest whole numbers stand if no search finds any that meet `target`."""
        start = np.rint(solution)
        residual = target - start @ self._steps[: len(start)]
        if not self._failures_left or (np.abs(residual) <= self._tolerance).all():
            return start
        found = self._search(start, residual, solution)
        self._failures_left = self._failures_left - 1 if found is None else 2**62
        return start if found is None else found

    def _search(self, start: Floats, residual: Floats, solution: Floats) -> Floats | None:
        frontier = [(0.0, 0, start, residual)]
        seen = {_key(residual)}
        for _ in range(_MOST_NODES + len(start)):
            if not frontier:
                break
            _, _, point, residual = heapq.heappop(frontier)
            residuals = residual - self._steps
            sizes = np.abs(residuals).sum(axis=1).round(9)
            sizes[np.concatenate([point >= self._highest, point <= self._lowest])] = np.inf
            strain = np.concatenate([point - solution, solution - point])
            for step in np.lexsort((strain, sizes))[:_BRANCHES].tolist():
                if sizes[step] == np.inf or (key := _key(residuals[step])) in seen:
                    continue
                moved = point.copy()
                moved[step % len(point)] += 1 if step < len(point) else -1
                if (np.abs(residuals[step]) <= self._tolerance).all():
                    return moved
                seen.add(key)
                heapq.heappush(frontier, (sizes[step], len(seen), moved, residuals[step]))
        return None


def _key(residual: Floats) -> bytes:
    return bytes((residual.round(9) + 0.0).tobytes())
