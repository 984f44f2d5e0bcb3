"""The methods that `auto` is made of also work by name."""

import numpy as np
import pytest

from optide_engine import minimize


@pytest.mark.parametrize(
    ("algorithm", "parameters", "budget"),
    [
        ("cma-es", {}, 3_500),
        ("cma-es", {"surrogate": True}, 600),
        ("quasi-newton", {}, 400),
        ("lsrtde", {}, 30_000),
    ],
)
def test_each_method_alone_solves_a_narrow_rotated_valley(algorithm, parameters, budget):
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(8, 8)))[0]
    result = minimize(
        lambda points: ((points - 1.5) @ turn) ** 2 @ np.logspace(0, 6, 8),
        [(-5, 5)] * 8,
        algorithm=algorithm,
        parameters=parameters,
        max_evaluations=budget,
        target=1e-8,
        seed=1,
    )
    assert result.fun <= 1e-8
