"""The default algorithm: several methods, among which the budget follows what improves."""

from optide_engine.algorithms.base import Algorithm, ParallelParameters, unit_cube_coordinates
from optide_engine.portfolio import plan
from optide_engine.search import Search
from optide_engine.unit_cube import UnitCube


def auto(search: Search, p: ParallelParameters) -> None:
    plan.follow(UnitCube(search, p.parallelism))


ALGORITHM = Algorithm(
    auto,
    ParallelParameters,
    "Probes the problem, then moves the budget among BFGS or SQP, line searches, CMA-ES, "
    "a Gaussian process and differential evolution, towards whichever improves.",
    "Optide",
    coordinates=lambda p, dimension: unit_cube_coordinates(p.parallelism, dimension),
    asynchronous=auto,
    width=lambda p: p.parallelism,
)
