"""Variables, constraints, warm starts and stopping, from Python to the workers and back."""

import math
import random
from datetime import timedelta

import numpy as np
import pytest
from scipy import optimize, sparse

import optide
from tests.client.functions import BOX, DE, Recorded, sphere

OPTIONS = [math.sin, (64, 64), None, np.arange(2), 2**70, lambda: 1, lambda: 2]


def test_a_mixed_space_gives_python_values(client):
    space = {
        "rate": optide.Real(1e-5, 1, log=True),
        "layers": optide.Integer(1, 8),
        "part": optide.Choice(OPTIONS),
    }
    function = Recorded(lambda point: point["layers"] + 10 * (point["part"] is OPTIONS[-1]))
    start = {"part": OPTIONS[-1], "layers": 8, "rate": 1e-3}
    result = client.maximize(function, space, initial_points=[start], max_evaluations=60, **DE)
    assert result.x == start and result.fun == 18
    for rate, layers, part in function.points:
        assert (type(rate), type(layers)) == (float, int) and any(part is each for each in OPTIONS)
    assert client.job(result.job_id, space).result().x == start
    assert client.job(result.job_id).result().x["part"] == "<lambda> #6"


def test_named_variables_are_columns_to_a_vectorized_function(client):
    space = {"size": optide.Integer(1, 9), "kind": optide.Choice(["a", "b"])}

    def function(columns):
        assert columns["size"].dtype == np.int64
        return columns["size"] + 10 * (columns["kind"] == "a")

    assert client.minimize(function, space, vectorized=True, **DE).x == {"size": 1, "kind": "b"}


@pytest.mark.parametrize("vectorized", [False, True])
def test_scipys_bounds_and_constraints(client, vectorized):
    result = client.minimize(
        lambda x: (x**2).sum(axis=-1),
        optimize.Bounds(-5, [5, 5]),
        constraints=[
            optimize.LinearConstraint(sparse.csr_array([[1, 1], [1, -1]]), [1, 3], [np.inf, 3]),
            optimize.NonlinearConstraint(lambda x: x[..., 0] * x[..., 1], -7, 11),
            optimize.Bounds(-np.inf, 4),
        ],
        equalities=[lambda x: x[..., 1] + 1],
        vectorized=vectorized,
        initial_points=[[2, -1]],
        max_evaluations=10,
        **DE,
    )
    assert result.feasible and result.x.tolist() == [2, -1]
    assert (result.constraints, result.equalities) == ((0, -13, -5, -2, -5), (0, 0))


def test_an_equality_has_a_tolerance(client):
    options = {"equalities": [lambda x: x[0] - 1], "initial_points": [[1.01, 0]], **DE}
    assert not client.minimize(sphere, BOX, max_evaluations=1, **options).feasible
    assert client.minimize(
        sphere, BOX, max_evaluations=1, equality_tolerance=0.1, **options
    ).feasible


def test_a_known_value_is_not_paid_for_and_needs_its_constraints(client):
    function = Recorded()
    options = {"constraints": [lambda x: -1], "initial_points": [[1, 1], [2, 2]], **DE}
    with pytest.raises(optide.InvalidSpec, match=r"initial_values\[0\].*constraints"):
        client.minimize(function, BOX, initial_values=[-3, None], **options)
    known = [optide.Answer(-3, constraints=[-1]), None]
    result = client.minimize(function, BOX, initial_values=known, max_evaluations=5, **options)
    assert result.fun == -3 and function.points[0] == (2, 2) and (1, 1) not in function.points


def test_a_warm_start_repeats_nothing(client):
    function = Recorded()
    first = client.minimize(function, BOX, max_evaluations=20, **DE)
    more = client.minimize(function, BOX, max_evaluations=20, warm_start=first.job_id, **DE)
    assert more.fun <= first.fun and len(set(function.points)) == function.started == 40


def test_a_noisy_best_is_no_lucky_draw(client):
    noise = random.Random(1)
    result = client.minimize(lambda x: noise.gauss(), BOX, noisy=True, max_evaluations=300, **DE)
    luckiest = min(row["value"] for row in client.job(result.job_id).evaluations())
    assert luckiest < -2 and abs(result.fun) < 1


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ({"target": 1}, "target"),
        ({"stall_evaluations": 20, "stall_tolerance": 100}, "stalled"),
        ({"max_duration": timedelta(milliseconds=50)}, "max_duration"),
    ],
)
def test_stopping_rules(client, rule, reason):
    assert client.minimize(sphere, BOX, **rule, **DE).stop_reason == reason


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"bounds": (-5, 5)}, r"bounds\[0\]: give \(lower, upper\)"),
        ({"bounds": {"kind": ["a", "b"]}}, r"bounds\['kind'\].*Choice"),
        ({"bounds": {1: (0, 1)}}, "name must be text"),
        ({"initial_points": [1.0, 2.0]}, r"initial_points\[0\].*\[x0\]"),
        ({"initial_points": [[1.0]]}, "has 1 values; give 2"),
        ({"initial_points": [[9, 9]]}, r"initial_points\[0\]"),
        ({"initial_values": [1.0]}, "has 1 for 0"),
        ({"max_evaluations": 2.5}, "max_evaluations: give a whole number"),
        ({"seed": -1}, "seed"),
        ({"seed": np.random.default_rng(1)}, "seed"),
        ({"max_duration": "soon"}, "max_duration"),
        ({"parameters": {"scale_factor": (0.5, 1)}}, "parameters.scale_factor"),
        ({"labels": {"run": 1}}, r"labels\['run'\]"),
        ({"labels": {"run": "\ud800"}}, r"labels\['run'\]"),
        ({"dimension": 2}, "only a catalogue"),
        ({"workers": 0}, "workers"),
        ({"workers": map}, "executor"),
        ({"on_error": "ignore"}, "'skip'"),
        ({"callback": True}, "callback"),
        ({"constraints": [{"type": "ineq", "fun": sphere}]}, r"constraints\[0\]"),
        ({"constraints": optimize.LinearConstraint([[1, 1, 1]], 0, 1)}, "for 3 variables"),
    ],
)
def test_a_bad_option_is_refused_by_name(client, options, expected):
    with pytest.raises(optide.InvalidSpec, match=expected):
        client.minimize(sphere, **{"bounds": BOX} | options)


@pytest.mark.parametrize(("name", "fix"), [("max_evals", "max_evaluations"), ("x0", "initial_p")])
def test_an_unknown_option_names_the_right_one(name, fix):
    with pytest.raises(TypeError, match=fix):
        optide.minimize(sphere, BOX, **{name: 1})
