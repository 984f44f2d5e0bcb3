"""CMA-ES without a barrier: it samples for whoever is free, and updates when enough are back."""

import math
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.cma.bounds import transform
from optide_engine.cma.lq import EVALUATED_SHARE, TAU_THRESHOLD, LqCmaEs
from optide_engine.cma.strategy import CmaEs
from optide_engine.unit_cube import UnitCube

POP, GENS = 0.5, 4


class _Answer(NamedTuple):
    z: Floats
    sample: Floats
    point: Floats
    fitness: float


class AsynchronousCmaEs(CmaEs):
    def __init__(
        self, cube: UnitCube, mean: Floats, sigma: float | Floats, population_size: int
    ) -> None:
        assert cube.search.dispatcher
        self._dispatcher = cube.search.dispatcher
        self._answers: list[_Answer] = []
        super().__init__(
            cube, mean, sigma, max(population_size, int(POP * self._dispatcher.evaluators))
        )

    def step(self) -> None:
        self._wait_for(self.population_size)
        self._learn_from_answers()

    def _wait_for(self, count: int) -> None:
        self._dispatcher.offer(self._try_one, until=lambda: len(self._answers) >= count)

    def _draw(self) -> Floats:
        return self.cube.rng.standard_normal(len(self.mean))

    def _try_one(self) -> None:
        z = self._draw()
        sample = self.mean + self._sigma * self._y(z)
        point = transform(sample)
        fitness = float(self.cube.evaluate(point[None])[0])
        self._answers.append(_Answer(z, sample, point, fitness))

    def _learn_from_answers(self) -> None:
        answers, self._answers = (
            self._answers[: self.population_size],
            self._answers[self.population_size :],
        )
        z, samples, points, fitness = map(np.array, zip(*answers, strict=True))
        self.record(points, fitness)
        order = fitness.argsort(kind="stable")
        y = (samples - self.mean) / self._sigma
        now = (y if self.diagonal else y @ self._B) / self._D
        n = len(self.mean)
        limit = np.maximum(math.sqrt(n) + 2 * n / (n + 2), np.linalg.norm(z, axis=1))
        now *= np.minimum(1, limit / np.linalg.norm(now, axis=1))[:, None]
        self.tell(now[order])


class AsynchronousLqCmaEs(AsynchronousCmaEs, LqCmaEs):
    _modelled = 0
    _chosen: list[Floats] = []  # noqa: RUF012
    _is_trusted = False

    def step(self) -> None:
        size = self.population_size
        few = min(size, math.ceil(max(EVALUATED_SHARE * size, self._dispatcher.evaluators / GENS)))
        self._wait_for(few)
        self._fit()
        self._is_trusted = self._model.kendall_tau() >= TAU_THRESHOLD
        if self._is_trusted:
            _, _, points, fitness = map(np.array, zip(*self._answers, strict=True))
            self.record(points, fitness)
            self._answers = []
            z, points = self._ask_with_injection()
            self.tell(z[self._model.predict(self.cube.snap(points)).argsort(kind="stable")])
        else:
            self._wait_for(size)
            self._fit()
            self._learn_from_answers()
        self._modelled = len(self._answers)
        self._chosen = []
        if self._model.fitted:
            z, points = self._ask_with_injection()
            self._chosen = list(
                z[self._model.predict(self.cube.snap(points)).argsort(kind="stable")[:few][::-1]]
            )

    def _draw(self) -> Floats:
        return self._chosen.pop() if self._chosen else super()._draw()

    def _fit(self) -> None:
        if new := self._answers[self._modelled :]:
            _, _, points, fitness = map(np.array, zip(*new, strict=True))
            self._model.update(self.cube.snap(points), fitness, self.centre, self.principal_axes)
        self._modelled = len(self._answers)
