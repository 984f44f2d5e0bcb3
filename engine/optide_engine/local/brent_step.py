"""A global search along several lines at once, for a function that is a sum over them.

Each line gets Brent-STEP: Baudiš and Pošík, "Global Line Search Algorithm Hybridized with
Quadratic Interpolation and Its Extension to Separable Functions", 2015.
"""

import functools

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.local.minimum import local_search
from optide_engine.unit_cube import Turns, UnitCube, clip

MOST_VARIABLES = 1_000
"""A batch holds a point for each line."""

MOST_POINTS_PER_LINE = 4
"""In one iteration."""

_FIRST_COUNT, _LARGEST_COUNT = 85, 1_000
_FIRST_POINTS = MOST_POINTS_PER_LINE + 1
_LAST_ITERATIONS = 8
_ITERATIONS_PER_STEP = 4
_RESERVED_CALLS = 8  # Of each evaluator.
# Both are shares of a line's median height above its best point.
_WORTHWHILE_GAIN = 1e-3
_SOUGHT_GAIN = 1e-2


def repeated_line_searches(cube: UnitCube, directions: Floats) -> Turns:
    """Brent-STEP through the best point and then a local search, with more points each time."""
    count, width = _FIRST_COUNT, 2 if cube.cheap else 1
    while True:
        kind = _AsynchronousBrentStep if cube.search.dispatcher else _BrentStep
        search = kind(cube, directions, count, width)
        while True:
            moved = search.advance()
            yield local_search(cube, moved, None, cube.best_fitness, search.can_resume).position
            if not search.can_resume():
                break
        count, width = min(int(1.5 * count), _LARGEST_COUNT), min(width + 2, MOST_POINTS_PER_LINE)


class _BrentStep:
    """Tries up to `count` points along each row of `directions`, through the best point.

    A batch holds at least `width` points of each line.
    """

    def __init__(self, cube: UnitCube, directions: Floats, count: int, width: int) -> None:
        self._search, self._origin, self._directions = cube.search, cube.best, directions
        self._lines = _Lines(cube, cube.best, directions, width)
        self._cost = cube.whole_batch(self._lines.width * len(directions))
        self._iterations_left = int((count - _FIRST_POINTS) / self._lines.width)
        self._budget = cube.search.budget

    def advance(self) -> Floats:
        """Go as far as the budget allows, and make every best move at once."""
        lines, self._budget = self._lines, self._search.budget
        # No move counts until all are made, so the budget must not end before that.
        iterations = min(self._iterations_left, int(0.9 * self._search.horizon / self._cost))
        self._iterations_left -= iterations
        for iteration in range(1, iterations - _LAST_ITERATIONS + 1):
            use_brent = iteration % _ITERATIONS_PER_STEP
            lines.add(lines.brent_points() if use_brent else lines.step_points()[:, 0])
        for _ in range(min(iterations, _LAST_ITERATIONS)):
            lines.add(lines.refined_points())
        return clip(self._origin + lines.best_alphas() @ self._directions)

    def can_resume(self) -> bool:
        """Whether the budget cut it short, and an extension has left ample room for the rest."""
        rest = self._iterations_left * self._cost
        return self._search.budget > self._budget and 0 < 2 * rest <= self._search.horizon


class _AsynchronousBrentStep:
    """Each line goes at its own pace, so a slow answer holds up only that one."""

    def __init__(self, cube: UnitCube, directions: Floats, count: int, _: int) -> None:
        self._cube, self._origin, self._directions = cube, cube.best, directions
        self._width = 2 if cube.evaluators >= 4 * len(directions) else 1
        self._iterations = (count - _FIRST_POINTS) // self._width
        self._alphas = np.zeros(len(directions))
        self._running = len(directions)
        # No move counts until all are made, so the budget must not end before that.
        self._reserve = max(0.1 * cube.search.horizon, _RESERVED_CALLS * cube.evaluators)

    def advance(self) -> Floats:
        search = self._cube.search
        assert search.dispatcher
        for index in range(len(self._directions)):
            search.dispatcher.fork(functools.partial(self._follow, index))
        search.dispatcher.wait_until(lambda: self._running <= 0 or search.horizon <= self._reserve)
        self._running = 0
        return clip(self._origin + self._alphas @ self._directions)

    def can_resume(self) -> bool:
        return False

    def _follow(self, index: int) -> None:
        cube, last = self._cube, 2 * _LAST_ITERATIONS
        line = _Lines(cube, self._origin, self._directions[[index]], self._width)
        for iteration in range(1, self._iterations + 1):
            if self._running <= 0:
                return
            affordable = (cube.search.horizon - self._reserve) / max(cube.evaluators, self._running)
            if min(self._iterations - iteration, affordable) < last:
                line.add(line.refined_points())
            elif iteration % _ITERATIONS_PER_STEP:
                line.add(line.brent_points())
            else:
                line.add(line.step_points()[:, 0])
            self._alphas[index] = line.best_alphas()[0]
        self._running -= 1


class _Lines:
    """One row per line: the sorted step lengths tried, and their heights above its best."""

    def __init__(self, cube: UnitCube, origin: Floats, directions: Floats, width: int) -> None:
        self._cube, self._origin, self._directions = cube, origin, directions
        self._rows = np.arange(len(directions))
        self._alphas = self._values = np.empty((len(directions), 0))
        moving = np.abs(directions) > 1e-6
        to_bounds = np.array([-origin / directions, (1 - origin) / directions])
        lowest = np.where(moving, to_bounds.min(axis=0), -np.inf).max(axis=1)
        highest = np.where(moving, to_bounds.max(axis=0), np.inf).min(axis=1)
        inner = np.arange(1, _FIRST_POINTS - 1) + cube.rng.uniform(-0.3, 0.3)
        for shares in (np.array([0, 1]), inner / (_FIRST_POINTS - 1)):
            self._evaluate(lowest[:, None] + shares * (highest - lowest)[:, None])
        width = max(width, cube.parallelism // len(directions))
        idle = width * len(directions) < 0.8 * cube.whole_batch(width * len(directions))
        self.width = min(width + idle, MOST_POINTS_PER_LINE)
        """How many points an iteration gives each line, so that a batch needs little padding."""

    def add(self, alphas: Floats) -> None:
        """Try one point on each line, and fill the batch's width with further points of STEP."""
        further = self.step_points()[:, 1:] if self.width > 1 else np.empty((len(alphas), 0))
        self._evaluate(np.column_stack([alphas, further]))

    def _evaluate(self, alphas: Floats) -> None:
        points = self._origin + alphas[:, :, None] * self._directions[:, None]
        fitness = self._cube.evaluate(points.reshape(alphas.size, -1)).reshape(alphas.shape)
        alphas = np.column_stack([self._alphas, alphas])
        order = self._rows[:, None], alphas.argsort(axis=1)
        self._alphas, self._values = alphas[order], np.column_stack([self._values, fitness])[order]
        self._heights = self._values - self._values.min(axis=1, keepdims=True)
        self._median = np.sort(self._heights, axis=1)[:, alphas.shape[1] // 2]
        self._step_points: Floats | None = None

    def best_alphas(self) -> Floats:
        return np.asarray(self._alphas[self._rows, self._values.argmin(axis=1)])

    def step_points(self) -> Floats:
        """STEP: the middles of the intervals where the gentlest parabolas could beat the best."""
        if self._step_points is None:
            self._step_points = self._least_difficult_midpoints()
        return self._step_points

    def _least_difficult_midpoints(self) -> Floats:
        gaps = _diff(self._alphas)
        roots = np.sqrt(self._heights + _SOUGHT_GAIN * self._median[:, None])
        ease = gaps / (roots[:, 1:] + roots[:, :-1])
        if not np.isfinite(ease).all():
            ease = np.nan_to_num(ease)
        order = (-np.where(ease.any(axis=1)[:, None], ease, gaps)).argsort(axis=1)
        easiest = self._rows[:, None], order[:, : self.width]
        return np.asarray(self._alphas[easiest] + gaps[easiest] / 2)

    def brent_points(self) -> Floats:
        """Brent: the lowest vertex that three neighbours bracket, where that promises enough."""
        alphas, heights = self._alphas, self._heights
        vertices, minima = _parabolas(alphas, heights)
        bracketed = (vertices > alphas[:, :-2]) & (vertices < alphas[:, 2:])
        bracketed &= heights[:, 1:-1] < np.minimum(heights[:, :-2], heights[:, 2:])
        minima = np.where(bracketed, minima, np.inf)
        deepest = self._rows, minima.argmin(axis=1)
        promising = minima[deepest] < -_WORTHWHILE_GAIN * self._median
        return np.where(promising, vertices[deepest], self.step_points()[:, 0])

    def refined_points(self) -> Floats:
        """The vertex through the best point and the two nearest to it."""
        distances = np.abs(self._alphas - self.best_alphas()[:, None])
        nearest = self._rows[:, None], np.sort(distances.argsort(axis=1)[:, :3], axis=1)
        vertices, minima = (
            part[:, 0] for part in _parabolas(self._alphas[nearest], self._heights[nearest])
        )
        usable = (minima < 0) & (vertices > self._alphas[:, 0]) & (vertices < self._alphas[:, -1])
        return np.where(usable, vertices, self.brent_points())


def _diff(rows: Floats) -> Floats:
    """`np.diff`, whose checks cost more than the subtraction at this size."""
    return rows[:, 1:] - rows[:, :-1]


def _parabolas(alphas: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """The step length and the height of the vertex through each three neighbours."""
    gaps = _diff(alphas)
    secants = _diff(heights) / gaps
    curvatures = _diff(secants) / (gaps[:, :-1] + gaps[:, 1:])
    moves = -(secants[:, :-1] + curvatures * gaps[:, :-1]) / (2 * curvatures)
    return alphas[:, 1:-1] + moves, heights[:, 1:-1] - curvatures * moves**2
