"""lq-CMA-ES: a linear or quadratic model ranks most samples, for as long as it ranks them well.

After Hansen, "A Global Surrogate Assisted CMA-ES", 2019.
"""

import math

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.cma.bounds import transform
from optide_engine.cma.strategy import CmaEs
from optide_engine.surrogate.quadratic import QuadraticModel
from optide_engine.unit_cube import UnitCube

_MOST_VARIABLES = 40
EVALUATED_SHARE = 0.15
TAU_THRESHOLD = 0.85


class LqCmaEs(CmaEs):
    """Evaluates the samples that the model ranks first, and the rest only if it was wrong."""

    def __init__(
        self, cube: UnitCube, mean: Floats, sigma: float | Floats, population_size: int
    ) -> None:
        super().__init__(cube, mean, sigma, population_size)
        self._model = QuadraticModel(len(mean))

    @staticmethod
    def suits(cube: UnitCube) -> bool:
        return cube.dimension <= _MOST_VARIABLES

    def step(self) -> None:
        z, points = self._ask_with_injection()
        points, size = self.cube.snap(points), self.population_size
        count, order = size, np.arange(size)
        if self._model.fitted:
            count = self.cube.whole_batch(EVALUATED_SHARE * size)
            order = self._model.predict(points).argsort()
        z, points = z[order], points[order]
        fitness = ranked_by = self._evaluate(points[:count])
        if count < size and self._model.kendall_tau() >= TAU_THRESHOLD:
            ranked_by = self._model.predict(points)
        elif count < size:
            fitness = ranked_by = np.concatenate([fitness, self._evaluate(points[count:])])
        self.record(points, fitness)
        self.tell(z[ranked_by.argsort(kind="stable")])

    def _ask_with_injection(self) -> tuple[Floats, Floats]:
        """The first sample is the model's optimum, or as far towards it as a draw could be."""
        z, points = self.ask()
        optimum = self._model.optimum()
        if optimum is not None:
            injected = np.linalg.solve(self.principal_axes, optimum - self.centre)
            length = float(np.linalg.norm(injected))
            if 0 < length < math.inf:
                z[0] = injected * min(1.0, (math.sqrt(len(injected)) + 2) / length)
                points[0] = transform(self.mean + self.principal_axes @ z[0])
        return z, points

    def _evaluate(self, points: Floats) -> Floats:
        fitness = self.cube.evaluate(points)
        self._model.update(points, fitness, self.centre, self.principal_axes)
        return fitness
