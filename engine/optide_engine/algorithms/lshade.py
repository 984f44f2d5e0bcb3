"""L-SHADE: SHADE whose population shrinks linearly as the budget is spent."""

from dataclasses import dataclass

from optide_engine.algorithms.base import Algorithm
from optide_engine.operators.archive import Archive
from optide_engine.operators.pbest import SMALLEST_POPULATION, pbest_generation
from optide_engine.operators.reduction import (
    FIRST_SIZE_DESCRIPTION,
    Reserve,
    first_size,
    planned_size,
)
from optide_engine.operators.success_history import SuccessHistory
from optide_engine.parameters import parameter
from optide_engine.search import Search


@dataclass(frozen=True)
class LshadeParameters:
    population_size: int | None = parameter(
        None, FIRST_SIZE_DESCRIPTION, minimum=SMALLEST_POPULATION
    )
    memory_size: int = parameter(
        6, "H, the entries of the success history.", minimum=1, maximum=10_000
    )
    best_share: float = parameter(
        0.11, "p, the share of the population that counts as best.", minimum=0, maximum=1
    )
    archive_rate: float = parameter(
        2.6, "The archive's size, as a multiple of the population's.", minimum=0, maximum=10
    )


def lshade(search: Search, p: LshadeParameters) -> None:
    first = first_size(p.population_size, search.dimension)
    population = search.sample(first)
    fitness = search.evaluate(population)
    history = SuccessHistory(p.memory_size)
    archive = Archive(round(p.archive_rate * first), search.dimension)
    reserve = Reserve()
    while True:
        scales, rates = history.draw(len(population), search.stream)
        gains = pbest_generation(search, population, fitness, archive, scales, rates, p.best_share)
        history.learn(scales, rates, gains)
        size = planned_size(first, SMALLEST_POPULATION, search.progress)
        if size != len(population):
            population, fitness = reserve.resize(population, fitness, size)
            archive.resize(round(p.archive_rate * size), search.stream)


def coordinates(p: LshadeParameters, dimension: int) -> int:
    """The archive may be the largest table."""
    return round(max(1, p.archive_rate) * first_size(p.population_size, dimension)) * dimension


ALGORITHM = Algorithm(
    lshade,
    LshadeParameters,
    "SHADE with a population that shrinks linearly to four as the budget is spent.",
    'Tanabe and Fukunaga, "Improving the Search Performance of SHADE Using Linear Population Size '
    'Reduction", 2014',
    coordinates=coordinates,
)
