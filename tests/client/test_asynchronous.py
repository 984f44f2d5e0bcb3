"""`asynchronous=True`, by each way to evaluate."""

import asyncio
import itertools
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

import optide
from tests.client.functions import BOX, Recorded, job_named_by, raise_at, sphere
from tests.stack import wait_for

DE = {"asynchronous": True, "algorithm": "de", "parameters": {"population_size": 10}, "seed": 1}


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as pool:
        yield pool


class OneSlowCall:
    """The first call returns only when `others` have. With batches, that would be never."""

    def __init__(self, others):
        self.others, self.points = others, []
        self._calls = itertools.count()

    def __call__(self, x):
        if next(self._calls) == 0:
            wait_for(lambda: len(self.points) >= self.others)
        self.points.append(tuple(x))
        return sphere(x)


def test_a_slow_call_holds_nobody_up(minimize, threads):
    function = OneSlowCall(others=59)
    result = minimize(function, BOX, executor=threads, max_evaluations=60, **DE)
    assert (result.nfev, result.stop_reason) == (60, "max_evaluations")
    assert len(function.points) == len(set(function.points)) == 60
    assert result.fun == min(x * x + y * y for x, y in function.points) == sphere(result.x)


def test_every_worker_has_a_point_however_small_the_population(minimize):
    together = threading.Barrier(24, timeout=60)

    def function(x):
        together.wait()
        return sphere(x)

    with ThreadPoolExecutor(24) as pool:
        assert minimize(function, BOX, executor=pool, max_evaluations=72, **DE).nfev == 72


def test_no_point_is_fetched_ahead(client):
    job = client.submit(bounds=BOX, max_evaluations=40, **DE)

    def take_the_rest(call, _):
        if call == 30:
            for _ in range(10):
                job.tell(job.ask(timeout=30), [100.0])

    function = Recorded(before=take_the_rest)
    assert job.evaluate(function).nfev == 40 and len(function.points) == 30


def test_coroutines_are_kept_busy(stack):
    async def main():
        calls, others_are_done = itertools.count(), asyncio.Event()

        async def function(x):
            if (call := next(calls)) == 0:
                await others_are_done.wait()
            elif call == 39:
                others_are_done.set()
            return sphere(x)

        async with optide.AsyncClient(stack.grpc) as client:
            return await client.minimize(function, BOX, workers=3, max_evaluations=40, **DE)

    assert asyncio.run(main()).nfev == 40


@pytest.mark.slow
def test_auto_runs_in_processes_and_is_not_told_how_many(minimize):
    result = minimize(sphere, BOX, workers=2, asynchronous=True, max_evaluations=80)
    assert result.nfev == 80 and result.fun < 0.1
    assert result.record.spec.asynchronous
    assert dict(result.record.spec.parameters).get("parallelism", 1) == 1


def test_a_vectorized_function_gets_one_row_at_a_time(minimize, threads):
    shapes = set()

    def function(rows):
        shapes.add(rows.shape)
        return (rows**2).sum(axis=1)

    for way in ({}, {"executor": threads}):
        assert minimize(function, BOX, vectorized=True, max_evaluations=30, **way, **DE).nfev == 30
    assert shapes == {(1, 2)}


def test_constraints_and_metrics_reach_the_result(minimize, threads):
    def function(x):
        return optide.Answer(sphere(x), metrics={"first": x[0]})

    options = {"constraints": [lambda x: 1 - x[0]], "keep_feasible": True, "executor": threads}
    result = minimize(function, BOX, max_evaluations=60, **options, **DE)
    assert result.nfev == 60 and result.feasible and result.metrics["first"] == result.x[0] >= 1


@pytest.mark.parametrize("reason", ["target", "finished"])
def test_calls_under_way_at_the_end_count(minimize, client, threads, reason):
    calls, all_have_begun, is_over = itertools.count(), threading.Barrier(4), threading.Event()
    values, labels = [], {"test": uuid.uuid4().hex}

    def function(_):
        if (call := next(calls)) < 4:
            all_have_begun.wait(60)
        if call:
            wait_for(lambda: is_over.is_set() or any(client.jobs("SUCCEEDED", labels)))
        values.append(-float(call))
        return -float(call)

    def callback(_):
        is_over.set()
        return reason == "finished"

    options = {"target": 0 if reason == "target" else None, "callback": callback, "labels": labels}
    result = minimize(function, BOX, executor=threads, **options, **DE)
    assert result.stop_reason == reason
    assert result.nfev == len(values) == next(calls) and result.fun == min(values) <= -3


def test_a_point_whose_call_hangs_is_offered_again(minimize, threads, caplog):
    released = threading.Event()
    function = Recorded(before=lambda call, _: call == 1 and released.wait(60))
    try:
        options = {"executor": threads, "evaluation_timeout": 0.3, "max_evaluations": 20}
        assert minimize(function, BOX, **options, **DE).nfev == 20
    finally:
        released.set()
    assert caplog.text.count("its point is being evaluated again") == 1


def test_in_process_an_error_leaves_no_call_running(threads):
    function = Recorded(before=raise_at(9, OSError("no licence")))
    with pytest.raises(OSError, match="no licence") as caught:
        optide.minimize(function, BOX, executor=threads, in_process=True, **DE)
    assert len(function.points) == function.started - 1
    assert f"best of {len(function.points)} evaluations" in caught.value.__notes__[0]


def test_a_small_space_is_exhausted(minimize, threads):
    result = minimize(sphere, [optide.Integer(0, 2)] * 2, executor=threads, **DE)
    assert (result.nfev, result.fun, result.stop_reason) == (9, 0, "exhausted")


def test_a_time_limit_ends_the_run(minimize, threads):
    result = minimize(sphere, BOX, executor=threads, max_duration=0.3, **DE)
    assert result.stop_reason == "max_duration"


def test_a_job_is_resumed_and_extended_without_a_repeat(client, threads):
    function, name = Recorded(before=raise_at(15, OSError())), uuid.uuid4().hex
    options = {"executor": threads, "name": name, **DE}
    with pytest.raises(OSError) as caught:
        client.minimize(function, BOX, max_evaluations=30, **options)
    resumed = client.minimize(function, BOX, executor=threads, resume=job_named_by(caught.value))
    assert resumed.nfev == 30
    assert client.minimize(function, BOX, max_evaluations=50, **options).nfev == 50
    assert len(function.points) == len(set(function.points)) == 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"asynchronous": "yes"}, "asynchronous: "),
        ({"asynchronous": True, "algorithm": "hdemr"}, "lshade"),
        ({"asynchronous": True, "executor": 4}, "executor: give a concurrent.futures.Executor"),
    ],
)
def test_what_cannot_work_is_refused(minimize, options, message):
    with pytest.raises(optide.InvalidSpec, match=message):
        minimize(sphere, BOX, **options)
