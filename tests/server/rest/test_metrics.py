"""Metrics and times from a client that is not the SDK."""

import datetime
import math
import time

import pytest

from optide.v1.task_pb2 import Answer
from optide_server.details import checked_metrics
from tests.server.rest.api import REMOTE


def times_of(api, job_id):
    return [
        (datetime.datetime.fromisoformat(row["startTime"]).timestamp(), float(row["duration"][:-1]))
        for row in api.evaluations(job_id)
    ]


def test_metrics_are_plain_json(api):
    job_id = api.submit(REMOTE, maxEvaluations=2)
    metrics = {"mass": 3.2, "ok": True, "none": None, "gap": "Infinity"}
    failed = {"error": "diverged", "metrics": {"log": "x" * 2000}}
    api.tell(api.ask(job_id, 2), answers=[{"value": 1, "metrics": metrics}, failed])
    assert api.ended(job_id)["best"]["metrics"] == metrics
    page = api.call("GET", f"jobs/{job_id}/evaluations")
    assert [row["metrics"] for row in page["evaluations"]] == [metrics, {"log": "x" * 1000}]
    assert page["metricNames"] == ["gap", "log", "mass", "none", "ok"]


@pytest.mark.parametrize(
    ("metrics", "reason"),
    [
        ({"folds": [1, 2]}, "'folds' must be one number"),
        ({"a\nb": 1}, "cannot name one"),
        ({f"m{index}": 1 for index in range(201)}, "at most 200"),
        ({f"m{index}": "x" * 1000 for index in range(17)}, "at most 16,384"),
    ],
)
def test_a_refused_answer_can_be_given_again(api, metrics, reason):
    task = api.ask(api.submit(REMOTE))
    path = f"/v1/jobs/{task['jobId']}/tasks/{task['id']}:complete"
    response = api.post(path, json={"answers": [{"value": 1, "metrics": metrics}]})
    assert response.status_code == 400 and reason in response.json()["error"]["message"]
    assert api.tell(task, answers=[{"value": 1}])["accepted"] == 1


def test_what_only_grpc_can_send_is_stored_as_json_can_hold_it():
    answer = Answer(metrics={"a": math.nan, "b": -math.inf})
    answer.metrics.fields["c"].Clear()
    assert dict(checked_metrics(answer, 0)) == {"a": "NaN", "b": "-Infinity", "c": None}


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"constraints": [-1]},
        {"durationSeconds": -1},
        {"startSeconds": 0, "durationSeconds": "NaN"},
    ],
)
def test_without_sound_times_the_lease_tells(api, more):
    job_id = api.submit(REMOTE)
    before = time.time()
    api.tell(api.ask(job_id, 2), answers=[{"value": 1} | more] * 2)
    after = time.time()
    (start, duration), second = times_of(api, job_id)
    assert (start, duration) == second
    assert before - 0.001 <= start and 0 <= 2 * duration <= after - start + 0.001


def test_given_times_count_from_the_lease_and_never_start_in_the_future(api):
    job_id = api.submit(REMOTE)
    answers = [{"value": 1, "startSeconds": start, "durationSeconds": 90.5} for start in (0, 1e6)]
    api.tell(api.ask(job_id, 2), answers=answers)
    (first, duration), (second, _) = times_of(api, job_id)
    assert duration == 90.5 and first <= second <= time.time() + 0.001
