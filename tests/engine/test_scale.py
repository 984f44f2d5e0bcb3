"""Huge bounds, huge penalties, and boxes that hold only a few floats."""

import math
import sys

import numpy as np
import pytest

from optide_engine import Variable, algorithms, minimize
from tests.engine.recording import Recorded, sphere

HUGE = (-1e20, 1e20)
MODELLING = ["auto", "bayesian", "cma-es", "quasi-newton"]


def from_origin(function, bounds, algorithm="auto", **settings):
    settings = {"max_evaluations": 6_000, "seed": 1, **settings}
    start = [[0] * len(bounds)]
    return minimize(function, bounds, algorithm=algorithm, initial_points=start, **settings)


@pytest.mark.parametrize("algorithm", algorithms.names())
def test_a_start_in_a_huge_box_costs_about_as_much_as_in_a_sane_one(algorithm):
    sane, huge = (
        from_origin(lambda x: sphere(x - [1, 2]), [bounds] * 2, algorithm, target=1e-3)
        for bounds in ((-10, 10), HUGE)
    )
    assert huge.fun <= 1e-3 and huge.nfev <= 2 * sane.nfev + 200


@pytest.mark.parametrize("algorithm", ["auto", "cma-es", "lshade"])
@pytest.mark.parametrize(
    ("bounds", "optimum"),
    [
        ([(-1e9, 1e9), (-1e100, 1e100)], [1, 2]),
        ([(0, 1e20), (0, 1)], [700, 0.2]),
        ([HUGE, HUGE], [1e6, -3e12]),
        ([HUGE, HUGE], [1, 1e18]),
        ([Variable(-1e15, 1e15, "integer"), HUGE], [137, 2]),
    ],
)
def test_the_box_follows_the_best_point(algorithm, bounds, optimum):
    result = from_origin(lambda x: sphere(x / optimum - 1), bounds, algorithm, target=1e-8)
    assert result.x == pytest.approx(optimum, rel=1e-4)


def test_the_box_grows_along_a_curved_valley():
    def valley(x):
        return 100 * (x[:, 1] - x[:, 0] ** 2) ** 2 + (30 - x[:, 0]) ** 2

    assert from_origin(valley, [HUGE] * 2, target=1e-6).fun <= 1e-6


def test_a_linear_equality_is_repaired_in_a_huge_box():
    settings = {"equalities": [lambda x: x.sum(axis=1) - 6], "max_evaluations": 2_000}
    result = from_origin(lambda x: sphere(x - [1, 2]), [HUGE] * 2, "de", **settings)
    assert result.feasible and result.x == pytest.approx([2.5, 3.5], abs=1e-3)


@pytest.mark.parametrize("constraints", [[], [lambda x: 50 - x]])
def test_a_start_that_fails_still_places_the_box(constraints):
    def function(x):
        return np.where((x >= 50).all(axis=1), sphere(x - [53, 52]), np.nan)

    assert from_origin(function, [HUGE] * 2, constraints=constraints, target=1e-6).fun <= 1e-6


def test_the_best_of_several_starts_places_the_box():
    settings = {"initial_points": [[1e19, 1e19], [0, 0]], "max_evaluations": 100, "seed": 1}
    assert minimize(lambda x: sphere(x - [1, 2]), [HUGE] * 2, **settings).fun < 1e-8


def test_a_box_that_is_large_by_its_units_is_searched_as_a_small_one():
    def points(unit):
        function = Recorded(lambda x: sphere(x / unit - 0.7))
        settings = {"initial_points": [[0.25 * unit] * 2], "max_evaluations": 300, "seed": 1}
        minimize(function, [(0, unit)] * 2, algorithm="de", **settings)
        return function.points / unit

    assert (points(2.0**40) == points(1.0)).all()


def test_a_start_at_zero_does_not_hide_a_peak_in_large_units():
    result = from_origin(lambda x: -np.exp(-sphere(x / 1e8 - 4)), [(-1e9, 1e9)] * 2, target=-0.999)
    assert result.fun <= -0.999


def test_auto_resolves_a_huge_box_with_no_start():
    settings = {"max_evaluations": 2_000, "target": 1e-6, "seed": 1}
    assert minimize(lambda x: sphere(x - [1, 2]), [HUGE] * 2, **settings).fun <= 1e-6


def penalized(penalty):
    return lambda x: np.where((x > 0).any(axis=1), penalty(x), sphere(x + 2))


@pytest.mark.parametrize("algorithm", MODELLING)
@pytest.mark.parametrize("penalty", [1e6, 1e10, sys.float_info.max])
def test_a_constant_penalty_is_searched_as_a_failure_is(algorithm, penalty):
    def best(value, sign):
        function = penalized(lambda _: value)
        settings = {"algorithm": algorithm, "max_evaluations": 60, "maximize": sign < 0, "seed": 3}
        return sign * minimize(lambda x: sign * function(x), [(-5, 5)] * 3, **settings).fun

    assert best(penalty, 1) == best(penalty, -1) == best(math.nan, 1)


@pytest.mark.parametrize("algorithm", ["auto", "bayesian"])
@pytest.mark.parametrize("slope", [1, 1e10])
def test_a_penalty_may_grow_with_the_distance(algorithm, slope):
    function = penalized(lambda x: 1e10 + slope * np.maximum(x, 0).sum(axis=1))
    for seed in range(4):
        settings = {"algorithm": algorithm, "max_evaluations": 100, "target": 0.01, "seed": seed}
        assert minimize(function, [(-5, 5)] * 3, **settings).fun <= 0.01


def test_constraints_lead_out_of_a_penalty():
    def excess(x):
        return sphere(x - 1) - 0.01

    def function(x):
        return np.where(excess(x) > 0, 1e10, x.sum(axis=1))

    result = minimize(function, [(-5, 5)] * 4, constraints=[excess], max_evaluations=150, seed=1)
    assert result.feasible and result.fun == pytest.approx(3.8, abs=1e-5)


def test_a_high_plateau_is_no_penalty():
    def function(x):
        return np.minimum(5_000, 4_990 + 10 * sphere(x - 2))

    assert minimize(function, [(-5, 5)] * 2, max_evaluations=300, seed=1).fun < 4_990 + 1e-6


def test_a_penalty_is_reported_as_given():
    assert minimize(lambda x: np.full(len(x), 1e10), [(0, 1)], max_evaluations=30).fun == 1e10


@pytest.mark.parametrize("algorithm", algorithms.names())
def test_a_box_of_a_few_floats_is_exhausted(algorithm):
    variables = [Variable(0, 1, "categorical"), (1, 1 + 4e-16)]
    result = minimize(sphere, variables, algorithm=algorithm, max_evaluations=60, seed=1)
    assert (result.stop_reason, result.nfev, result.fun) == ("exhausted", 6, 1)
