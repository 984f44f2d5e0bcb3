"""A job in batches says so when its evaluators mostly wait for each other."""

import pytest

from tests.server.grpc.api import remote
from tests.stack import wait_for

MINUTE = 60_000


def advice_after(api, store, **milliseconds):
    """Run a job of three batches, as if its evaluators had spent these times before."""
    job = api.create(remote(max_evaluations=30))
    store.hset(f"optide:job:{job.id}", mapping=milliseconds)
    ended = api.solve(job)
    said = [each.message for each in api.WatchJob(id=job.id) if "asynchronous" in each.message]
    assert ended.notice == "".join(said)
    return said


def test_it_is_said_once(api, store):
    (said,) = advice_after(api, store, idle=301 * MINUTE, busy=100 * MINUTE)
    assert "75%" in said and "asynchronous=True" in said


@pytest.mark.parametrize(
    ("idle", "busy"),
    [(2 * MINUTE, 20 * MINUTE), (MINUTE // 2, MINUTE // 10)],
    ids=["mostly busy", "little lost"],
)
def test_it_is_not_said_without_cause(api, store, idle, busy):
    assert not advice_after(api, store, idle=idle, busy=busy)


@pytest.mark.parametrize("is_alone", [False, True])
def test_only_a_stream_that_waits_for_others_with_nothing_to_do_is_idle(api, store, is_alone):
    job = api.create(remote(max_evaluations=20))
    others = None if is_alone else api.lease(job, points=1)
    with api.evaluator(job, max_points=10, max_tasks=2) as evaluator:
        for response in evaluator.responses:
            if response.HasField("task"):
                evaluator.answer(response.task)
            elif others:
                wait_for(lambda: make_it_look(store, job) or idle_time(store, job))
                api.tell(others)
                others = None
    assert bool(idle_time(store, job)) != is_alone


def make_it_look(store, job):
    store.publish("optide:signals", f"tasks {job.id}")


def idle_time(store, job):
    return int(store.hget(f"optide:job:{job.id}", "idle") or 0)
