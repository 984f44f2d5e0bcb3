"""One run of CMA-ES with the active update.

Names and equation numbers are those of Hansen, "The CMA Evolution Strategy: A Tutorial", 2016,
with one sample per row. With many variables it is sep-CMA-ES, which learns only the diagonal of C
(Ros and Hansen, "A Simple Modification in CMA-ES Achieving Linear Time and Space Complexity",
2008).
"""

import math

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.cma.bounds import inverse_transform, transform
from optide_engine.cma.parameters import default_parameters
from optide_engine.unit_cube import EPSILON, UnitCube

MOST_CORRELATED = 200
"""Above this many variables the covariance is diagonal."""

DEFAULT_SIGMA = 0.2
"""The first step size of a search of the whole cube."""

# A run that trails the incumbent ends when the gap is this many times its recent range of fitness,
_LARGEST_GAP = 30.0
# or when its steps are this short.
_TOL_X_WHEN_TRAILING = 1e-9


class CmaEs:
    """The distribution N(mean, sigma² C), where C = B D² Bᵀ, learnt from its samples' ranks."""

    def __init__(
        self, cube: UnitCube, mean: Floats, sigma: float | Floats, population_size: int
    ) -> None:
        """`sigma` is the step size, or a matrix A for a first covariance of A Aᵀ."""
        self.cube, n = cube, cube.dimension
        self.mean = inverse_transform(mean)
        self.best, self.fitness = mean, math.inf
        self.diagonal = n > MOST_CORRELATED
        self.resize(population_size)
        self._generation = self._decomposed_at = 0
        self._p_sigma, self._p_c = np.zeros(n), np.zeros(n)
        self._chi_n = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))  # E‖N(0, I)‖
        self._best_history: list[float] = []
        self._median_history: list[float] = []
        if isinstance(sigma, np.ndarray):
            self._sigma, self._C = 1.0, sigma @ sigma.T
        else:
            self._sigma, self._C = sigma, np.ones(n) if self.diagonal else np.eye(n)
        self._decompose()

    def resize(self, population_size: int) -> None:
        self.population_size = self.cube.whole_batch(population_size)
        self._parameters = default_parameters(len(self.mean), self.population_size, self.diagonal)

    def widen(self, factor: float) -> None:
        """Lengthen the steps, but not beyond those of a search of the whole cube."""
        self._sigma *= max(1.0, min(factor, DEFAULT_SIGMA / (self._sigma * self._max_D)))

    @property
    def centre(self) -> Floats:
        """The mean, as a point of the cube."""
        return transform(self.mean)

    @property
    def principal_axes(self) -> Floats:
        """sigma B D: one axis per column, as long as the standard deviation along it."""
        axes = np.eye(len(self.mean)) if self.diagonal else self._B
        return np.asarray(self._sigma * axes * self._D)

    @property
    def degenerate(self) -> bool:
        """TolX and TolXUp: its steps are too short to matter, or too long to mean anything."""
        return not 10 * self.cube.resolution < self._sigma * self._max_D < 100

    def step(self) -> None:
        """One generation."""
        z, points = self.ask()
        fitness = self.cube.evaluate(points)
        self.record(points, fitness)
        self.tell(z.take(fitness.argsort(kind="stable"), axis=0))

    def ask(self) -> tuple[Floats, Floats]:
        """Standard normal draws, and the points that they stand for."""
        z = self.cube.rng.standard_normal((self.population_size, len(self.mean)))  # (38)
        return z, transform(self.mean + self._sigma * self._y(z))  # (40)

    def record(self, points: Floats, fitness: Floats) -> None:
        """Keep the best point, and the history that the termination criteria read."""
        order = fitness.argsort()
        self._best_history.append(float(fitness[order[0]]))
        self._median_history.append(float(fitness[order[len(order) // 2]]))
        if self._best_history[-1] < self.fitness:
            self.best, self.fitness = points[order[0]], self._best_history[-1]

    def tell(self, z: Floats) -> None:
        """Learn from the draws of `ask`, sorted best first."""
        p, n = self._parameters, len(self.mean)
        self._generation += 1
        y, weights = self._y(z), p.weights[: p.mu]
        y_w = weights @ y[: p.mu]  # (41)
        self.mean = self.mean + self._sigma * y_w  # (42)
        h_sigma = self._adapt_step_size(weights @ z[: p.mu])
        self._adapt_covariance(z, y, y_w, h_sigma)
        # C changes slowly, so an older decomposition serves for a few generations.
        change = (self._generation - self._decomposed_at) * (p.c_1 + p.c_mu)
        if self.diagonal or self.cube.has_discrete or change * n > 0.5:
            self._decompose()
        if self.cube.search.noisy:
            self.cube.recommend(self.centre)

    def should_stop(self, incumbent: float = math.inf) -> bool:
        """Whether it has converged, stagnates, or is unlikely to reach the fitness `incumbent`."""
        if self.degenerate:
            return True
        if self.fitness > incumbent and self._sigma * self._max_D < _TOL_X_WHEN_TRAILING:
            return True
        window = 5 + math.ceil(10 * len(self.mean) / self.population_size)
        if self._generation < window or self._generation % 3:
            return False
        lowest = min(self._best_history[-window:])
        spread = max(self._median_history[-window:]) - lowest
        if not spread > 10 * EPSILON * abs(lowest) or lowest - incumbent > _LARGEST_GAP * spread:
            return True
        return self.stagnates(4 * window + self._generation // 10)

    def stagnates(self, window: int) -> bool:
        """Whether the last `window` generations were no better than those before them."""
        return self._generation >= 2 * window and all(
            sorted(history[-window:])[window // 2]
            >= sorted(history[-2 * window : -window])[window // 2]
            for history in (self._median_history, self._best_history)
        )

    def _y(self, z: Floats) -> Floats:
        scaled: Floats = z * self._D
        return scaled if self.diagonal else scaled @ self._B.T  # (39)

    def _adapt_step_size(self, z_w: Floats) -> bool:
        """Cumulative step-size adaptation, by a factor of at most e. Returns h_sigma."""
        p, n = self._parameters, len(self.mean)
        whitened = z_w if self.diagonal else self._B @ z_w  # C^(-1/2) y_w
        self._p_sigma *= 1 - p.c_sigma  # (43)
        self._p_sigma += math.sqrt(p.c_sigma * (2 - p.c_sigma) * p.mu_eff) * whitened
        ratio = math.sqrt(self._p_sigma @ self._p_sigma) / self._chi_n
        self._sigma *= math.exp(min(1.0, p.c_sigma / p.d_sigma * (ratio - 1)))  # (44)
        bias = math.sqrt(1 - (1 - p.c_sigma) ** (2 * self._generation))
        return ratio < bias * (1.4 + 2 / (n + 1))

    def _adapt_covariance(self, z: Floats, y: Floats, y_w: Floats, h_sigma: bool) -> None:
        """The rank-one and rank-mu updates, without the tutorial's small term δ(h_sigma)."""
        p, n = self._parameters, len(self.mean)
        self._p_c *= 1 - p.c_c  # (45)
        if h_sigma:
            self._p_c += math.sqrt(p.c_c * (2 - p.c_c) * p.mu_eff) * y_w
        weights = p.weights.copy()  # (46), where ‖C^(-1/2) y‖ = ‖z‖
        weights[p.mu :] *= n / (z[p.mu :] ** 2).sum(axis=1)
        self._C *= 1 - p.c_1 - p.c_mu * p.weight_sum  # (47)
        if self.diagonal:
            self._C += p.c_1 * self._p_c**2 + p.c_mu * weights @ y**2
        else:
            self._C += p.c_1 * self._p_c[:, None] * self._p_c
            self._C += (y.T * (p.c_mu * weights)) @ y

    def _decompose(self) -> None:
        self._decomposed_at = self._generation
        if self.cube.has_discrete:
            self._bound_discrete_variances()
        eigenvalues = self._C
        if not self.diagonal:
            eigenvalues, self._B = np.linalg.eigh(self._C)
        self._D = np.sqrt(np.maximum(eigenvalues, EPSILON * eigenvalues.max()))
        self._max_D = float(self._D.max())

    def _bound_discrete_variances(self) -> None:
        """A discrete variable whose deviation fell far below its spacing would never change."""
        share = min(0.25, self._parameters.mu_eff / len(self.mean))
        least = (share * self.cube.spacing(self.centre) / self._sigma) ** 2
        if self.diagonal:
            np.maximum(self._C, least, out=self._C)
        else:
            np.fill_diagonal(self._C, np.maximum(self._C.diagonal(), least))
