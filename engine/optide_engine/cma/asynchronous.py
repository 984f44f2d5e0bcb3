"""CMA-ES without a barrier: it samples for whoever is free, and updates when enough are back.

A sample from an earlier generation counts as one of the present distribution, shortened if that
would hardly have drawn it. See Hansen, "Injecting External Solutions Into CMA-ES", 2011.
"""

import math
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.cma.bounds import transform
from optide_engine.cma.lq import EVALUATED_SHARE, TAU_THRESHOLD, LqCmaEs
from optide_engine.cma.strategy import CmaEs
from optide_engine.unit_cube import EPSILON, UnitCube

# With a smaller population, or more generations in the time of one call, the distribution would
# run far ahead of the answers that guide it.
_POPULATION_PER_EVALUATOR = 0.75
_MODELLED_GENERATIONS_PER_CALL = 6


class _Answer(NamedTuple):
    sample: Floats
    length: float
    """That of the standard normal draw which gave it."""
    point: Floats
    fitness: float


class AsynchronousCmaEs(CmaEs):
    def __init__(
        self, cube: UnitCube, mean: Floats, sigma: float | Floats, population_size: int
    ) -> None:
        super().__init__(cube, mean, sigma, population_size)
        self._answers: list[_Answer] = []

    def resize(self, population_size: int) -> None:
        self._least_size = population_size
        super().resize(max(population_size, int(_POPULATION_PER_EVALUATOR * self.cube.evaluators)))

    def step(self) -> None:
        self._follow_evaluators()
        self._wait_for(self.population_size)
        self._learn_from_answers()

    def _follow_evaluators(self) -> None:
        wanted = max(self._least_size, _POPULATION_PER_EVALUATOR * self.cube.evaluators)
        if not 0.5 < wanted / self.population_size < 1.5:
            self.resize(self._least_size)

    def _wait_for(self, count: int) -> None:
        assert self.cube.search.dispatcher
        self.cube.search.dispatcher.offer(self._try_one, until=lambda: len(self._answers) >= count)

    def _draw(self) -> Floats:
        return self.cube.rng.standard_normal(len(self.mean))

    def _try_one(self) -> None:
        z = self._draw()
        sample = self.mean + self._sigma * self._y(z)
        point = transform(sample)
        fitness = float(self.cube.evaluate(point[None])[0])
        self._answers.append(_Answer(sample, math.sqrt(z @ z), point, fitness))

    def _learn_from_answers(self) -> None:
        size, n = self.population_size, len(self.mean)
        samples, lengths, points, fitness = map(np.array, zip(*self._answers[:size], strict=True))
        del self._answers[:size]
        y = (samples - self.mean) / self._sigma
        z = (y if self.diagonal else y @ self._B) / self._D
        longest = np.maximum(math.sqrt(n) + 2 * n / (n + 2), lengths)
        z *= np.minimum(1, longest / np.linalg.norm(z, axis=1))[:, None]
        # A sample that rounding has put on the mean would make the active update divide by 0.
        z[~z.any(axis=1)] = EPSILON
        self.record(points, fitness)
        self.tell(z[fitness.argsort(kind="stable")])


class AsynchronousLqCmaEs(AsynchronousCmaEs, LqCmaEs):
    """While the model ranks well, a few answers make a generation, however late they are."""

    def __init__(
        self, cube: UnitCube, mean: Floats, sigma: float | Floats, population_size: int
    ) -> None:
        super().__init__(cube, mean, sigma, population_size)
        self._modelled = 0
        """How many of the answers the model has."""
        self._promising: list[Floats] = []

    def step(self) -> None:
        self._follow_evaluators()
        size, pace = self.population_size, self.cube.evaluators / _MODELLED_GENERATIONS_PER_CALL
        few = min(size, math.ceil(max(EVALUATED_SHARE * size, pace)))
        self._wait_and_fit(few)
        if self._model.kendall_tau() >= TAU_THRESHOLD:
            self.record(*_evaluations(self._answers))
            self._answers.clear()
            self.tell(self._ranked_draws())
        else:
            self._wait_and_fit(size)
            self._learn_from_answers()
        self._modelled = len(self._answers)
        self._promising = list(self._ranked_draws()[:few]) if self._model.fitted else []

    def _draw(self) -> Floats:
        return self._promising.pop(0) if self._promising else super()._draw()

    def _ranked_draws(self) -> Floats:
        z, points = self._ask_with_injection()
        return z[self._model.predict(self.cube.snap(points)).argsort(kind="stable")]

    def _wait_and_fit(self, count: int) -> None:
        self._wait_for(count)
        if new := self._answers[self._modelled :]:
            points, fitness = _evaluations(new)
            self._model.update(self.cube.snap(points), fitness, self.centre, self.principal_axes)
        self._modelled = len(self._answers)


def _evaluations(answers: list[_Answer]) -> tuple[Floats, Floats]:
    return np.array([each.point for each in answers]), np.array([each.fitness for each in answers])
