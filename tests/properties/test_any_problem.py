"""What must hold for any problem, and for every way in."""

import asyncio
import functools
import itertools
import math
import os

import pytest
from google.protobuf.json_format import MessageToDict

import optide
from tests.properties.problems import Problem
from tests.server.rest.api import Api

here = functools.partial(optide.minimize, in_process=True)
SEEDS = range(int(os.environ.get("PROPERTY_SEEDS", "96")))  # Raise it for a longer search.


def values_of(variable):
    if isinstance(variable, optide.Choice):
        return variable.options
    if isinstance(variable, optide.Integer):
        return range(math.ceil(variable.lower), math.floor(variable.upper) + 1)
    return [variable.lower]


def can_take(variable, value):
    if isinstance(variable, optide.Real):
        return type(value) is float and variable.lower <= value <= variable.upper
    return any(type(value) is type(each) and value == each for each in values_of(variable))


def summary(result):
    return repr((result.x, result.fun, result.nfev, result.feasible, result.stop_reason))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_result_tells_the_truth(seed):
    problem, calls = Problem.from_seed(seed), []
    result = problem.solve(here, calls=calls)
    assert all(can_take(each, p[name]) for p in calls for name, each in problem.bounds.items())
    assert result.nfev == len(calls) <= problem.options["max_evaluations"]
    assert len(set(map(repr, calls))) == len(calls)
    assert problem.kind != "kept" or all(map(problem.is_feasible, calls))
    succeeded = [each for each in calls if not math.isnan(problem.value(each))]
    feasible = [problem.value(each) for each in succeeded if problem.is_feasible(each)]
    assert result.success == result.feasible == bool(feasible)
    assert (result.x is None) == (not succeeded)
    if succeeded:
        assert result.fun == problem.value(result.x) == min(feasible, default=result.fun)
        assert result.feasible == problem.is_feasible(result.x)
    if result.stop_reason == "target":
        assert result.feasible and result.fun <= problem.options["target"]
    if result.stop_reason == "max_evaluations":
        assert result.nfev == problem.options["max_evaluations"]


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_maximizing_minus_the_function_is_the_same_search(seed):
    problem, down, up = Problem.from_seed(seed), [], []
    lowest, highest = problem.solve(here, calls=down), problem.solve(here, calls=up, sign=-1)
    assert up == down and repr((highest.x, -highest.fun)) == repr((lowest.x, lowest.fun))


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_the_order_and_the_names_of_variables_do_not_change_the_optimum(seed):
    problem = Problem.from_seed(seed, discrete=True)
    every = itertools.product(*map(values_of, problem.bounds.values()))
    points = [dict(zip(problem.bounds, each, strict=True)) for each in every]
    values = [problem.value(each) for each in points if problem.is_feasible(each)]
    optimum = min((each for each in values if not math.isnan(each)), default=None)
    order = list(problem.bounds)[::-1]
    renamed = dict(zip(["value", "x 1", "größe", "constraint0"], order, strict=False))
    for bounds, read in (
        ({new: problem.bounds[old] for new, old in renamed.items()}, renamed.items),
        ([problem.bounds[name] for name in order], lambda: enumerate(order)),
    ):

        def named(point, read=read):
            return {name: point[key] for key, name in read()}

        result = here(
            lambda point, named=named: problem.answer(named(point)),
            bounds,
            algorithm=problem.options["algorithm"],
            max_evaluations=len(points) + 1,
            seed=seed,
            **problem.constraints(order, named),
        )
        assert (result.fun if result.success else None) == optimum


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 6])
def test_the_ways_in_from_python_agree(stack, seed):
    async def awaited(*arguments, **options):
        async with optide.AsyncClient(stack.grpc) as client:
            return await client.minimize(*arguments, **options)

    problem = Problem.from_seed(seed)
    expected = summary(problem.solve(here))
    if seed % 3:
        with optide.Client(stack.grpc) as client:
            assert summary(problem.solve(client.minimize)) == expected
    else:
        assert summary(problem.solve(lambda *a, **o: asyncio.run(awaited(*a, **o)))) == expected


def as_json(problem, candidate):
    point = dict(zip(problem.bounds, candidate["point"], strict=True))
    for name, variable in problem.bounds.items():
        if isinstance(variable, optide.Choice):
            point[name] = variable.options[int(point[name])]
    answer = problem.answer(point)
    value = None if math.isnan(answer.value) else answer.value
    return {"value": value, "constraints": answer.constraints}


@pytest.mark.parametrize("seed", [each for each in SEEDS[: len(SEEDS) // 4] if each % 8 < 3])
def test_rest_agrees(stack, seed):
    problem = Problem.from_seed(seed)
    problem.kind = problem.kind.replace("function", "answer")
    expected = problem.solve(here)
    with Api(stack.http) as api:
        job = api.submit(MessageToDict(expected.record.spec))
        while task := api.call("POST", f"jobs/{job}/tasks:lease", {"maxPoints": 99}).get("task"):
            api.tell(task, answers=[as_json(problem, each) for each in task["candidates"]])
    with optide.Client(stack.grpc) as client:
        assert summary(client.job(job, problem.bounds).result()) == summary(expected)
