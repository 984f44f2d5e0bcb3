"""HCODEQ: CODEQ with migration and acceleration, for small populations."""

import math
from dataclasses import dataclass

import numpy as np

from optide_engine.algorithms.base import Algorithm
from optide_engine.algorithms.codeq import CodeqParameters, TentMap, exclude_worst, quantum_step
from optide_engine.arrays import Floats
from optide_engine.local.differences import Differences
from optide_engine.operators.generations import generations
from optide_engine.parameters import parameter
from optide_engine.search import Search

_TRIES = 10
_FIRST_LENGTH, _SHORTEST_LENGTH = 0.1, 1e-12


@dataclass(frozen=True)
class HcodeqParameters(CodeqParameters):
    diversity_tolerance: float = parameter(
        0.1,
        "Epsilon 1: migrate when less than this share of coordinates is far from the best's.",
        minimum=0,
        maximum=1,
    )
    gene_tolerance: float = parameter(
        0.01, "Epsilon 2: the share of the box's side that counts as far.", minimum=0, maximum=1
    )
    migration: str = parameter(
        "collapsed",
        "Migrate when the population has collapsed or, as Eq. 9 is printed, when it is diverse "
        "relative to the best's coordinates.",
        choices=("collapsed", "printed"),
    )
    acceleration: str = parameter(
        "scaled",
        "The descent step has a length of its own in the unit box or, as Eq. 10 is printed, the "
        "gradient's; or there is none.",
        choices=("scaled", "printed", "none"),
    )


def hcodeq(search: Search, p: HcodeqParameters) -> None:
    population = search.sample(p.population_size)  # Eq. 1
    fitness = search.evaluate(population)
    chaos = TentMap(search.rng)
    descent = Descent(search, scaled=p.acceleration == "scaled")
    for _ in generations(p.generations):
        before = fitness.min()
        quantum_step(search, population, fitness)  # Steps 2 and 3
        exclude_worst(search, p, population, fitness, chaos)  # Step 4
        if diversity(search, p, population, fitness) < p.diversity_tolerance:  # Step 5
            migrate(search, population, fitness)
        best = fitness.argmin()
        if p.acceleration != "none" and fitness[best] == before:  # Step 6
            population[best], fitness[best] = descent.step(population[best], before)


def diversity(search: Search, p: HcodeqParameters, population: Floats, fitness: Floats) -> float:
    """The share of the other members' coordinates that count (Eqs. 8 and 9)."""
    best = population[fitness.argmin()]
    gaps = np.abs(population - best)
    if p.migration == "printed":  # Counts the near ones, less the best's own.
        counted = np.count_nonzero(gaps <= p.gene_tolerance * np.abs(best)) - len(best)
    else:
        counted = np.count_nonzero(gaps > p.gene_tolerance * search.width)
    return float(counted / (population.size - len(best)))


def migrate(search: Search, population: Floats, fitness: Floats) -> None:
    """Scatter all but the best between it and the bounds, for better or worse (Eq. 7)."""
    best = population[fitness.argmin()]
    others = np.arange(len(population)) != fitness.argmin()
    beta, mu = search.rng.random((2, len(population) - 1, search.dimension))
    bounds = np.where(beta < search.to_unit(best), search.lower, search.upper)
    population[others] = best + mu * (bounds - best)
    fitness[others] = search.evaluate(population[others])


class Descent:
    """Eq. 10: one step down the gradient, halved until it improves."""

    def __init__(self, search: Search, *, scaled: bool) -> None:
        self._search, self._scaled = search, scaled
        self._differences = Differences(search)
        self._length = _FIRST_LENGTH
        self._stuck_at = math.inf

    def step(self, position: Floats, fitness: float) -> tuple[Floats, float]:
        """A better position and its fitness, or the same."""
        if fitness >= self._stuck_at:  # The last step from this point failed.
            return position, fitness
        direction = self._direction(position, fitness)
        length = self._length if self._scaled else 1.0
        for _ in range(_TRIES if direction.any() else 0):
            moved = self._search.clip(position + length * direction)
            value = float(self._search.evaluate(moved[None])[0])
            if value < fitness:
                self._length = min(2 * length, 1.0)
                return moved, value
            length /= 2
        self._length, self._stuck_at = max(length, _SHORTEST_LENGTH), fitness
        return position, fitness

    def _direction(self, position: Floats, fitness: float) -> Floats:
        direction = np.zeros(len(position))
        direction[self._differences.axes] = -self._differences.forward(position, fitness)
        if not self._scaled:
            return direction
        direction *= self._search.width
        norm = math.hypot(*direction)
        return direction / norm * self._search.width if 0 < norm < math.inf else 0 * position


ALGORITHM = Algorithm(
    hcodeq,
    HcodeqParameters,
    "CODEQ that scatters a collapsed population, and takes a gradient step when it stalls.",
    'Chiou, Chang and Wang, "Research for HCODEQ Method", 2016',
    coordinates=lambda p, dimension: max(p.population_size, dimension) * dimension,
)
