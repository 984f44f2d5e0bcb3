"""The problem scaled to the unit cube, and the subspaces that a method may be confined to."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from optide_engine.arrays import Flags, Floats
from optide_engine.asynchronous.dispatcher import Method
from optide_engine.compilation import kernel
from optide_engine.domain import Domain
from optide_engine.memory import keys_of
from optide_engine.outcomes import failed_fitness
from optide_engine.penalty import Penalty
from optide_engine.search import Measured, Search

EPSILON = float(np.finfo(np.float64).eps)

MOST_COORDINATES = 4_000_000
"""No table holds more numbers than this, unless a user asks for larger batches."""

Turns = Iterator[Floats | None]
"""A method that can be paused. It yields where a run ended, or `None` in the middle of one."""

_CHEAP_PER_VARIABLE = 500
_CHEAP_BATCH = 5
_MOST_AT_ONCE = 12
_DRAWS_PER_PADDING_POINT = 3


class UnitCube:
    """Evaluates points of the unit cube, one per row, and keeps the best.

    Each batch is padded to a multiple of `parallelism`, the number evaluated at once. A huge
    penalty is shown as a failure.
    """

    def __init__(self, search: Search, parallelism: int) -> None:
        self.search, self.rng, self.parallelism = search, search.rng, parallelism
        if search.dispatcher:  # There are no batches to pad, but an evaluator may be spare.
            self.parallelism = 1
            search.dispatcher.spare_step = lambda: self.evaluate(self._near_best(1))
        self.dimension = search.dimension
        self.discrete: Flags = search.space.discrete
        self.has_discrete = bool(self.discrete.any())
        magnitude = np.maximum(np.abs(search.lower), np.abs(search.upper))
        self.resolution = EPSILON * max(1.0, float((magnitude / search.width).max()))
        """A step shorter than this may be lost to rounding."""
        self.precision = EPSILON
        """The relative rounding of the values."""
        self.constrained = False
        """Known once `measure` has seen a point with constraints."""
        self.domain, self.penalty = Domain(), Penalty()
        search.box.may_shrink = True
        self._initial: dict[bytes, Floats] = {}
        """The initial points' positions, which scaling and back might change in the last bit."""
        self.best_finder: Method | None = None
        """In an asynchronous run, the method whose point is the best."""
        self.best, self.best_fitness = self.rng.random(self.dimension), math.inf

    @property
    def cheap(self) -> bool:
        """Whether to spend a few more evaluations to save a round trip."""
        return self.search.budget >= _CHEAP_PER_VARIABLE * self.search.dimension

    @property
    def evaluators(self) -> int:
        """About how many points an asynchronous run has out at a time; else 1."""
        return self.search.dispatcher.evaluators if self.search.dispatcher else 1

    @property
    def is_led_by_another(self) -> bool:
        """Whether a method that runs beside the caller has found the best point."""
        dispatcher = self.search.dispatcher
        return bool(dispatcher and self.best_finder is not dispatcher.current)

    @property
    def smallest_batch(self) -> int:
        """For a method that would ask for one point at a time."""
        if self.search.dispatcher:
            return min(max(2, self.evaluators // 2), self.evaluators, _MOST_AT_ONCE)
        return self.whole_batch(_CHEAP_BATCH if self.cheap else 1)

    def whole_batch(self, count: float) -> int:
        """The count, rounded up to a multiple of the parallelism."""
        return self.parallelism * max(1, math.ceil(count / self.parallelism))

    def sample(self, count: int) -> Floats:
        """Uniform points. The first sample begins with the initial points, best first."""
        known = min(count, self.search.initial_count)
        positions = self.search.sample(count)
        points = self.search.to_unit(positions)
        if known:
            self._initial.update(zip(keys_of(points[:known]), positions[:known], strict=True))
        return points

    def evaluate(self, points: Floats) -> Floats:
        batch = self._padded(points)
        fitness = self._evaluate(batch)
        self._update_best(batch, fitness)
        return fitness[: len(points)]

    def measure(self, points: Floats) -> Measured:
        batch = self._padded(points)
        measured = self._measure(batch)
        self._update_best(batch, measured.fitness)
        self.constrained |= bool(measured.constraints.size)
        return Measured(*(part[: len(points)] for part in measured))

    def unknown(self, points: Floats) -> Sequence[int]:
        """The rows that an evaluator would be asked for: those not evaluated before."""
        search = self.search
        if search.noisy or not len(search.memory):
            return range(len(points))
        return search.memory.unknown(
            keys_of(search.space.decode(search.clip(self._positions(points))))
        )

    def recommend(self, point: Floats) -> None:
        """Where values are noisy, include this point in the next re-evaluation of the best."""
        if self.search.noisy:
            self.search.recommend(self.search.from_unit(point))

    def snap(self, points: Floats) -> Floats:
        """Each discrete coordinate moved onto the value that it is rounded to."""
        if not self.has_discrete:
            return points
        search, space = self.search, self.search.space
        snapped = search.to_unit(space.encode(space.decode(search.from_unit(points))))
        return np.where(self.discrete, snapped, points)

    def spacing(self, point: Floats) -> Floats:
        """How far apart each discrete variable's values are here; 0 for a continuous one."""
        search, space = self.search, self.search.space
        decoded = space.decode(search.from_unit(point[None]))
        gaps = (space.encode(decoded + 1) - space.encode(decoded))[0] / search.width
        return np.where(self.discrete, gaps, 0.0)

    def _positions(self, points: Floats) -> Floats:
        positions = self.search.lower + points * self.search.width
        for row, key in enumerate(keys_of(points) if self._initial else ()):
            if key in self._initial:
                positions[row] = self._initial[key]
                self.search.recall_next()
        return positions

    def _evaluate(self, points: Floats) -> Floats:
        if self.penalty.is_watching and self.constrained:
            return self._measure(points).fitness
        fitness = self.search.evaluate(self._positions(points))
        if self.penalty.is_watching and not self.search.conditions.are_present:
            self.penalty.observe(fitness)
            return self.penalty.as_failures(fitness)
        return fitness

    def _measure(self, points: Floats) -> Measured:
        measured = self.search.measure(self._positions(points))
        fitness, values, constraints = self._without_penalties(measured)
        if constraints.size:
            self.domain.observe(values, constraints)
        return Measured(fitness, values, constraints)

    def _without_penalties(self, measured: Measured) -> Measured:
        if not self.penalty.is_watching:
            return measured
        fitness, values, constraints = measured
        threshold = self.penalty.threshold
        self.penalty.observe(values)
        if self.penalty.threshold != threshold:  # What counts as a value has changed.
            self.domain.forget()
        if (penalized := np.isfinite(values) & (values >= self.penalty.threshold)).any():
            violations = np.fmax(constraints, 0).sum(axis=1)
            fitness = np.where(penalized, failed_fitness(violations), fitness)
        return Measured(fitness, self.penalty.as_failures(values), constraints)

    def _padded(self, points: Floats) -> Floats:
        """An evaluator that would stand idle tries a point near the best, at a random scale."""
        if self.parallelism == 1:
            return points
        spare = -len(self.unknown(points)) % self.parallelism
        if not spare:
            return points
        batch = np.vstack([points, self._near_best(_DRAWS_PER_PADDING_POINT * spare)])
        added = [row for row in self.unknown(batch) if row >= len(points)]
        return np.vstack([points, batch[added[:spare]]])

    def _near_best(self, count: int) -> Floats:
        scales = 10 ** self.rng.uniform(-2.5, -0.3, (count, 1))
        return clip(self.best + scales * self.rng.standard_normal((count, self.dimension)))

    def _update_best(self, points: Floats, fitness: Floats) -> None:
        row = fitness.argmin()
        if fitness[row] < self.best_fitness:
            self.best, self.best_fitness = clip(points[row]), float(fitness[row])
            self.best_finder = self.search.dispatcher.current if self.search.dispatcher else None


class Subspace(UnitCube):
    """The points `corner + points @ edges` of another cube, as a continuous unit cube."""

    def __init__(self, whole: UnitCube, corner: Floats, edges: Floats) -> None:
        vars(self).update(vars(whole))
        self._whole, self._corner, self._edges = whole, corner, edges
        self.dimension = len(edges)
        self.discrete, self.has_discrete = np.zeros(self.dimension, dtype=np.bool_), False
        self.best, self.best_fitness = self.rng.random(self.dimension), math.inf

    @classmethod
    def along(cls, whole: UnitCube, through: Floats, axes: Flags) -> "Subspace":
        """Only the marked variables move."""
        edges = np.zeros((int(axes.sum()), whole.dimension))
        edges[np.arange(len(edges)), axes] = 1
        return cls(whole, np.where(axes, 0.0, through), edges)

    def embed(self, points: Floats) -> Floats:
        """The same points in the whole cube."""
        return self._corner + points @ self._edges

    def sample(self, count: int) -> Floats:
        return self.rng.random((count, self.dimension))

    def _evaluate(self, points: Floats) -> Floats:
        return self._whole.evaluate(self.embed(points))

    def _measure(self, points: Floats) -> Measured:
        return self._whole.measure(self.embed(points))

    def _padded(self, points: Floats) -> Floats:
        return points  # The whole cube pads them.


def clip(points: Floats) -> Floats:
    """A copy with every coordinate that is outside the cube on its bound, and NaN at 0."""
    return np.fmin(np.fmax(points, 0.0), 1.0)


def is_interior(points: Floats, margin: float = 0.0) -> bool:
    """Whether every coordinate is more than `margin` from both bounds."""
    return _all_between(points.ravel(), margin, 1 - margin)


@kernel()
def _all_between(numbers: Floats, low: float, high: float) -> bool:
    count = 0
    for number in numbers:
        count += (number > low) & (number < high)
    return count == len(numbers)
