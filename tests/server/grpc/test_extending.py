"""ExtendJob, and names, in the raw API."""

import uuid

import pytest
import requests

from optide.v1.job_pb2 import Job
from tests.server.grpc.api import ENDLESS, box, catalogue, outcome, refused, remote
from tests.stack import wait_for


def test_an_extended_job_keeps_its_history_and_its_echo_repeats_it(api):
    job, asked = api.create(remote(max_evaluations=25)), []
    api.solve(job, asked=asked)
    before = api.evaluations(job)
    for _ in range(2):  # A retry changes nothing.
        opened = api.ExtendJob(id=job.id, max_evaluations=47)
        assert (opened.state, opened.stop_reason, opened.message) == (Job.RUNNING, "", "")
        assert opened.spec.earlier_budgets == [25] and not opened.HasField("end_time")
    api.solve(job, asked=asked)
    events = list(api.WatchJob(id=job.id))
    assert [event.state == Job.SUCCEEDED for event in events].index(True) == len(events) - 1
    assert "The job was extended to 47 evaluations." in [event.message for event in events]
    assert api.evaluations(job)[:25] == before and len(api.evaluations(job)) == len(asked) == 47
    again = api.create(events[-1].job.spec)
    api.solve(again)
    assert outcome(api.result(again)) == outcome(events[-1].job)


@pytest.mark.parametrize("end", ["CancelJob", "FinishJob", None])
def test_a_job_that_is_in_mid_batch_goes_on_and_a_late_answer_counts(api, end):
    job = api.create(remote(max_evaluations=20))
    api.tell(api.lease(job, points=3))
    late = api.lease(job, points=1)
    if end:
        getattr(api, end)(id=job.id)
    api.tell(late, [{"value": -1e6}])
    assert (api.GetJob(id=job.id).evaluations, api.GetJob(id=job.id).best.value) == (4, -1e6)
    api.ExtendJob(id=job.id, max_evaluations=30)
    api.solve(job, asked=(asked := []))
    assert (len(asked), api.result(job).evaluations, api.result(job).best.value) == (26, 30, -1e6)


def test_a_catalogue_job_is_extended_and_exported_whole(api):
    job = api.create(catalogue(max_evaluations=130))
    api.result(job)
    before = api.evaluations(job)
    assert not api.ExtendJob(id=job.id, max_evaluations=400).HasField("expire_time")
    ended, rows = api.result(job), api.evaluations(job)
    assert rows[:130] == before and len(rows) == ended.evaluations == 400
    assert ended.best.value == min(row.value for row in rows) and ended.HasField("expire_time")


def test_a_job_whose_time_ran_out_needs_more_time(api):
    job = api.create(remote(max_evaluations=20, max_duration="0.2s"))
    assert api.result(job).stop_reason == "max_duration"
    with refused("FAILED_PRECONDITION", "max_duration"):
        api.ExtendJob(id=job.id, max_evaluations=30)
    api.ExtendJob(id=job.id, max_duration={"nanos": 400_000_000})
    api.lease(job, points=1)
    wait_for(lambda: api.GetJob(id=job.id).stop_reason == "max_duration")
    api.ExtendJob(id=job.id, max_duration={"seconds": 600})
    api.solve(job)
    assert api.result(job).evaluations == 20


@pytest.mark.parametrize(
    ("spec", "totals", "code", "words"),
    [
        (remote(), {}, "INVALID_ARGUMENT", "new total"),
        (remote(), {"max_evaluations": 10}, "INVALID_ARGUMENT", "less than the job's 50"),
        (remote(), {"max_evaluations": ENDLESS * 10**4}, "INVALID_ARGUMENT", "over the limit"),
        (remote(), {"max_duration": {"seconds": 5}}, "INVALID_ARGUMENT", "no such limit"),
        (catalogue(target=1e9), {"max_evaluations": 900}, "FAILED_PRECONDITION", "'target'"),
        (
            {"comparison": {}, "variables": box(2)},
            {"max_evaluations": 900},
            "FAILED_PRECONDITION",
            "comparison",
        ),
    ],
)
def test_what_cannot_be_extended_is_refused(api, spec, totals, code, words):
    job = api.create(spec)
    if "catalogue" in spec:
        api.result(job)
    with refused(code, words):
        api.ExtendJob(id=job.id, **totals)
    api.DeleteJob(id=job.id)


def test_a_name_serves_wherever_an_id_does(api, stack):
    name = f"Flügel/2: {uuid.uuid4().hex}"
    job = api.create(remote(max_evaluations=12), name=name)
    by_name = Job(id=name.replace("ü", "u\u0308"))
    api.tell(api.lease(by_name, points=2))
    with api.evaluator(by_name) as evaluator:
        evaluator.answer(evaluator.receive().task)
        evaluator.close(leave=True)
    assert api.CancelJob(id=name).id == job.id and len(api.evaluations(by_name)) == 3
    again = api.create(remote(max_evaluations=12), name=name)
    assert (again.id, again.existed, again.state) == (job.id, True, Job.RUNNING)
    with refused("ALREADY_EXISTS", "max_evaluations is 12 evaluations, not 5"):
        api.create(remote(max_evaluations=5), name=name)
    with requests.Session() as session:
        session.trust_env = False
        url = f"{stack.http}/v1/jobs/{requests.utils.quote(name, safe='')}:extend"
        assert session.post(url, json={"maxEvaluations": 14}).json()["id"] == job.id
    api.solve(by_name)
    assert api.result(by_name).evaluations == 14 and api.GetConvergence(id=name).values
    api.DeleteJob(id=name)
    assert not api.create(remote(), name=name).existed
    api.DeleteJob(id=name)
