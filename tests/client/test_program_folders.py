"""Which of its calls' folders a run keeps."""

import json
import multiprocessing
import socket
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import optide
from tests.client.functions import DE

N = {"n": optide.Integer(1, 9)}


@pytest.fixture
def solver(tmp_path):
    """A script that has the number from its input file as $n, and writes its value to `out`."""

    def make(script="echo $n > out", **settings):
        (tmp_path / "deck").write_text("{n}")
        settings |= {"templates": {"in": "deck"}, "outputs": {"value": {"file": "out"}}}
        return optide.Program(["sh", "-c", f"n=$(cat in); {script}"], folder=tmp_path, **settings)

    return make


def kept(tmp_path):
    """What each remaining folder was sent."""
    (job,) = (tmp_path / "optide-calls").iterdir()
    return {each.name: (each / "in").read_text() for each in job.iterdir()}


def test_the_best_feasible_call_and_the_failed_ones_are_kept(minimize, solver, tmp_path, caplog):
    program = solver("[ $n = 4 ] && { echo said; echo cried >&2; exit 3; }; echo $n > out")
    constraints = [lambda point: point["n"] - 7]
    result = minimize(program, N, workers=4, maximize=True, constraints=constraints, **DE)
    assert result.fun == 7 and kept(tmp_path) == {"best": "7", "failed-1": "4"}
    failed = program.best_folder.with_name("failed-1")
    assert (failed / "optide-stdout.txt").read_text() == "said\n"
    assert (failed / "optide-stderr.txt").read_text() == "cried\n"
    assert json.loads((failed / "optide-call.json").read_text())["point"] == {"n": 4}
    assert f"best point's files are in {program.best_folder}" in caplog.text
    assert f"Its files are in {failed}" in caplog.text


def test_among_equal_values_the_folder_is_that_of_the_result(minimize, solver, tmp_path):
    result = minimize(solver("echo 1 > out"), N, workers=4, **DE)
    assert kept(tmp_path) == {"best": str(result.x["n"])}


def test_with_noise_the_folder_is_not_that_of_a_lucky_draw(solver, tmp_path):
    lucky = f"[ $n = 5 ] && mkdir {tmp_path}/drawn 2> /dev/null && n=0; echo $n > out"
    options = {"noisy": True, "max_evaluations": 80, "initial_points": [{"n": 5}], "seed": 1}
    result = optide.minimize(solver(lucky), N, in_process=True, **options)
    assert result.x == {"n": 1} and kept(tmp_path) == {"best": "1"}


def test_a_later_run_of_the_job_keeps_an_earlier_best(client, solver, tmp_path):
    job = client.submit(bounds=N, initial_points=[{"n": 1}], **DE)
    with pytest.raises(optide.OptideError, match="in a row"):
        job.evaluate(solver("[ $n = 1 ] && echo 1 > out", max_failures=1))
    left = tmp_path / f"optide-calls/running-{socket.gethostname().replace('-', '_')}-power-cut"
    (left / "1").mkdir(parents=True)
    program = solver()
    assert job.evaluate(program).fun == 1 and kept(tmp_path)["best"] == "1"
    assert program.best_folder == tmp_path / "optide-calls" / job.id / "best"


def test_several_evaluators_keep_one_best(client, solver, tmp_path):
    job = client.submit(bounds={"n": (0, 1)}, max_evaluations=24, **DE)
    with ThreadPoolExecutor() as threads:
        runs = [threads.submit(client.job(job.id).evaluate, solver(), workers=2) for _ in range(3)]
    assert float(kept(tmp_path).pop("best")) == runs[0].result().fun and len(kept(tmp_path)) == 1


@pytest.mark.slow
def test_calls_in_a_pool_of_processes_keep_the_same(solver, tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        program = solver("[ $n != 4 ] && echo $n > out")
        optide.minimize(program, N, executor=pool, in_process=True, **DE)
        assert kept(tmp_path) == {"best": "1", "failed-1": "4"}


def test_a_failed_call_keeps_no_copy_of_a_large_file(solver, tmp_path):
    with (tmp_path / "mesh").open("wb") as file:
        file.truncate(11 * 2**20)
    assert "status 1" in solver("test -s mesh && exit 1", files=["mesh"])({"n": 1}).error
    assert kept(tmp_path) == {"failed-1": "1"} and not list(tmp_path.glob("*/*/*/mesh"))


def test_where_no_folder_can_be_made_the_calls_run_elsewhere(solver, tmp_path, monkeypatch, caplog):
    (tmp_path / "optide-calls").touch()
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "elsewhere"))
    program = solver()
    assert optide.minimize(program, N, in_process=True, **DE).fun == 1
    assert program.best_folder.is_relative_to(tmp_path / "elsewhere")
    assert "so the calls run in" in caplog.text
