"""A noisy job's mean, its error and its notices, by each way in."""

import uuid

import numpy as np
import pytest

import optide

SQUARE = [(-5, 5)] * 2


def noisy_bowl():
    rng = np.random.default_rng(1)
    return lambda x: x @ x + rng.normal(0, 2)


def test_a_job_stopped_by_its_callback_reports_a_mean(minimize):
    seen = []

    def stop(progress):
        seen.append(progress)
        return progress.evaluations >= 30

    result = minimize(noisy_bowl(), SQUARE, noisy=True, callback=stop, seed=1)
    assert result.repeats >= 5 and not result.notice
    assert abs(result.fun - result.x @ result.x) < 4 * result.fun_error
    assert seen[-1].repeats >= 5 and seen[-1].best_error > 0


@pytest.mark.parametrize("ending", ["finish", "cancel"])
@pytest.mark.parametrize("calls", [1, 40])
def test_a_job_ended_by_hand_has_a_mean_or_a_notice(client, ending, calls):
    function, job = noisy_bowl(), client.submit(bounds=SQUARE, noisy=True, seed=1)
    for _ in range(calls):
        task = job.ask(1)
        job.tell(task, [function(task.points[0])])
    running = job.peek()
    getattr(job, ending)()
    for result in (running, job.peek()):
        assert ("single draw" in result.notice) == (result.fun_error is None) == (calls == 1)
        assert result.repeats == (0 if calls == 1 else 5)


def test_doubts_about_failures_and_feasibility_reach_the_result(minimize):
    rng = np.random.default_rng(1)
    result = minimize(
        lambda x: x[0] if rng.random() < 0.5 else np.nan,
        [(0, 1)],
        constraints=[lambda x: -1.0, lambda x: rng.normal()],
        noisy=True,
        max_evaluations=200,
        algorithm="de",
        seed=1,
    )
    best = result.record.best
    assert f"failed in {best.failures} of {best.failures + result.repeats}" in result.notice
    assert "not established: constraint 1" in result.notice
    assert best.constraint_errors[0] == 0 < best.constraint_errors[1]


@pytest.mark.parametrize("deviation", [0, 0.1])
@pytest.mark.parametrize("budget", [7, 400])
def test_points_that_are_ruled_out_leave_the_budget_exact(deviation, budget):
    rng, calls = np.random.default_rng(1), []
    result = optide.minimize(
        lambda x: calls.append(x) or x[0] + rng.normal(0, 0.01),
        [(0, 1)] * 2,
        constraints=[lambda x: 0.5 - x[0] + rng.normal(0, deviation)],
        keep_feasible=True,
        noisy=True,
        max_evaluations=budget,
        in_process=True,
        seed=1,
    )
    assert len(calls) == result.nfev == budget
    assert budget == 7 or 0.5 <= result.x[0] < 0.52 + 2 * deviation


@pytest.mark.parametrize("source", ["job", "job with constraints", "export"])
def test_a_warm_start_from_noisy_draws_does_not_trust_the_luckiest(client, tmp_path, source):
    function, options = noisy_bowl(), {"algorithm": "de", "seed": 1}
    earlier = client.minimize(function, SQUARE, noisy=True, max_evaluations=100, **options).job_id
    if source == "export":
        client.job(earlier).export(earlier := tmp_path / "earlier.csv")
    if source == "job with constraints":
        options["constraints"] = [lambda x: x[0] - 4]
    result = client.minimize(function, SQUARE, warm_start=earlier, max_evaluations=30, **options)
    assert result.repeats >= 2 and result.record.best.evaluation
    assert "this job is noisy too" in result.notice


def test_a_job_made_noisy_by_its_warm_start_makes_every_repeat_a_call(client):
    options = {"max_evaluations": 20, "algorithm": "de", "seed": 1}
    earlier = client.minimize(noisy_bowl(), SQUARE, noisy=True, **options).job_id
    # With these, calls at one point are shared, unless the job is noisy.
    options |= {"workers": 2, "on_error": "skip", "evaluation_timeout": 60}
    result = client.minimize(
        lambda x: uuid.uuid4().int % 10**12, SQUARE, warm_start=earlier, **options
    )
    values = [row["value"] for row in client.job(result.job_id).evaluations()]
    assert result.repeats >= 2 and len(set(values)) == len(values)
