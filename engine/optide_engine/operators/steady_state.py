"""Differential evolution without a barrier: a trial meets its target as soon as it is answered."""

from collections.abc import Callable

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.operators.reduction import Reserve
from optide_engine.search import Search


class SteadyState:
    """A population that sends out its first members, and then one generation after another."""

    def __init__(self, search: Search, size: int) -> None:
        assert search.dispatcher
        self._search, self._dispatcher = search, search.dispatcher
        self.population = search.sample(size)
        self.fitness = np.full(size, np.inf)
        self._members = np.arange(size)
        """Which member is in each row, since rows move when the population is resized."""
        self._reserve = Reserve()
        self.send(self.population.copy())

    def send(self, trials: Floats, judge: Callable[[int, int, float], None] | None = None) -> None:
        """Give out a trial for each member, and return when the last has gone.

        `judge` gets each trial's row, its target's row by then, and its gain, before selection.
        """
        members = self._members.copy()
        rows = list(range(len(trials)))[::-1]

        def try_one() -> None:
            row = rows.pop()
            fitness = float(self._search.evaluate(trials[[row]])[0])
            for target in np.flatnonzero(self._members == members[row]).tolist():
                if judge:
                    judge(row, target, self.fitness[target] - fitness)
                if fitness <= self.fitness[target]:
                    self.population[target], self.fitness[target] = trials[row], fitness

        self._dispatcher.offer(try_one, until=lambda: not rows)

    def resize(self, size: int) -> None:
        """Drop the worst or, after an extension, take back those dropped last."""
        tagged = np.column_stack([self.population, self._members])
        tagged, self.fitness = self._reserve.resize(tagged, self.fitness, size)
        self.population, self._members = tagged[:, :-1].copy(), tagged[:, -1].astype(np.int64)
