"""JADE's mutation, current-to-pbest/1, and the generation that its descendants share."""

import numpy as np

from optide_engine.arrays import Floats, Integers, Stream
from optide_engine.compilation import kernel
from optide_engine.operators.archive import Archive
from optide_engine.operators.crossover import binomial
from optide_engine.operators.mutation import per_member
from optide_engine.operators.randomness import below
from optide_engine.operators.selection import select
from optide_engine.search import Search

SMALLEST_POPULATION = 4


def current_to_pbest(
    population: Floats,
    fitness: Floats,
    archive: Archive,
    scales: Floats,
    best_share: float | Floats,
    stream: Stream,
) -> Floats:
    """x + F (pbest - x) + F (r1 - r2). pbest is among the best share, and r2 may be archived.

    The share is one for all or one for each member, and always holds two members or more.
    """
    mutants = np.empty_like(population)
    shares = per_member(best_share, len(population))
    ranking = fitness.argsort()
    _mutate(population, ranking, archive.rows, archive.count, scales, shares, stream, mutants)
    return mutants


def pbest_trials(
    search: Search,
    population: Floats,
    fitness: Floats,
    archive: Archive,
    scales: Floats,
    rates: Floats,
    best_share: float | Floats,
) -> Floats:
    """Mutate and cross."""
    mutants = current_to_pbest(population, fitness, archive, scales, best_share, search.stream)
    return search.repair(binomial(population, mutants, rates, search.stream), population)


def pbest_generation(
    search: Search,
    population: Floats,
    fitness: Floats,
    archive: Archive,
    scales: Floats,
    rates: Floats,
    best_share: float | Floats,
) -> Floats:
    """Mutate, cross, evaluate, archive and select, in place. Returns each trial's gain."""
    trials = pbest_trials(search, population, fitness, archive, scales, rates, best_share)
    trial_fitness = search.evaluate(trials)
    gains = fitness - trial_fitness
    archive.add(population, gains, search.stream)
    select(population, fitness, trials, trial_fitness)
    return gains


@kernel()
def _mutate(
    population: Floats,
    ranking: Integers,
    archived: Floats,
    archived_count: int,
    scales: Floats,
    shares: Floats,
    stream: Stream,
    mutants: Floats,
) -> None:
    size, dimension = population.shape
    for i in range(size):
        pbest = ranking[below(stream, max(2, int(shares[i] * size + 0.5)))]
        plus = minus = i
        while plus == i:
            plus = below(stream, size)
        while minus == i or minus == plus:  # noqa: SIM109  A tuple would be slower here.
            minus = below(stream, size + archived_count)
        scale = scales[i]
        for j in range(dimension):
            pull = population[pbest, j] - population[i, j]
            away = population[minus, j] if minus < size else archived[minus - size, j]
            mutants[i, j] = population[i, j] + scale * (pull + (population[plus, j] - away))
