"""L-SRTDE: differential evolution whose scale factor and greed follow its rate of success."""

from dataclasses import dataclass

from optide_engine.algorithms.base import (
    Algorithm,
    parallelism_parameter,
    unit_cube_coordinates,
)
from optide_engine.operators import success_rate
from optide_engine.parameters import parameter
from optide_engine.search import Search
from optide_engine.unit_cube import UnitCube


@dataclass(frozen=True)
class LsrtdeParameters:
    population_size: int | None = parameter(
        None,
        "Individuals at the start; by default 20 per variable, or fewer on a small budget.",
        minimum=success_rate.SMALLEST_POPULATION,
    )
    parallelism: int = parallelism_parameter()


def lsrtde(search: Search, p: LsrtdeParameters) -> None:
    cube = UnitCube(search, p.parallelism)
    while True:
        size = p.population_size or success_rate.default_size(search.dimension, search.horizon)
        success_rate.evolve(cube, size, search.remaining)


ALGORITHM = Algorithm(
    lsrtde,
    LsrtdeParameters,
    "Differential evolution that sets its scale factor and its greed by its rate of success.",
    'Stanovov and Semenkin, "Success Rate-based Adaptive Differential Evolution L-SRTDE for CEC '
    '2024 Competition", 2024',
    coordinates=lambda p, dimension: unit_cube_coordinates(
        2 * (p.population_size or 0) + p.parallelism, dimension
    ),
)
