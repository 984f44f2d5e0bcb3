"""Selection from choices alone: who replaces a member, and which member is best."""

import math
from collections.abc import Iterable

import numpy as np

from optide_engine.arrays import Floats, Integers
from optide_engine.operators.interview import Interview
from optide_engine.search import Search


class Knockout:
    """Knows the favourite, and the *contenders*: the members that may be better than it."""

    def __init__(self, search: Search, population: Floats, group_size: int) -> None:
        self.favourite = 0
        self.interview = Interview(search)
        self._search, self._population = search, population
        self._group_size = group_size
        self._contends = np.arange(len(population)) > 0

    def cost(self, newcomers: Integers) -> int:
        """The choices that `hold` would take if these members were replaced first."""
        contends = self._contends.copy()
        contends[newcomers] = True
        contends[self.favourite] = False
        return math.ceil(np.count_nonzero(contends) / (self._group_size - 1))

    def challenge(self, members: Integers, challengers: Floats) -> tuple[Floats, Integers]:
        """Show each member, first, with its rows of challengers; the chosen one takes its place.

        Returns the groups and the choices.
        """
        groups = np.concatenate([self._population[members, None], challengers], axis=1)
        choices = np.zeros(len(members), dtype=np.int64)
        for row, choice in enumerate(self._choices(list(groups))):
            choices[row] = choice
            if choice:
                self._replace(members[row], groups[row, choice])
        return groups, choices

    def restart(self, positions: Floats) -> None:
        """Replace all but the best member."""
        self.hold()
        self._contends[:] = np.arange(len(positions)) != self.favourite
        self._population[self._contends] = positions[self._contends]

    def hold(self) -> None:
        """Play rounds of groups until one member is left, with as many as a person has time for."""
        search, size = self._search, self._group_size
        contenders = np.flatnonzero(self._contends)
        if search.asks_a_person:
            contenders = contenders[: search.remaining * (size - 1)]
        self._contends[contenders] = False
        candidates = [self.favourite, *contenders.tolist()]
        while len(candidates) > 1:
            # Only the final may be short of members: byes keep the number of choices least.
            playing = len(candidates) // size * size or len(candidates)
            groups = [candidates[start : start + size] for start in range(0, playing, size)]
            winners = []
            for row, choice in enumerate(self._choices([self._population[g] for g in groups])):
                winners.append(groups[row][choice])
                if row == 0:
                    self.favourite = winners[0]
                    search.recommend(self._population[self.favourite])
            candidates = winners + candidates[playing:]

    def _choices(self, groups: list[Floats]) -> Iterable[int]:
        """One batch for an objective. A person may stop at any time, so theirs come singly."""
        if self._search.asks_a_person:
            return map(self.interview.choose, groups)
        return map(int, self._search.choose(groups))

    def _replace(self, member: int, position: Floats) -> None:
        self._population[member] = position
        if member == self.favourite:
            self._search.recommend(position)
        else:
            self._contends[member] = True
