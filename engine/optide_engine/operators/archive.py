"""JADE's archive of replaced members, which keeps the difference vectors diverse."""

import numpy as np

from optide_engine.arrays import Floats, Stream
from optide_engine.compilation import kernel
from optide_engine.operators.randomness import below


class Archive:
    """Holds `rows[:count]`. Once it is full, a newcomer takes a random row's place."""

    def __init__(self, capacity: int, dimension: int) -> None:
        self.rows = self._storage = np.empty((capacity, dimension))
        self.count = 0

    def add(self, population: Floats, gains: Floats, stream: Stream) -> None:
        """Take the members whose trials gained on them. Call it before selection."""
        self.count = _add(self.rows, self.count, population, gains, stream)

    def resize(self, capacity: int, stream: Stream) -> None:
        """Set the capacity, to no more than the first, and drop random rows to fit."""
        self.count = _drop(self.rows, self.count, capacity, stream)
        self.rows = self._storage[:capacity]


@kernel()
def _add(rows: Floats, count: int, population: Floats, gains: Floats, stream: Stream) -> int:
    for i in range(len(population) if len(rows) else 0):
        if gains[i] > 0:
            row = count if count < len(rows) else below(stream, count)
            count = max(count, row + 1)
            for j in range(rows.shape[1]):
                rows[row, j] = population[i, j]
    return count


@kernel()
def _drop(rows: Floats, count: int, capacity: int, stream: Stream) -> int:
    while count > capacity:
        dropped = below(stream, count)
        count -= 1
        for j in range(rows.shape[1]):
            rows[dropped, j] = rows[count, j]
    return count
