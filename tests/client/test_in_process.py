"""`in_process=True`: the same arguments and the same result, with no server."""

import dataclasses
import inspect
import math
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import optide
from optide.problem.options import DEFAULTS, SolveOptions
from tests.client.functions import BOX, DE, Recorded, sphere
from tests.stack import clean_environment

MIXED = {
    "rate": optide.Real(1e-4, 1, log=True),
    "layers": optide.Integer(1, 9),
    "kind": optide.Choice([min, max, None]),
}


def mixed(point):
    return math.log(point["rate"] * 50) ** 2 + abs(point["layers"] - 3) + (point["kind"] is max)


def fragile(x):
    return math.sqrt(x[0]) + x[1] ** 2 if x[1] < 3 else math.inf


def noisy():
    draws = np.random.default_rng(1)
    return lambda x: sphere(x) + draws.normal()


CASES = {
    "auto": lambda: (lambda x: np.sum(np.abs(x - 1) ** 1.5), [(-5, 5)] * 4, {}),
    "mixed": lambda: (mixed, MIXED, {"max_evaluations": 60}),
    "constraints": lambda: (
        sphere,
        BOX,
        {"constraints": [lambda x: 1 - x[0]], "equalities": [lambda x: x[1] - 2]},
    ),
    "answers": lambda: (lambda x: optide.Answer(x[0], [1 + x[1] ** 2]), BOX, {"maximize": True}),
    "failures": lambda: (fragile, BOX, {"on_error": "skip", "constraints": [lambda x: x[0] - 4]}),
    "no value": lambda: (lambda x: math.nan, BOX, {"max_evaluations": 20}),
    "vectorized": lambda: (lambda x: (x**2).sum(axis=1), BOX, {"vectorized": True, **DE}),
    "noisy": lambda: (noisy(), BOX, {"noisy": True}),
    "threads": lambda: (sphere, BOX, {"executor": ThreadPoolExecutor(3)}),
    "known": lambda: (sphere, BOX, {"initial_points": [[0, 0]], "initial_values": [-1]}),
    "target": lambda: (sphere, BOX, {"target": 1e-3, "labels": {"a": "b"}}),
    "stall": lambda: (sphere, BOX, {"stall_evaluations": 20, "stall_tolerance": 1}),
    "exhausted": lambda: (sum, [optide.Integer(0, 3)] * 2, {}),
    "callback": lambda: (sphere, BOX, {"callback": lambda now: now.evaluations > 50, **DE}),
    "catalogue": lambda: ("cec2005/f4", None, {"dimension": 2, **DE}),
    "survey": lambda: ("ilais", None, DE),
}


def comparable(result):
    fields = dataclasses.asdict(dataclasses.replace(result, job_id="", record=None))
    record = result.record
    return repr(fields), record.spec, record.best, record.optimum_value


@pytest.mark.parametrize("case", CASES)
def test_the_result_is_the_servers(client, case):
    results = []
    for minimize, place in ((client.minimize, {}), (optide.minimize, {"in_process": True})):
        function, bounds, options = CASES[case]()
        options = {"max_evaluations": 200, "seed": 3} | options
        results.append(minimize(function, bounds, **options, **place))
    assert comparable(results[1]) == comparable(results[0])
    assert type(results[1]) is optide.Result and results[1].job_id == ""


@pytest.mark.slow
def test_processes_give_the_answer_of_one_worker():
    options = {"in_process": True, "max_evaluations": 60, **DE}
    alone = optide.maximize(sphere, BOX, **options)
    assert optide.maximize(sphere, BOX, workers=2, **options).fun == alone.fun > 20


@pytest.mark.parametrize("option", ["resume", "warm_start", "request_id"])
def test_what_needs_a_stored_job_is_refused_by_name(option):
    with pytest.raises(optide.InvalidSpec, match=f"^{option}: needs a stored job"):
        optide.minimize(pytest.fail, BOX, in_process=True, **{option: "0123456789abcdef"})


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (sphere, {"algorithm": "hdmer"}),
        (sphere, {"initial_points": [[9, 9]]}),
        (sphere, {"parameters": {"population_size": 1e9}, "algorithm": "de"}),
        (lambda x: None, {}),
        (lambda x: optide.Answer(1, [0, 0]), {"initial_points": [[0, 0]], "initial_values": [1]}),
    ],
)
def test_a_refusal_is_the_servers(client, function, options):
    with pytest.raises(optide.OptideError) as there:
        client.minimize(function, BOX, **options)
    with pytest.raises(type(there.value)) as here:
        optide.minimize(function, BOX, in_process=True, **options)
    assert str(here.value) == str(there.value)


def test_an_export_is_a_warm_start(client, tmp_path):
    bounds, paid = {"n": optide.Integer(1, 9)}, []

    def function(point):
        paid.append(point["n"])
        return point["n"]

    first = client.minimize(function, bounds, max_evaluations=4, **DE)
    assert client.job(first.job_id).export(tmp_path / "first.jsonl") == 4
    second = optide.minimize(function, bounds, in_process=True, warm_start=tmp_path / "first.jsonl")
    assert (second.x, second.nfev, sorted(paid)) == ({"n": 1}, 5, list(range(1, 10)))


@pytest.mark.parametrize("kind", [StopIteration, np.linalg.LinAlgError, KeyboardInterrupt])
def test_the_functions_error_arrives_with_the_best_so_far(kind):
    values = []

    def function(x):
        if len(values) == 15:
            raise kind
        values.append(float(sphere(x)))
        return values[-1]

    with pytest.raises(kind) as raised:
        optide.minimize(function, BOX, in_process=True, seed=1)
    assert f"of 15 evaluations was {min(values)!r}" in raised.value.__notes__[0]


def test_the_function_keeps_its_own_threads_and_warnings():
    def settings():
        pools = threadpoolctl.threadpool_info()
        return np.geterr(), {each["num_threads"] for each in pools if each["user_api"] == "blas"}

    optide.minimize(sphere, BOX, in_process=True, max_evaluations=1)  # Loads every library.
    before, seen = settings(), []
    optide.minimize(lambda x: seen.append(settings()) or 0, BOX, in_process=True, max_evaluations=2)
    assert seen == [before] * 2 and settings() == before


@pytest.mark.parametrize("threads", [None, 2])
def test_a_duration_ends_a_batch_and_keeps_what_was_paid(threads):
    values = []

    def slow(x):
        threading.Event().wait(0.05)
        values.append(value := sphere(x))
        return value

    result = optide.minimize(
        slow,
        BOX,
        in_process=True,
        max_duration="200ms",
        algorithm="de",
        parameters={"population_size": 1000},
        executor=threads and ThreadPoolExecutor(threads),
    )
    assert (result.stop_reason, result.fun) == ("max_duration", min(values))
    assert result.nfev == len(values) <= 12


def test_a_callback_can_stop_a_slow_batch():
    slow = Recorded(before=lambda *_: threading.Event().wait(0.11))
    result = optide.minimize(
        slow, BOX, in_process=True, callback=lambda now: now.evaluations >= 2, **DE
    )
    assert (result.stop_reason, result.nfev, slow.started) == ("finished", 2, 2)


@pytest.mark.parametrize(
    ("function", "fix"),
    [({"bounds": BOX}, "read_problem"), ("a.toml", "read_problem"), ("./go {x0}", "Program")],
)
def test_a_file_or_a_command_as_the_function_gets_its_fix(function, fix):
    with pytest.raises(optide.InvalidSpec, match=fix):
        optide.minimize(function, BOX, in_process=True)


def test_a_point_whose_call_hangs_is_offered_again():
    first, released = threading.Lock(), threading.Event()

    def hanging(x):
        if first.acquire(blocking=False):
            released.wait()
        return sphere(x)

    options = {"in_process": True, "max_evaluations": 80, **DE}
    with ThreadPoolExecutor(2) as threads:
        result = optide.minimize(hanging, BOX, executor=threads, evaluation_timeout=0.05, **options)
        released.set()
    assert result.fun == optide.minimize(sphere, BOX, **options).fun


def test_nothing_is_started_stored_or_contacted(tmp_path):
    script = """
import optide, sys
assert optide.minimize(sum, [(1, 2)], in_process=True, algorithm="de", progress=True).success
sys.exit(" ".join({"grpc", "redis", "rq"} & set(sys.modules)) or 0)
"""
    environment = clean_environment(XDG_STATE_HOME=str(tmp_path), OPTIDE_SERVER="unix:/nowhere")
    ran = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert ran.returncode == 0 and b"1,000/1,000" in ran.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "function",
    [optide.minimize, optide.maximize, optide.Client.minimize, optide.AsyncClient.maximize],
)
def test_the_signature_shows_every_keyword_with_its_default(function):
    parameters = inspect.signature(function).parameters.values()
    shown = {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}
    shown.pop("in_process", None)
    assert shown == {name: DEFAULTS.get(name) for name in SolveOptions.__annotations__}
    assert all(f"\n        {name}: " in optide.minimize.__doc__ for name in shown)
