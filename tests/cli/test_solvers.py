"""Programs that work through files, `optide init` and `optide run --check`."""

import json
import math
import os
import re
import shutil
import signal
from pathlib import Path

import pytest

from optide import read_problem
from tests.stack import wait_for

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "filter"
SETTINGS = """templates = { "input.txt" = "input.template" }
[outputs]
value = { file = "result.txt", pattern = 'drag = (\\S+)' }
lift = { pattern = 'lift (\\S+)', at_least = 1 }"""
SOLVER = 'read x < input.txt; echo "drag = $x" > result.txt; echo "lift $x"'


@pytest.fixture
def solver(problem, tmp_path):
    (tmp_path / "input.template").write_text("{x}\n")
    return lambda script=SOLVER: problem(script, SETTINGS, "x = { real = [0, 5] }", "")


def rows(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_parallel_calls_each_get_their_own_result(online, solver, tmp_path, monkeypatch):
    path = solver()
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    ran = online("run", path, "--workers", 4, "--max-evaluations", 26, "--export", "all.jsonl")
    evaluated = rows(Path("all.jsonl"))
    assert len(evaluated) == 26 and all(r["x"] == r["value"] == r["lift"] for r in evaluated)
    (best,) = tmp_path.glob("optide-calls/*/*")
    assert float((best / "input.txt").read_text()) == min(r["x"] for r in evaluated if r["x"] >= 1)
    assert str(best) in ran.err and not (tmp_path / "result.txt").exists()


def test_evaluate_takes_its_program_from_a_problem_file(online, service, solver):
    path = solver()
    job = online("run", path, "--max-evaluations", 6, "--detach").out.strip()
    result = online("evaluate", job, "--problem", path, "--workers", 2, "--json").json
    assert result["nfev"] == 6 and result["fun"] == result["x"]["x"]
    other = service.submit(bounds={"y": (0, 1)}, algorithm="de")
    assert "other variables" in online("evaluate", other.id, "--problem", path).refusal
    assert "put --problem before" in online("evaluate", other.id, path).refusal
    assert other.cancel().nfev == 0


def test_a_job_with_no_result_is_no_success(online, solver, tag):
    ran = online("run", solver("echo done"), "--max-evaluations", 3, "--label", f"test={tag}")
    assert ran.status == 1 and "every evaluation failed" in ran.out
    assert "did not write result.txt" in ran.err
    assert "no result" in online("jobs", "--label", f"test={tag}").out


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_leaves_only_its_best_folder(spawn, stack, solver, tmp_path, number):
    # More than a pipe holds, so the script goes on only once the command has taken charge of it.
    hang = "head -c 200000 /dev/zero; touch hung; sleep 600"
    path = solver(f"mkdir {tmp_path}/once || {{ {hang}; }}; {SOLVER}")
    process = spawn("run", path, "--server", stack.grpc)
    wait_for(lambda: list(tmp_path.glob("optide-calls/*/*/hung")))
    os.killpg(process.pid, number)
    process.communicate()
    wait_for(lambda: len(list(tmp_path.glob("optide-calls/*"))) == 1)
    assert [each.name for each in tmp_path.glob("optide-calls/*/*")] == ["best"]


def test_check_makes_one_call_and_shows_it(offline, solver, tmp_path):
    ran = offline("run", solver(f"echo >> {tmp_path}/paid; {SOLVER}"), "--check")
    assert ran.status == 0 and (tmp_path / "paid").read_text() == "\n"
    assert re.search(r"input.txt +1: 2.5\n.*value +2.5 from result.txt", ran.out, re.S)
    assert "2.5 from standard output (must be at least 1)" in ran.out
    assert (tmp_path / "optide-calls/check/result.txt").exists()
    assert not (tmp_path / "state").exists()

    ran = offline("run", solver("echo lift 3"), "--check", "--json")
    assert ran.status == 1 and ran.json["faults"] == ["The program did not write result.txt"]
    assert not (tmp_path / "optide-calls/check/result.txt").exists()


def test_init_writes_a_file_that_runs_and_replaces_none(offline, tmp_path):
    assert offline("init").status == 0
    assert offline("run", "problem.toml", "--check", "--json").json["value"] == 5
    path = tmp_path / "problem.toml"
    text = re.sub(r"(?m)^command.*", "", path.read_text())
    others = 'y = 0.5, rate = 0.1, layers = 1, material = "steel"'
    path.write_text(re.sub(r"(?m)^# (?=\w+ = |\[)", "", text).replace("y = 0.5", others))
    assert "exists" in offline("init").refusal
    assert len(read_problem(path)["function"].outputs) == 4


@pytest.fixture
def example(tmp_path):
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    copy = shutil.copytree(EXAMPLE, tmp_path / "filter", ignore=lambda *_: ["optide-calls"])
    return copy / "problem.toml"


def test_ngspice_agrees_with_the_closed_form(offline, example):
    # The middle of the box is 100 nF, 100 mH and 100 nF, between 600 ohms.
    s = 2j * math.pi * 5000
    shunt = 1 / 600 + s * 100e-9
    gain = 2 / 600 / abs(2 * shunt + s * 0.1 * shunt**2)
    value = offline("run", example, "--check", "--json").json["value"]
    assert value == pytest.approx(20 * math.log10(gain), abs=0.01)


@pytest.mark.slow
def test_ngspice_designs_a_filter(online, example):
    result = online("run", example, "--json").json
    # A third-order Chebyshev filter with this ripple, whose T3(5) is 485, is the best there is.
    chebyshev = -10 * math.log10(1 + (10**0.05 - 1) * 485**2)
    assert result["feasible"] and chebyshev - 0.1 < result["fun"] < chebyshev + 3
    (deck,) = example.parent.glob("optide-calls/*/best/filter.cir")
    assert f"L1 in out {result['x']['l1']:.6g}m" in deck.read_text()
