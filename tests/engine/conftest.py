"""A `Search` for trying one step of an algorithm, and a record of what it evaluates."""

import numpy as np
import pytest

from optide_engine import Variable, minimize
from optide_engine.ledger import Ledger
from optide_engine.problem import Problem
from optide_engine.search import Search
from optide_engine.space import Space
from optide_engine.unit_cube import UnitCube
from tests.engine.recording import Recorded


@pytest.fixture
def batches():
    """Every batch that this test's `make_search` has evaluated."""
    return []


@pytest.fixture
def make_search(batches):
    def make(function, bounds, budget=10**6, seed=1):
        def evaluator(points):
            batches.append(points.copy())
            return function(points)

        space = Space([b if isinstance(b, Variable) else Variable(*b) for b in bounds])
        search = Search(Ledger(Problem(space, seed, None), evaluator))
        search.begin_round(budget, np.empty((0, search.dimension)))
        return search

    with np.errstate(all="ignore"):  # As in a run.
        yield make


@pytest.fixture
def cube_of(make_search):
    return lambda function, dimension: UnitCube(make_search(function, [(0, 1)] * dimension), 1)


@pytest.fixture
def trace():
    """Run an algorithm, and return the batches that it asked for."""

    def run(algorithm, function, bounds, budget, initial_points=(), **parameters):
        recorded = Recorded(function)
        minimize(
            recorded,
            bounds,
            algorithm=algorithm,
            parameters=parameters,
            max_evaluations=budget,
            initial_points=initial_points,
            seed=1,
        )
        return recorded.batches

    return run
