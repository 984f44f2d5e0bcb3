"""For noisy problems: evaluate the leaders again, so that the best is not one lucky sample."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.conditions import Conditions
from optide_engine.ledger import Best, Ledger
from optide_engine.outcomes import INFEASIBLE, Outcomes
from optide_engine.repeats import ENOUGH_REPEATS, Repeats
from optide_engine.smoothing import Smoother

_SEARCH_SHARE = 0.8  # Races on the way take half the rest, and the last race half.
_EARLY_SHARE = 0.02  # What the first races may take before the search has earned it.

# An extension has no last race unless it is half as large again as one. It then refines the mean
# with a share of itself, and a race is due when the search has spent three times its cost.
_ROOM_FOR_LAST_RACE, _REFINING_SHARE, _SEARCH_PER_RACE = 1.5, 0.1, 3

_MOST_CANDIDATES = 16
_SAMPLES_PER_CANDIDATE = 5
_FIRST_RACE_AFTER = 6
_GROWTH_BETWEEN_RACES = 1.5
FEWEST_REPEATS, _BUDGET_PER_REPEAT = 2, 80
_REPEATS_AT_TARGET = 20
_MOST_BATCHES_RULED_OUT = 10


def _search_part(budget: int) -> int:
    """The algorithm's part, which leaves enough for a mean."""
    return min(int(budget * _SEARCH_SHARE), budget - FEWEST_REPEATS)


def halving_rounds(candidates: int, budget: int) -> Iterator[tuple[int, int]]:
    """For each round, how many candidates still run and how many evaluations they share."""
    while candidates > 1 and budget > 0:
        count = _round_size(candidates, budget)
        yield candidates, count
        candidates, budget = math.ceil(candidates / 2), budget - count


def _round_size(running: int, budget: int) -> int:
    return min(budget, max(running, budget // math.ceil(math.log2(running))))


@dataclass
class Candidate:
    point: Floats
    # The sample that made it a leader is biased by that very selection, so it is left out.
    samples: Repeats = field(default_factory=Repeats)


class Races:
    """Holds races by successive halving, each time the search has grown by half.

    The samples by which a candidate won are lucky too, so what is reported is measured afterwards.
    """

    def __init__(self, ledger: Ledger, conditions: Conditions) -> None:
        self._ledger, self._conditions = ledger, conditions
        self._problem = problem = ledger.problem
        self._smoother = Smoother(ledger)
        self._rng = np.random.default_rng([problem.seed, 1])
        self._leaders: dict[bytes, float] = {}
        self._recommended: Floats | None = None
        self._incumbent: Candidate | None = None
        self._reported = Repeats()
        self._searched = 0
        self._searched_at_last_race = 0
        self._advanced = 0

    @property
    def _repeats(self) -> int:
        return min(max(self._ledger.budget // _BUDGET_PER_REPEAT, FEWEST_REPEATS), ENOUGH_REPEATS)

    def search_budget(self) -> int:
        """The algorithm's part of what is left."""
        left = self._ledger.remaining
        if not self._is_extended:
            return max(1, _search_part(left))
        if self._has_small_extension:
            return max(1, left - math.ceil(_REFINING_SHARE * left))
        return max(1, int((left - self._full_race) * 2 * _SEARCH_SHARE / (1 + _SEARCH_SHARE)))

    @property
    def _is_extended(self) -> bool:
        """Whether an earlier budget has left a mean, which a hasty race would only make worse."""
        return bool(self._ledger.extension and self._incumbent)

    @property
    def _has_small_extension(self) -> bool:
        return self._is_extended and self._ledger.extension < _ROOM_FOR_LAST_RACE * self._full_race

    @property
    def _full_race(self) -> int:
        """The size of the last race, had the budget been this from the start."""
        return max(round(self._ledger.budget * (1 - _SEARCH_SHARE) / 2), 2 * ENOUGH_REPEATS)

    def recommend(self, point: Floats) -> None:
        self._recommended = point

    def observe(self, points: Floats, outcomes: Outcomes) -> tuple[Floats, Outcomes]:
        """Take in a batch of the search, and return its fitness and outcomes for the algorithm."""
        self._smoother.observe(points, outcomes)
        outcomes = self._smoother.for_search(points, outcomes)
        fitness = self._fitness(outcomes)
        self.nominate(points, fitness, outcomes)
        return fitness, outcomes

    def nominate(self, points: Floats, fitness: Floats, outcomes: Outcomes) -> None:
        """Keep the points with the lowest samples since the last race."""
        succeeded, leaders = outcomes.succeeded, self._leaders
        for row in np.argsort(fitness, kind="stable")[:_MOST_CANDIDATES].tolist():
            if succeeded[row]:
                key = points[row].tobytes()
                leaders[key] = min(float(fitness[row]), leaders.get(key, math.inf))
        lowest = heapq.nsmallest(_MOST_CANDIDATES, leaders, key=leaders.__getitem__)
        self._leaders = {key: leaders[key] for key in lowest}

    def hold_if_due(self, just_paid: int) -> None:
        """What the algorithm pays for earns a race, but a job may be stopped before it has."""
        self._searched += just_paid
        last = self._searched_at_last_race
        if self._has_small_extension:
            if self._searched - last >= _SEARCH_PER_RACE * self._full_race:
                self.hold(self._full_race)  # It may end only under a later budget.
            return
        earned = int((self._searched - last) * (1 - _SEARCH_SHARE) / 2 / _SEARCH_SHARE)
        smallest = self._repeats * (2 if self._incumbent else 1)
        budget = max(earned, smallest)
        growth = _GROWTH_BETWEEN_RACES if budget == earned else 2
        due = self._leaders and self._searched >= max(growth * last, _FIRST_RACE_AFTER)
        reserve = self._ledger.budget if self._problem.max_evaluations else 0
        room = self._ledger.remaining - max(FEWEST_REPEATS, reserve - _search_part(reserve)) / 2
        advance = max(_EARLY_SHARE * self._ledger.budget, FEWEST_REPEATS) - self._advanced
        if due and budget - earned <= advance and budget <= room / 2:
            self._advanced += budget - earned
            self.hold(budget)

    def hold_after_early_end(self) -> None:
        budget = max(self._ledger.evaluations // 10, 2 * ENOUGH_REPEATS)
        if budget < self._ledger.remaining:
            self.hold(budget)
        else:
            self.hold_last()

    def hold_last(self) -> None:
        """Spend what is left. If that is too little for a race, it adds to an earlier mean."""
        left = self._ledger.remaining
        if self._incumbent and self._only_refines(left):
            fresh = self._measure(self._incumbent, left)
            self._declare_best(self._incumbent, Repeats(self._reported.rows + fresh.rows))
        else:
            self.hold(left)

    def _only_refines(self, left: int) -> bool:
        return self._is_extended and left < self._full_race / 2

    def hold(self, budget: int) -> None:
        """Spend `budget` evaluations on the leaders, if any, and make one the best."""
        if budget < FEWEST_REPEATS and self._incumbent:  # Too few to choose by, or for a mean.
            self._sample([self._incumbent], budget)
            return
        end = self._ledger.evaluations + budget
        with np.errstate(all="ignore"):
            candidates, repeats = self._entrants(budget)
            ranked = self._race(candidates, end - repeats)
            for candidate in ranked:
                if self._confirm(candidate, end - self._ledger.evaluations):
                    break
            self._measure_noise(ranked)
        self._leaders, self._recommended = {}, None
        self._searched_at_last_race = self._searched

    def _entrants(self, budget: int) -> tuple[list[Candidate], int]:
        """A race's candidates, and how much of its budget is kept for measuring the winner."""
        # A noisy constraint's margin is as wide as the winner's mean is uncertain.
        repeats = max(self._repeats, budget // (2 if self._smoother.has_noisy_constraints else 4))
        repeats = max(repeats, min(budget // 2, ENOUGH_REPEATS))
        most = min(max(budget // _SAMPLES_PER_CANDIDATE, 2), budget - repeats, _MOST_CANDIDATES)
        return self._candidates(max(most, 1)), repeats

    def _measure_noise(self, candidates: list[Candidate]) -> None:
        had_noisy_constraints = self._smoother.has_noisy_constraints
        self._smoother.measure_noise([each.samples for each in candidates])
        if self._smoother.has_noisy_constraints and not had_noisy_constraints:
            self._conditions.have_changed = True  # The algorithm has ranked lucky draws so far.

    def _candidates(self, most: int) -> list[Candidate]:
        modelled = self._smoother.optimum(self._conditions.space, self._rng) if most > 2 else None
        if modelled is not None and self._conditions.violations(modelled[None])[0]:
            modelled = None
        incumbent = self._incumbent.point if self._incumbent else None
        leaders = [np.frombuffer(point) for point in self._leaders]
        # With no rival, an estimate that was never evaluated would win even if it is infeasible.
        points = (self._recommended, incumbent, modelled) if most > 1 else (incumbent,)
        distinct = {
            point.tobytes(): Candidate(point) for point in (*points, *leaders) if point is not None
        }
        if self._incumbent:
            distinct[self._incumbent.point.tobytes()] = self._incumbent
        return list(distinct.values())[:most]

    def _race(self, candidates: list[Candidate], end: int) -> list[Candidate]:
        """The candidates, best first, after racing until `end` evaluations have been made."""
        running = len(candidates)
        while running > 1 and (budget := end - self._ledger.evaluations) > 0:
            self._sample(candidates[:running], _round_size(running, budget))
            candidates[:running] = self._sorted(candidates[:running])
            running = math.ceil(running / 2)
        return candidates

    def _sorted(self, candidates: list[Candidate]) -> list[Candidate]:
        alive = [each for each in candidates if each.samples.successes]
        others = [each for each in candidates if not each.samples.successes]
        if not alive:
            return others
        return [alive[row] for row in self._mean_fitness(alive).argsort(kind="stable")] + others

    def _mean_fitness(self, alive: list[Candidate]) -> Floats:
        points = np.array([each.point for each in alive])
        return self._fitness(self._smoother.for_race(points, [each.samples for each in alive]))

    def _confirm(self, winner: Candidate, budget: int) -> bool:
        """Measure it afresh and make it the best, unless no evaluation of it has succeeded."""
        fresh = self._measure(winner, budget)
        if not winner.samples.successes:
            self._note_failures(winner)
            return False
        self._declare_best(winner, fresh)
        if count := self._repeats_at_target(budget):
            self._declare_best(winner, self._measure(winner, count))
        return True

    def _repeats_at_target(self, least: int) -> int:
        """Of many races, one would reach a target by luck, so its winner is measured again."""
        count = min(max(least, _REPEATS_AT_TARGET), self._ledger.remaining // 2)
        return count if self._ledger.is_at_target() and count >= FEWEST_REPEATS else 0

    def _measure(self, candidate: Candidate, budget: int) -> Repeats:
        """A draw that is ruled out is free, so there may be more draws than `budget`."""
        first, end = len(candidate.samples.rows), self._ledger.evaluations + budget
        fruitless = 0
        while (left := end - self._ledger.evaluations) > 0 and fruitless < _MOST_BATCHES_RULED_OUT:
            self._sample([candidate], left)
            fruitless = fruitless + 1 if end - self._ledger.evaluations == left else 0
        return Repeats(candidate.samples.rows[first:])

    def _sample(self, candidates: list[Candidate], count: int) -> None:
        turns = [candidates[turn % len(candidates)] for turn in range(count)]
        while turns:
            if not self._ledger.remaining:
                self._ledger.check()
            room = self._ledger.remaining
            self._pay(turns[:room])
            del turns[:room]

    def _pay(self, turns: list[Candidate]) -> None:
        points = np.array([candidate.point for candidate in turns])
        _, outcomes = self._ledger.pay(points)
        self._smoother.observe(points, outcomes)
        for candidate, row in zip(turns, outcomes.rows(), strict=True):
            candidate.samples.rows.append(row)

    def _fitness(self, outcomes: Outcomes) -> Floats:
        return outcomes.fitness(self._problem.sign, self._problem.equality_tolerance)

    def _note_failures(self, candidate: Candidate) -> None:
        best = self._ledger.best
        if best and best.point.tobytes() == candidate.point.tobytes():
            self._ledger.best = best._replace(failures=best.failures + candidate.samples.failures)

    def _declare_best(self, winner: Candidate, fresh: Repeats) -> None:
        self._incumbent = winner
        # A slight bias is better than a single draw, or than keeping quiet about failures.
        hides_failures = winner.samples.failures and not fresh.failures
        is_enough = fresh.successes >= FEWEST_REPEATS and not hides_failures
        samples = fresh if is_enough else winner.samples
        self._reported = Repeats(samples.rows[:])
        mean, errors = samples.summary()
        fitness = float(self._fitness(Outcomes.from_rows([mean]))[0])
        feasible = not (mean.constrained and fitness > INFEASIBLE)
        best = Best(winner.point, mean, fitness, feasible, self._ledger.evaluations)
        self._ledger.set_best(
            best._replace(repeats=samples.successes, errors=errors, failures=samples.failures)
        )
