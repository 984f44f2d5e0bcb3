"""What every algorithm promises, whatever its method."""

import functools
import itertools
import math

import greenlet
import numpy as np
import pytest

from optide_engine import InvalidProblem, Variable, algorithms, minimize
from optide_engine.parameters import describe
from tests.engine.recording import Recorded

BOX = [(-5.0, 4.0), (-1.0, 3.0)]
OPTIMUM = np.array([1.3, 0.4])


def bowl(points):
    return ((points - OPTIMUM) ** 2).sum(axis=1)


def rugged(points):
    return bowl(points) + np.cos(9 * points).sum(axis=1)


@pytest.fixture(params=algorithms.names())
def name(request):
    return request.param


def has_population(name):
    return "population_size" in {info.name for info in describe(algorithms.find(name).parameters)}


def solver(name):
    """With a small population, so that a small budget takes it through many generations."""
    parameters = {"population_size": 20} if has_population(name) else {}
    return functools.partial(
        minimize, algorithm=name, parameters=parameters, max_evaluations=1_000, seed=1
    )


@pytest.fixture
def solve(name):
    return solver(name)


@functools.cache
def plain_run(name):
    """The points and the result of one short run, with which several tests compare theirs."""
    function = Recorded(rugged)
    result = solver(name)(function, BOX, max_evaluations=300)
    return function.points, result


def test_it_describes_itself(name):
    algorithm = algorithms.find(name)
    assert algorithm.description.endswith(".") and algorithm.source
    assert all(info.description.endswith(".") for info in describe(algorithm.parameters))
    assert algorithm.coordinates(algorithm.configure({}), 10) >= 10


def test_its_defaults_pass_its_own_checks(name):
    algorithm = algorithms.find(name)
    defaults = {info.name: info.default for info in describe(algorithm.parameters)}
    assert algorithm.configure(defaults) == algorithm.configure({})


@pytest.mark.parametrize("budget", [1, 3, 25, 613])
def test_the_budget_is_exact_and_the_best_is_the_lowest_seen(name, budget):
    function = Recorded(bowl)
    result = minimize(function, BOX, algorithm=name, max_evaluations=budget, seed=1)
    assert len(function.points) == result.nfev == budget
    assert result.fun == bowl(function.points).min() == bowl(result.x[None])[0]
    assert result.stop_reason == "max_evaluations"


def test_it_stays_in_bounds_when_the_optimum_is_a_corner(solve):
    function = Recorded(lambda points: np.sqrt(points[:, 0]) - points[:, 1])
    result = solve(function, [(0, 1), (0.1, 0.3)])
    assert (function.points >= [0, 0.1]).all() and (function.points <= [1, 0.3]).all()
    assert result.x == pytest.approx([0, 0.3], abs=0.02)


def test_a_seed_gives_the_same_points_even_between_the_steps_of_other_searches(name, solve):
    """A worker suspends many searches inside their objectives, so they may share no state."""

    def suspending(points):
        greenlet.getcurrent().parent.switch()
        return rugged(points)

    solve = functools.partial(solve, max_evaluations=300)
    (alone, _), beside = plain_run(name), Recorded(suspending)
    searches = [
        greenlet.greenlet(lambda: solve(beside, BOX)),
        greenlet.greenlet(lambda: solve(suspending, [(0, 1), (-2, 9)], seed=2)),
    ]
    while searches := [search for search in searches if not search.dead]:
        for search in searches:
            search.switch()
    assert np.array_equal(alone, beside.points)


def test_another_seed_gives_other_points(name, solve):
    first, second = Recorded(bowl), Recorded(bowl)
    budget = 200 if name == "direct" else 20
    solve(first, BOX, max_evaluations=budget, seed=0)
    solve(second, BOX, max_evaluations=budget, seed=1)
    assert np.array_equal(first.points, second.points) == (name == "direct")


def test_a_failed_point_is_never_the_best(solve):
    failures = itertools.cycle([-math.inf, math.nan, math.inf])
    function = Recorded(lambda p: [next(failures) if x <= 0 else (x - 0.5) ** 2 for x in p[:, 0]])
    result = solve(function, [(-1, 1)], max_evaluations=500)
    assert (function.points <= 0).sum() >= 3, "it must meet each kind of failure"
    assert result.x == pytest.approx([0.5], abs=0.02)
    assert (np.abs(function.points) <= 1).all()


def test_failure_everywhere_spends_the_budget_and_finds_nothing(solve):
    result = solve(lambda points: np.full(len(points), np.nan), BOX, max_evaluations=300)
    assert (result.nfev, result.x, result.success) == (300, None, False)
    assert "every evaluation failed" in result.message


def test_a_flat_function_spends_the_budget(solve):
    result = solve(lambda points: np.zeros(len(points)), BOX, max_evaluations=400)
    assert (result.nfev, result.fun) == (400, 0)


def test_values_near_the_largest_float_do_no_harm(solve):
    result = solve(lambda points: 1.7e308 * np.tanh(points[:, 0]), BOX, max_evaluations=300)
    assert result.nfev == 300 and result.fun < -1.6e308


def test_one_variable(solve):
    result = solve(lambda points: (points[:, 0] - 2) ** 2, [(-5, 5)], max_evaluations=500)
    assert result.x == pytest.approx([2], abs=0.05)


def test_a_thousand_variables(solve):
    function = Recorded(lambda points: ((points - 1) ** 2).sum(axis=1))
    result = solve(function, [(-5, 5)] * 1_000, max_evaluations=150)
    assert function.points.shape == (150, 1_000) and (np.abs(function.points) <= 5).all()
    assert result.fun == function.function(function.points).min()


@pytest.mark.parametrize("name", list(filter(has_population, algorithms.names())))
def test_the_smallest_population_runs_and_a_smaller_one_is_refused(name):
    def refusal(size):
        try:
            algorithms.find(name).configure({"population_size": size})
        except InvalidProblem as error:
            return str(error)
        return None

    smallest = next(size for size in range(1, 50) if not refusal(size))
    assert f"at least {smallest}" in refusal(smallest - 1)
    assert refusal(0) and refusal(-1)
    parameters = {"population_size": smallest}
    result = minimize(bowl, BOX, algorithm=name, parameters=parameters, max_evaluations=300, seed=1)
    assert result.nfev == 300


def test_mixed_variables_take_only_their_own_values_and_none_twice(solve):
    variables = [
        Variable(1e-4, 10, log=True),
        Variable(1, 8, "integer"),
        Variable(0, 2, "categorical"),
        Variable(7, 7),
    ]
    function = Recorded(
        lambda x: (np.log10(x[:, 0]) + 2) ** 2 + (x[:, 1] - 3) ** 2 + (x[:, 2] != 2)
    )
    result = solve(function, variables, max_evaluations=600)
    rate, layers, kind, fixed = function.points.T
    assert rate.min() >= 1e-4 and rate.max() <= 10
    assert set(layers) <= set(range(1, 9)) and set(kind) <= {0, 1, 2} and set(fixed) == {7}
    assert len(np.unique(function.points, axis=0)) == result.nfev == 600
    assert result.fun < 0.1


def test_a_small_space_is_exhausted(solve):
    function = Recorded(bowl)
    result = solve(function, [Variable(0, 3, "integer"), Variable(0, 2, "categorical")])
    assert (len(function.points), result.stop_reason) == (12, "exhausted")
    assert result.x.tolist() == [1, 0]


def test_a_constraint_holds_at_the_best(solve):
    result = solve(bowl, BOX, constraints=[lambda points: 2 - points[:, 0]])
    assert result.feasible and result.x[0] >= 2
    assert result.fun == pytest.approx(0.7**2, abs=0.1)


def test_with_nothing_feasible_the_violation_is_least(solve):
    result = solve(bowl, BOX, constraints=[lambda x: 1 + (x[:, 0] + 2) ** 2], max_evaluations=500)
    assert not result.feasible and not result.success
    assert result.x[0] == pytest.approx(-2, abs=0.1)


def test_maximizing_mirrors_minimizing(name, solve):
    points, lowest = plain_run(name)
    function = Recorded(lambda points: -rugged(points))
    highest = solve(function, BOX, maximize=True, max_evaluations=300)
    assert np.array_equal(function.points, points)
    assert highest.fun == -lowest.fun and np.array_equal(highest.x, lowest.x)


def test_the_best_of_a_noisy_function_is_no_lucky_draw(solve):
    noise = np.random.default_rng(1)
    function = Recorded(lambda points: bowl(points) + noise.normal(0, 0.3, len(points)))
    result = solve(function, BOX, noisy=True)
    truth = bowl(result.x[None])[0]
    assert len(function.points) == result.nfev == 1_000
    assert truth < 0.5
    assert result.fun == pytest.approx(truth, abs=0.3)  # The lowest draw is about 0.9 too low.


def test_neither_offset_nor_scale_matters(solve):
    plain = bowl(solve(bowl, BOX).x[None])[0]
    assert plain < 0.01
    # The offset defeats a relative tolerance, and the scale an absolute one.
    changed = solve(lambda points: (bowl(points) + 1e6) * 1e-12, BOX)
    # Beside 1e6, a float resolves no less than 1e-10.
    assert bowl(changed.x[None])[0] <= max(100 * plain, 1e-8)


def test_an_initial_point_is_evaluated_once_exactly_as_given(solve):
    function = Recorded(bowl)
    result = solve(function, BOX, initial_points=[OPTIMUM], max_evaluations=20)
    assert function.points[0].tolist() == OPTIMUM.tolist()
    assert (function.points == OPTIMUM).all(axis=1).sum() == 1
    assert (result.fun, result.history) == (0, [(1, 0)])


def test_a_target_ends_the_search(solve):
    result = solve(bowl, BOX, target=0.05)
    assert result.stop_reason == "target" and result.fun <= 0.05 and result.nfev < 1_000


def test_an_exception_of_the_function_comes_through(solve):
    def fragile(points):
        if len(function.points) > 60:
            raise ValueError("the simulator broke")
        return bowl(points)

    function = Recorded(fragile)
    with pytest.raises(ValueError, match="the simulator broke"):
        solve(function, BOX)
