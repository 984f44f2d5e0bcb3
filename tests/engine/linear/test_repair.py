"""Linear constraints: repair, detection, and points that are never asked for."""

import numpy as np
import pytest

import optide_engine
from optide_engine import Variable, algorithms
from optide_engine.linear.constraints import LinearConstraint
from optide_engine.linear.repair import RepairedSpace
from optide_engine.problem import InitialPoint, Problem
from optide_engine.runner import Run
from optide_engine.space import Space

SHARES = np.array([40, 25, 15, 10, 6, 4])


def repaired(variables, matrix, rng):
    """Random points, repaired to a target that some point meets; and their residuals."""
    space = Space(variables)
    positions = space.lower + (space.upper - space.lower) * rng.random((41, len(space.lower)))
    target = matrix @ space.decode(positions)[0]
    points = RepairedSpace(space, matrix, target, 1e-4).decode(positions[1:])
    assert not space.faults(points).any()
    return points, np.abs(points @ matrix.T - target).max(axis=1)


@pytest.mark.parametrize("seed", range(20))
def test_reals_meet_any_system_that_has_a_solution(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 12)
    lowest, width = rng.normal(size=count), 10 ** rng.uniform(-1, 3, count)
    variables = [Variable(low, low + each) for low, each in zip(lowest, width, strict=True)]
    matrix = rng.normal(size=(rng.integers(1, min(count, 5)), count))
    assert repaired(variables, matrix, rng)[1].max() < 1e-8


@pytest.mark.parametrize(
    "matrix",
    [
        [[1] * 6],
        [[3, 5, 7, 11, 17, 23]],
        [[0.25, -0.5, 1.75, 0, 2, 1]],
        [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [1, 0, 0, 1, 0, 0], [0, 1, 0, 0, 1, 0]],
    ],
)
@pytest.mark.parametrize("last", ["integer", "real"])
def test_integers_meet_it_too(matrix, last):
    variables = [*[Variable(0, 20, "integer")] * 5, Variable(0, 20, last)]
    points, residuals = repaired(variables, np.array(matrix, float), np.random.default_rng(1))
    assert np.mean(residuals < 1e-8) >= 0.95 and len(np.unique(points, axis=0)) > 15


def test_weights_are_normalized_and_a_point_that_fits_stays():
    space = RepairedSpace(Space([Variable(0, 1)] * 3), np.ones((1, 3)), np.ones(1), 1e-4)
    points = space.decode(np.array([[1, 0, 0.25], [0.125, 0.375, 0.5]]))
    assert points[0] == pytest.approx([0.8, 0, 0.2], abs=1e-15) and points[0, 1] == 0
    assert points[1].tolist() == [0.125, 0.375, 0.5]


@pytest.mark.parametrize("seed", range(1, 6))
def test_an_equality_that_only_answers_show_is_detected(seed):
    result = optide_engine.minimize(
        lambda x: ((x - SHARES) ** 2).sum(axis=1),
        [Variable(0, 100, "integer")] * 6,
        equalities=[lambda x: x.sum(axis=1) - 100],
        max_evaluations=2000,
        target=0,
        seed=seed,
    )
    assert (result.fun, result.feasible) == (0, True)


def test_an_equality_that_only_looked_linear_is_still_met():
    def bent(x):
        return x[:, 0] + x[:, 1] - 1.9 - 5 * np.maximum(x[:, 0] - 0.97, 0)

    options = {"equalities": [bent], "max_evaluations": 3000, "algorithm": "lshade", "seed": 1}
    result = optide_engine.minimize(lambda x: x[:, 1], [(0, 1)] * 2, **options)
    assert result.feasible and result.x == pytest.approx([0.97, 0.93], abs=1e-3)


@pytest.mark.parametrize("name", algorithms.names())
def test_no_algorithm_asks_for_a_point_that_misses_a_stated_constraint(name):
    asked = []

    def function(points):
        asked.extend(points.copy())
        return (points**2).sum(axis=1)

    problem = Problem(
        Space([Variable(0, 1), Variable(0, 1), Variable(0, 1), Variable(0, 3, "integer")]),
        seed=1,
        max_evaluations=150,
        remember=True,
        initial_points=[InitialPoint([0, 0, 0, 0])],
        linear_constraints=[
            LinearConstraint([1, 1, 1, 0], 1, 1),
            LinearConstraint([1, -1, 0, 1], lower=1.5),
        ],
    )
    method = algorithms.find(name)
    Run(problem, lambda search: method.function(search, method.configure({})), function).execute()
    points = np.array(asked)
    assert len(points) == 150 and points[:, :3].sum(axis=1) == pytest.approx(1)
    assert (points @ [1, -1, 0, 1] >= 1.5).all()


def test_an_equality_printed_with_few_digits_is_detected():
    options = {"equalities": [lambda x: (x.sum(axis=1) - 1).round(6)], "algorithm": "de", "seed": 1}
    result = optide_engine.minimize(lambda x: x[:, 0], [(0, 1)] * 6, max_evaluations=200, **options)
    assert result.feasible


def test_choosing_some_of_many_favours_none():
    space = RepairedSpace(Space([Variable(0, 1, "integer")] * 10), np.ones((1, 10)), np.ones(1), 0)
    points = space.decode(np.random.default_rng(1).uniform(-0.5, 1.5, (300, 10)))
    assert (points.sum(axis=1) == 1).all() and points.sum(axis=0).min() > 15


def numeric(*options):
    return Variable(0, len(options) - 1, "categorical", numbers=options)


def test_an_equality_on_numeric_categories_is_detected():
    sizes = np.array([47, 10, 22, 33.0])
    result = optide_engine.minimize(
        lambda x: (sizes[x[:, 0].astype(int)] - 22) ** 2 + (x[:, 1] - 30) ** 2,
        [numeric(*sizes), Variable(0, 50), Variable(0, 50)],
        equalities=[lambda x: sizes[x[:, 0].astype(int)] + x[:, 1] + x[:, 2] - 60],
        max_evaluations=300,
        algorithm="cma-es",
        seed=1,
    )
    assert result.feasible and result.x == pytest.approx([2, 30, 8], abs=0.1)


def test_a_tiny_stated_equality_rules_points_out():
    constraints = [LinearConstraint([1, 1], 5e-5, 5e-5)]
    problem = Problem(Space([Variable(0, 1e-6)] * 2), 1, 10, linear_constraints=constraints)
    method = algorithms.find("de")
    run = Run(problem, lambda search: method.function(search, method.configure({})), pytest.fail)
    assert run.execute() == "ruled_out"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["auto", "de"])
def test_a_search_ends_once_it_has_tried_every_solution(name):
    problem = Problem(
        Space([Variable(0, 100, "integer")] * 4),
        seed=1,
        max_evaluations=400,
        remember=True,
        linear_constraints=[LinearConstraint([7, 11, 23, 47], 300, 300, advisory=True)],
    )
    method = algorithms.find(name)
    run = Run(
        problem, lambda search: method.function(search, method.configure({})), lambda x: x.sum(1)
    )
    assert run.execute() == "exhausted" and run.ledger.evaluations == 82
