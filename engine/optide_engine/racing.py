"""For noisy objectives: evaluate the leaders again, so that the best is not one lucky draw."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.ledger import Best, Ledger
from optide_engine.outcomes import INFEASIBLE, Outcome, Outcomes

SEARCH_SHARE = 0.8
"""The algorithm's share of the budget. Races on the way take half the rest, the last race half."""

_MOST_ENTRANTS = 16
_DRAWS_PER_ENTRANT = 5
_SMALLEST_RACE = 4
_GROWTH_BETWEEN_RACES = 1.5


@dataclass
class _Entrant:
    point: Floats
    # The draw that made it a leader is biased by that very selection, so it is left out.
    draws: list[Outcome] = field(default_factory=list)

    def mean(self) -> Outcomes:
        return Outcomes.from_rows(self.draws).mean()


class Races:
    """Holds races by successive halving, each time the search has grown by half."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._leaders: list[tuple[float, bytes]] = []
        self._nominee: _Entrant | None = None
        self._champion: _Entrant | None = None
        self._searched = 0
        self._searched_at_last_race = 0

    def nominate(self, point: Floats) -> None:
        self._nominee = _Entrant(point)

    def observe(self, points: Floats, fitness: Floats) -> None:
        """Keep the lowest draws since the last race."""
        rows = [row for row in np.argsort(fitness)[:_MOST_ENTRANTS] if fitness[row] < math.inf]
        drawn = [(float(fitness[row]), points[row].tobytes()) for row in rows]
        self._leaders = heapq.nsmallest(_MOST_ENTRANTS, self._leaders + drawn)

    def hold_if_due(self, just_paid: int) -> None:
        """Only what the algorithm pays for earns a race, which so stays within its share."""
        self._searched += just_paid
        grown = self._searched - self._searched_at_last_race
        budget = int(grown * (1 - SEARCH_SHARE) / 2 / SEARCH_SHARE)
        due = self._searched >= _GROWTH_BETWEEN_RACES * self._searched_at_last_race
        if due and _SMALLEST_RACE <= budget <= self._ledger.remaining // 2:
            self.hold(budget)

    def hold(self, budget: int) -> None:
        """Spend exactly `budget` evaluations on the leaders, if there are any, and crown one."""
        entrants = self._entrants(min(max(budget // _DRAWS_PER_ENTRANT, 2), budget))
        self._leaders, self._nominee = [], None
        self._searched_at_last_race = self._searched
        while entrants and budget:
            heats_left = math.ceil(math.log2(len(entrants))) + 1
            count = min(budget, max(len(entrants), budget // heats_left))
            self._draw(entrants, count)
            budget -= count
            entrants.sort(key=self._fitness)
            entrants = entrants[: math.ceil(len(entrants) / 2)]
        if entrants and entrants[0].draws:
            self._crown(entrants[0])

    def _entrants(self, most: int) -> list[_Entrant]:
        leaders = (_Entrant(np.frombuffer(point)) for _, point in self._leaders)
        distinct: dict[bytes, _Entrant] = {}
        for entrant in (self._nominee, self._champion, *leaders):
            if entrant:
                distinct.setdefault(entrant.point.tobytes(), entrant)
        return list(distinct.values())[: min(most, _MOST_ENTRANTS)]

    def _draw(self, entrants: list[_Entrant], count: int) -> None:
        turns = [entrants[turn % len(entrants)] for turn in range(count)]
        fitness, outcomes = self._ledger.pay(np.array([entrant.point for entrant in turns]))
        for row in np.flatnonzero(np.isfinite(fitness)).tolist():
            turns[row].draws.append(outcomes.row(row))

    def _fitness(self, entrant: _Entrant) -> float:
        if not entrant.draws:
            return math.inf
        problem = self._ledger.problem
        return float(entrant.mean().fitness(problem.sign, problem.equality_tolerance)[0])

    def _crown(self, winner: _Entrant) -> None:
        self._champion = winner
        mean, fitness = winner.mean(), self._fitness(winner)
        feasible = not (mean.constrained and fitness > INFEASIBLE)
        evaluation, repeats = self._ledger.evaluations, len(winner.draws)
        self._ledger.crown(Best(winner.point, mean.row(0), fitness, feasible, evaluation, repeats))
