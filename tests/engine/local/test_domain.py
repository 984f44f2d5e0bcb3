"""Objectives that have no value beyond their constraints."""

import math

import numpy as np
import pytest

import optide
from optide_engine import minimize
from tests.engine.recording import sphere


def rising(x):
    return x[..., :-1] - x[..., 1:]


def in_ball(x):
    return ((x - 0.7) ** 2).sum(axis=-1, keepdims=True) - 1e-4


CASES = {
    "inside": (8, rising, lambda x: ((x - np.linspace(0.1, 0.9, 8)) ** 2).sum(), 0),
    "many": (20, rising, lambda x: ((x - np.linspace(0.1, 0.9, 20)) ** 2).sum(), 0),
    "corner": (5, rising, lambda x: ((x - np.linspace(0.9, 0.1, 5)) ** 2).sum(), 0.4),
    "curved edge": (4, in_ball, lambda x: x.sum(), 2.78),
}


@pytest.mark.parametrize("keep_feasible", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_the_optimum_of_a_tiny_domain_is_found_quickly(case, keep_feasible):
    dimension, constraint, value, optimum = CASES[case]

    def function(x):
        is_outside = (constraint(x) > 0).any()
        assert not (is_outside and keep_feasible)
        return math.nan if is_outside else value(x)

    for seed in range(3):
        result = optide.minimize(
            function,
            [(0, 1)] * dimension,
            constraints=[constraint],
            keep_feasible=keep_feasible,
            max_evaluations=300,
            target=optimum + 1e-6,
            seed=seed,
            in_process=True,
        )
        assert result.feasible and result.fun == pytest.approx(optimum, abs=1e-6)


def test_few_points_are_ruled_out_and_the_budget_is_used():
    asked = []

    def constraint(x):
        asked.append(x)
        return rising(x)

    settings = {"max_evaluations": 200, "seed": 1, "in_process": True, "keep_feasible": True}
    result = optide.minimize(CASES["inside"][2], [(0, 1)] * 8, constraints=[constraint], **settings)
    assert result.nfev == 200 and len(asked) < 1_000


@pytest.mark.parametrize("infinite", [(-math.inf, -math.inf), (-1, math.inf), (-math.inf, 1)])
def test_an_infinite_constraint_does_not_derail_sqp(infinite):
    constraints = [lambda x: np.where(x[:, 0] < 0, *infinite), lambda x: -0.5 - x[:, 1]]
    settings = {"constraints": constraints, "max_evaluations": 80, "seed": 1}
    result = minimize(lambda x: sphere(x + 1), [(-3, 3)] * 4, **settings)
    assert result.feasible and result.fun == pytest.approx(0.25, abs=1e-6)
