"""Remote objectives: ask and tell, the callback stream, and warm starts."""

import math
import random

import pytest

from optide.v1.job_pb2 import Job
from tests.server.grpc.api import (
    answers_to,
    box,
    bumpy,
    catalogue,
    outcome,
    points_of,
    refused,
    remote,
)
from tests.stack import wait_for


def test_the_order_of_answers_does_not_change_the_result(api):
    alone = api.solve(api.create(remote()))
    job, shuffler = api.create(remote()), random.Random(0)
    while first := api.lease(job, points=3):
        tasks = [first, *iter(lambda: api.free_task(job, points=shuffler.randint(1, 3)), None)]
        shuffler.shuffle(tasks)
        for task in tasks:
            api.tell(task)
    assert outcome(api.GetJob(id=job.id)) == outcome(alone)


def test_a_failed_point_is_never_the_best(api):
    job = api.create(remote(max_evaluations=5))
    failures = [{"error": "crashed"}, {"value": math.nan}, {"value": -math.inf}, {}]
    api.tell(api.lease(job), [*failures, {"value": 7}])
    assert api.result(job).best.value == 7
    evaluations = api.evaluations(job)
    assert [each.HasField("value") for each in evaluations] == [False] * 4 + [True]
    assert evaluations[0].error == "crashed"


def test_with_nothing_but_failures_there_is_no_best(api):
    job = api.solve(api.create(remote()), lambda points: [math.nan] * len(points))
    assert (job.evaluations, job.HasField("best")) == (50, False)
    assert "every evaluation failed" in job.message


@pytest.mark.parametrize(
    "answers",
    [
        [],
        [{"value": 1}],
        [{"value": 1}] * 3,
        [{"index": 2}],
        [{"index": 0}] * 2,
        [{"index": 0}, {}],
        [{"value": 1, "constraints": [0]}, {"value": 1}],
    ],
)
def test_wrong_answers_are_refused_and_the_task_stays_open(api, answers):
    job = api.create(remote())
    task = api.lease(job, points=2)
    with refused("INVALID_ARGUMENT", "answers"):
        api.tell(task, answers)
    assert api.tell(task).accepted == 2
    api.DeleteJob(id=job.id)


def test_the_first_answer_stands(api):
    job = api.create(remote())
    task = api.lease(job, points=1)
    assert [api.tell(task, [{"value": value}]).accepted for value in (5, 1)] == [1, 0]
    stored = api.CancelJob(id=job.id)
    assert (stored.evaluations, stored.best.value) == (1, 5)


def test_cancelling_in_the_first_generation_keeps_its_answers_and_takes_late_ones(api):
    job = api.create(remote())
    early, late = api.lease(job, points=3), api.lease(job, points=2)
    api.tell(early)
    assert api.CancelJob(id=job.id).best.value == min(bumpy(points_of(early)))
    assert api.lease(job) is None
    assert api.tell(late).accepted == 2
    assert len(api.evaluations(job)) == 5


def test_watchers_see_an_answer_before_its_batch_is_complete(api):
    job = api.create(remote())
    task = api.lease(job)
    for index, value in enumerate([9, 8, 7]):
        api.tell(task, [{"index": index, "value": value}])
    assert any(event.best.value == 7 for event in api.WatchJob(id=job.id))
    assert api.GetJob(id=job.id).waiting
    api.DeleteJob(id=job.id)


def test_an_unknown_task_or_a_catalogue_job_is_refused(api):
    job = api.create(remote())
    other = api.create(remote())
    own, foreign = api.lease(job, points=1), api.lease(other, points=1)
    for task_id in ("", "nonsense", "90" + own.id, foreign.id):
        with refused("NOT_FOUND", "no task"):
            api.CompleteTask(job_id=job.id, task_id=task_id, answers=[{"value": 1}])
    with refused("FAILED_PRECONDITION", "catalogue"):
        api.LeaseTask(job_id=api.create(catalogue()).id)
    api.DeleteJob(id=other.id)
    api.DeleteJob(id=job.id)


def test_a_lapsed_lease_goes_to_another_but_can_be_taken_up_while_free(api):
    job = api.create(remote(max_evaluations=2))
    slow = api.lease(job, lease_duration={"nanos": 1})
    other = api.lease(job)
    assert points_of(other) == points_of(slow)
    with refused("FAILED_PRECONDITION", "no longer yours"):
        api.RenewTask(job_id=job.id, task_id=slow.id)
    api.RenewTask(job_id=job.id, task_id=other.id, lease_duration={"seconds": 0})
    api.RenewTask(job_id=job.id, task_id=slow.id)
    assert api.free_task(job) is None
    api.tell(slow)
    assert api.result(job).evaluations == 2


def test_constraints_rank_by_feasibility_and_keep_their_count(api):
    job = api.create(remote(max_evaluations=4, goal="MAXIMIZE"))
    task = api.lease(job)

    def tell(index, value, constraint, equality=0):
        answer = {"value": value, "constraints": [constraint], "equalities": [equality]}
        api.tell(task, [answer | {"index": index}])
        best = api.GetJob(id=job.id).best
        return best.value, best.feasible

    assert tell(0, 100, 2) == (100, False)
    with refused("INVALID_ARGUMENT", "1 constraints and 1 equalities"):
        api.tell(task, [{"index": 1, "value": 0}])
    assert tell(1, 50, 0, equality=1) == (50, False)
    assert tell(2, 1, -1, equality=1e-5) == (1, True)
    assert tell(3, 0, -1) == (1, True)
    assert api.result(job).best.value == 1
    assert [each.feasible for each in api.evaluations(job)] == [False, False, True, True]


def test_named_variables_come_by_name_and_no_point_is_paid_for_twice(api):
    variables = [
        {"name": "kernel", "categorical": {"choices": ["rbf", 3, None]}},
        {"name": "layers", "integer": {"lower": 0, "upper": 1.5}},
    ]
    job, seen = api.create(remote(variables=variables)), []
    while task := api.lease(job):
        seen += [(each.variables["kernel"], each.variables["layers"]) for each in task.candidates]
        api.tell(task)
    assert sorted(seen, key=str) == sorted(
        ((kernel, layers) for kernel in ("rbf", 3.0, None) for layers in (0.0, 1.0)), key=str
    )
    job = api.GetJob(id=job.id)
    assert (job.stop_reason, dict(job.best.variables)) == (
        "exhausted",
        {"kernel": "rbf", "layers": 0},
    )


def test_a_local_search_asks_for_its_whole_gradient_at_once(api):
    job, sizes = api.create(remote(4, algorithm="hdemr", max_evaluations=1500)), set()
    while task := api.lease(job):
        sizes.add(len(task.candidates))
        api.tell(task, answers_to(task, lambda points: [sum(x**4 for x in p) for p in points]))
    assert sizes & {8, 9}


def test_a_batch_larger_than_a_message_is_split(api):
    job = api.create(remote(10_000, population=100, max_evaluations=100))
    sizes = []
    while task := api.lease(job):  # This channel has gRPC's default limit of 4 MiB.
        sizes.append(len(task.candidates))
        api.tell(task, [{"value": 1}] * sizes[-1])
    assert (sum(sizes), len(sizes)) == (100, 3)
    assert len(api.evaluations(job)) == 100
    api.DeleteJob(id=job.id)


def test_a_stream_gives_receipts_and_ends_with_the_job(api):
    job = api.create(remote())
    with api.evaluator(job, max_points=4, max_tasks=2) as evaluator:
        accepted = 0
        for response in evaluator.responses:
            accepted += response.receipt.accepted
            if response.HasField("task"):
                evaluator.answer(response.task)
    assert accepted == 50
    assert outcome(response.ended) == outcome(api.solve(api.create(remote())))


def test_a_stream_survives_a_wrong_answer_and_gives_points_back(api):
    job = api.create(remote())
    with api.evaluator(job, max_points=10) as evaluator:
        task = evaluator.receive().task
        evaluator.answer(task, [])
        assert "answers" in evaluator.receive().receipt.error
        evaluator.send(release={"task_id": task.id, "keep": 4})
        assert points_of(api.lease(job)) == points_of(task)[4:]
        evaluator.answer(task, [{"index": 0, "value": 1}])
        assert evaluator.close(leave=True)[0].receipt.accepted == 1
    assert points_of(api.free_task(job)) == points_of(task)[1:4]
    api.DeleteJob(id=job.id)


def test_a_stream_that_just_ends_keeps_its_points_for_a_reconnect(api):
    job = api.create(remote(max_evaluations=1))
    with api.evaluator(job) as evaluator:
        evaluator.receive()
        evaluator.close(leave=False)
    assert api.free_task(job) is None
    api.DeleteJob(id=job.id)


def test_a_stream_gets_more_when_its_task_was_answered_by_another_route(api):
    job = api.create(remote())
    with api.evaluator(job) as evaluator:
        api.tell(evaluator.receive().task)
        assert evaluator.receive().HasField("task")
    api.DeleteJob(id=job.id)


def test_a_batch_longer_than_a_page_of_the_journal_arrives_whole(api):
    job = api.solve(api.create(remote(population=2500, max_evaluations=2600)))
    assert job.best.value == min(each.value for each in api.evaluations(job))


def test_a_task_that_never_reached_its_evaluator_is_free_when_that_reconnects(api):
    job = api.create(remote(max_evaluations=2))
    with api.evaluator(job, max_tasks=2, evaluator_id="me") as evaluator:
        received, lost = evaluator.receive().task, evaluator.receive().task
    with api.evaluator(job, held_task_ids=[received.id], evaluator_id="me") as evaluator:
        evaluator.answer(received, [])
        assert evaluator.receive().receipt.error
        assert points_of(api.free_task(job)) == points_of(lost)
    api.DeleteJob(id=job.id)


def test_a_hung_evaluators_points_go_to_another_after_the_time_out(api):
    job = api.create(remote(remote={"evaluation_timeout": "0.3s"}, max_evaluations=10))
    with api.evaluator(job, max_points=10) as hung:
        task = hung.receive().task
        rescued = api.lease(job)
        assert points_of(rescued) == points_of(task)
        api.tell(rescued)
        assert hung.receive().ended.state == Job.SUCCEEDED


@pytest.mark.slow
def test_a_dead_evaluator_loses_its_points_and_a_slow_one_keeps_them(api):
    job = api.create(remote(max_evaluations=4))
    with api.evaluator(job, max_points=2) as slow:
        kept = slow.receive().task
        with api.evaluator(job, max_points=2) as dead:
            lost = dead.receive().task
        # The slow one's lease began earlier, so it would have lapsed first.
        rescued = api.lease(job)
        assert points_of(rescued) == points_of(lost)
        assert api.free_task(job) is None
        api.tell(rescued)
        slow.answer(kept)
        assert slow.receive().receipt.accepted == 2


def test_a_parked_job_holds_no_worker_and_goes_on(api, store):
    job = api.create(remote())
    task = api.lease(job)
    wait_for(lambda: not store.hexists(f"optide:job:{job.id}", "worker"))
    parked = api.GetJob(id=job.id)
    assert (parked.state, parked.waiting) == (Job.RUNNING, True)
    api.tell(task)
    assert outcome(api.solve(job)) == outcome(api.solve(api.create(remote())))


def test_a_warm_start_pays_for_nothing_again(api):
    asked = []
    first = api.solve(api.create(remote()), asked=asked)
    second = api.create(remote(warm_start_job_id=first.id), request_id="warm")
    api.DeleteJob(id=first.id)
    assert api.create(remote(warm_start_job_id=first.id), request_id="warm").id == second.id
    second = api.solve(second, asked=asked)
    assert len(set(asked)) == len(asked) == 100
    assert second.best.value <= first.best.value
    assert f"50 of the points of job {first.id}" in second.notice


def test_a_warm_start_may_narrow_the_box_but_not_change_the_variables(api):
    first = api.solve(api.create(remote()))
    narrow = api.create(remote(variables=box(2, 0, 5), warm_start_job_id=first.id))
    assert "outside" in narrow.notice
    assert min(min(each.point) for each in narrow.spec.initial_points) >= 0
    api.DeleteJob(id=narrow.id)
    with refused("INVALID_ARGUMENT", "warm_start_job_id", "2 variables"):
        api.create(remote(3, warm_start_job_id=first.id))


def test_a_warm_start_takes_several_jobs_and_lists_what_it_began_with(api):
    first, second = (api.solve(api.create(remote(seed=seed))) for seed in (1, 2))
    both = api.create(remote(warm_start_job_id=first.id, warm_start_job_ids=[second.id, first.id]))
    assert [each.points for each in both.spec.started_from] == [50, 50]
    page = api.ListEvaluations(id=both.id, earlier=True, page_size=60)
    rest = api.ListEvaluations(id=both.id, earlier=True, page_token=page.next_page_token)
    own = [api.ListEvaluations(id=job.id).evaluations for job in (first, second)]
    assert [
        (each.number, each.point, each.value) for each in [*page.evaluations, *rest.evaluations]
    ] == [(0, each.point, each.value) for each in [*own[0], *own[1]]]
    api.DeleteJob(id=both.id)
    with refused("INVALID_ARGUMENT", "warm_start_job_ids", "at most 20"):
        api.create(remote(warm_start_job_ids=[first.id] * 21))


def test_a_catalogue_job_gets_more_budget_from_its_best(api):
    first = api.result(api.create(catalogue()))
    more = api.result(api.create(catalogue(max_evaluations=1, warm_start_job_id=first.id)))
    assert more.best.point == first.best.point
