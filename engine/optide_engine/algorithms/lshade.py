"""L-SHADE: SHADE whose population shrinks linearly as the budget is spent."""

import functools
from dataclasses import dataclass

import numpy as np

from optide_engine.algorithms.base import Algorithm
from optide_engine.arrays import Floats
from optide_engine.operators.archive import Archive
from optide_engine.operators.pbest import SMALLEST_POPULATION, pbest_generation, pbest_trials
from optide_engine.operators.reduction import (
    FIRST_SIZE_DESCRIPTION,
    Reserve,
    first_size,
    planned_size,
)
from optide_engine.operators.steady_state import SteadyState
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


def steady_state_lshade(search: Search, p: LshadeParameters) -> None:
    """The history learns from the trials answered since the last generation was made."""
    first = first_size(p.population_size, search.dimension)
    state, history = SteadyState(search, first), SuccessHistory(p.memory_size)
    archive = Archive(round(p.archive_rate * first), search.dimension)
    answered: list[tuple[float, float, float]] = []

    def judge(scales: Floats, rates: Floats, row: int, target: int, gain: float) -> None:
        answered.append((scales[row], rates[row], gain))
        archive.add(state.population[[target]], np.array([gain]), search.stream)

    while True:
        population = state.population
        scales, rates = history.draw(len(population), search.stream)
        trials = pbest_trials(
            search, population, state.fitness, archive, scales, rates, p.best_share
        )
        state.send(trials, functools.partial(judge, scales, rates))
        history.learn(*np.array(answered).reshape(-1, 3).T.copy())
        answered.clear()
        size = planned_size(first, SMALLEST_POPULATION, min(1.0, search.progress))
        state.resize(size)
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
    asynchronous=steady_state_lshade,
)
