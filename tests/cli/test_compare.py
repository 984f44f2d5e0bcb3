"""`optide compare` and `optide plot`, on a real service."""

import csv
import json
import os
import signal
import subprocess

import pytest

import optide
import optide_engine
import optide_studies
from optide_cli.main import main
from optide_studies import job_figure
from optide_studies.progress import StudyProgress
from optide_studies.reading import read_study
from optide_studies.run_log import FILE_NAME, RunLog
from tests.stack import COMMAND, wait_for


@pytest.fixture
def client(stack):
    with optide.Client(stack.grpc) as client:
        yield client


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing is most of a small study's cost, and is tested apart."""
    monkeypatch.setattr("optide_studies.report._image", lambda *_: "")


def words(folder, runs, *more):
    study = ["--algorithms", "lshade, de", "--objectives", "sphere", "--dimension", "2"]
    sizes = ["--runs", str(runs), "--max-evaluations", "1500"]
    return ["compare", *study, *sizes, "--out", str(folder), *more]


def rows(folder):
    with (folder / "runs.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_study_runs_as_jobs_and_a_longer_one_adds_only_its_new_runs(
    stack, client, tmp_path, capsys, no_figures
):
    assert main(words(tmp_path, 2, "--server", stack.grpc, "--json")) == 0
    standings = json.loads(capsys.readouterr().out)["standings"]
    assert [(row["algorithm"], row["runs"]) for row in standings] == [("lshade", 2), ("de", 2)]
    assert r"| de | scale\_factor | 0.5 |" in (tmp_path / "tables.md").read_text(encoding="utf-8")
    first = rows(tmp_path)
    sphere = optide_engine.objective("sphere", 2)
    for row in first:
        settings = {"algorithm": row["algorithm"], "seed": int(row["seed"]), "target": 1e-8}
        alone = optide_engine.minimize(sphere, sphere.bounds, max_evaluations=1500, **settings)
        assert (float(row["value"]), int(row["evaluations"])) == (alone.fun, alone.nfev)
        assert row["success"] == str(int(alone.stop_reason == "target"))

    assert main(words(tmp_path, 3, "--server", stack.grpc)) == 0
    assert "4 of 6 runs are done" in capsys.readouterr().err
    assert [row for row in rows(tmp_path) if row["run"] != "3"] == first
    assert len(list(client.jobs(labels={"study": RunLog(tmp_path).study_id}))) == 6


def test_a_job_that_outlived_the_command_is_taken_up_and_a_cancelled_one_is_run_again(
    stack, client, tmp_path, no_figures
):
    flags = {"algorithms": ["de"], "objectives": ["sphere"], "dimensions": [2], "runs": 2}
    ended, cancelled = read_study(None, flags | {"max_evaluations": 1500}).runs()
    study = RunLog(tmp_path).study_id

    def submit(run):
        labels = {"study": study, "run": run.key}
        return client.submit(**run.options, labels=labels, request_id=f"{study}-{run.key}")

    job = submit(ended)
    with_no_end = {"algorithm": "de", "dimension": 100, "max_evaluations": 10**12}
    workers = next(q.workers for q in client.status().queues if q.name == "catalogue")
    blockers = [client.submit("rastrigin", **with_no_end) for _ in range(workers)]
    try:
        assert submit(cancelled).cancel().state == "CANCELLED"
    finally:
        for blocker in blockers:
            blocker.delete()
    assert main(words(tmp_path, 2, "--server", stack.grpc)) == 0
    *_, taken_up, run_again = rows(tmp_path)
    assert taken_up["job_id"] == job.id and int(run_again["evaluations"]) > 0


@pytest.mark.slow
def test_a_killed_local_study_goes_on_and_an_interrupted_one_leaves_nothing_behind(
    tmp_path, monkeypatch, capsys, no_figures
):
    monkeypatch.delenv("OPTIDE_SERVER", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    folder, stacks = tmp_path / "results", tmp_path / "state/optide/stacks"
    log = folder / FILE_NAME
    long_study = words(folder, 500, "--workers", "1")
    with subprocess.Popen([*COMMAND, *long_study], stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: log.exists() and log.read_bytes().count(b"\n") > 8)
            assert main(long_study) == 1
            assert "another `optide compare` is using" in capsys.readouterr().err
            wait_for(lambda: stop_if(process, lambda: any(stacks.glob("*/open/*"))))
        finally:
            process.kill()
    begun = logged_jobs(folder) | {marker.name for marker in stacks.glob("*/open/*")}

    def interrupt(*_):
        if begun <= logged_jobs(folder):
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(StudyProgress, "update", interrupt)
    assert main(long_study) == 130
    assert "To go on: optide compare" in capsys.readouterr().err
    assert not list(stacks.iterdir())
    kept = logged_jobs(folder)
    assert log.read_text().count('"key"') == len(kept)
    assert main(words(folder, 2)) == 0
    assert {row["job_id"] for row in rows(folder)} <= kept


def logged_jobs(folder):
    return {ended.job_id for ended in RunLog(folder).finished.values()}


def stop_if(process, condition):
    """Leave the process frozen at a moment when the condition holds."""
    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)
    if not (holds := condition()):
        process.send_signal(signal.SIGCONT)
    return holds


def test_a_mistake_is_refused_before_anything_is_made(tmp_path, capsys):
    assert main(words(tmp_path / "new", 2, "--objectives", "rastrigen")) == 1
    assert "did you mean 'rastrigin'" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--objectives sphere --max-evaluations many", 2, "--max-evaluations: give a whole number"),
        ("", 2, "--objectives or in a study file"),
        ("--objectives sphere --workers 0", 2, "--workers takes 1 or more"),
        ("--objectives sphere", 1, "(--dimension, or `dimensions` in a file)"),
        ("--objectives qqqq", 1, "`optide objectives` lists them"),
        ("--objectives sphere --dimension 2 --out taken", 2, "--out taken is a file"),
    ],
)
def test_a_mistake_is_named_by_its_flag(offline, tmp_path, flags, status, message):
    (tmp_path / "taken").touch()
    ran = offline("compare", "--algorithms", "de", "--out", "study", *flags.split())
    assert ran.status == status and message in ran.refusal


def test_the_command_writes_what_python_does(online, tmp_path, no_figures):
    ran = online(*words("command", 2, "--json"))
    result = optide_studies.compare(
        algorithms=["lshade", "de"],
        objectives="sphere",
        dimension=2,
        runs=2,
        max_evaluations=1500,
        out="python",
    )
    assert ran.json["standings"] == result.standings
    for name in ("report.html", "tables.md", "tables.tex"):
        assert len({(tmp_path / by / name).read_bytes() for by in ("command", "python")}) == 1


def test_plot_draws_a_jobs_error_to_its_last_evaluation(stack, client, tmp_path, monkeypatch):
    job = client.submit("yao/f8", dimension=2, algorithm="de", max_evaluations=500, seed=1)
    result = job.result()
    monkeypatch.chdir(tmp_path)
    assert main(["plot", job.id, "--server", stack.grpc]) == 0
    assert (tmp_path / f"{job.id}.png").read_bytes().startswith(b"\x89PNG")
    (axes,) = job_figure.draw([job_figure.JobHistory(result.record, job.convergence())]).axes
    error = result.fun - result.record.optimum_value
    assert axes.lines[0].get_xydata()[-1].tolist() == [500, error]


def test_plot_says_when_there_is_nothing_to_draw(stack, client, capsys):
    job = client.submit(bounds=[(0, 1)], algorithm="de", max_evaluations=5)
    job.cancel()
    assert main(["plot", job.id, "--server", stack.grpc]) == 1
    assert main(["plot", job.id, "--out", "figure.docx"]) == 2
    assert "no feasible value" in capsys.readouterr().err
