"""Submitting, following, listing and ending jobs, and a person's choices."""

import io
import socket
import sys
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import optide
import optide_engine
from optide import observer
from tests.client.functions import BOX, DE, same, sphere
from tests.stack import wait_for

SVG = '<svg xmlns="http://www.w3.org/2000/svg"/>'


def test_a_catalogue_job_gives_the_engines_result(client):
    options = {"max_evaluations": 2e3, **DE}
    job = client.submit("sphere", dimension=3, **options)
    events = list(job.watch())
    problem = optide_engine.objective("sphere", dimension=3)
    expected = optide_engine.minimize(problem, problem.bounds, **options)
    assert same(job.result(timeout=0), expected) and job.convergence() == expected.history
    assert (events[-1].state, events[-1].evaluations) == ("SUCCEEDED", 2000)
    assert events[-1].best_point.tolist() == expected.x.tolist()
    assert [each.number for each in job.watch(after=events[-2].number)] == [events[-1].number]
    assert not list(job.watch(after=events[-1].number))
    assert same(client.submit(job.spec()).result(), expected)
    assert same(client.minimize("sphere", dimension=3, **options), expected)


def test_a_timeout_leaves_the_job_running(client):
    job = client.submit(bounds=BOX, max_evaluations=1, **DE)
    task = job.ask()
    for wait in (job.result, job.ask):
        with pytest.raises(optide.Timeout, match=job.id):
            wait(timeout=0.05)
    job.tell(task.id, {0: 1.5})
    assert job.result(timeout=60).fun == 1.5


def test_a_callback_finishes_a_catalogue_job(client):
    job = client.submit("sphere", dimension=2, max_evaluations=1e12, **DE)
    assert job.result(callback=lambda progress: True).stop_reason == "finished"


def test_jobs_are_filtered_paged_and_deleted(client, monkeypatch):
    monkeypatch.setattr("optide.async_client._JOBS_PER_PAGE", 2)
    labels = {"test": uuid.uuid4().hex}
    jobs = [client.submit(bounds=BOX, labels=labels, **DE) for _ in range(5)][::-1]
    ids = [job.id for job in jobs]
    jobs[1].cancel()
    assert [job.id for job in client.jobs(labels=labels)] == ids
    assert [job.id for job in client.jobs(labels=labels, limit=3)] == ids[:3]
    assert [job.id for job in client.jobs("cancelled", labels)] == ids[1:2]
    for job in jobs:
        job.delete()
    with pytest.raises(optide.NotFound):
        client.job(ids[0])


def test_a_request_id_makes_one_job(client):
    options = {"bounds": BOX, "request_id": uuid.uuid4().hex}
    job = client.submit(**options)
    assert client.submit(**options).id == job.id
    with pytest.raises(optide.Refused):
        client.submit(**options, seed=2)
    job.cancel()


def test_rows_are_flat_and_alike(client):
    job = client.submit(bounds={"value": optide.Integer(1, 2)}, initial_points=[[1], [2]], **DE)
    job.tell(job.ask(2), [optide.Answer(None, error="=boom"), optide.Answer(4, [-1], [0])])
    job.result()
    columns = [
        "number",
        "variables.value",
        "value",
        "constraint0",
        "equality0",
        "feasible",
        "error",
    ]
    rows = list(job.evaluations())
    assert [list(row) for row in rows] == [[*columns, "start_time", "duration"]] * 2
    assert [list(row.values())[:-2] for row in rows] == [
        [1, 1, None, None, None, False, "=boom"],
        [2, 2, 4, -1, 0, True, ""],
    ]


def test_the_catalogue_and_the_status(client):
    assert "hdemr" in {each.name for each in client.algorithms()}
    assert "cec2014/f9" in {each.name for each in client.objectives()}
    assert {queue.name for queue in client.status().queues} == {"catalogue", "remote"}


def test_a_survey_goes_with_the_job(client):
    survey = optide.Survey(["reading", "writing"], {"teacher": [[70, 30]]})
    result = client.minimize("ilais", survey=survey, max_evaluations=500, **DE)
    assert result.x == pytest.approx({"reading": 0.7, "writing": 0.3}, abs=0.01)


def nearest(points):
    return min(range(len(points)), key=lambda index: sphere(points[index]))


def test_a_chooser_answers_a_comparison_and_a_choice_can_be_undone(client):
    plain, undone = (
        client.submit(optide.Comparison(), BOX, max_evaluations=12, seed=1) for _ in "ab"
    )
    first = undone.ask()
    undone.choose(first, None)
    undone.undo()
    again = undone.ask()
    assert again.id != first.id and again.points[0].tolist() == first.points[0].tolist()
    result = plain.compare(nearest)
    assert result.success and result.nfev == 12
    assert undone.compare(nearest).x.tolist() == result.x.tolist()
    assert [row["undone"] for row in undone.evaluations()].count(True) == 1
    with pytest.raises(optide.InvalidSpec, match="compare"):
        plain.evaluate(sphere)


def test_candidates_are_rendered_for_whoever_chooses(client):
    job = client.submit(optide.Comparison("Which?", previews=True), BOX, seed=1)

    def previews():
        return [candidate.preview for candidate in job.ask().record.candidates]

    with ThreadPoolExecutor() as pool:
        rendering = pool.submit(client.job(job.id).render, lambda x: (SVG, repr(x[0])))
        try:
            for _ in range(2):
                wait_for(lambda: all(preview.image for preview in previews()))
                task = job.ask()
                assert [each.text for each in previews()] == [repr(x[0]) for x in task.points]
                job.choose(task, 0)
            task = job.ask()
            job.finish(task, 1)
        finally:
            job.cancel()
    assert rendering.result().x.tolist() == task.points[1].tolist()


def test_a_terminal_gets_a_bar_and_names_stay_text(client, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    with optide.ProgressDisplay("[red]\x1b[2J", 50) as display:
        for progress in client.submit("sphere", dimension=2, max_evaluations=50, **DE).watch():
            display.update(progress)
    assert all(part in terminal.getvalue() for part in ("━", "50/50", r"[red]\x1b[2J"))


def test_an_unreachable_server_is_one_line():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unheard.getsockname()[1]}"
        with optide.Client(address) as client, pytest.raises(optide.Unreachable) as raised:
            client.minimize(sphere, BOX)
    assert address in str(raised.value) and "refused" in str(raised.value)
    assert "\n" not in str(raised.value) and raised.value.__context__ is None


def test_the_http_port_is_recognized(stack):
    with pytest.raises(optide.InvalidSpec, match="gRPC address"):
        optide.Client(stack.http)
    with (
        optide.Client(stack.http.removeprefix("http://")) as client,
        pytest.raises(optide.Unreachable, match="gRPC port"),
    ):
        client.status()


def test_a_closed_client_says_so(stack, monkeypatch):
    monkeypatch.setenv("OPTIDE_SERVER", stack.grpc)
    result = optide.maximize(sphere, BOX, max_evaluations=3)
    with optide.Client() as client:
        job = client.job(result.job_id)
    with pytest.raises(optide.OptideError, match="closed"):
        job.peek()


def test_a_notebook_gets_one_bar_that_it_updates(client, monkeypatch):
    shown = []

    def display(bundle, **_):
        shown.append(bundle["text/html"])
        return SimpleNamespace(update=display)

    shell = SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    client.minimize(sphere, BOX, max_evaluations=10, progress=True, **DE)
    assert '<progress value="0" max="10">' in shown[0] and 'value="10"' in shown[-1]


def test_compiling_is_announced_once(monkeypatch, caplog):
    monkeypatch.setattr(observer, "_first_compilation", threading.Lock())
    for message in ("", "It moved to another worker.", "Optide is compiling.", "Compiling again."):
        observer.announce_compilation(message)
    assert caplog.messages == ["Optide is compiling."]
