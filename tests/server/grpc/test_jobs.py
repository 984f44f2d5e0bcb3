"""A job's life, its events, and listing."""

import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from rq.job import Job as Delivery
from rq.serializers import JSONSerializer

import optide_engine
from optide.v1.job_pb2 import Job
from optide_jobs.store import scripts
from tests.server.grpc.api import ENDLESS, catalogue, refused, remote
from tests.stack import wait_for


@pytest.mark.parametrize(("name", "algorithm"), [("cec2014/f9", "hdemr"), ("cec2005/f4", "de")])
def test_the_service_gives_what_the_engine_gives(api, name, algorithm):
    options = {"algorithm": algorithm, "max_evaluations": 20_000, "seed": 1}
    job = api.result(api.create(catalogue(name, 10, **options)))
    problem = optide_engine.objective(name, dimension=10)
    direct = optide_engine.minimize(problem, problem.bounds, **options)
    assert (job.best.value, list(job.best.point)) == (direct.fun, direct.x.tolist())
    assert (job.evaluations, job.optimum_value) == (20_000, problem.optimum_value)
    curve = api.GetConvergence(id=job.id)
    assert list(zip(curve.evaluations, curve.values, strict=True)) == direct.history


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ({"target": 1e-3}, "target"),
        ({"max_duration": "0.3s"}, "max_duration"),
        ({"stall_evaluations": 500, "stall_tolerance": 1e-6}, "stalled"),
    ],
)
def test_each_rule_ends_an_endless_job(api, rule, reason):
    job = api.result(api.create(catalogue(max_evaluations=ENDLESS, **rule)))
    assert (job.state, job.stop_reason) == (Job.SUCCEEDED, reason)


def test_a_duration_ends_a_job_that_waits_for_its_evaluator(api):
    job = api.result(api.create(remote(max_duration="0.2s")))
    assert (job.stop_reason, job.HasField("best")) == ("max_duration", False)


def test_cancelling_keeps_the_best_and_frees_the_worker(api):
    job = api.running(catalogue(max_evaluations=ENDLESS))
    cancelled = api.CancelJob(id=job.id)
    assert (cancelled.state, cancelled.HasField("best")) == (Job.CANCELLED, True)
    assert api.result(api.create(catalogue())).state == Job.SUCCEEDED
    assert api.CancelJob(id=job.id) == api.result(job) == cancelled


def test_a_queued_job_is_a_real_rq_job_until_it_is_cancelled(api, store):
    blocker = api.running(catalogue(max_evaluations=ENDLESS))
    job = api.create(catalogue())
    delivery = Delivery.fetch(job.id, connection=store, serializer=JSONSerializer)
    assert (delivery.args, delivery.origin, delivery.timeout) == ([job.id], "optide-catalogue", -1)
    queue = api.GetStatus().queues[0]
    assert (queue.name, queue.depth, queue.workers, queue.busy_workers) == ("catalogue", 1, 1, 1)
    assert api.CancelJob(id=job.id).evaluations == 0
    assert api.GetStatus().queues[0].depth == 0
    api.CancelJob(id=blocker.id)


def test_a_late_watcher_gets_the_history_and_can_resume_anywhere(api):
    job = api.result(api.create(catalogue(max_evaluations=5000)))
    events = list(api.WatchJob(id=job.id))
    assert [event.number for event in events] == list(range(1, len(events) + 1))
    assert (events[0].state, events[-1].job) == (Job.QUEUED, job)
    values = [event.best.value for event in events if event.HasField("best")]
    assert len(set(values)) > 3
    assert values == sorted(values, reverse=True)
    for after in (1, len(events) - 1, len(events)):
        assert list(api.WatchJob(id=job.id, after=after)) == events[after:]


def test_every_watcher_of_a_crowd_gets_the_end_however_slow(api):
    job = api.running(catalogue(max_evaluations=ENDLESS))
    watchers = [api.WatchJob(id=job.id) for _ in range(80)]
    for watcher in watchers:
        next(watcher)
    api.CancelJob(id=job.id)
    assert {list(watcher)[-1].job.state for watcher in watchers} == {Job.CANCELLED}


def test_events_stay_bounded_and_keep_their_landmarks(api, store):
    job = api.create(remote())
    api.tell(api.lease(job))
    api.lease(job)
    # Days of progress, as the script that a worker calls would get it.
    key = f"optide:job:{job.id}"
    wait_for(lambda: not store.hexists(key, "worker"))
    for _ in range(1000):
        scripts.run(store, "report", job.id, store.hget(key, "attempt"), 60_000, "news", "")
    api.CancelJob(id=job.id)
    events = list(api.WatchJob(id=job.id))
    assert len(events) <= 401
    assert [event.number for event in events[:3]] == [1, 2, 3]
    assert events[-1].number > 1000


def test_a_hundred_thousand_generations_leave_a_small_job(api, store):
    spec = catalogue(dimension=2, max_evaluations=400_000, parameters={"population_size": 4})
    job = api.result(api.create(spec))
    assert sum(store.memory_usage(key) for key in store.scan_iter(f"*{job.id}*")) < 100_000


def test_deleting_frees_every_key(api, store):
    job = api.create(remote(labels={"a": "b"}, max_duration="100s"), request_id="to delete")
    api.tell(api.lease(job))
    api.lease(job, points=2)
    watcher = api.WatchJob(id=job.id)
    next(watcher)
    api.DeleteJob(id=job.id)
    with refused("NOT_FOUND"):
        list(watcher)
    assert store.keys(f"*{job.id}*") == []
    readers = {b"zset": lambda key: store.zrange(key, 0, -1), b"set": store.smembers}
    readers |= {b"hash": store.hvals, b"list": lambda key: store.lrange(key, 0, -1)}
    for key in store.scan_iter():
        if not key.startswith(b"optide:job:") and (read := readers.get(store.type(key))):
            assert not any(job.id.encode() in member for member in read(key)), key


@pytest.mark.parametrize("job_id", ["0" * 16, "", "x:events", "é" * 5000])
def test_an_unknown_job_is_not_found(api, job_id):
    for call in (api.GetJob, api.CancelJob, api.DeleteJob, api.ListEvaluations, api.GetConvergence):
        with refused("NOT_FOUND", "there is no job"):
            call(id=job_id)
    with refused("NOT_FOUND"):
        list(api.WatchJob(id=job_id))


def test_listing_filters_and_pages(api):
    odd = "a:b *\n=é"
    jobs = [
        api.create(remote(labels={"list": odd, "parity": str(index % 2)})) for index in range(7)
    ]
    api.CancelJob(id=jobs[2].id)

    def listed(*labels, **fields):
        found, token = [], ""
        while True:
            page = api.ListJobs(labels=[f"list={odd}", *labels], page_token=token, **fields)
            found += [job.id for job in page.jobs]
            if not (token := page.next_page_token):
                return found[::-1]

    ids = [job.id for job in jobs]
    assert listed(page_size=2) == listed() == ids
    assert listed("parity=1", page_size=1) == ids[1::2]
    assert listed("parity=0", state=Job.CANCELLED) == [ids[2]]
    assert listed("parity=2") == []
    for fields in ({"page_token": "x"}, {"page_size": -1}, {"labels": ["parity"]}):
        with refused("INVALID_ARGUMENT", *fields):
            api.ListJobs(**fields)
    for job in jobs:
        api.DeleteJob(id=job.id)


def test_a_catalogue_jobs_evaluations_come_from_running_it_again(api):
    job = api.result(api.create(catalogue("rastrigin", algorithm="hdemr", max_evaluations=2345)))
    evaluations = api.evaluations(job, page_size=333)
    assert [each.number for each in evaluations] == list(range(1, 2346))
    values = optide_engine.objective("rastrigin", 3)([each.point for each in evaluations])
    np.testing.assert_allclose([each.value for each in evaluations], values, atol=1e-12)
    assert evaluations[job.best.evaluation - 1].value == job.best.value
    assert api.evaluations(job) == evaluations


def test_health_and_reflection_are_standard(api):
    health = health_pb2_grpc.HealthStub(api.channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health.SERVING
    services = ProtoReflectionDescriptorDatabase(api.channel).get_services()
    assert "optide.v1.OptimizerService" in services
