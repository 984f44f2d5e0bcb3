"""LSHADE-EpSin: L-SHADE with a sinusoidal F in the first half, and one late local search."""

import math
from dataclasses import dataclass

import numpy as np

from optide_engine.algorithms.base import Algorithm
from optide_engine.algorithms.lshade import LshadeParameters, coordinates
from optide_engine.arrays import Floats
from optide_engine.operators.archive import Archive
from optide_engine.operators.pbest import SMALLEST_POPULATION, pbest_generation
from optide_engine.operators.reduction import Reserve, first_size, planned_size
from optide_engine.operators.success_history import SuccessHistory
from optide_engine.parameters import parameter
from optide_engine.search import Search

_WALKERS = 10
_SIZE_THAT_STARTS_THE_WALKS = 20


@dataclass(frozen=True)
class EpsinParameters(LshadeParameters):
    memory_size: int = parameter(
        5, "H, the entries of the success history.", minimum=1, maximum=10_000
    )
    archive_rate: float = parameter(
        1.4, "The archive's size, as a multiple of the population's.", minimum=0, maximum=10
    )
    frequency: float = parameter(
        0.5, "The fixed frequency, and the first adaptive one.", minimum=0, maximum=1
    )
    walk_steps: int = parameter(
        250, "Steps of the Gaussian walks, which take at most a third of what is left.", minimum=0
    )


def lshade_epsin(search: Search, p: EpsinParameters) -> None:
    first = first_size(p.population_size, search.dimension)
    population = search.sample(first)
    fitness = search.evaluate(population)
    history = SuccessHistory(p.memory_size)
    frequency_history = SuccessHistory(p.memory_size, p.frequency)  # Adapted just as F is.
    archive = Archive(round(p.archive_rate * first), search.dimension)
    reserve = Reserve()
    generation = 0
    while True:
        generation += 1
        scales, rates = history.draw(len(population), search.stream)
        frequencies, _ = frequency_history.draw(len(population), search.stream)
        if search.progress <= 0.5:
            age = min(generation / planned_generations(first, search.budget), 1)
            if search.rng.random() < 0.5:
                scales[:] = fading_wave(p.frequency, generation, age)
            else:
                scales = growing_waves(frequencies, generation, age)
        gains = pbest_generation(search, population, fitness, archive, scales, rates, p.best_share)
        history.learn(scales, rates, gains)
        frequency_history.learn(frequencies, rates, gains)
        before, size = len(population), planned_size(first, SMALLEST_POPULATION, search.progress)
        if size != before:
            population, fitness = reserve.resize(population, fitness, size)
            archive.resize(round(p.archive_rate * size), search.stream)
        if size <= _SIZE_THAT_STARTS_THE_WALKS < before:
            steps = min(p.walk_steps, search.remaining // (3 * _WALKERS))
            gaussian_walks(search, population, fitness, generation, steps)


def planned_generations(first: int, budget: int) -> float:
    """G_max: the integral of one over the population's size, across the budget."""
    if first == SMALLEST_POPULATION:
        return budget / first
    return budget * math.log(first / SMALLEST_POPULATION) / (first - SMALLEST_POPULATION)


def fading_wave(frequency: float, generation: int, age: float) -> float:
    return 0.5 * (math.sin(2 * math.pi * frequency * generation + math.pi) * (1 - age) + 1)


def growing_waves(frequencies: Floats, generation: int, age: float) -> Floats:
    return 0.5 * (np.sin(2 * math.pi * generation * frequencies) * age + 1)


def gaussian_walks(
    search: Search, population: Floats, fitness: Floats, generation: int, steps: int
) -> None:
    """Ten fresh points walk around their best, and each may replace one random member."""
    if not steps:
        return
    walkers = search.sample(_WALKERS)
    scores = search.evaluate(walkers)
    rivals = search.rng.integers(len(population), size=_WALKERS)
    for _ in range(steps):
        best = walkers[scores.argmin()]
        spread = math.log(generation) / generation * np.abs(walkers - best)
        toward, away = search.rng.standard_normal((2, _WALKERS, 1))
        walkers = search.redraw(search.rng.normal(best, spread) + toward * best - away * walkers)
        scores = search.evaluate(walkers)
        for walker, rival in enumerate(rivals):
            if scores[walker] < fitness[rival]:
                population[rival], fitness[rival] = walkers[walker], scores[walker]


ALGORITHM = Algorithm(
    lshade_epsin,
    EpsinParameters,
    "L-SHADE with two sinusoidal schedules for F in the first half, and late Gaussian walks.",
    'Awad, Ali, Suganthan and Reynolds, "An Ensemble Sinusoidal Parameter Adaptation Incorporated '
    'with L-SHADE for Solving CEC2014 Benchmark Problems", 2016',
    coordinates=coordinates,
)
