"""Hybrid differential evolution with model-based reinitialization."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from optide_engine.algorithms.base import Algorithm, require_population
from optide_engine.arrays import Floats
from optide_engine.local.lbfgsb import lbfgsb
from optide_engine.operators.contraction import all_within, entropy
from optide_engine.operators.crossover import binomial
from optide_engine.operators.mutation import mutate, smallest_population
from optide_engine.operators.selection import select
from optide_engine.parameters import parameter
from optide_engine.search import Search

_SPREAD_OF_F_AND_CR = 0.1


@dataclass(frozen=True)
class HdemrParameters:
    population_size: int = parameter(30, "Np, the individuals in the population.")
    scale_factor: float = parameter(
        0.5, "The mean of F, drawn for each trial with deviation 0.1.", minimum=0, maximum=2
    )
    crossover_rate: float = parameter(
        0.8, "The mean of CR, drawn for each trial with deviation 0.1.", minimum=0, maximum=1
    )
    entropy_threshold: float | None = parameter(
        None,
        "Emax: a local search starts when the values' entropy is under this many bits. By default "
        "the paper's 3 at a population of 30, and in proportion to log(Np) otherwise.",
        minimum=0,
    )
    distance_threshold: float = parameter(
        0.01,
        "Smax: a local search starts when all members are closer than this share of the box's "
        "side. The paper's is 2 divided by the side.",
        minimum=0,
    )
    restart: str = parameter(
        "model",
        "What follows a local search that gains nothing: a population from a model of the optima "
        "found, a uniform one (the paper's HDE), or none.",
        choices=("model", "uniform", "none"),
    )
    uniform_restarts: int = parameter(
        9, "Cmax, the uniform restarts before the model is first used.", minimum=0
    )

    def __post_init__(self) -> None:
        require_population(self.population_size, smallest_population("rand/1"), "hdemr")


class Archive:
    """The local searches' results, as a running mean and variance in the unit cube."""

    def __init__(self, dimension: int) -> None:
        self.size = 0
        self.mean = np.zeros(dimension)
        self._squares = np.zeros(dimension)

    def add(self, position: Floats) -> None:
        self.size += 1
        gap = position - self.mean
        self.mean += gap / self.size
        self._squares += gap * (position - self.mean)

    @property
    def deviation(self) -> Floats:
        """Algorithm 2 prints it without the square, which would always give 0."""
        return np.sqrt(self._squares / (self.size - 1))


def hdemr(search: Search, p: HdemrParameters) -> None:
    """Algorithm 1."""
    archive = Archive(search.dimension)
    population = search.sample(p.population_size)
    for restarts in itertools.count():
        _evolve_until_stuck(search, p, population, archive)
        population = reinitialize(search, p, archive, restarts)


def _evolve_until_stuck(
    search: Search, p: HdemrParameters, population: Floats, archive: Archive
) -> None:
    fitness = search.evaluate(population)
    stuck_at = math.inf
    while True:
        _generation(search, p, population, fitness)
        if not contracted(search, p, population, fitness):
            continue
        best = fitness.argmin()
        before = fitness[best]
        if before < stuck_at:  # Without restarts, the same start would fail in the same way.
            population[best], fitness[best] = lbfgsb(search, population[best], before)
            archive.add(search.to_unit(population[best]))
        if fitness[best] == before:  # The paper's Flag = 1.
            if p.restart != "none":
                return
            stuck_at = before


def _generation(search: Search, p: HdemrParameters, population: Floats, fitness: Floats) -> None:
    scatter = _SPREAD_OF_F_AND_CR * search.rng.standard_normal((2, len(population)))
    scales, rates = p.scale_factor + scatter[0], p.crossover_rate + scatter[1]
    mutants = mutate(population, fitness, "rand/1", scales, search.stream)  # Eq. 4
    trials = search.redraw(binomial(population, mutants, rates, search.stream))  # Eqs. 9, 10
    select(population, fitness, trials, search.evaluate(trials))  # Eq. 11


def contracted(search: Search, p: HdemrParameters, population: Floats, fitness: Floats) -> bool:
    """The contraction criterion: E < Emax (Eq. 12) or S < Smax (Eq. 13)."""
    threshold = p.entropy_threshold
    if threshold is None:  # Entropy is at most log(Np), and the paper chose 3 for Np = 30.
        threshold = 3 * math.log(len(population), 30)
    return entropy(fitness) < threshold or all_within(
        population, search.width, p.distance_threshold
    )


def reinitialize(search: Search, p: HdemrParameters, archive: Archive, restarts: int) -> Floats:
    """Algorithm 2."""
    if p.restart == "model" and restarts >= p.uniform_restarts and archive.size > 1:
        shape = (p.population_size, search.dimension)
        unit = archive.mean + archive.deviation * search.rng.standard_normal(shape)
        population = search.redraw(search.lower + unit * search.width)
        # An archive that has collapsed to one optimum would lead only back to it.
        if not all_within(population, search.width, p.distance_threshold):
            return population
    return search.sample(p.population_size)


ALGORITHM = Algorithm(
    hdemr,
    HdemrParameters,
    "DE that runs BFGS when its population contracts, and restarts from a Gaussian model of the "
    "optima found.",
    'Wang, Li and Ding, "Information Literacy Assessment with a Modified Hybrid Differential '
    'Evolution with Model-Based Reinitialization", 2018',
    coordinates=lambda p, dimension: max(p.population_size, 2 * dimension + 1) * dimension,
)
