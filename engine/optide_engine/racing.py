"""For noisy objectives: evaluate the leaders again, so that the best is not one lucky sample."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.ledger import Best, Ledger
from optide_engine.outcomes import INFEASIBLE, Outcome, Outcomes

SEARCH_SHARE = 0.8
"""The algorithm's share of the budget. Races on the way take half the rest, the last race half."""

_MOST_CANDIDATES = 16
_SAMPLES_PER_CANDIDATE = 5
_SMALLEST_RACE = 4
_GROWTH_BETWEEN_RACES = 1.5


@dataclass
class _Candidate:
    point: Floats
    # The sample that made it a leader is biased by that very selection, so it is left out.
    samples: list[Outcome] = field(default_factory=list)

    def mean(self) -> Outcomes:
        return Outcomes.from_rows(self.samples).mean()


class Races:
    """Holds races by successive halving, each time the search has grown by half."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._leaders: list[tuple[float, bytes]] = []
        self._recommended: _Candidate | None = None
        self._incumbent: _Candidate | None = None
        self._searched = 0
        self._searched_at_last_race = 0

    def recommend(self, point: Floats) -> None:
        self._recommended = _Candidate(point)

    def observe(self, points: Floats, fitness: Floats, outcomes: Outcomes) -> None:
        """Keep the lowest samples since the last race."""
        succeeded = outcomes.succeeded
        rows = [row for row in np.argsort(fitness)[:_MOST_CANDIDATES] if succeeded[row]]
        observed = [(float(fitness[row]), points[row].tobytes()) for row in rows]
        self._leaders = heapq.nsmallest(_MOST_CANDIDATES, self._leaders + observed)

    def hold_if_due(self, just_paid: int) -> None:
        """Only what the algorithm pays for earns a race, which so stays within its share."""
        self._searched += just_paid
        grown = self._searched - self._searched_at_last_race
        budget = int(grown * (1 - SEARCH_SHARE) / 2 / SEARCH_SHARE)
        due = self._searched >= _GROWTH_BETWEEN_RACES * self._searched_at_last_race
        if due and _SMALLEST_RACE <= budget <= self._ledger.remaining // 2:
            self.hold(budget)

    def hold(self, budget: int) -> None:
        """Spend exactly `budget` evaluations on the leaders, if any, and make one the best."""
        candidates = self._candidates(min(max(budget // _SAMPLES_PER_CANDIDATE, 2), budget))
        self._leaders, self._recommended = [], None
        self._searched_at_last_race = self._searched
        while candidates and budget:
            rounds_left = math.ceil(math.log2(len(candidates))) + 1
            count = min(budget, max(len(candidates), budget // rounds_left))
            self._sample(candidates, count)
            budget -= count
            candidates.sort(key=self._fitness)
            candidates = candidates[: math.ceil(len(candidates) / 2)]
        if candidates and candidates[0].samples:
            self._declare_best(candidates[0])

    def _candidates(self, most: int) -> list[_Candidate]:
        leaders = (_Candidate(np.frombuffer(point)) for _, point in self._leaders)
        distinct: dict[bytes, _Candidate] = {}
        for candidate in (self._recommended, self._incumbent, *leaders):
            if candidate:
                distinct.setdefault(candidate.point.tobytes(), candidate)
        return list(distinct.values())[: min(most, _MOST_CANDIDATES)]

    def _sample(self, candidates: list[_Candidate], count: int) -> None:
        turns = [candidates[turn % len(candidates)] for turn in range(count)]
        _, outcomes = self._ledger.pay(np.array([candidate.point for candidate in turns]))
        for row in np.flatnonzero(outcomes.succeeded).tolist():
            turns[row].samples.append(outcomes.row(row))

    def _fitness(self, candidate: _Candidate) -> float:
        if not candidate.samples:
            return math.inf
        problem = self._ledger.problem
        return float(candidate.mean().fitness(problem.sign, problem.equality_tolerance)[0])

    def _declare_best(self, winner: _Candidate) -> None:
        self._incumbent = winner
        mean, fitness = winner.mean(), self._fitness(winner)
        feasible = not (mean.constrained and fitness > INFEASIBLE)
        evaluation, repeats = self._ledger.evaluations, len(winner.samples)
        self._ledger.set_best(
            Best(winner.point, mean.row(0), fitness, feasible, evaluation, repeats)
        )
