"""IPOP-CMA-ES: CMA-ES, restarted with twice the population each time."""

from dataclasses import dataclass

from optide_engine.algorithms.base import (
    Algorithm,
    parallelism_parameter,
    unit_cube_coordinates,
)
from optide_engine.cma.parameters import default_population_size
from optide_engine.cma.restarts import strategy_kind
from optide_engine.cma.strategy import DEFAULT_SIGMA
from optide_engine.parameters import parameter
from optide_engine.sampling import best_of
from optide_engine.search import Search
from optide_engine.unit_cube import MOST_COORDINATES, UnitCube


@dataclass(frozen=True)
class CmaEsParameters:
    population_size: int | None = parameter(
        None, "Samples in a generation of the first run; by default 4 + 3 ln D.", minimum=4
    )
    step_size: float = parameter(
        DEFAULT_SIGMA, "The first deviation, as a share of each range.", minimum=1e-9, maximum=1
    )
    surrogate: bool = parameter(
        False, "Let a quadratic model rank most samples; used with up to 40 variables."
    )
    parallelism: int = parallelism_parameter()


def cma_es(search: Search, p: CmaEsParameters) -> None:
    cube = UnitCube(search, p.parallelism)
    size = p.population_size or default_population_size(search.dimension)
    kind = strategy_kind(cube, p.surrogate)
    while True:
        strategy = kind(cube, best_of(cube, size), p.step_size, size)
        if strategy.degenerate:  # The box holds so few floats that no population would help.
            continue
        while not strategy.should_stop(cube.best_fitness):
            strategy.step()
        if 2 * size * search.dimension <= MOST_COORDINATES:
            size *= 2


ALGORITHM = Algorithm(
    cma_es,
    CmaEsParameters,
    "Covariance matrix adaptation with the active update, restarted with a doubling population.",
    'Hansen, "The CMA Evolution Strategy: A Tutorial", 2016; Auger and Hansen, "A Restart CMA '
    'Evolution Strategy with Increasing Population Size", 2005',
    coordinates=lambda p, dimension: unit_cube_coordinates(
        (p.population_size or 0) + p.parallelism, dimension
    ),
    asynchronous=cma_es,
)
