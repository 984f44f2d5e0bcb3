"""With no server named, the commands find what earlier runs have kept."""

import json
import re
import signal

import pytest
import requests

import optide
from tests.cli.test_programs import SQUARE, lines

LOGGED = f'{SQUARE}; echo "$1" >> calls'


@pytest.fixture
def local(offline):
    """Keeps the local server up, so that each command need not start it."""
    with optide.Client.local(keep=True, queues=["remote"]) as client:
        yield client


def calls(folder):
    found = lines(folder / "calls")
    assert len(found) == len(set(found)), "a point was paid for twice"
    return len(found)


def test_a_name_serves_in_every_command(offline, local, problem, tmp_path):
    path = problem(LOGGED, 'name = "my wing"\nmax_evaluations = 6')
    first = offline("run", path, "--json").json
    again = offline("run", path, "--json")
    assert again.json == first and "already ended" in again.err and calls(tmp_path) == 6
    assert (
        "'x' has the bounds"
        in offline("run", problem(LOGGED, 'name = "my wing"', "x = { real = [0, 1] }")).refusal
    )

    path = problem(f"true; {LOGGED}", 'name = "my wing"')
    assert "6 of 9" in offline("extend", "my wing", "--max-evaluations", 9).err
    assert re.search("my wing +waiting", offline("jobs").out)
    more = offline("run", path, "--json")
    assert (more.json["job_id"], calls(tmp_path)) == (first["job_id"], 9)
    assert "has changed" in more.err
    assert offline("watch", "my wing", "--quiet").status == 0
    assert offline("export", "my wing", "--output", "all.jsonl").status == 0
    assert [row["x"] for row in map(json.loads, lines(tmp_path / "all.jsonl"))] == [
        float(each) for each in lines(tmp_path / "calls")
    ]

    flags = ("--fresh", "--warm-start", "my wing", "--max-evaluations", 2, "--json")
    fresh = offline("run", path, *flags).json
    assert fresh["fun"] <= more.json["fun"] and calls(tmp_path) == 11
    assert offline("delete", "my wing").status == 0
    assert [job.id for job in local.jobs()] == [first["job_id"]]


def test_the_same_run_names_its_open_job_which_then_takes_a_larger_budget(
    offline, local, problem, tmp_path
):
    script = f'[ -e licence ] || [ "$(cat calls | wc -l)" -lt 4 ] || exit 1; {LOGGED}'
    path = problem(script, "max_evaluations = 6\nmax_failures = 1")
    assert offline("run", path).status != 0
    (job,) = local.jobs()
    assert f"--resume {job.id}" in offline("run", path, "--quiet").err
    (tmp_path / "licence").touch()
    resumed = offline("run", path, "--resume", job.id, "--max-evaluations", 10, "--json").json
    assert (resumed["nfev"], calls(tmp_path)) == (10, 10)
    assert len(list(job.evaluations())) == 10


def test_the_dashboard_shows_a_running_job_and_ends_alone(local, spawn):
    job = local.submit(bounds=[(0, 1)], name="wing")
    process = spawn("dashboard", "wing", "--no-browser", "--json")
    url, _, page = json.loads(process.stdout.readline())["http"].partition("/#")
    with requests.Session() as browser:
        browser.trust_env = False
        assert "<html" in browser.get(url).text and page == f"/jobs/{job.id}"
        assert browser.get(f"{url}/v1/jobs/wing").json()["id"] == job.id
    process.send_signal(signal.SIGINT)
    assert process.wait() == 0 and job.ask(timeout=60)
