"""Asynchronous jobs from the command line, and the script for Slurm."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.stack import clean_environment, descendants, is_running, wait_for

ROOT = Path(__file__).resolve().parents[2]
SLURM_SCRIPT = ROOT / "examples/slurm_array.sh"


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


@pytest.mark.parametrize(
    ("setting", "flags"), [("asynchronous = true", []), ("", ["--asynchronous"])]
)
def test_a_slow_call_holds_nobody_up(online, problem, tmp_path, setting, flags):
    (tmp_path / "done").touch()
    slow = "if mkdir first; then until [ $(wc -l < done) -ge 29 ]; do sleep 0.02; done; fi"
    settings = f"{setting}\nparameters = {{ population_size = 10 }}"
    path = problem(f"{slow}\necho $1 | tee -a done", settings)
    result = online("run", path, "--workers", 3, "--max-evaluations", 30, "--json", *flags).json
    assert result["fun"] == min(map(float, lines(tmp_path / "done")))
    assert len(set(lines(tmp_path / "done"))) == result["nfev"] == 30


def test_the_listing_says_which_algorithms_can(offline):
    can = dict(line.split()[:2] for line in offline("algorithms").out.splitlines())
    assert (can["NAME"], can["de"], can["hdemr"]) == ("ASYNCHRONOUS", "yes", "no")
    assert "--asynchronous" in offline("algorithms", "de").out
    assert "--asynchronous" not in offline("algorithms", "hdemr").out


def test_what_cannot_be_asynchronous_is_refused(online, problem):
    assert "asynchronous" in online("run", "sphere", "--dimension", 2, "--asynchronous").refusal
    assert (
        "lshade"
        in online("run", problem("echo 1"), "--asynchronous", "--algorithm", "hdemr").refusal
    )


def test_the_manual_shows_the_slurm_script():
    page = (ROOT / "docs/how-to/asynchronous.md").read_text()
    assert all(line in page for line in lines(SLURM_SCRIPT) if not line.startswith("# "))


@pytest.mark.slow
def test_a_task_of_the_array_hands_back_at_its_time_limit(
    online, service, stack, problem, tmp_path
):
    def start_task(**variables):
        programs = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = clean_environment(OPTIDE_SERVER=stack.grpc, PATH=programs, **variables)
        return subprocess.Popen([SLURM_SCRIPT, job.id, path], env=environment)

    # It takes its time to end, so that a second signal finds the evaluator still at it.
    hang = "trap 'touch ending' TERM; echo $1 >> hung; while :; do sleep 0.1; done"
    path = problem(
        f'if [ "$HANGS" ]; then {hang}; fi\necho $1 | tee -a done', "max_evaluations = 20"
    )
    job = service.job(online("run", path, "--asynchronous", "--detach").out.strip())
    tasks = [start_task(HANGS="1", SLURM_CPUS_PER_TASK="2")]
    try:
        wait_for(lambda: len(lines(tmp_path / "hung")) == 2)
        tasks += [start_task(), start_task()]
        wait_for(lambda: len(lines(tmp_path / "done")) == 18)
        children = descendants(tasks[0].pid)
        tasks[0].send_signal(signal.SIGTERM)
        wait_for((tmp_path / "ending").exists)
        tasks[0].send_signal(signal.SIGTERM)
        assert tasks[0].wait() == 130
        assert job.result(timeout=5).nfev == 20  # A lease would take twice as long to lapse.
        assert [task.wait() for task in tasks[1:]] == [0, 0]
    finally:
        for task in tasks:
            task.kill()
    assert not any(map(is_running, children))
    done = lines(tmp_path / "done")
    assert len(set(done)) == len(done) == 20 and set(lines(tmp_path / "hung")) < set(done)
