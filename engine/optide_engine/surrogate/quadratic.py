"""The model of lq-CMA-ES: Hansen, "A Global Surrogate Assisted CMA-ES", 2019."""

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.outcomes import INFEASIBLE

_MOST_WITH_PRODUCTS = 16
_POINTS_FOR_TAU = 15
_POINTS_PER_TERM = 1.5


class QuadraticModel:
    """Weighted least squares on the latest points: linear, diagonal or full, as they allow."""

    def __init__(self, dimension: int) -> None:
        products = dimension <= _MOST_WITH_PRODUCTS
        self._pairs = np.triu_indices(dimension, 1 if products else dimension)
        self._sizes = (1 + dimension, 1 + 2 * dimension, 1 + 2 * dimension + len(self._pairs[0]))
        self._capacity = max(_POINTS_FOR_TAU, int(_POINTS_PER_TERM * self._sizes[-1]))
        self._points, self._values = np.empty((0, dimension)), np.empty(0)
        self._coefficients = np.empty(0)

    @property
    def fitted(self) -> bool:
        return bool(len(self._coefficients))

    def update(self, points: Floats, fitness: Floats, origin: Floats, axes: Floats) -> None:
        """Fit again, in the coordinates of these axes. A failed or infeasible point voids it."""
        usable = np.abs(fitness) < INFEASIBLE
        kept = [row for row in (-fitness).argsort() if usable[row]]
        self._points = np.vstack([self._points, points[kept]])[-self._capacity :]
        self._values = np.concatenate([self._values, fitness[kept]])[-self._capacity :]
        self._coefficients, count = np.empty(0), len(self._values)
        size = max((size for size in self._sizes if 1.1 * size + 1 <= count), default=0)
        if not (size and usable.all() and np.ptp(self._values) > 0):
            return
        # The axes are orthogonal, so this is the transpose of their inverse.
        self._origin, self._axes, self._whitener = origin, axes, axes / (axes**2).sum(axis=0)
        terms = self._terms(self._points)[:, :size]
        weighted = terms.T * (20 - 19 * self._values.argsort().argsort() / count) ** 2
        system = weighted @ terms
        system.flat[:: size + 1] += 1e-11 * system.diagonal() + 1e-30
        self._coefficients = _solve(system, weighted @ (self._values - self._values.min()))

    def predict(self, points: Floats) -> Floats:
        return self._terms(points)[:, : len(self._coefficients)] @ self._coefficients

    def kendall_tau(self) -> float:
        """Kendall's tau between the model and the latest values."""
        if not self.fitted:
            return 0.0
        predicted, values = (
            self.predict(self._points[-_POINTS_FOR_TAU:]),
            self._values[-_POINTS_FOR_TAU:],
        )
        signs = np.sign(predicted[:, None] - predicted) * np.sign(values[:, None] - values)
        return float(signs.sum() / max(1, np.abs(signs).sum()))

    def optimum(self) -> Floats | None:
        """Where the gradient is 0, if the model is not linear."""
        linear, squares, products = np.split(self._coefficients, self._sizes[:2])
        if not len(squares):
            return None
        half_hessian = np.diag(squares)
        if len(products):
            half_hessian[self._pairs] = products
        move = _solve(half_hessian + half_hessian.T, linear[1:])
        return self._origin - self._axes @ move if len(move) else None

    def _terms(self, points: Floats) -> Floats:
        z = (points - self._origin) @ self._whitener
        products = z[:, self._pairs[0]] * z[:, self._pairs[1]]
        return np.hstack([np.ones((len(z), 1)), z, z**2, products])


def _solve(system: Floats, wanted: Floats) -> Floats:
    """Empty if the system is singular."""
    try:
        solution = np.asarray(np.linalg.solve(system, wanted), dtype=np.float64)
    except np.linalg.LinAlgError:
        return np.empty(0)
    return solution if np.isfinite(solution).all() else np.empty(0)
