"""Keeping the fittest, and L-SHADE's linear reduction of the population."""

import numpy as np

from optide_engine.arrays import Floats

_MEMBERS_PER_VARIABLE = 18
_LARGEST_DEFAULT = 2_000

FIRST_SIZE_DESCRIPTION = (
    f"Individuals at the start; by default {_MEMBERS_PER_VARIABLE} per variable, "
    f"up to {_LARGEST_DEFAULT:,}."
)


def first_size(given: int | None, dimension: int) -> int:
    """L-SHADE's first population. The cap keeps memory linear in the dimension."""
    return given or min(_MEMBERS_PER_VARIABLE * dimension, _LARGEST_DEFAULT)


def planned_size(first: int, last: int, progress: float) -> int:
    """The size on the straight line from `first` to `last`."""
    return round(first + (last - first) * progress)


def fittest(population: Floats, fitness: Floats, count: int) -> tuple[Floats, Floats]:
    """The `count` best members and their fitness, in no particular order."""
    kept = fitness.argpartition(count - 1)[:count]
    return population.take(kept, axis=0), fitness.take(kept)


class Reserve:
    """The members that a population has dropped, which return if an extension lets it grow.

    The last to go return first, so it is about as diverse as when it last had that size.
    """

    def __init__(self) -> None:
        self._members: list[Floats] = []
        self._fitness: list[float] = []

    def resize(
        self, population: Floats, fitness: Floats, size: int, *, keep_order: bool = False
    ) -> tuple[Floats, Floats]:
        """The population and its fitness, without the worst or with earlier members."""
        if size < len(population):
            order = fitness.argpartition(size - 1)
            self._members.extend(population.take(order[size:], axis=0))
            self._fitness.extend(fitness.take(order[size:]).tolist())
            kept = np.sort(order[:size]) if keep_order else order[:size]
            return population.take(kept, axis=0), fitness.take(kept)
        if count := min(size - len(population), len(self._members)):
            population = np.vstack([population, *self._members[-count:]])
            fitness = np.append(fitness, self._fitness[-count:])
            del self._members[-count:], self._fitness[-count:]
        return population, fitness
