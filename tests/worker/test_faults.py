"""Workers that are killed, frozen or told to stop, with real signals."""

import itertools
import signal

import numpy as np
import pytest

from optide.v1.job_pb2 import Job
from optide_engine import algorithms
from optide_jobs.store import records
from optide_jobs.store.attempt import Fenced, WorkerStore
from optide_jobs.store.connection import connect
from tests.server.grpc.api import ENDLESS, Api, catalogue, outcome, points_of, remote
from tests.stack import Stack, send_signal, wait_for

LONG = catalogue("rastrigin", 30, max_evaluations=2_000_000)


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("workers"), "--http", "off") as running:
        yield running


def worker(stack, queue):
    return wait_for(lambda: stack.children(f"optide_worker {queue}"))[0]


def replace_worker(stack, queue, number=signal.SIGKILL):
    victim = worker(stack, queue)
    send_signal(victim, number)
    wait_for(lambda: victim not in stack.children("optide_worker"))


@pytest.mark.slow
@pytest.mark.parametrize(("number", "retries"), [(signal.SIGKILL, 1), (signal.SIGTERM, 0)])
def test_a_catalogue_job_outlives_its_worker_unchanged(stack, api, number, retries):
    undisturbed = api.result(api.create(LONG))
    job = api.running(LONG)
    replace_worker(stack, "catalogue", number)
    events = list(api.WatchJob(id=job.id))
    assert outcome(events[-1].job) == outcome(undisturbed)
    assert events[-1].job.retries == retries
    counts = [event.evaluations for event in events]
    assert counts == sorted(counts), "a rerun must be silent until it has caught up"


@pytest.mark.slow
def test_every_algorithm_replays_to_the_bit_and_asks_nothing_again(stack, api):
    specs = [remote(3, algorithm=name, max_evaluations=330) for name in algorithms.names()]
    specs.append(remote(3, algorithm="auto", max_evaluations=330, noisy=True))
    jobs, asked = [api.create(spec) for spec in specs], [[] for _ in specs]
    for job, points in zip(jobs, asked, strict=True):
        while len(points) < 150:  # In sevens, so that most batches are left half answered.
            api.tell(task := api.lease(job, points=7 if len(points) > 140 else 140))
            points += map(tuple, points_of(task))
    replace_worker(stack, "remote")
    for spec, job, points in zip(specs, jobs, asked, strict=True):
        ended, expected = api.solve(job, asked=points), []
        undisturbed = api.solve(api.create(spec), asked=expected)
        assert (outcome(ended), points) == (outcome(undisturbed), expected), spec["algorithm"]


@pytest.mark.slow
def test_a_job_that_keeps_killing_workers_fails_with_the_reason(stack, api, store):
    job = api.running(catalogue(max_evaluations=ENDLESS))
    key = f"optide:job:{job.id}"
    store.hset(key, "evaluations", ENDLESS - 1)  # So that no rerun can make progress.
    for _ in range(5):
        name = wait_for(lambda: store.hget(key, "worker"))
        replace_worker(stack, "catalogue")
        wait_for(lambda name=name: store.hget(key, "worker") != name)
    job = api.GetJob(id=job.id)
    assert (job.state, job.retries, job.HasField("best")) == (Job.FAILED, 4, True)
    assert "killed by signal 9" in job.message


@pytest.mark.slow
def test_a_frozen_worker_loses_its_job_and_can_write_nothing(stack, api, store):
    job = api.running(catalogue(max_evaluations=ENDLESS))
    frozen = worker(stack, "catalogue")
    send_signal(frozen, signal.SIGSTOP)
    try:
        wait_for(lambda: api.GetJob(id=job.id).retries)
        successor = WorkerStore(store, lambda: False).claim(job.id, "catalogue", "the test")
        before = api.GetJob(id=job.id)
        next_job = api.create(catalogue())
    finally:
        send_signal(frozen, signal.SIGCONT)
    # Once it has run the next job, it has given the old one up.
    wait_for(lambda: successor.report() or api.GetJob(id=next_job.id).state == Job.SUCCEEDED)
    assert api.CancelJob(id=job.id).evaluations == before.evaluations
    for write in (successor.report, successor.hand_back, lambda: successor.fail("late")):
        with pytest.raises(Fenced):
            write()


@pytest.mark.parametrize("earlier", [[], pytest.param([10, 20, 30, 45], marks=pytest.mark.slow)])
def test_a_replay_that_goes_another_way_starts_a_segment_from_what_was_paid(
    stack, api, store, earlier
):
    job, asked = api.create(remote(max_evaluations=60, earlier_budgets=earlier)), []
    for _ in range(2):
        api.tell(task := api.lease(job))
        asked += map(tuple, points_of(task))
    under_way = api.lease(job)
    best = api.GetJob(id=job.id).best.value
    # As if an earlier release had asked for another point.
    store.hset(f"optide:job:{job.id}:points", 12, records.pack_floats(np.array([1.25, 1.5])))
    replace_worker(stack, "remote")
    api.tell(under_way)
    asked += map(tuple, points_of(under_way))
    api.tell(task := api.lease(job))
    asked += map(tuple, points_of(task))
    replace_worker(stack, "remote")
    ended = api.solve(job, asked=asked)
    assert len(set(asked)) == len(asked) == ended.evaluations == 60
    assert ended.best.value <= best
    assert sum("another way" in event.message for event in api.WatchJob(id=job.id)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("diverges", [False, True])
def test_the_bests_metrics_outlive_its_worker(stack, api, store, diverges):
    job = api.create(remote(max_evaluations=40))
    size = len((task := api.lease(job)).candidates)
    api.tell(task, [{"value": -1e9 + row, "metrics": {"row": row}} for row in range(size)])
    under_way = api.lease(job)
    if diverges:
        store.hset(f"optide:job:{job.id}:points", 2, records.pack_floats(np.ones(2)))
    replace_worker(stack, "remote")
    api.tell(under_way)
    assert dict(api.solve(job).best.metrics) == {"row": 0}


@pytest.mark.slow
def test_a_delivery_that_a_dying_worker_took_is_delivered_again(tmp_path):
    with Stack(tmp_path, "--http", "off", "--workers", "0") as idle:
        job = Api(idle.grpc).create(catalogue())
        with connect(idle.redis_url) as store:
            queue = "rq:queue:optide-catalogue"
            assert store.lmove(queue, f"{queue}:intermediate") == job.id.encode()
            assert wait_for(lambda: store.lrange(queue, 0, -1)) == [job.id.encode()]


@pytest.mark.slow
def test_many_waiting_jobs_advance_on_one_worker_beside_an_endless_catalogue_job(api):
    endless = api.running(catalogue(max_evaluations=ENDLESS))
    jobs = [api.create(remote(max_evaluations=20, seed=seed)) for seed in range(100)]
    for task in [api.lease(job) for job in jobs]:
        api.tell(task)
    assert {api.solve(job).evaluations for job in jobs} == {20}
    assert api.CancelJob(id=endless.id).state == Job.CANCELLED


@pytest.mark.parametrize("diverges", [False, True])
def test_ruled_out_points_stay_free_after_a_crash(stack, api, store, diverges):
    job, paid = api.create(remote(max_evaluations=40)), []
    for turn in itertools.count():
        if not (task := api.lease(job)):
            break
        points = points_of(task)
        paid += [tuple(point) for point in points if point[0] <= 0]
        if turn == 2:
            if diverges:
                store.hset(f"optide:job:{job.id}:points", 12, records.pack_floats(np.ones(2)))
            replace_worker(stack, "remote")
        answers = [{"ruled_out": True} if x > 0 else {"value": y * y} for x, y in points]
        api.tell(
            task, [a | {"constraints": [x]} for a, (x, _) in zip(answers, points, strict=True)]
        )
    ended = api.GetJob(id=job.id)
    assert len(set(paid)) == len(paid) == ended.evaluations == 40 and ended.ruled_out
