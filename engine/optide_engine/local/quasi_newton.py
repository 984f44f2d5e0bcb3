"""BFGS, and with constraints SQP (sequential quadratic programming), from finite differences.

See Powell, "A Fast Algorithm for Nonlinearly Constrained Optimization Calculations", 1978. Names
and equation numbers are those of Nocedal and Wright, "Numerical Optimization", second edition,
2006, whose Algorithm 18.3 is the outline. `local.jacobian` defines *values* and *Jacobian*.
"""

import contextlib
import itertools
import math
from collections.abc import Callable

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.local import domain
from optide_engine.local.jacobian import ConjugateDifferences
from optide_engine.local.line_search import step_length
from optide_engine.local.subproblem import bounded_step, constrained_step, shortest_step
from optide_engine.unit_cube import UnitCube, clip

MOST_VARIABLES = 1_000
"""Its tables are square, so a larger problem is taken a block of variables at a time."""

_FIRST_STEP = 0.2
_MARGIN = 1e-11
_FARTHEST_RESTORED = 0.01
_OVERSHOOT = 0.2
_MOST_STEPS_BACK = 4
_SLACK_KEPT = 0.01
# It gives up when the gap to the incumbent is this many times its recent decrease.
_LARGEST_GAP = 4.0
# BFGS soon corrects an inverse Hessian that is too large, and only slowly one that is too small.
_INITIAL_SCALING = 3.0
_MOST_SELF_SCALING = 10.0

Abandon = Callable[[], bool]
"""Asked after each iteration whether an extension of the budget has opened a better way."""


class QuasiNewton:
    """One run. It lowers the l1 merit function: the objective plus a penalty for each violation."""

    def __init__(self, cube: UnitCube, start: Floats) -> None:
        self.position = start
        self.fitness = math.inf
        """The lowest among the iterates."""
        self.factor = _FIRST_STEP * np.eye(len(start))
        """`factor @ factor.T` is H, the approximate inverse Hessian of the Lagrangian."""
        self.converged = False
        """Whether it ended where the model sees no more to gain, rather than at a kink."""
        self._cube, self._differences = cube, ConjugateDifferences(cube)
        self._values: list[Floats] = []
        """Those of each iterate."""
        self._penalties = np.empty(0)
        self._last_decrease = math.inf
        self._failures = 0

    def run(
        self, most_iterations: int, incumbent: float = math.inf, abandon: Abandon | None = None
    ) -> "QuasiNewton":
        """Iterate until it stops, or is unlikely to reach the fitness `incumbent`."""
        with contextlib.suppress(np.linalg.LinAlgError):
            jacobian = self._initialize()
            for iteration in itertools.count(1):
                origin = self.position
                multipliers = self._iterate(jacobian)
                ended = self.converged or self._failures > 1 or iteration >= most_iterations
                if ended or self._trails(incumbent) or (abandon and abandon()):
                    break
                previous = jacobian
                jacobian = self._differences.jacobian(self.position, self._values[-1], self.factor)
                if not self._failures:
                    y = (jacobian - previous) @ np.array([1.0, *multipliers.tolist()])  # (18.13)
                    self._bfgs_update(self.position - origin, y)
        return self

    def _initialize(self) -> Floats:
        """Return the first Jacobian, and give H the objective's scale."""
        if self._cube.domain.is_limited:
            self._enter_domain()
        self.fitness, values, jacobian = self._differences.evaluate_with_jacobian(
            self.position, self.factor
        )
        self._values.append(values)
        self._penalties = np.zeros(len(values) - 1)
        norm = math.hypot(*jacobian[:, 0] @ self.factor)
        self.factor /= math.sqrt(norm) if 0 < norm < math.inf else 1.0
        self.factor *= 1.0 if len(self._penalties) else _INITIAL_SCALING
        return jacobian

    def _enter_domain(self) -> None:
        fitness, values = self._differences.evaluate(self.position[None])
        if not np.isfinite(values[0, 0]) and (values[0, 1:] > 0).any():
            self.position = domain.restore(self._cube, self.position, fitness[0], values[0, 1:])

    def _merit(self, values: Floats) -> Floats:
        """(15.24), with a penalty parameter for each constraint."""
        if not len(self._penalties):
            return values[..., 0]
        merits = values[..., 0] + np.maximum(values[..., 1:], 0) @ self._penalties
        return np.where(np.isfinite(merits), merits, np.inf)

    def _iterate(self, jacobian: Floats) -> Floats:
        """Take one step if a lower point lies along it, and return the Lagrange multipliers."""
        step, multipliers, margins = self._solve_subproblem(jacobian)
        values, change = self._values[-1] + margins, step @ jacobian
        merit = float(self._merit(values))
        derivative = float(self._merit(values + change) - merit if len(multipliers) else change[0])
        rounding, extent = self._cube.precision * abs(merit), float(np.abs(step).max())
        if not (4 * rounding < -derivative < math.inf and extent > self._cube.resolution):
            self.converged = True
        elif self._line_search(step, extent, derivative, merit, margins, jacobian):
            self._failures = 0
            if len(multipliers):
                self._restore_feasibility(jacobian[:, 1:], margins)
        else:
            self.converged = -derivative < 1e3 * rounding
            self._failures += 1
            self._differences.use_central()
        return multipliers

    def _solve_subproblem(self, jacobian: Floats) -> tuple[Floats, Floats, Floats]:
        """The step, its multipliers, and how far inside each constraint it aims."""
        gradient, constraint_jacobian = jacobian[:, 0], jacobian[:, 1:]
        margins = np.zeros(jacobian.shape[1])
        if not constraint_jacobian.size:
            return bounded_step(self.factor, self.position, gradient), np.empty(0), margins
        # The steps close in from outside, where a point would never count as feasible.
        norms = np.linalg.norm(constraint_jacobian, axis=0)
        margins[1:] = max(_MARGIN, 10 * self._cube.resolution) * norms
        constraints = (self._values[-1] + margins)[1:]
        if self._cube.domain.is_limited:
            # As an interior-point method does: at the very edge, slopes may be infinite.
            limits = self._cube.domain.limits(constraints)
            constraints -= _SLACK_KEPT * np.where(np.isfinite(limits), np.minimum(limits, 0), 0)
        step, multipliers = constrained_step(
            self.factor, self.position, gradient, constraints, constraint_jacobian
        )
        # Powell's rule for the penalties, on multipliers that are made half as large again.
        self._penalties = np.maximum(1.5 * multipliers, (self._penalties + 1.5 * multipliers) / 2)
        return step, multipliers, margins

    def _line_search(
        self,
        step: Floats,
        extent: float,
        derivative: float,
        merit: float,
        margins: Floats,
        jacobian: Floats,
    ) -> bool:
        """Move to the lowest point found along the step, and say whether there was one.

        `extent` is the step's largest coordinate, and `derivative` the merit's along it.
        """
        tried = {}

        def phi(alphas: Floats) -> Floats:
            points = clip(self.position + alphas[:, None] * step)
            fitness, values = self._differences.evaluate_some(points)
            if self._cube.domain.is_limited:
                self._step_back(points, fitness, values, jacobian[:, 1:], margins[1:])
            changes = self._merit(values + margins) - merit
            for row, alpha in enumerate(alphas.tolist()):
                tried[alpha] = row, points, fitness, values, changes
            return np.where(np.isnan(fitness), np.nan, changes)

        first, longest = 1.0, 1.0
        if not len(self._penalties):
            first = min(1.0, 0.3 / extent, 4 * self._last_decrease / -derivative)
            longest = 10 / extent
        alpha = step_length(phi, derivative, self._cube.smallest_batch, first, longest)
        if not alpha:
            return False
        row, points, fitness, values, changes = tried[alpha]
        self.position, self.fitness = points[row], min(self.fitness, float(fitness[row]))
        self._last_decrease = -float(changes[row])
        self._values.append(values[row])
        self._differences.adapt_step(min(alpha, 1.0) * math.sqrt(-derivative), values[row, 0])
        return True

    def _step_back(
        self, points: Floats, fitness: Floats, values: Floats, jacobian: Floats, margins: Floats
    ) -> None:
        """Replace the points that left the domain, so that a line search follows its edge."""
        for _ in range(_MOST_STEPS_BACK):
            limits = self._cube.domain.limits(values[:, 1:])
            outside = ~np.isfinite(values[:, 0]) & (np.isfinite(limits) & (limits > 0)).any(axis=1)
            if not outside.any():
                return
            for row in np.flatnonzero(outside):
                points[row] = domain.step_back(points[row], values[row, 1:], jacobian, margins)
            fitness[outside], values[outside] = self._differences.evaluate(points[outside])

    def _restore_feasibility(self, constraint_jacobian: Floats, margins: Floats) -> None:
        """A second-order correction: if the step left the feasible set, try a point just inside.

        So a budget that ends early still leaves a feasible answer.
        """
        constraints, norms = self._values[-1][1:], np.linalg.norm(constraint_jacobian, axis=0)
        distance = np.max(constraints / norms, initial=0.0, where=norms > 0)
        if not 0 < distance < _FARTHEST_RESTORED:
            return
        tightened = constraints + margins[1:] + _OVERSHOOT * distance * norms
        point = clip(self.position + shortest_step(self.position, tightened, constraint_jacobian))
        fitness, values = self._differences.evaluate(point[None])
        if self._merit(values[0] + margins) < self._merit(self._values[-1] + margins):
            self.position, self._values[-1] = point, values[0]
            self.fitness = min(self.fitness, float(fitness[0]))

    def _bfgs_update(self, s: Floats, y: Floats) -> None:
        """(6.17) in product form, with Al-Baali's self-scaling and Powell's damping.

        `s_hat` and `y_hat` are s and y in the factor's coordinates, where the Hessian B is I.
        """
        s_hat, y_hat = np.linalg.solve(self.factor, s), y @ self.factor
        s_b_s, s_y = s_hat @ s_hat, s_hat @ y_hat
        convex = s_y > 0 and not len(self._penalties)
        if convex and s_y < s_b_s:
            scaling = math.sqrt(min(float(s_b_s / s_y), _MOST_SELF_SCALING))
            self.factor *= scaling
            s_hat, y_hat, s_b_s = s_hat / scaling, y_hat * scaling, s_b_s / scaling**2
        least = (1e-3 if convex else 0.2) * s_b_s
        if s_y < least:
            theta = (s_b_s - least) / (s_b_s - s_y)  # (18.15)
            y_hat, s_y = theta * y_hat + (1 - theta) * s_hat, least
        update = s[:, None] * (s_hat / np.sqrt(s_b_s) / np.sqrt(s_y) - y_hat / s_y)
        if np.isfinite(update).all():
            self.factor += update

    def _trails(self, incumbent: float) -> bool:
        """Whether its recent decrease is small beside the gap to the incumbent."""
        if self._cube.is_led_by_another:
            incumbent = min(incumbent, self._cube.best_fitness)
        window = 2 + len(self.position) // 5
        if len(self._values) <= window + 1:
            return False
        earlier, now = self._merit(np.array([self._values[-1 - window], self._values[-1]])).tolist()
        return bool(now - incumbent > _LARGEST_GAP * abs(earlier - now))
