"""Classic differential evolution."""

from dataclasses import dataclass

from optide_engine.algorithms.base import Algorithm, require_population
from optide_engine.operators.crossover import CROSSOVERS
from optide_engine.operators.mutation import STRATEGIES, mutate, smallest_population
from optide_engine.operators.selection import select
from optide_engine.operators.steady_state import SteadyState
from optide_engine.parameters import parameter
from optide_engine.search import Search


@dataclass(frozen=True)
class DeParameters:
    population_size: int = parameter(50, "Individuals in the population.")
    strategy: str = parameter("rand/1", "How a mutant is made.", choices=tuple(STRATEGIES))
    scale_factor: float = parameter(0.5, "F, the weight of a difference.", minimum=0, maximum=2)
    crossover_rate: float = parameter(
        0.9, "CR, the chance that a coordinate comes from the mutant.", minimum=0, maximum=1
    )
    crossover: str = parameter("binomial", "How a trial is mixed.", choices=tuple(CROSSOVERS))

    def __post_init__(self) -> None:
        require_population(self.population_size, smallest_population(self.strategy), self.strategy)


def de(search: Search, p: DeParameters) -> None:
    cross = CROSSOVERS[p.crossover]
    population = search.sample(p.population_size)
    fitness = search.evaluate(population)
    while True:
        mutants = mutate(population, fitness, p.strategy, p.scale_factor, search.stream)
        trials = cross(population, mutants, p.crossover_rate, search.stream)
        search.repair(trials, population)
        select(population, fitness, trials, search.evaluate(trials))


def steady_state_de(search: Search, p: DeParameters) -> None:
    cross, state = CROSSOVERS[p.crossover], SteadyState(search, p.population_size)
    while True:
        population = state.population
        mutants = mutate(population, state.fitness, p.strategy, p.scale_factor, search.stream)
        trials = cross(population, mutants, p.crossover_rate, search.stream)
        state.send(search.repair(trials, population))


ALGORITHM = Algorithm(
    de,
    DeParameters,
    "Classic differential evolution, with a choice of mutation strategy and crossover.",
    'Storn and Price, "Differential Evolution: A Simple and Efficient Heuristic for Global '
    'Optimization over Continuous Spaces", 1997',
    asynchronous=steady_state_de,
)
