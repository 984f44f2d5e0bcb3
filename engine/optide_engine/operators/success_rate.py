"""L-SRTDE: Stanovov and Semenkin, "Success Rate-based Adaptive Differential Evolution L-SRTDE for
CEC 2024 Competition", 2024. It keeps two populations, the newest successes and the best ever."""

import math

import numpy as np

from optide_engine.arrays import Floats, Integers
from optide_engine.operators.reduction import Reserve, planned_size
from optide_engine.operators.success_history import weighted_mean
from optide_engine.unit_cube import EPSILON, UnitCube

SMALLEST_POPULATION = 4

_MEMORY_SIZE = 5
_RANK_PRESSURE = 3.0
_MOST_COORDINATES = 1_000_000


def default_size(dimension: int, budget: int) -> int:
    """The paper's 20 per variable, or fewer if that would leave too few generations."""
    return max(20, min(20 * dimension, budget // 100, _MOST_COORDINATES // dimension))


def evolve(cube: UnitCube, first_size: int, budget: int) -> Floats:
    """Spend about `budget` evaluations, or fewer if it converges, and return the best member.

    If that is all that the search has left, it also takes any extension.
    """
    search, reserve = cube.search, Reserve()
    spent_before = search.spent
    takes_all = budget == search.budget - spent_before
    newest = cube.sample(cube.whole_batch(first_size))
    newest_fitness = cube.evaluate(newest)
    order = newest_fitness.argsort()
    top, top_fitness = newest[order], newest_fitness[order]
    memory, success_rate = np.ones(_MEMORY_SIZE), 0.5
    asked, slot, updates = len(newest), 0, 0
    while asked < budget and not top_fitness[-1] - top_fitness[0] <= EPSILON * abs(top_fitness[0]):
        targets, trials, rates = _trials(cube, newest, newest_fitness, top, memory, success_rate)
        fitness = cube.evaluate(trials)
        asked += len(trials)
        won = np.flatnonzero(fitness <= newest_fitness[targets])
        success_rate = len(won) / len(trials)
        rate = weighted_mean(rates, newest_fitness[targets] - fitness, True)
        if not math.isnan(rate):
            memory[updates % _MEMORY_SIZE] = (memory[updates % _MEMORY_SIZE] + rate) / 2
            updates += 1
        places = (slot + np.arange(len(won))) % len(newest)
        newest[places], newest_fitness[places] = trials[won], fitness[won]
        slot = (slot + len(won)) % len(newest)
        if takes_all:
            budget = search.budget - spent_before
        size = planned_size(first_size, SMALLEST_POPULATION, min(1.0, asked / budget))
        before = len(newest)
        newest, newest_fitness = reserve.resize(newest, newest_fitness, size, keep_order=True)
        top_fitness = np.concatenate([top_fitness, fitness[won], newest_fitness[before:]])
        order = top_fitness.argsort()[:size]
        top = np.concatenate([top, trials[won], newest[before:]])[order]
        top_fitness = top_fitness[order]
    return np.asarray(top[0])


def _trials(
    cube: UnitCube,
    newest: Floats,
    newest_fitness: Floats,
    top: Floats,
    memory: Floats,
    success_rate: float,
) -> tuple[Integers, Floats, Floats]:
    """r-new-to-ptop/n/t with binomial crossover: the targets, the trials and their actual CR."""
    rng, (size, dimension) = cube.rng, newest.shape
    count = cube.whole_batch(size)
    elite = max(2, int(0.7 * size * math.exp(-7 * success_rate)))
    draws = rng.random((6, count))
    # The inverse of the distribution that weighs each rank by exp(-pressure * rank / size).
    draws[2] = np.log1p(draws[2] * math.expm1(-_RANK_PRESSURE)) / -_RANK_PRESSURE
    ranges = np.array([size, elite, size, size, len(memory), dimension])
    targets, pbest, ranks, others, slots, forced = (draws * ranges[:, None]).astype(np.int64)
    others = (others + (others == pbest)) % size
    z = rng.standard_normal((2, count, 1))
    scales = 0.4 + 0.25 * math.tanh(5 * success_rate) + 0.02 * z[0]
    parents, ranked = newest[targets], newest[newest_fitness.argsort()[ranks]]
    crossed = rng.random((count, dimension)) < memory[slots, None] + 0.05 * z[1]
    crossed[np.arange(count), forced] = True
    trials = parents + crossed * scales * (top[pbest] - parents + ranked - top[others])
    outside = (trials < 0) | (trials > 1)
    trials[outside] = rng.random(np.count_nonzero(outside))
    return targets, trials, crossed.sum(axis=1) / dimension
