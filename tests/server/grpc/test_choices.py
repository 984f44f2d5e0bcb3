"""Comparison jobs: a person's choices, undo, previews and finishing."""

import numpy as np

import optide_engine
from optide.v1.job_pb2 import Job
from tests.server.grpc.api import box, points_of, refused, remote

MIXTURE = optide_engine.objective("gmm", dimension=3)
SPEC = {"comparison": {}, "variables": box(3, *MIXTURE.bounds[0]), "seed": 4}


def prefer_lowest(api, task):
    return api.tell(task, choice=int(MIXTURE(points_of(task)).argmin()))


def play(api, job):
    shown = []
    while task := api.lease(job):
        shown.append(points_of(task))
        prefer_lowest(api, task)
    return shown


def test_a_person_who_chooses_like_an_objective_takes_its_path(api):
    job = api.create(SPEC | {"max_evaluations": 60})
    shown = [tuple(point) for points in play(api, job) for point in points]
    direct = []

    def recorded(points):
        direct.extend(map(tuple, points.tolist()))
        return MIXTURE(points)

    options = {"algorithm": "ide", "parameters": dict(job.spec.parameters), "seed": 4}
    optide_engine.minimize(recorded, MIXTURE.bounds, max_evaluations=1000, **options)
    path = list(dict.fromkeys(shown))
    assert len(path) > 60
    assert path[:60] == direct[:60]
    job = api.GetJob(id=job.id)
    assert not job.best.HasField("value")
    assert list(job.best.point) == list(path[np.argmin(MIXTURE(path))])


def test_undo_asks_again_and_leaves_no_trace_in_the_result(api):
    spec = SPEC | {"max_evaluations": 12}
    straight = api.create(spec)
    play(api, straight)
    job = api.create(spec)
    first = api.lease(job)
    with refused("FAILED_PRECONDITION", "no choice"):
        api.UndoChoice(id=job.id)
    api.tell(first, undecided=True)
    api.tell(api.lease(job), choice=1)
    stale = api.lease(job)
    assert api.UndoChoice(id=job.id, request_id="a").evaluations == 1
    assert api.UndoChoice(id=job.id, request_id="a").evaluations == 1
    assert api.UndoChoice(id=job.id, request_id="b").evaluations == 0
    again = api.lease(job)
    assert (points_of(again), again.HasField("favourite")) == (points_of(first), False)
    assert api.tell(stale, choice=0).accepted == 0
    play(api, job)
    assert api.GetJob(id=job.id).best == api.GetJob(id=straight.id).best
    journal = api.evaluations(job)
    assert [each.undone for each in journal[:3]] == [True, True, False]
    assert journal[0].undecided


def test_a_closed_tab_finds_the_same_question_and_can_finish_with_a_candidate(api):
    job = api.create(SPEC)
    task = api.lease(job)
    assert api.lease(job) == task
    with refused("INVALID_ARGUMENT", "choice"):
        api.tell(task, choice=9)
    with refused("INVALID_ARGUMENT", "choice"):
        api.tell(task, [{"value": 1}])
    previews = [{"text": str(index)} for index in range(len(task.candidates))]
    api.AttachPreviews(job_id=job.id, task_id=task.id, previews=previews)
    assert api.lease(job).candidates[1].preview.text == "1"
    ended = api.FinishJob(id=job.id, task_id=task.id, choice=1)
    assert (ended.state, ended.stop_reason) == (Job.SUCCEEDED, "finished")
    assert ended.best.point == task.candidates[1].point
    assert api.GetJob(id=job.id).best.preview.text == "1"


def test_a_stream_gets_each_new_question_whoever_answered_the_last(api):
    job = api.create(SPEC)
    with api.evaluator(job) as evaluator:
        first = evaluator.receive().task
        prefer_lowest(api, first)
        second = evaluator.receive().task
        api.UndoChoice(id=job.id)
        third = evaluator.receive().task
    assert points_of(first) == points_of(third) != points_of(second)
    api.DeleteJob(id=job.id)


def test_only_images_are_previews_and_only_comparisons_have_choices(api):
    job, other = api.create(SPEC), api.create(remote())
    task = api.lease(job)
    pages = [{"image": b"<script>", "media_type": "text/html"}] * len(task.candidates)
    with refused("INVALID_ARGUMENT", "media_type"):
        api.AttachPreviews(job_id=job.id, task_id=task.id, previews=pages)
    with refused("FAILED_PRECONDITION", "comparison"):
        api.UndoChoice(id=other.id)
    api.DeleteJob(id=job.id)
    api.DeleteJob(id=other.id)
