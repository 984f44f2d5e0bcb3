"""The callback: what is called, where, and that no answer is lost or paid for twice."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import optide
from optide.evaluation.held_tasks import COSTLY
from tests.client.functions import BOX, DE, Recorded, job_named_by, raise_at, same, sphere, spheres
from tests.stack import wait_for


@pytest.fixture(scope="module")
def undisturbed(client):
    return client.minimize(sphere, BOX, max_evaluations=30, **DE)


def test_the_function_runs_on_the_callers_thread_and_may_spoil_its_argument(client, undisturbed):
    def spoiling(x):
        assert threading.current_thread() is threading.main_thread()
        value, x[:] = sphere(x), 0
        return value

    assert same(client.minimize(spoiling, BOX, max_evaluations=30, **DE), undisturbed)


def test_a_vectorized_function_gets_whole_batches(client, undisturbed):
    function = Recorded(spheres)
    result = client.minimize(function, BOX, vectorized=True, max_evaluations=30, **DE)
    assert same(result, undisturbed) and list(map(len, function.points)) == [10, 10, 10]


def test_one_bad_point_does_not_fail_a_vectorized_batch(client):
    def fussy(rows):
        if (rows[:, 0] < 0).any():
            raise ValueError("negative")
        return spheres(rows)

    result = client.minimize(fussy, BOX, vectorized=True, on_error="skip", max_evaluations=10, **DE)
    rows = list(client.job(result.job_id).evaluations())
    assert [row["value"] is None for row in rows] == [row["x0"] < 0 for row in rows]
    assert 0 < sum(row["feasible"] for row in rows) < 10


def test_a_costly_answer_is_stored_before_the_next_call(client):
    job = client.submit(bounds=BOX, max_evaluations=12, **DE)
    stored = []

    def costly(x):
        stored.append(job.peek().nfev)
        time.sleep(COSTLY)
        return sphere(x)

    job.evaluate(costly)
    assert stored == list(range(12))


def test_others_finish_the_batch_while_one_point_turns_out_slow(client):
    parameters = {"population_size": 40}
    job = client.submit(bounds=BOX, max_evaluations=40, **DE | {"parameters": parameters})
    is_stuck, may_go_on = threading.Event(), threading.Event()
    slow = Recorded(before=lambda call, _: call == 12 and (is_stuck.set(), may_go_on.wait()))
    quick = Recorded()
    with ThreadPoolExecutor() as pool:
        try:
            first = pool.submit(job.evaluate, slow)
            assert is_stuck.wait(60)
            second = pool.submit(client.job(job.id).evaluate, quick)
            wait_for(lambda: job.peek().nfev == 39)
        finally:
            may_go_on.set()
    assert same(first.result(), second.result())
    assert (slow.started, quick.started) == (12, 28)


def test_ctrl_c_delivers_the_finished_answers(client, undisturbed):
    function = Recorded(before=raise_at(17, KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt) as raised:
        client.minimize(function, BOX, on_error="skip", max_evaluations=30, **DE)
    job = client.job(job_named_by(raised.value))
    assert job.peek().nfev == 16
    assert same(job.evaluate(function), undisturbed) and len(function.points) == 30


def test_an_answer_after_the_end_is_still_kept(client):
    job = client.submit(bounds=BOX, **DE)
    result = job.evaluate(Recorded(before=lambda call, _: job.cancel()))
    assert result.state == "CANCELLED" and len(list(job.evaluations())) >= 1


def test_an_executor_makes_calls_at_once(client):
    together = threading.Barrier(4, timeout=60)
    function = Recorded(before=lambda *_: together.wait())
    with ThreadPoolExecutor(4) as pool:
        result = client.minimize(function, BOX, executor=pool, max_evaluations=4, seed=1)
    assert result.nfev == 4 and result.record.spec.parameters["parallelism"] == 4


def test_a_vectorized_batch_is_split_among_workers(client, undisturbed):
    function = Recorded(spheres)
    with ThreadPoolExecutor(2) as pool:
        options = {"vectorized": True, "executor": pool, "max_evaluations": 30}
        assert same(client.minimize(function, BOX, **options, **DE), undisturbed)
    assert list(map(len, function.points)) == [5] * 6


def test_calls_under_way_finish_after_another_raises(client):
    job = client.submit(bounds=BOX, **DE)
    together, turns = threading.Barrier(2, timeout=60), iter([True, False])

    def function(x):
        together.wait()
        if next(turns):
            raise OSError("full")
        time.sleep(0.1)
        return 1.0

    with ThreadPoolExecutor(2) as pool, pytest.raises(OSError, match="full"):
        job.evaluate(function, executor=pool)
    assert job.cancel().nfev == 1


def test_a_hung_call_is_offered_again_and_does_not_hold_the_result(client):
    may_end = threading.Event()
    function = Recorded(before=lambda call, _: call == 1 and may_end.wait())
    with ThreadPoolExecutor(2) as pool:
        try:
            options = {"executor": pool, "evaluation_timeout": 0.3, "max_evaluations": 3}
            assert client.minimize(function, BOX, **options, **DE).nfev == 3
        finally:
            may_end.set()


def test_workers_take_a_lambda_and_survive_a_crash(client):
    parent = os.getpid()
    result = client.minimize(
        lambda x: os._exit(1) if x[0] == 5 else optide.Answer(x @ x, [-os.getpid(), -parent]),
        BOX,
        workers=2,
        on_error="skip",
        initial_points=[[5, 5]],
        max_evaluations=20,
        **DE,
    )
    crashed, *rows = client.job(result.job_id).evaluations()
    assert "died" in crashed["error"] and all(row["feasible"] for row in rows) and len(rows) == 19
    for pid in {-int(row["constraint0"]) for row in rows}:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_a_worker_that_hangs_is_killed_and_its_point_fails(client):
    options = {"workers": 2, "on_error": "skip", "evaluation_timeout": 0.2, "max_evaluations": 1}
    result = client.minimize(lambda x: time.sleep(600), BOX, **options, **DE)
    (row,) = client.job(result.job_id).evaluations()
    assert "time-out" in row["error"]


def test_an_exception_in_a_worker_keeps_its_type_and_traceback(client):
    with pytest.raises(ZeroDivisionError) as raised:
        client.minimize(lambda x: 1 // 0, BOX, workers=2, max_evaluations=1, **DE)
    assert "in <lambda>" in str(raised.value.__cause__)
    client.job(job_named_by(raised.value)).cancel()


@pytest.mark.parametrize("stop", [lambda: True, lambda: next(iter(()))])
def test_a_callback_finishes_the_job_within_a_batch(client, stop):
    function = Recorded()
    result = client.minimize(
        function, BOX, callback=lambda p: p.evaluations >= 30 and stop(), max_evaluations=500, **DE
    )
    assert (result.stop_reason, result.success) == ("finished", True)
    assert 30 <= result.nfev == function.started <= 40


def test_progress_in_a_pipe_is_plain_lines_on_stderr(client, capsys):
    result = client.minimize(sphere, BOX, progress=True, max_evaluations=30, **DE)
    printed = capsys.readouterr()
    assert (
        printed.err.endswith(f"job {result.job_id}: 30/30  best {result.fun:.8g}\n")
        and not printed.out
    )


@pytest.mark.parametrize(
    ("function", "options", "expected"),
    [
        (lambda x: None, {}, "return missing"),
        (lambda x: x, {"on_error": "skip"}, "2 numbers for one point"),
        (lambda rows: rows.sum(), {"vectorized": True}, r"shape \(\) for 10 points"),
        (sphere, {"constraints": [lambda x: x[0] > 1]}, r"constraints\[0\].*at most 0"),
        (lambda x: optide.Answer(1, np.ones(1 + (x[0] > 0))), {}, "the same"),
    ],
)
def test_a_wrong_answer_is_a_clear_error(client, function, options, expected):
    with pytest.raises(optide.InvalidAnswer, match=expected) as raised:
        client.minimize(function, BOX, max_evaluations=30, **options, **DE)
    client.job(job_named_by(raised.value)).cancel()


def test_resume_refuses_another_problem(client, undisturbed):
    for call, bounds, options, expected in [
        (client.maximize, BOX, {}, "minimize"),
        (client.minimize, [(0, 1)] * 2, {}, "other variables"),
        (client.minimize, BOX, {"seed": 31}, "seed"),
    ]:
        with pytest.raises(optide.InvalidSpec, match=expected):
            call(sphere, bounds, resume=undisturbed.job_id, **options)
    assert same(client.minimize(sphere, resume=undisturbed.job_id), undisturbed)


def test_threads_share_a_client(client, undisturbed):
    with ThreadPoolExecutor(4) as pool:
        runs = [pool.submit(client.minimize, sphere, BOX, max_evaluations=30, **DE) for _ in "abcd"]
    assert all(same(run.result(), undisturbed) for run in runs)


def test_a_call_under_way_when_the_time_runs_out_counts(client):
    job = client.submit(bounds=BOX, max_duration=2, **DE)
    slow = Recorded(before=lambda *_: client.job(job.id).result())
    result = job.evaluate(slow)
    assert (result.stop_reason, result.nfev, tuple(result.x)) == ("max_duration", 1, *slow.points)
