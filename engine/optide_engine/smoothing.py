"""What a noisy problem's evaluations say together, where each alone may be lucky.

A search that ranks single draws of a noisy constraint drifts to the infeasible side, where lucky
draws have the best values. So it is shown a smoothed constraint with a margin instead.
"""

import math
from collections.abc import Sequence

import numpy as np

from optide_engine.arrays import Floats, Integers
from optide_engine.ledger import Ledger
from optide_engine.outcomes import Outcomes
from optide_engine.pass_fail import PassFail
from optide_engine.repeats import ENOUGH_REPEATS, STANDARD_ERRORS, Repeats
from optide_engine.response_surface import Prediction, ResponseSurface
from optide_engine.space import Space

_MOST_POINTS, _MOST_NUMBERS = 2_000, 400_000
_GROWTH_BETWEEN_FITS = 0.05
_RECENT_POINTS = 20
_EVALUATIONS_PER_REPEAT = 15  # About what the last race gives its winner.
_GENERATIONS, _POPULATION, _PARENTS = 25, 80, 16


class Smoother:
    """Keeps the evaluations, and the size of the noise as repeats have shown it.

    Its tables have the columns of `Outcomes.table`.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._problem = ledger, ledger.problem
        self._counts = (0, 0)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._points: list[Floats] = []
        self._tables: list[Floats] = []
        self._size = self._unfitted = 0
        self._surface: ResponseSurface | None = None
        self._squares, self._freedom, self._noise = np.zeros((3, 1 + sum(self._counts)))
        self._inequalities = slice(1, 1 + self._counts[0])
        self._pass_fail = PassFail(self._counts[0])

    @property
    def has_noisy_constraints(self) -> bool:
        return bool(self._noise[1:].any() or self._pass_fail.columns.any())

    @property
    def deviation(self) -> float:
        """Of the values' noise; 0 until repeats have shown it."""
        return math.sqrt(self._noise[0])

    def observe(self, points: Floats, outcomes: Outcomes) -> None:
        if outcomes.counts != self._counts and outcomes.succeeded.any():
            self._counts = outcomes.counts
            self._start_afresh()
        # A point that was ruled out has no value, but without it a constraint would look too low.
        table = outcomes.with_counts(self._counts).table()
        if self._counts[0]:
            self._pass_fail.observe(table[:, self._inequalities])
        self._points.append(points.copy())
        self._tables.append(table)
        self._size += len(points)
        self._unfitted += len(points)
        if self._unfitted > _GROWTH_BETWEEN_FITS * self._size:
            self._surface = None
        most = min(_MOST_POINTS, _MOST_NUMBERS // (points.shape[1] + table.shape[1]))
        if self._size > most:
            self._thin(most)

    def _thin(self, most: int) -> None:
        """Keep the newest points, and enough older ones to show the slopes."""
        newest = self._size - most // 2
        rows = np.r_[0 : newest : math.ceil(newest / max(most // 4, 1)), newest : self._size]
        self._points = [np.vstack(self._points)[rows]]
        self._tables = [np.vstack(self._tables)[rows]]
        self._size = len(rows)

    def measure_noise(self, groups: Sequence[Repeats]) -> None:
        """Pool the variances of repeated points, given best first. Those of earlier races fade."""
        moments = [group.moments(self._counts) for group in groups if group.rows]
        tables = (group.table(self._counts) for group in groups if group.rows)
        self._pass_fail.observe_repeats([table[:, self._inequalities] for table in tables])
        for each in moments[2:]:  # A poor value is often far noisier than a good one.
            each.draws[0] = each.squares[0] = 0
        freedom = sum(np.maximum(each.draws - 1, 0) for each in moments)
        kept = np.r_[0.0, np.full(sum(self._counts), 0.5)]
        kept = np.where(freedom, kept, 1.0)
        self._squares = kept * self._squares + sum(each.squares for each in moments)
        self._freedom = kept * self._freedom + freedom
        self._noise = np.nan_to_num(self._squares / np.maximum(self._freedom, 1), posinf=0)
        self._surface = None

    def for_search(self, points: Floats, outcomes: Outcomes) -> Outcomes:
        """With each noisy constraint smoothed, and far enough inside for repeats to confirm it."""
        if not self.has_noisy_constraints or outcomes.counts != self._counts:
            return outcomes
        table = outcomes.table()
        estimate = self._combine(points, table, np.ones(table.shape))
        cautious = self._with_chances(self._cautious(estimate, self._margin()), points)
        return cautious._replace(values=outcomes.values, ruled_out=outcomes.ruled_out)

    def for_race(self, points: Floats, groups: Sequence[Repeats]) -> Outcomes:
        """The means of these repeats, with each noisy constraint at its upper confidence bound."""
        moments = [group.moments(self._counts) for group in groups]
        means = np.array([each.mean for each in moments])
        estimate = self._combine(points, means, np.array([each.draws for each in moments]))
        return self._with_chances(
            self._cautious(estimate, np.zeros(len(self._noise))), points, means
        )

    def optimum(self, space: Space, rng: np.random.Generator) -> Floats | None:
        """The best point of the response surface, by the cross-entropy method."""
        is_noisy = self._noise[0] or self.has_noisy_constraints
        if not (self._size and is_noisy and len(space.lower)) or self._fitted().is_empty:
            return None
        positions = space.encode(np.vstack(self._points))
        width = space.upper - space.lower
        for _ in range(_GENERATIONS):
            parents = positions[self._predicted_order(space.decode(positions))[:_PARENTS]]
            mixes = rng.standard_normal((_POPULATION, len(parents))) / math.sqrt(len(parents))
            steps = 1.5 * mixes @ (parents - parents.mean(axis=0))
            # The search may have shrunk to a point, so steps of every size are added.
            scales = 10 ** rng.uniform(-4, -0.7, (_POPULATION, 1)) * width
            children = parents.mean(axis=0) + steps + scales * rng.standard_normal(steps.shape)
            positions = np.vstack([parents[:1], np.clip(children, space.lower, space.upper)])
        points = space.decode(positions)
        return np.array(points[self._predicted_order(points)[0]])

    def _predicted_order(self, points: Floats) -> Integers:
        """Best first. Uncertainty counts against a point, which keeps to where the data are."""
        problem = self._problem
        mean, variance = self._fitted().predict(self._unit(points))
        mean[:, 0] += problem.sign * STANDARD_ERRORS * np.sqrt(variance[:, 0])
        if self._noise[0]:  # Where the fit knows less than one draw would, it is extrapolating.
            mean[variance[:, 0] > max(self._noise[0], 2 * variance[:, 0].min()), 0] = np.nan
        outcomes = self._cautious(Prediction(mean, variance), self._margin())
        outcomes = self._with_chances(outcomes, points)
        return outcomes.fitness(problem.sign, problem.equality_tolerance).argsort(kind="stable")

    def _margin(self) -> Floats:
        """Repeats of a point this far inside will nearly always establish that it is feasible."""
        return np.asarray(2 * STANDARD_ERRORS * np.sqrt(self._noise / self._repeats))

    @property
    def _repeats(self) -> float:
        return max(ENOUGH_REPEATS, self._ledger.evaluations / _EVALUATIONS_PER_REPEAT)

    def _with_chances(
        self, outcomes: Outcomes, points: Floats, means: Floats | None = None
    ) -> Outcomes:
        """With each constraint that passes or fails at random judged by its chance of failing."""
        own = np.zeros_like(outcomes.constraints) if means is None else means[:, self._inequalities]
        for column, excess in self._pass_fail.judge(self._unit(points), own, self._repeats).items():
            outcomes.constraints[:, column] = excess
        return outcomes

    def _combine(self, points: Floats, means: Floats, counts: Floats) -> Prediction:
        """Weigh the surface and each point's own draws by their precision."""
        own = self._noise / np.maximum(counts, 1)
        prior = self._fitted().predict(self._unit(points))
        weight = np.nan_to_num(own / (own + prior.variance))
        is_smoothed = (weight > 0) & np.isfinite(means)
        mean = np.where(is_smoothed, means + weight * (prior.mean - means), means)
        return Prediction(mean, (1 - weight) * own)

    def _cautious(self, estimate: Prediction, margin: Floats) -> Outcomes:
        split = 1 + self._counts[0]
        room = margin + STANDARD_ERRORS * np.sqrt(estimate.variance)
        constraints = estimate.mean[:, 1:split] + room[:, 1:split]
        # No equality can be met more closely than it can be measured, whatever its tolerance.
        tolerance, equalities = self._problem.equality_tolerance, estimate.mean[:, split:]
        measurable = self._margin()[split:] / STANDARD_ERRORS
        shift = np.minimum(room[:, split:], tolerance - measurable) * (measurable > 0)
        equalities = np.sign(equalities) * np.maximum(np.abs(equalities) + shift, 0)
        return Outcomes(estimate.mean[:, 0], constraints, equalities)

    def _fitted(self) -> ResponseSurface:
        if self._surface is None:
            self._points, self._tables = [np.vstack(self._points)], [np.vstack(self._tables)]
            positions, table = self._unit(self._points[0]), self._tables[0]
            centre = np.median(positions[-_RECENT_POINTS:], axis=0)
            self._surface = ResponseSurface(positions, table, centre, self._noise, self._freedom)
            self._pass_fail.fit(positions, table[:, self._inequalities])
            self._unfitted = 0
        return self._surface

    def _unit(self, points: Floats) -> Floats:
        space = self._problem.space
        return (space.encode(points) - space.lower) / (space.upper - space.lower)
