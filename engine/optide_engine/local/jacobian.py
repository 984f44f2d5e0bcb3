"""Jacobians from finite differences along a quadratic model's own conjugate directions.

There the function looks like a sphere, so one difference per variable is exact enough even in a
very narrow valley. See Coope, "A Conjugate Direction Implementation of the BFGS Algorithm with
Automatic Scaling", 1989.

A point's *values* are a row: the objective, and then each constraint. The *Jacobian* has a column
for each of them, which is its gradient; that is the transpose of the textbooks' matrix.
"""

import math

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.asynchronous.stragglers import first_answers
from optide_engine.local.domain import bend_inwards
from optide_engine.local.subproblem import null_space
from optide_engine.unit_cube import UnitCube, clip, is_interior

_FIRST_RELATIVE_STEP = 1e-6
_SHARE_OF_LAST_STEP = 1e-5
_LONGEST_STEP = 1e-2
_NOISY_STEP = 0.05
_ANSWERED_SHARE = 0.5


class ConjugateDifferences:
    """Forward differences, or central ones once a gradient has misled."""

    def __init__(self, cube: UnitCube) -> None:
        self._cube = cube
        self._relative_step = max(_FIRST_RELATIVE_STEP, 10 * math.sqrt(cube.precision))
        """The length of a difference, as a share of the direction that it follows."""
        self._shortest_step = _NOISY_STEP if cube.search.noisy else 100 * cube.resolution
        self._central = False
        self._columns = 1
        self._last: Floats | None = None
        """The latest Jacobian."""

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The fitness and the values of each row."""
        if not self._cube.constrained:
            fitness = self._cube.evaluate(points)
            return fitness, fitness[:, None]
        fitness, objective, constraints = self._cube.measure(points)
        if not constraints.size:  # Every point failed.
            return fitness, np.full((len(points), self._columns), np.nan)
        self._columns = 1 + constraints.shape[1]
        return fitness, np.column_stack([objective, constraints])

    def evaluate_with_jacobian(self, x: Floats, factor: Floats) -> tuple[float, Floats, Floats]:
        """A new point's fitness, values and Jacobian, from one batch."""
        if self._cube.search.dispatcher:  # The point is usually known, and so takes no time.
            fitness, values = self.evaluate(x[None])
            return float(fitness[0]), values[0], self.jacobian(x, values[0], factor)
        ahead, behind = self._stencil(x, factor, besides=1)
        fitness, values = self.evaluate(np.vstack([ahead, behind, x]))
        jacobian = self._completed(x, values[-1], ahead, behind, values[:-1])
        return float(fitness[-1]), values[-1], jacobian

    def jacobian(self, x: Floats, values: Floats, factor: Floats) -> Floats:
        """The Jacobian at a point whose values are known."""
        ahead, behind = self._stencil(x, factor, besides=0)
        if self._last is not None and self._cube.domain.is_limited:
            ahead, behind = self._inside(x, values, ahead, self._last), behind[:0]
        points = np.concatenate([ahead, behind])
        if self._cube.search.dispatcher:
            points, around = self._first_differences(x, points, len(values))
            ahead, behind = np.split(points, [len(ahead)])
        else:
            around = self.evaluate(points)[1]
        return self._completed(x, values, ahead, behind, around)

    def evaluate_some(self, points: Floats) -> tuple[Floats, Floats]:
        """As `evaluate`, but an asynchronous run leaves NaN for the slowest answers."""
        if not (dispatcher := self._cube.search.dispatcher):
            return self.evaluate(points)
        needed = math.ceil(_ANSWERED_SHARE * len(points))
        answers = first_answers(dispatcher, self.evaluate, list(points[:, None]), needed)
        fitness, values = (
            np.full(len(points), np.nan),
            np.full((len(points), self._columns), np.nan),
        )
        for row, (_, (own_fitness, own_values)) in answers.items():
            fitness[row], values[row] = own_fitness[0], _widened(own_values[0], self._columns)
        return fitness, values

    def _first_differences(self, x: Floats, points: Floats, columns: int) -> tuple[Floats, Floats]:
        """Where a point is slow to be answered, one the other way, or nearer, does as well."""
        assert self._cube.search.dispatcher
        is_free = not (self._central or self._cube.domain.is_limited)
        groups = []
        for point in points:
            can_mirror = is_free and is_interior(2 * x - point)
            shares = (-1 if can_mirror else 0.9, 0.8)
            groups.append([point, *(x + share * (point - x) for share in shares)])
        answers = first_answers(self._cube.search.dispatcher, self.evaluate, groups, len(groups))
        chosen = [answers[row] for row in range(len(groups))]
        values = [_widened(each[1][0], columns) for _, each in chosen]
        return np.array([point for point, _ in chosen]), np.array(values)

    def _completed(
        self, x: Floats, at_x: Floats, ahead: Floats, behind: Floats, around: Floats
    ) -> Floats:
        """The Jacobian, with any differences that left the domain taken again inside it."""
        jacobian = _solve(x, at_x, ahead, behind, around)
        if self._cube.domain.is_limited and np.isfinite(at_x[0]):
            has_failed = not np.isfinite(around[:, 0]).all()
            if has_failed and (bent := self._inside(x, at_x, ahead, jacobian)) is not ahead:
                jacobian[:, 0] = _solve(x, at_x, bent, behind[:0], self.evaluate(bent)[1])[:, 0]
        self._last = jacobian
        return jacobian

    def _inside(self, x: Floats, at_x: Floats, ahead: Floats, jacobian: Floats) -> Floats:
        if len(at_x) == 1:
            return ahead
        steps, limits = ahead - x, self._cube.domain.limits(at_x[1:])
        bent = bend_inwards(x, steps, limits, jacobian[:, 1:])
        return ahead if bent is steps else clip(x + bent)

    def adapt_step(self, last_step: float, value: float) -> None:
        """Keep differences far shorter than the last step, yet clear of the value's rounding."""
        rounding = self._cube.precision * abs(value)
        self._relative_step = max(_SHARE_OF_LAST_STEP * last_step, 4 * math.sqrt(rounding))

    def use_central(self) -> None:
        """A gradient has misled, so take longer differences, and on both sides."""
        self._central = True
        self._relative_step *= 10

    def _stencil(self, x: Floats, factor: Floats, besides: int) -> tuple[Floats, Floats]:
        """The points ahead, and as many behind as are wanted or as the batch has room for."""
        steps, size = self._steps(factor), len(x)
        if not is_interior(x, 2 * float(np.abs(steps).max())):
            steps = self._avoid_bounds(x, factor, steps)
        room = self._cube.whole_batch(besides + size * (1 + self._central)) - besides - size
        return clip(x + steps), clip(x - steps[:room])

    def _avoid_bounds(self, x: Floats, factor: Floats, steps: Floats) -> Floats:
        """Beside a bound, a variable is moved alone and inwards."""
        near = np.minimum(x, 1 - x) < np.abs(steps).max(axis=0)
        if not near.any():
            return steps
        length = np.linalg.norm(steps, axis=1).min()
        inwards = np.diag(np.where(x < 0.5, length, -length))[near]
        return np.vstack([self._steps(null_space(factor, near)), inwards])

    def _steps(self, directions: Floats) -> Floats:
        """One row for each column of `directions`."""
        norms = np.sqrt((directions * directions).sum(axis=0))
        lengths = np.minimum(self._relative_step * norms, _LONGEST_STEP)
        return np.asarray((directions * (np.maximum(lengths, self._shortest_step) / norms)).T)


def _widened(values: Floats, columns: int) -> Floats:
    """A failed point may have come without constraints."""
    return values if len(values) == columns else np.full(columns, np.nan)


def _solve(x: Floats, at_x: Floats, ahead: Floats, behind: Floats, values: Floats) -> Floats:
    """The Jacobian that explains the differences. A failed point counts as no change."""
    dx, df = ahead - x, values[: len(ahead)] - at_x
    if len(behind):
        dx[: len(behind)] -= behind - x
        df[: len(behind)] -= values[len(ahead) :] - at_x
    df[~np.isfinite(df)] = 0
    return np.asarray(np.linalg.solve(dx, df), dtype=np.float64)
