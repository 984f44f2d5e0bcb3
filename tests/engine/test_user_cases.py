"""Faults that users have met in other optimizers, with the default algorithm and with classic DE.

Those that depend on the algorithm are tested on every one in `test_contract.py`.
"""

import functools
import math
from collections import Counter

import numpy as np
import pytest

from optide_engine import InvalidProblem, Variable, algorithms, minimize, objective
from optide_engine.algorithms.de import DeParameters, de
from optide_engine.problem import Problem
from optide_engine.runner import Run
from optide_engine.space import Space
from optide_engine.stopping import StopReason
from tests.engine.recording import Recorded, sphere


@pytest.fixture(params=["auto", "de"])
def solve(request):
    return functools.partial(minimize, algorithm=request.param, max_evaluations=2_000, seed=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("failure", [math.nan, math.inf])
def test_failure_on_half_the_box_warns_of_nothing(solve, failure):
    result = solve(lambda x: np.where(x[:, 0] < 0, failure, (x[:, 0] - 0.5) ** 2), [(-1, 1)])
    assert result.x == pytest.approx([0.5], abs=1e-4)


def test_a_failed_constraint_fails_the_point(solve):
    result = solve(sphere, [(-1, 1)], constraints=[lambda x: np.where(x < 0.5, np.nan, -1)])
    assert result.feasible and result.x == pytest.approx([0.5], abs=0.01)


def test_none_is_a_failed_point_and_not_zero(solve):
    result = solve(lambda points: [None if x < 0 else 1 + x for (x,) in points], [(-1, 1)])
    assert result.fun == pytest.approx(1, abs=0.01) and result.x[0] >= 0


@pytest.mark.parametrize("answer", [lambda x: 1.0, lambda x: np.zeros(len(x) + 1), lambda x: x])
def test_a_wrong_count_of_values_is_refused(solve, answer):
    with pytest.raises(InvalidProblem, match="one result per row"):
        solve(answer, [(0, 1)] * 2)


def test_a_function_may_overwrite_its_argument(solve):
    def careless(points):
        values = sphere(points - 0.5)
        points[:] = 99
        return values

    assert solve(careless, [(0, 1)]).x == pytest.approx([0.5], abs=1e-4)


def test_a_fixed_variable_is_passed_exactly(solve):
    function = Recorded(sphere)
    solve(function, [(0.1, 0.1), (0, 2), Variable(0.3, 0.3, log=True)], max_evaluations=200)
    assert set(function.points[:, 0]) == {0.1} and set(function.points[:, 2]) == {0.3}


def test_all_variables_fixed_is_one_evaluation(solve):
    result = solve(sphere, [(1, 1), (2, 2)])
    assert (result.x.tolist(), result.fun, result.nfev) == ([1, 2], 5, 1)
    assert result.success and result.stop_reason == "exhausted"


@pytest.mark.parametrize(
    ("bound", "cause"),
    [
        ((0, math.inf), "finite"),
        ((math.nan, 1), "finite"),
        ((2, 1), "reversed"),
        ((-1e308, 1e308), "narrow them"),
        ((0, None), r"give \(lower, upper\)"),
        ((0, 1, 2), r"give \(lower, upper\)"),
        (Variable(0.2, 0.8, "integer"), "no integer"),
        (Variable(0, 10, log=True), "above 0"),
    ],
)
def test_bad_bounds_are_refused_by_their_variable(bound, cause):
    with pytest.raises(InvalidProblem, match=rf"variables\[1\].*{cause}"):
        minimize(sphere, [(0, 1), bound])


def test_no_bounds_are_refused():
    with pytest.raises(InvalidProblem, match="give the bounds"):
        minimize(sphere, [])


@pytest.mark.parametrize("variable", [Variable(0.1, 0.2), Variable(0.1, 0.2, log=True)])
@pytest.mark.parametrize("start", [0.1, 0.15, 0.2])
def test_a_start_is_evaluated_exactly_even_on_a_bound(solve, variable, start):
    function = Recorded(sphere)
    solve(function, [variable], initial_points=[[start]], max_evaluations=60)
    assert function.points[0, 0] == start
    assert function.points.min() >= 0.1 and function.points.max() <= 0.2


@pytest.mark.parametrize("point", [[0.3], [math.nan], [0.1, 0.1]])
def test_a_start_that_is_no_point_of_the_box_is_refused(point):
    with pytest.raises(InvalidProblem, match=r"initial_points\[0\]"):
        minimize(sphere, [(0.1, 0.2)], initial_points=[point])


def test_an_initial_point_joins_the_population():
    function = Recorded(lambda points: sphere(points - 0.123))
    parameters = {"population_size": 10, "strategy": "best/1", "scale_factor": 0}
    settings = {"algorithm": "de", "parameters": parameters, "max_evaluations": 20, "seed": 1}
    minimize(function, [(0, 1)], initial_points=[[0.123]], **settings)
    assert function.sizes == [1, 9, 10]
    assert set(function.batches[2].ravel()) == {0.123}


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e6, 1), (0, 1e-12), (0, 1e12)])
def test_a_sphere_is_solved_at_any_offset_and_scale(solve, offset, scale):
    result = solve(lambda x: sphere(x - 1) * scale + offset, [(-5, 5)] * 3, max_evaluations=5_000)
    assert result.x == pytest.approx([1] * 3, abs=1e-4)


def test_too_small_a_population_is_refused_with_the_minimum():
    parameters = {"strategy": "rand/2", "population_size": 4}
    with pytest.raises(InvalidProblem, match="at least 6 for rand/2"):
        minimize(sphere, [(0, 1)], algorithm="de", parameters=parameters)


def test_a_misspelt_name_is_refused_with_the_nearest():
    with pytest.raises(InvalidProblem, match="did you mean 'lshade'"):
        minimize(sphere, [(0, 1)], algorithm="L-SHADE")
    with pytest.raises(InvalidProblem, match="did you mean 'population_size'"):
        minimize(sphere, [(0, 1)], algorithm="de", parameters={"popsize": 9})
    with pytest.raises(InvalidProblem, match="did you mean 'rand/1'"):
        minimize(sphere, [(0, 1)], algorithm="de", parameters={"strategy": "rand1"})
    with pytest.raises(InvalidProblem, match="did you mean 'rastrigin'"):
        objective("rastrigen", 2)


def test_both_ends_of_an_integer_are_equally_likely():
    function = Recorded(sphere)
    variables = [Variable(0, 1.5, "integer"), Variable(0, 2, "integer"), (0, 1)]
    settings = {"parameters": {"population_size": 3_000}, "max_evaluations": 3_000, "seed": 1}
    minimize(function, variables, algorithm="de", **settings)
    assert Counter(function.points[:, 0]) == pytest.approx({0: 1_500, 1: 1_500}, rel=0.1)
    assert Counter(function.points[:, 1]) == pytest.approx(dict.fromkeys(range(3), 1_000), rel=0.1)


@pytest.mark.parametrize(("noisy", "calls"), [(False, 3), (True, 30)])
def test_three_categories_are_three_calls_unless_noisy(solve, noisy, calls):
    function = Recorded(sphere)
    result = solve(function, [Variable(0, 2, "categorical")], max_evaluations=30, noisy=noisy)
    assert len(function.points) == calls
    assert result.stop_reason == ("max_evaluations" if noisy else "exhausted")


def test_an_infeasible_start_with_a_lower_value_shows_nowhere(solve):
    settings = {"constraints": [lambda x: 5 - x], "initial_points": [[-10], [5]]}
    result = solve(lambda x: x[:, 0], [(-10, 10)], max_evaluations=300, **settings)
    assert (result.fun, result.feasible, result.history) == (5, True, [(2, 5)])


def test_an_equality_holds_within_its_tolerance(solve):
    result = solve(
        sphere,
        [(-2, 2)] * 2,
        equalities=[lambda x: x.sum(axis=1) - 1],
        equality_tolerance=0.01,
        max_evaluations=6_000,
    )
    assert result.feasible and result.fun == pytest.approx(0.99**2 / 2, abs=1e-3)


def test_zero_is_a_seed_and_a_generated_one_is_reported(solve):
    def points(seed):
        function = Recorded(sphere)
        result = solve(function, [(-1, 2)] * 2, max_evaluations=200, seed=seed)
        return result.seed, function.points.tolist()

    assert points(0) == points(0) and points(0)[0] == 0
    generated = points(None)
    assert points(generated[0]) == generated != points(None)


def test_cancelling_in_the_first_generation_keeps_the_best():
    def cancelling(points):
        run.ledger.interruption = StopReason.CANCELLED
        return sphere(points)

    function = Recorded(cancelling)
    problem = Problem(Space([Variable(0, 1)]), 1, 1_000)
    run = Run(problem, lambda search: de(search, DeParameters()), function)
    assert run.execute() == StopReason.CANCELLED
    assert len(function.batches) == 1 and run.ledger.best.fitness == sphere(function.points).min()


def test_the_history_stays_small_when_every_evaluation_improves():
    count = 0

    def ever_better(points):
        nonlocal count
        count += len(points)
        return -np.arange(count - len(points), count)

    result = minimize(ever_better, [(0, 1)], algorithm="de", max_evaluations=200_000, seed=1)
    assert len(result.history) < 1_000 and result.history[-1] == (200_000, result.fun)


@pytest.mark.parametrize("name", algorithms.names())
def test_an_initial_point_is_not_paid_for_again_with_its_last_bit_changed(name):
    given, asked = np.random.default_rng(0).uniform(0.1, 3, (6, 2)), []

    def function(points):
        asked.extend(points.tolist())
        return (points**2).sum(axis=1)

    bounds = [Variable(1e-3, 10, log=True), Variable(-3, 10.1)]
    options = {"algorithm": name, "max_evaluations": 40, "remember": True, "seed": 1}
    minimize(function, bounds, initial_points=list(given), **options)
    for point in given:
        assert np.isclose(asked, point, rtol=1e-13, atol=0).all(axis=1).sum() == 1
