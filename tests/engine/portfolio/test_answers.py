"""Each kind of problem that `auto` claims, solved on a budget that only the right method meets."""

import numpy as np
import pytest

from benchmarks.answers import constrained, overhead, solvers, suites
from benchmarks.answers.case import Case, box, score
from optide_engine import Variable, minimize
from tests.engine.recording import Recorded

PUBLISHED = {case.name: case for case in constrained.CASES}


def moved(function, dimension, *, rotated=False):
    """With its optimum away from the centre of the box (-5, 5)."""
    rng = np.random.default_rng(dimension)
    shift = rng.uniform(-3, 3, dimension)
    turn = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0] if rotated else None
    return lambda points: function(points - shift if turn is None else (points - shift) @ turn)


def sphere(z):
    return (z**2).sum(axis=1)


def ellipsoid(z):
    return z**2 @ np.logspace(0, 6, z.shape[1])


def rosenbrock(z):
    heads, tails = z[:, :-1] + 1, z[:, 1:] + 1
    return (100 * (heads**2 - tails) ** 2 + (heads - 1) ** 2).sum(axis=1)


def rastrigin(z):
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def solve(function, dimension, budget, seed=1, **options):
    return minimize(function, [(-5, 5)] * dimension, max_evaluations=budget, seed=seed, **options)


@pytest.mark.parametrize(
    ("function", "rotated", "dimension", "budget"),
    [
        (sphere, False, 10, 100),
        (ellipsoid, True, 10, 600),
        (rosenbrock, True, 6, 1_500),
        (rastrigin, False, 10, 1_500),
        (rastrigin, True, 8, 8_000),
        (lambda z: np.abs(z).sum(axis=1) ** 2, True, 5, 3_000),
        (lambda z: sphere(np.rint(2 * z)), True, 5, 400),
    ],
    ids=["bowl", "narrow", "curved", "separable", "rotated-sum", "kinked", "stepped"],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_it_solves(function, rotated, dimension, budget, seed):
    function = moved(function, dimension, rotated=rotated)
    assert solve(function, dimension, budget, seed, target=1e-8).fun <= 1e-8


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_an_extreme_scale_costs_nothing(scale):
    function = moved(ellipsoid, 6, rotated=True)
    result = solve(lambda points: scale * function(points), 6, 400)
    assert function(result.x[None])[0] < 1e-8


@pytest.mark.parametrize(
    "rounded",
    [lambda values: values.astype(np.float32), lambda values: [float(f"{v:g}") for v in values]],
    ids=["float32", "printed"],
)
def test_rounded_values_still_give_a_descent(rounded):
    function = moved(lambda z: z**2 @ np.logspace(0, 2, 10), 10, rotated=True)
    result = solve(lambda points: rounded(1 + function(points)), 10, 500)
    assert function(result.x[None])[0] < 1e-3


def test_noise_that_was_not_declared_does_not_lure_it_into_descents():
    function, rng = moved(sphere, 10), np.random.default_rng(1)
    result = solve(lambda x: function(x) * rng.lognormal(0, 0.05, len(x)), 10, 200)
    assert function(result.x[None])[0] < 0.5


def test_a_box_far_from_zero():
    function = moved(ellipsoid, 4, rotated=True)
    bounds = [(1e6 - 5, 1e6 + 5)] * 4
    values = [
        minimize(lambda x: function(x - 1e6), bounds, max_evaluations=400, seed=seed).fun
        for seed in range(1, 6)
    ]
    assert np.median(values) < 1e-6  # One run's last digits depend on the CPU's rounding.


def test_an_optimum_on_some_faces_of_the_box():
    """The gradient there is 0 in the free variables and points inwards in the others."""
    place, pushes = np.array([5, -5, 1.0, -2, 0.5, 3]), np.array([-3, 2.0, 0, 0, 0, 0])
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(6, 6)))[0]
    result = solve(lambda x: ellipsoid((x - place) @ turn) + (x - place) @ pushes, 6, 500)
    assert result.x == pytest.approx(place, abs=1e-4)


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_published_constrained_problem_is_solved_to_a_thousandth(name):
    case = PUBLISHED[name]
    result = minimize(
        case.function,
        case.variables,
        constraints=[case.constraints] if case.constraints else [],
        equalities=[case.equalities] if case.equalities else [],
        max_evaluations={"vessel": 200, "vessel-integer": 600, "welded-beam": 200}.get(name, 5_000),
        target=case.optimum + 0.1,  # These cases count in percent of their optimum.
        seed=1,
    )
    assert -1e-6 < case.error(result.x) <= 0.1


@pytest.mark.parametrize("budget", [400, 600, 800])
def test_a_budget_that_ends_before_convergence_leaves_a_feasible_answer(budget):
    curved = [lambda points: points[:, ::2] ** 2 + points[:, 1::2] - 1]
    result = solve(lambda points: sphere(points - 1.3), 40, budget, constraints=curved)
    assert result.feasible and result.fun == pytest.approx(40 * 0.461656, rel=0.05)


def test_a_constraint_whose_far_side_fails():
    def cost(points):
        return np.where(points.sum(axis=1) < -1, np.nan, sphere(points + 2))

    result = solve(cost, 3, 300, constraints=[lambda points: -points.sum(axis=1)])
    assert result.feasible and result.fun == pytest.approx(12, abs=1e-6)


def test_a_mixed_space_is_tuned_better_than_by_differential_evolution():
    cases = list(suites.tuning(8, [1]))
    auto = score([case.error(solvers.optide("auto", case, 60)) for case in cases])
    assert auto > score([case.error(solvers.PEERS["scipy-de"](case, 240)) for case in cases])


def test_many_categories():
    wanted = np.random.default_rng(1).integers(6, size=60)
    variables = [Variable(0, 5, "categorical")] * 60
    result = minimize(
        lambda x: (x != wanted).sum(axis=1), variables, max_evaluations=2_000, target=0, seed=1
    )
    assert result.fun == 0


def test_wide_integer_ranges():
    wanted = np.array([123_456, -777, 31])
    variables = [Variable(-(10**6), 10**6, "integer")] * 2 + [Variable(1, 10**6, "integer", True)]
    result = minimize(
        lambda x: sphere(x - wanted), variables, max_evaluations=1_500, target=0, seed=1
    )
    assert result.x.tolist() == wanted.tolist()


@pytest.mark.parametrize(("budget", "most"), [(300, 0.3), (10_000, 0.02)])
def test_noise_is_averaged_away(budget, most):
    """A single draw is off by about 1."""
    function, rng = moved(sphere, 4), np.random.default_rng(1)
    result = solve(lambda x: function(x) + rng.normal(size=len(x)), 4, budget, noisy=True)
    assert function(result.x[None])[0] < most


@pytest.mark.parametrize("algorithm", ["auto", "quasi-newton", "bayesian"])
def test_a_warm_start_leads_into_a_well_that_no_search_would_find(algorithm):
    bowl, place = moved(sphere, 6), np.full(6, 4.0)

    def function(points):
        return np.minimum(1 + bowl(points), 1e3 * sphere(points - place))

    result = solve(function, 6, 250, algorithm=algorithm, initial_points=[place + 0.01])
    assert result.fun < 0.06  # A tenth of the start's value.


@pytest.mark.parametrize("algorithm", ["auto", "cma-es", "quasi-newton", "lsrtde", "brent-step"])
@pytest.mark.parametrize("lanes", [8, 70])
def test_every_batch_fills_the_lanes(algorithm, lanes):
    function = Recorded(moved(lambda z: rastrigin(z) + rosenbrock(z), 3))
    solve(function, 3, 7_001, algorithm=algorithm, parameters={"parallelism": lanes})
    assert all(size % lanes == 0 for size in function.sizes[:-1])


@pytest.mark.parametrize("case", [PUBLISHED["vessel-integer"], *suites.tuning(8, [1])][:2])
def test_known_points_leave_few_lanes_idle(case):
    assert overhead.utilisation(overhead.watch(case, 400, 8)[0], 8) > 0.9


def test_a_large_budget_needs_few_round_trips():
    case = Case("", moved(lambda z: rastrigin(z) + rosenbrock(z), 5), box(*[(-5, 5)] * 5), 0)
    assert np.mean(overhead.watch(case, 20_000)[0]) > 6


@pytest.mark.parametrize(("dimension", "budget"), [(1_000, 5_000), (3_000, 7_000)])
def test_thousands_of_variables(dimension, budget):
    """A random point's value is over 10 for each variable."""
    assert solve(moved(sphere, dimension), dimension, budget).fun < 5 * dimension


def test_one_wide_basin_leaves_the_rest_of_the_budget_to_few_large_batches():
    sizes = []

    def bowl(points):
        sizes.append(len(points))
        return ((points - 1.25) ** 2).sum(axis=1)

    result = minimize(bowl, [(-5, 5)] * 5, max_evaluations=5000, seed=1)
    assert result.fun < 1e-20
    assert sum(size for size in sizes if size >= 30) > 2000
