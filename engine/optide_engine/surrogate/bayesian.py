"""Bayesian optimization, for the first few hundred evaluations where no gradient will serve."""

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.operators.reduction import fittest
from optide_engine.outcomes import INFEASIBLE
from optide_engine.surrogate.gaussian_process import GaussianProcess
from optide_engine.unit_cube import UnitCube, clip

MOST_EVALUATIONS = 300
"""The evaluations after which CMA-ES does as well, at a small part of the cost."""

_MOST_VARIABLES = 40
_MOST_POINTS = 100
_SIZE_PER_NEW_POINT = 30
_FITS_PER_CALL = 8  # With many evaluators, in the time that a call takes.
_CANDIDATES = 160
_LARGEST_BATCH = 64
_MOST_REMEMBERED = 1_000
_FIRST_FITS = 5
_LARGEST_KAPPA = 4.0
_WARP_KNEE = 0.4
_LOWEST_CLIFF, _CLIFF_RATIO = 1e5, 1e3


def suits(cube: UnitCube) -> bool:
    """A model of the values alone would be blind to constraints."""
    return cube.dimension <= _MOST_VARIABLES and not cube.constrained


class BayesianOptimizer:
    """Models the points nearest the best; its acquisition is the lower confidence bound."""

    def __init__(self, cube: UnitCube, points: Floats, fitness: Floats) -> None:
        self._cube = cube
        self._categorical = cube.search.space.categorical
        self._points, self._fitness = cube.snap(points), fitness
        self.evaluations = 0
        """How many points it has asked for."""
        self._pending: dict[int, Floats] = {}
        self._proposed: list[Floats] = []
        self._answered = self._fitted_at = 0
        self._noisy = cube.search.noisy
        self._model = GaussianProcess(self._categorical, 1e-2 if self._noisy else 1e-4)
        self.incumbent: Floats = self._points[fitness.argmin()]
        """The best point, judged by the model if values are noisy."""
        for _ in range(_FIRST_FITS):
            self._fit()

    def step(self) -> None:
        """Evaluate a few points or, in an asynchronous run, wait for one answer."""
        if dispatcher := self._cube.search.dispatcher:
            answered = self._answered
            dispatcher.offer(self._try_one, until=lambda: self._answered > answered)
        else:
            self._fit()
            points = self._propose()
            self.evaluations += self._count
            self._add(points, self._cube.evaluate(points))

    def _try_one(self) -> None:
        if not self._proposed:
            if self._answered > self._fitted_at:
                self._fitted_at = self._answered
                self._fit()
            self._proposed = list(self._propose()[::-1])
        point = self._proposed.pop()
        self.evaluations += 1
        self._pending[ticket := self.evaluations] = point
        fitness = self._cube.evaluate(point[None])
        del self._pending[ticket]
        self._answered += 1
        self._add(point[None], fitness)

    @property
    def _count(self) -> int:
        """The costlier a fit is, the more new points share it."""
        size = min(len(self._points), _MOST_POINTS) + 3 * int(self._categorical.sum())
        count = max(1 + size // _SIZE_PER_NEW_POINT, self._cube.evaluators // _FITS_PER_CALL)
        return min(self._cube.whole_batch(count), _LARGEST_BATCH)

    def _propose(self) -> Floats:
        cube, count = self._cube, self._count
        nearby = self._around(self.incumbent, _CANDIDATES // 2, -2.5)
        promising = nearby[self._model.mean(nearby).argmin()]
        uniform = cube.snap(cube.rng.random((_CANDIDATES // 8 + count, len(promising))))
        candidates = np.vstack([nearby, self._around(promising, _CANDIDATES // 2, -3), uniform])
        kappas = _LARGEST_KAPPA * cube.rng.random(count)
        pending = np.array([*self._pending.values()][-_LARGEST_BATCH:]).reshape(-1, len(promising))
        cube.recommend(self.incumbent)
        return self._model.acquire(self._unseen(candidates), kappas, pending)

    def _add(self, points: Floats, fitness: Floats) -> None:
        self._points = np.vstack([self._points, points])
        self._fitness = np.concatenate([self._fitness, fitness])
        if len(self._points) > _MOST_REMEMBERED:
            self._points, self._fitness = fittest(
                self._points, self._fitness, _MOST_REMEMBERED // 2
            )

    def _fit(self) -> None:
        if not self._noisy:
            self.incumbent = self._points[self._fitness.argmin()]
        offsets = self._points - self.incumbent
        offsets = np.where(self._categorical, offsets != 0, offsets) / self._model.length_scales
        nearest = (offsets**2).sum(axis=1).argsort(kind="stable")[:_MOST_POINTS]
        fitness = self._fitness[nearest]
        if not self._cube.constrained:  # Some may be from before the penalty was recognized.
            fitness = self._cube.penalty.as_failures(fitness)
        self._model.fit(self._points[nearest], _warped(fitness))
        if self._noisy:
            self.incumbent = self._points[nearest[self._model.smoothed.argmin()]]

    def _around(self, centre: Floats, count: int, finest: float) -> Floats:
        """Change some of the variables, by between `10**finest` and half of a length scale."""
        rng, shape = self._cube.rng, (count, len(centre))
        scales = 10 ** rng.uniform(finest, -0.3, (count, 1)) * self._model.length_scales.clip(max=1)
        scales = np.maximum(scales, 0.5 * self._cube.spacing(centre))
        moved = clip(centre + scales * rng.standard_normal(shape))
        moved = np.where(self._categorical, rng.random(shape), moved)
        chances = rng.random((count, 1)) * np.where(self._categorical, 0.4, 1.0) + 0.5 / len(centre)
        return self._cube.snap(np.where(rng.random(shape) < chances, moved, centre))

    def _unseen(self, candidates: Floats) -> Floats:
        if self._cube.discrete.all() and (rows := self._cube.unknown(candidates)):
            candidates = candidates[rows]
        distinct = {row.tobytes(): index for index, row in enumerate(candidates)}
        for point in () if self._noisy else (*self._points, *self._pending.values()):
            distinct.pop(point.tobytes(), None)
        return candidates[list(distinct.values())] if distinct else candidates


def _warped(fitness: Floats) -> Floats:
    """Values that a model can fit: a long upper tail drawn in, and failures as bad as the worst."""
    usable = (np.abs(fitness) < INFEASIBLE) & (fitness < _cliff(fitness))
    if not usable.any():
        heights = np.searchsorted(np.sort(fitness), fitness).astype(np.float64)
    else:
        heights = np.where(usable, fitness, fitness[usable].max()) - fitness[usable].min()
    if not heights.any():
        return (~usable).astype(np.float64)
    warped = np.log1p(heights / (_WARP_KNEE * np.median(heights[heights > 0])))
    return np.asarray(warped / warped.std())


def _cliff(fitness: Floats) -> float:
    """The lowest value beyond a jump by orders of magnitude, as to a penalty that varies."""
    ordered = np.sort(fitness[fitness < INFEASIBLE])
    jumps = ordered[1:] > np.maximum(_LOWEST_CLIFF, _CLIFF_RATIO * np.abs(ordered[:-1]))
    return float(ordered[1:][jumps].min(initial=np.inf))
