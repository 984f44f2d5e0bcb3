"""An asynchronous job whose worker loses its copy of the search."""

import random

import numpy as np
import pytest

from optide_engine import algorithms
from optide_jobs.store import records
from optide_jobs.store.attempt import WorkerStore
from tests.server.grpc.api import asynchronous, bumpy, outcome, points_of
from tests.stack import wait_for


def forget_copy(api, store, job):
    """As if the job went to a worker that never had it. Another job makes its worker let go."""
    api.DeleteJob(id=api.lease(api.create(asynchronous()), points=1).job_id)
    wait_for(lambda: store.hmget(f"optide:job:{job.id}", "worker", "queued") == [None, None])
    store.hincrby(f"optide:job:{job.id}", "revision")


def run(api, job, answer, interrupt=lambda step: None):
    """Six evaluators that answer in a fixed, shuffled order. Returns the points and the job."""
    chance, out, asked = random.Random(1), [], []
    budget, step = job.spec.max_evaluations, 0
    while budget or out:
        while budget and len(out) < 6:
            out.append(api.lease(job, points=1))
            asked.append(tuple(points_of(out[-1])[0]))
            budget -= 1
        interrupt(step := step + 1)
        task = out.pop(chance.randrange(len(out)))
        api.tell(task, [given := answer(points_of(task)[0], chance)])
        budget += given.get("ruled_out", False)
    return asked, api.result(job)


def plain(point, _):
    return {"value": bumpy([point])[0], "metrics": {"first": point[0]}}


def noisy(point, chance):
    return {"value": bumpy([point])[0] + chance.gauss(0, 1)}


def ruling_out(point, _):
    given = {"ruled_out": True} if point[0] > 2 else {"value": bumpy([point])[0]}
    return given | {"constraints": [point[0] - 2]}


def new_segments(api, job):
    return sum("another way" in event.message for event in api.WatchJob(id=job.id))


ABLE = [name for name in algorithms.names() if algorithms.find(name).asynchronous]
SLOW = [(name, plain) for name in ABLE if name != "de"] + [("auto", noisy), ("auto", ruling_out)]


@pytest.mark.parametrize(
    ("algorithm", "answer"),
    [("de", plain), *(pytest.param(*each, marks=pytest.mark.slow) for each in SLOW)],
)
def test_a_replay_goes_on_to_the_bit(api, store, algorithm, answer):
    spec = asynchronous(algorithm=algorithm, max_evaluations=130, noisy=answer is noisy)
    expected, undisturbed = run(api, api.create(spec), answer)
    job = api.create(spec)
    asked, ended = run(api, job, answer, lambda step: step % 42 or forget_copy(api, store, job))
    assert (asked, outcome(ended)) == (expected, outcome(undisturbed))
    assert ended.best.metrics == undisturbed.best.metrics
    assert not new_segments(api, job)


@pytest.mark.parametrize("moment", [1, 20])
def test_a_new_segment_takes_over_the_points_that_are_out(api, store, moment):
    job = api.create(asynchronous(max_evaluations=60))

    def interrupt(step):
        if step in (moment, 30):
            forget_copy(api, store, job)
        if step == moment:  # As if an earlier release had asked for another point.
            store.hset(f"optide:job:{job.id}:points", 0, records.pack_floats(np.ones(2)))

    asked, ended = run(api, job, plain, interrupt)
    evaluations = api.evaluations(job)
    assert len(set(asked[1:])) + 1 == len(asked) == len(evaluations) == ended.evaluations == 60
    best = min(evaluations, key=lambda each: each.value)
    assert (ended.best.evaluation, ended.best.metrics) == (best.number, best.metrics)
    assert new_segments(api, job) == 1


def test_an_answer_from_before_the_segment_can_reach_the_target(api, store):
    job = api.create(asynchronous(target=0))
    first, _, late = (api.lease(job, points=1) for _ in range(3))
    api.tell(first)
    forget_copy(api, store, job)
    store.hset(f"optide:job:{job.id}:points", 1, records.pack_floats(np.ones(2)))
    api.lease(job, points=1)
    api.tell(late, [{"value": -1}])
    ended = api.result(job)
    assert (ended.stop_reason, ended.best.evaluation, new_segments(api, job)) == ("target", 3, 1)


def test_a_worker_that_is_behind_cannot_replace_a_better_answer(api, store):
    job = api.create(asynchronous())
    api.tell(api.lease(job, points=1), [{"value": 5}])
    better = api.lease(job, points=1)
    forget_copy(api, store, job)
    key = f"optide:job:{job.id}"
    behind = store.hget(key, "best")
    store.hset(key, "queued", 0)
    attempt = WorkerStore(store, lambda: False).claim(job.id, "remote", "the test")
    api.tell(better, [{"value": 1}])
    attempt.succeed("stalled", behind, b"", ())
    assert api.GetJob(id=job.id).best.value == 1
