"""Jobs that make a point for whoever asks, through the raw API."""

import random

import pytest

from optide.v1.job_pb2 import Job
from tests.server.grpc.api import asynchronous, bumpy, points_of, refused
from tests.stack import wait_for

INTEGERS = [{"integer": {"lower": 0, "upper": 2}}] * 2


def key(job, part=""):
    return f"optide:job:{job.id}" + (part and f":{part}")


def take(api, job, count):
    return [api.lease(job, points=1) for _ in range(count)]


def wait_until_parked(store, job):
    wait_for(lambda: store.hmget(key(job), "worker", "queued") == [None, None])


def test_whoever_asks_gets_a_new_point_until_the_budget_is_out(api):
    job = api.create(asynchronous(max_evaluations=40))
    tasks = [api.LeaseTask(job_id=job.id).task for _ in range(40)]
    assert len({tuple(point) for task in tasks for point in points_of(task)}) == 40
    assert api.free_task(job) is None and api.GetJob(id=job.id).waiting
    random.Random(1).shuffle(tasks)
    for task in tasks:
        api.tell(task)
    ended, evaluations = api.result(job), api.evaluations(job)
    assert (ended.stop_reason, ended.evaluations) == ("max_evaluations", 40)
    best = min(evaluations, key=lambda each: each.value)
    assert (ended.best.evaluation, ended.best.value) == (best.number, best.value)
    assert api.GetConvergence(id=job.id).values[-1] == best.value


def test_a_lease_gets_as_many_points_as_it_states_even_if_it_will_not_wait(api):
    job = api.create(asynchronous(max_evaluations=14))
    api.tell(api.lease(job, points=1))
    for size in (5, 5, 3):
        task = wait_for(lambda: api.free_task(job, points=5))
        assert len(task.candidates) == size
        api.tell(task)


def test_a_point_is_made_when_it_is_asked_for_and_after_every_answer_so_far(api, store):
    job = api.create(asynchronous())
    out = take(api, job, 3)
    for answers in range(1, 20):
        api.tell(out.pop(0))
        out += take(api, job, 1)
        assert int(store.hget(key(job), "asked")) == answers + 3
        assert int(store.hget(key(job, "taken"), answers + 2)) == answers


def test_a_stream_gets_one_point_for_each_task_that_it_has_room_for(api, store):
    job = api.create(asynchronous(max_evaluations=30))
    with api.evaluator(job, max_points=2**20, max_tasks=3) as evaluator:
        held = [evaluator.receive().task for _ in range(3)]
        assert int(store.hget(key(job), "asked")) == 3
        for task in held:
            evaluator.answer(task)
        for response in evaluator.responses:
            if response.HasField("task"):
                held.append(response.task)
                evaluator.answer(response.task)
    assert [len(task.candidates) for task in held] == [1] * 30
    assert response.ended.evaluations == 30


def test_points_that_come_back_go_out_before_new_ones_and_the_first_answer_stands(api, store):
    job = api.create(asynchronous(remote={"evaluation_timeout": "0.2s"}))
    (lapsed,) = take(api, job, 1)
    wait_for(lambda: store.exists(key(job, "free")))
    (again,) = take(api, job, 1)
    api.RenewTask(job_id=job.id, task_id=again.id, lease_duration={"seconds": 0})
    (last,) = take(api, job, 1)
    assert points_of(lapsed) == points_of(again) == points_of(last)
    assert [api.tell(task).accepted for task in (lapsed, last)] == [1, 0]
    assert api.solve(job).evaluations == len(api.evaluations(job)) == 50


def test_the_last_evaluator_waits_for_a_point_that_is_handed_back(api, store):
    job = api.create(asynchronous(max_evaluations=2))
    answered, abandoned = take(api, job, 2)
    api.tell(answered)
    with api.evaluator(job) as evaluator:
        wait_for(lambda: store.exists(key(job, "demand")))
        api.RenewTask(job_id=job.id, task_id=abandoned.id, lease_duration={"seconds": 0})
        assert points_of(evaluator.receive().task) == points_of(abandoned)


def test_those_who_have_left_leave_no_demand(api, store):
    job = api.create(asynchronous(max_evaluations=1))
    take(api, job, 1)
    with api.evaluator(job, max_tasks=20):
        wait_for(lambda: store.exists(key(job, "demand")))
    assert api.free_task(job) is None
    wait_for(lambda: not store.exists(key(job, "demand")))
    api.ExtendJob(id=job.id, max_evaluations=100)
    take(api, job, 1)
    assert int(store.hget(key(job), "asked")) == 2


def test_a_ruled_out_point_frees_budget_for_one_who_waits(api, store):
    job = api.create(asynchronous(max_evaluations=2))
    first, _ = take(api, job, 2)
    with api.evaluator(job) as evaluator:
        wait_for(lambda: store.hexists(key(job), "spent"))
        api.tell(first, [{"ruled_out": True, "constraints": [1]}])
        assert evaluator.receive().task.id.startswith("2-1-")


def test_the_target_ends_it_with_points_out_and_late_answers_still_count(api):
    job = api.create(asynchronous(target=0))
    late, never, good = take(api, job, 3)
    api.tell(good, [{"value": -1, "metrics": {"mass": 2}}])
    ended = api.result(job)
    assert (ended.stop_reason, ended.best.evaluation) == ("target", 3)
    assert dict(ended.best.metrics) == {"mass": 2}
    api.tell(late, [{"value": -2}])
    assert [each.number for each in api.evaluations(job, page_size=1)] == [1, 3]
    assert api.GetJob(id=job.id).best.evaluation == 1
    assert list(api.GetConvergence(id=job.id).values) == [-1, -2]
    successor = api.create(asynchronous(warm_start_job_id=job.id))
    known = [list(each.point) for each in successor.spec.initial_points]
    assert len(known) == 2 and points_of(never)[0] not in known


def test_an_exhausted_space_ends_it_though_nobody_asks_again(api):
    job = api.create(asynchronous(variables=INTEGERS))
    tasks = take(api, job, 9)
    assert len({tuple(points_of(task)[0]) for task in tasks}) == 9
    for task in tasks:
        api.tell(task)
    assert api.result(job).stop_reason == "exhausted"


def test_its_duration_ends_it_and_more_time_brings_back_the_points_that_were_out(api):
    job = api.create(asynchronous(max_duration="1s"))
    (out,) = take(api, job, 1)
    assert api.result(job).stop_reason == "max_duration"
    api.ExtendJob(id=job.id, max_duration={"seconds": 1000})
    assert points_of(api.lease(job, points=1)) == points_of(out)


@pytest.mark.parametrize("ending", [None, "CancelJob", "FinishJob", "its budget"])
def test_an_extended_job_goes_on_with_the_same_search(api, ending):
    job = api.create(asynchronous(max_evaluations=20))
    tasks = take(api, job, 20)
    for task in reversed(tasks[2:]):
        api.tell(task)
    if ending in ("CancelJob", "FinishJob"):
        getattr(api, ending)(id=job.id)
        assert api.lease(job) is None
    api.tell(tasks[1])
    if ending == "its budget":
        api.tell(tasks[0])
        api.result(job)
    api.ExtendJob(id=job.id, max_evaluations=45)
    asked = [tuple(points_of(task)[0]) for task in tasks[ending in ("CancelJob", "FinishJob") :]]
    if not ending:
        api.tell(tasks[0])
    ended = api.solve(job, asked=asked)
    assert len(set(asked)) == len(asked) == ended.evaluations == 45
    assert not any("another way" in event.message for event in api.WatchJob(id=job.id))


def test_jobs_take_turns_on_one_worker(api):
    jobs = [api.create(asynchronous(max_evaluations=12, seed=seed)) for seed in range(5)]
    out = [api.lease(job, points=1) for job in jobs]
    for job in jobs * 11:
        out.append(api.lease(job, points=1))
        api.tell(out.pop(0))
    for task in out:
        api.tell(task)
    assert {api.result(job).evaluations for job in jobs} == {12}


def test_a_parked_job_wakes_for_demand_and_for_an_answer(api, store):
    job = api.create(asynchronous(target=0))
    take(api, job, 1)
    api.create(asynchronous())
    wait_until_parked(store, job)
    (task,) = take(api, job, 1)
    api.create(asynchronous())
    wait_until_parked(store, job)
    api.tell(task, [{"value": 0}])
    assert api.result(job).stop_reason == "target"


def test_deleting_it_frees_every_key(api, store):
    job = api.create(asynchronous())
    api.tell(take(api, job, 2)[0])
    api.DeleteJob(id=job.id)
    assert not store.keys(key(job) + "*")


def test_it_is_a_setting_of_a_named_job_and_parallelism_is_not(api):
    spec = asynchronous(algorithm="cma-es")
    job = api.create(spec | {"parameters": {"parallelism": 8}}, name="asynchronous")
    assert job.spec.parameters["parallelism"] == 1
    assert api.create(spec, name="asynchronous").id == job.id
    with refused("ALREADY_EXISTS", "asynchronous is False, and was True"):
        api.create(spec | {"asynchronous": False}, name="asynchronous")


def test_an_algorithm_that_cannot_is_refused_with_those_that_can(api):
    able = [each.name for each in api.ListAlgorithms().algorithms if each.asynchronous]
    assert {"auto", "de"} <= set(able)
    with refused("INVALID_ARGUMENT", "hdemr", *able):
        api.create(asynchronous(algorithm="hdemr"))


def test_a_noisy_job_reports_a_mean(api):
    job, noise = api.create(asynchronous(noisy=True, max_evaluations=120)), random.Random(1)
    out = take(api, job, 4)
    for _ in range(116):
        task = out.pop(noise.randrange(4))
        api.tell(task, [{"value": bumpy(points_of(task))[0] + noise.gauss(0, 1)}])
        out += take(api, job, 1)
    for task in out:
        api.tell(task)
    ended = api.result(job)
    assert ended.state == Job.SUCCEEDED and ended.best.repeats > 1
