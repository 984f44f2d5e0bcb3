"""`Search`: all that an algorithm sees of a problem."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Floats, Integers
from optide_engine.conditions import Conditions
from optide_engine.ledger import Best, Ledger
from optide_engine.memory import Memory, keys_of
from optide_engine.operators import repair
from optide_engine.outcomes import Outcomes
from optide_engine.scoring import Scorer
from optide_engine.search_box import SearchBox
from optide_engine.stopping import StartOver

Chooser = Callable[[Floats], int]
"""Takes a few different points, one per row, and returns the row that a person prefers."""

_MOST_SHOWN_REMEMBERED = 100_000
_LEAST_EXTENSION_PLANNED = 0.5


class Measured(NamedTuple):
    """A batch in detail, for a method that models the objective and the constraints."""

    fitness: Floats
    values: Floats
    """The objective, signed so that lower is better; not finite for a failed point."""
    constraints: Floats
    """One column per condition, feasible at 0 or less. No columns if there are no conditions.

    An entry may be infinite, and for a failed point NaN where it is not known.
    """

    @classmethod
    def joined(cls, parts: Sequence["Measured"]) -> "Measured":
        """One batch of several. A failed point may have come without constraints."""
        fitness, values, tables = zip(*parts, strict=True)
        width = max(table.shape[1] for table in tables)
        filled = (
            table if table.shape[1] == width else np.full((len(table), width), np.nan)
            for table in tables
        )
        return cls(np.concatenate(fitness), np.concatenate(values), np.vstack(list(filled)))


class Search:
    """Algorithms minimize *fitness* over the box from `lower` to `upper`, a batch at a time.

    Fitness is never NaN. Feasible points come first, then infeasible ones, then failed points that
    violate a constraint, and last, with +inf, other failed points. `evaluate`, `measure` and
    `choose` raise when the algorithm must end, so it loops forever and cannot overspend. Points
    that are known or ruled out are free, so `spent` may not grow. Within huge bounds the box is a
    smaller one, which may differ from round to round.
    """

    def __init__(
        self, ledger: Ledger, chooser: Chooser | None = None, scorer: Scorer | None = None
    ) -> None:
        problem = ledger.problem
        self._scorer = scorer or Scorer(ledger, Conditions(problem))
        self.conditions = self._scorer.conditions
        self.space = self.conditions.space
        self.box = SearchBox(problem.space)
        if chooser or problem.start_bounds:
            self.box.next_review = math.inf
        self._least_failed: tuple[Floats | None, float] = None, math.inf
        self._start_lower: Floats
        self._start_upper: Floats
        self._take_box()
        self.dimension = len(self.box.lower)
        self.noisy = problem.noisy
        self.rng = np.random.default_rng(problem.seed)
        self.stream = self.rng.integers(2**64, size=1, dtype=np.uint64)
        """The random state that kernels take, since passing them `rng` is slow."""
        self._scorer.widen = self._widen_box
        self.dispatcher = self._scorer.dispatcher
        """Only an asynchronous run has one. There `evaluate` waits while other methods go on."""
        self._is_reviewing = False
        self.memory, self.races = self._scorer.memory, self._scorer.races
        self._ledger = ledger
        self._chooser = chooser
        self._seeds = np.empty((0, self.dimension))
        self._shown: dict[bytes, float] = {}
        if problem.start_bounds:
            corners = np.array(problem.start_bounds, dtype=np.float64).T
            self._start_lower, self._start_upper = self.space.encode(corners)

    def begin_round(self, budget: int, seeds: Floats) -> None:
        """Prepare for one call of an algorithm, whose first sample begins with these positions."""
        self._scorer.begin_round(budget)
        if not self.box.is_placed:  # Even a start that failed tells the variables' size.
            problem = self._ledger.problem
            self.box.place(seeds if len(seeds) else self.space.encode(problem.initial_array()))
        if self.box.is_narrowed or self._box_has_moved:
            self._take_box()
            self.conditions.detect_within(self.lower, self.upper)
            if (best := self._leader()[0]) is not None:
                seeds = np.vstack([best, seeds[(seeds != best).any(axis=1)]])
            seeds = seeds[self.box.contains(seeds)]
        self._seeds = seeds
        self.space, self.conditions.have_changed = self.conditions.space, False

    def end_with_race(self, wanted: bool) -> None:
        """Whether a noisy run's last race follows as soon as the round's budget is spent."""
        self._scorer.ends_with_race = wanted

    def call_after(self, evaluations: int, action: Callable[[], None]) -> None:
        """Call `action` once, when the run has made so many evaluations. It may raise."""
        self._scorer.appointment = evaluations, action

    def allowance(self) -> int:
        """How much of the run's budget is left for the algorithm."""
        return self._scorer.allowance()

    def _take_box(self) -> None:
        self.lower: Floats = self.box.lower
        self.upper: Floats = self.box.upper
        self.width: Floats = self.upper - self.lower
        self._start_lower, self._start_upper = self.lower, self.upper
        self._box_has_moved = False

    @property
    def _tried(self) -> int:
        return self._ledger.evaluations + self._ledger.ruled_out + self._ledger.never_asked

    def _leader(self) -> tuple[Floats | None, float]:
        """The best position and its fitness or, while all have failed, the least violating."""
        return (self.best_position, self.best_fitness) if self._ledger.best else self._least_failed

    def _review_box(self) -> None:
        """An algorithm starts over, from the best point, if the box has to follow that."""
        self._is_reviewing = True
        try:
            self._box_has_moved = self.box.review(
                lambda positions: self._score_noting(self.space.decode(positions))[0],
                self._leader,
                self._tried,
                self.remaining,
                self.rng,
            )
        finally:
            self._is_reviewing = False
        if self._box_has_moved:
            raise StartOver

    def _widen_box(self) -> bool:
        if not self.box.is_narrowed:
            return False
        self.box.widen()
        self._box_has_moved = True
        return True

    @property
    def budget(self) -> int:
        """How many evaluations, or choices, this round of the algorithm may spend.

        It grows, during a call of `evaluate` or `measure`, if the run's budget was extended.
        """
        return self._scorer.budget

    @property
    def spent(self) -> int:
        return self._scorer.spent

    @property
    def remaining(self) -> int:
        return self._scorer.remaining

    @property
    def horizon(self) -> int:
        """How many more evaluations to plan for, in sizing a step that cannot be resized.

        That is what remains, but a small extension counts as half the budget before it. Little is
        lost if no other follows, and if many do, they do not go on steps too short to be of use.
        """
        extension = self._ledger.extension
        planned = int(_LEAST_EXTENSION_PLANNED * (self._ledger.budget - extension))
        return self.remaining + (max(0, planned - extension) if extension else 0)

    @property
    def progress(self) -> float:
        """The share of the budget spent, from 0 to 1."""
        return self.spent / self.budget

    @property
    def asks_a_person(self) -> bool:
        """Whether the budget counts choices, and only `choose` may be used."""
        return self._chooser is not None

    @property
    def initial_count(self) -> int:
        """How many initial points the next `sample` would begin with, if it were large enough."""
        return len(self._seeds)

    @property
    def best_fitness(self) -> float:
        return self._ledger.best.fitness if self._ledger.best else math.inf

    @property
    def best_position(self) -> Floats | None:
        """`None` until an evaluation has succeeded."""
        best = self._ledger.best
        return self.space.encode(best.point[None])[0] if best else None

    def sample(self, count: int) -> Floats:
        """Uniform positions. A round's first sample begins with the initial points, best first."""
        extent = self._start_upper - self._start_lower
        positions = self._start_lower + extent * self.rng.random((count, self.dimension))
        seeds, self._seeds = self._seeds[:count], self._seeds[:0]
        positions[: len(seeds)] = seeds
        self._scorer.recall_next |= len(seeds) > 0
        return positions

    def recall_next(self) -> None:
        """The next batch holds an initial point, which is not paid for again unless it is noisy."""
        self._scorer.recall_next |= not self.noisy

    def to_unit(self, positions: Floats) -> Floats:
        return (positions - self.lower) / self.width

    def from_unit(self, positions: Floats) -> Floats:
        return self.clip(self.lower + positions * self.width)

    def clip(self, positions: Floats) -> Floats:
        """A copy with every stray coordinate on its bound, and NaN on the lower one."""
        return np.fmin(np.fmax(positions, self.lower), self.upper)

    def repair(self, trials: Floats, parents: Floats) -> Floats:
        """Put each stray coordinate halfway from the parent's to the bound, in place."""
        repair.halfway(trials, parents, self.lower, self.upper)
        return trials

    def redraw(self, trials: Floats) -> Floats:
        """Draw each stray coordinate again uniformly, in place."""
        repair.redraw(trials, self.lower, self.upper, self.stream)
        return trials

    def evaluate(self, positions: Floats) -> Floats:
        """The fitness of each row. A position outside the box is evaluated on its edge."""
        return self._score(self._points(positions))[0]

    def measure(self, positions: Floats) -> Measured:
        """As `evaluate`, with the values and the constraints apart."""
        points = self._points(positions)
        fitness, outcomes = self._score(points)
        values = self._ledger.problem.sign * outcomes.values
        return Measured(fitness, values, self.conditions.columns(points, outcomes))

    def choose(self, groups: Sequence[Floats]) -> Integers:
        """The preferred row of each group of two to four positions. A tie goes to the first row.

        A person answers one group at a time. An objective stands in for one by preferring the
        lowest fitness, and each position that it has not been shown costs an evaluation.
        """
        if self._chooser:
            choices = [self._ask(self._chooser, group) for group in groups]
            return np.array(choices, dtype=np.int64)
        ends = np.cumsum([len(group) for group in groups])
        fitness = self._fitness_once(self._points(np.concatenate(groups)))
        return np.array([part.argmin() for part in np.split(fitness, ends[:-1])], dtype=np.int64)

    def recommend(self, position: Floats) -> None:
        """Name the position that the algorithm believes best, where no single value can tell.

        It becomes a person's favourite, or enters a noisy problem's next race.
        """
        point = self._points(position[None])[0].copy()
        if self._chooser:
            self._ledger.set_best(Best(point, None, math.inf, True, self._ledger.evaluations))
        elif self.races and not self.conditions.violations(point[None])[0]:
            self.races.recommend(point)

    def _points(self, positions: Floats) -> Floats:
        positions = np.ascontiguousarray(positions, dtype=np.float64)
        if not repair.all_inside(positions, self.lower, self.upper):
            positions = self.clip(positions)
        return self.space.decode(positions)

    def _score(self, points: Floats) -> tuple[Floats, Outcomes]:
        if self.box.next_review == math.inf:
            return self._scorer.score(points)
        if self._tried >= self.box.next_review and not self._is_reviewing:
            self._review_box()
        return self._score_noting(points)

    def _score_noting(self, points: Floats) -> tuple[Floats, Outcomes]:
        fitness, outcomes = self._scorer.score(points)
        if not self._ledger.best and fitness.min(initial=math.inf) < self._least_failed[1]:
            self._least_failed = self.space.encode(points)[fitness.argmin()], float(fitness.min())
        return fitness, outcomes

    def _fitness_once(self, points: Floats) -> Floats:
        keys = keys_of(points)
        known = {key: self._shown.pop(key) for key in dict.fromkeys(keys) if key in self._shown}
        fresh = {key: row for row, key in enumerate(keys) if key not in known}
        if fresh:
            fitness = self._score(points[list(fresh.values())])[0]
            known.update(zip(fresh, fitness.tolist(), strict=True))
        else:
            self._scorer.calls_without_new_point += 1
            self._scorer.check_stop()
        if len(self._shown) > _MOST_SHOWN_REMEMBERED:  # The newest, and so the living, are last.
            self._shown = dict(list(self._shown.items())[_MOST_SHOWN_REMEMBERED // 2 :])
        self._shown.update(known)
        return np.array([known[key] for key in keys])

    def _ask(self, chooser: Chooser, group: Floats) -> int:
        # The check comes first, so that the algorithm gets to act on the very last choice.
        self._scorer.check_stop()
        points = self._points(group)
        rows = Memory().unknown(keys_of(points))
        if len(rows) == 1:
            self._scorer.calls_without_new_point += 1
            return 0
        choice = rows[chooser(points[rows])]
        self._ledger.evaluations += 1
        self._scorer.spent += 1
        self._scorer.calls_without_new_point = 0
        if self._ledger.best is None:
            self.recommend(group[choice])
        return choice
