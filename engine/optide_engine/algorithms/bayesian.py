"""Bayesian optimization with a local Gaussian process."""

from optide_engine.algorithms.base import Algorithm, ParallelParameters, unit_cube_coordinates
from optide_engine.cma.restarts import bayesian_then_ipop
from optide_engine.sampling import initial_sample
from optide_engine.search import Search
from optide_engine.unit_cube import UnitCube


def bayesian(search: Search, p: ParallelParameters) -> None:
    cube = UnitCube(search, p.parallelism)
    for _ in bayesian_then_ipop(cube, *initial_sample(cube)):
        pass


ALGORITHM = Algorithm(
    bayesian,
    ParallelParameters,
    "Evaluates where a Gaussian process is most hopeful, for 300 evaluations; CMA-ES goes on "
    "from there.",
    'Srinivas, Krause, Kakade and Seeger, "Gaussian Process Optimization in the Bandit Setting: No '
    'Regret and Experimental Design", 2010',
    coordinates=lambda p, dimension: unit_cube_coordinates(p.parallelism, dimension),
    asynchronous=bayesian,
)
