"""The server that keeps a user's jobs, through real processes and signals."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import requests

import optide
from optide.transport import state
from optide_jobs.store.connection import connect
from optide_worker.data_folder import DataFolder
from tests.client.functions import BOX, DE, Recorded, job_named_by, raise_at, sphere
from tests.stack import clean_environment, descendants, is_running, send_signal, wait_for

PROGRAM = """
import json, os, sys, time
import optide

def function(x):
    with open("calls.txt", "a+") as calls:
        calls.seek(0)
        if len(calls.readlines()) >= int(sys.argv[1]):
            os.write(1, b"stuck\\n")
            sys.stdin.readline() or time.sleep(600)
            sys.argv[1] = "1000"
        time.sleep(0.005)
        print(x.tolist(), file=calls)
    return float((x**2).sum())

options = dict(algorithm="de", parameters={"population_size": 10}, seed=1, max_evaluations=30)
options |= json.loads(sys.argv[2])
result = optide.minimize(function, [(-5, 5)] * 2, **options)
print(json.dumps([result.x.tolist(), result.fun, result.job_id]))
"""


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state" / "optide"


@pytest.fixture
def start(tmp_path, root):
    """Starts a program in a process group of its own, as a shell does, among stray settings."""
    stray = {"OPTIDE_REDIS_URL": "no-such-scheme", "OPTIDE_TOKENS_FILE": "no-such-file"}
    (tmp_path / "redis.py").write_text("raise SystemExit('a user file was imported')")
    started = []

    def start(calls=1000, program=PROGRAM, **options):
        started.append(
            subprocess.Popen(
                [sys.executable, "-c", program, str(calls), json.dumps(options)],
                cwd=tmp_path,
                env=clean_environment(**stray),
                **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
                text=True,
                start_new_session=True,
            )
        )
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def stuck(process):
    assert process.stdout.readline() == "stuck\n", process.stderr.read()
    return process


def interrupt(process, number):
    """Signal the program once it is stuck, and see that nothing that it started is left."""
    children = descendants(stuck(process).pid)
    os.killpg(process.pid, number)
    process.wait(timeout=60)
    wait_for(lambda: not any(map(is_running, children)), what=f"{children} to end")
    return process.stderr.read()


def finish(process):
    printed, errors = process.communicate("\n", timeout=120)
    assert process.returncode == 0, errors
    return json.loads(printed.splitlines()[-1]), errors


def calls(folder):
    lines = (folder / "calls.txt").read_text().splitlines()
    assert len(lines) == len(set(lines)), "a point was paid for twice"
    return len(lines)


def redis_of(root):
    return connect(f"unix://{DataFolder(state.server_folder(root) / 'data').sockets}/valkey.sock")


@pytest.mark.slow
def test_a_run_goes_on_over_days_and_repeats_nothing(start, root, tmp_path, client):
    errors = interrupt(start(5, name="wing"), signal.SIGINT)
    assert "name='wing' again" in errors and errors.count("Traceback") == 1
    assert "goes on from its 5 evaluations" in interrupt(start(17, name="wing"), signal.SIGKILL)
    (x, fun, job_id), _ = finish(start(resume=re.search("resume='(.*)'", errors)[1]))
    expected = client.minimize(sphere, BOX, max_evaluations=30, **DE)
    assert (x, fun, calls(tmp_path)) == (expected.x.tolist(), expected.fun, 30)
    (*_, same_id), errors = finish(start(name="wing", max_evaluations=45, workers=2))
    assert (same_id, calls(tmp_path)) == (job_id, 45) and "extended to 45" in errors
    assert not state.is_locked(state.server_folder(root) / state.SERVE_LOCK)
    assert not list(root.glob("local/*/data"))


def test_scripts_share_the_server_and_may_end_in_any_order(start, root, tmp_path):
    first = stuck(start(3, name="first"))
    ours = [pid for pid, line in descendants(first.pid).items() if "lookout.py" not in line]
    second = stuck(start(3, seed=2))
    assert not any("optide_cli" in line for line in descendants(second.pid).values())
    finish(first)
    assert all(map(is_running, ours))
    finish(second)
    assert not any(map(is_running, ours)) and calls(tmp_path) == 60


@pytest.mark.slow
def test_no_child_keeps_the_server_alive(start):
    program = """
import os, time
import optide

first = optide.minimize(sum, [(0, 1)], max_evaluations=3)
optide.minimize(sum, [(0, 1)], max_evaluations=3, warm_start=first.job_id)
if not (forked := os.fork()):
    time.sleep(600)
    os._exit(0)
print(forked, flush=True)
optide.minimize(lambda x: (os.write(1, b"stuck\\n"), time.sleep(600)), [(0, 1)], workers=2)
"""
    process = start(program=program)
    forked = int(process.stdout.readline())
    try:
        children = descendants(stuck(process).pid)
        assert sum("optide_cli.service.local" in line for line in children.values()) == 1
        assert not [line for line in children.values() if "catalogue" in line]
        process.kill()
        # loky's tracker of semaphores stays for as long as any fork might use them.
        ours = [pid for pid, line in children.items() if pid != forked and "tracker" not in line]
        wait_for(lambda: not any(map(is_running, ours)), what=f"{children} to end")
    finally:
        send_signal(forked, signal.SIGKILL)


@pytest.mark.slow
def test_ended_jobs_leave_redis_and_are_found_again(root, caplog):
    with optide.Client.local(keep=True, queues=["remote"], http="127.0.0.1:0") as client:
        options = {"max_evaluations": 12, "labels": {"day": "1"}, **DE}
        named = client.minimize(sphere, BOX, name="a/b: c", **options)
        plain = client.minimize(sphere, BOX, request_id="once", **options)
        rows = list(client.job(named.job_id).evaluations())
        fails_once = Recorded(before=raise_at(4, OSError()))
        with pytest.raises(OSError) as raised:
            client.minimize(fails_once, BOX, **options)
        left_open = job_named_by(raised.value)
        with redis_of(root) as store:
            wait_for(lambda: store.zrange("optide:index:all", 0, -1) == [left_open.encode()])
        assert [job.id for job in client.jobs()] == [left_open, plain.job_id, named.job_id]
        assert [job.name for job in client.jobs("SUCCEEDED", {"day": "1"})] == ["", "a/b: c"]
        assert not list(client.jobs(labels={"day": "2"}))
        assert plain.record.HasField("expire_time") and not named.record.HasField("expire_time")
        assert client.minimize(sphere, BOX, request_id="once", **options).job_id == plain.job_id
        assert list(client.job("a/b: c").evaluations()) == rows
        with requests.Session() as browser:
            browser.trust_env = False
            pages, token = [], ""
            while token or not pages:
                query = {"pageSize": 1, "pageToken": token}
                page = browser.get(f"{client.http_url}/v1/jobs", params=query).json()
                pages, token = [*pages, *page["jobs"]], page.get("nextPageToken")
            assert [job["id"] for job in pages] == [left_open, plain.job_id, named.job_id]
        client.minimize(fails_once, BOX, **options)
        assert f"give resume={left_open!r}" in caplog.text
        client.job(plain.job_id).delete()
        assert plain.job_id not in [job.id for job in client.jobs()]


@pytest.mark.slow
def test_two_processes_that_start_one_name_share_its_job(start, tmp_path):
    both = [start(name="twin", seed=None, max_evaluations=60) for _ in range(2)]
    one, other = (finish(process)[0] for process in both)
    assert one == other and calls(tmp_path) == 60


@pytest.mark.slow
@pytest.mark.parametrize("host", ["same", "other"])
def test_a_power_cut_loses_nothing_even_if_the_next_run_is_on_another_machine(
    start, root, tmp_path, host
):
    process = stuck(start(7, name="wing"))
    for pid in [*descendants(process.pid), process.pid]:
        send_signal(pid, signal.SIGSTOP)
    for pid in [*descendants(process.pid), process.pid]:
        send_signal(pid, signal.SIGKILL)
    wait_for(lambda: not state.is_locked(state.server_folder(root) / state.SERVE_LOCK))
    elsewhere = "import socket; socket.gethostname = lambda: 'other'\n" * (host == "other")
    assert "goes on from its 7" in finish(start(program=elsewhere + PROGRAM, name="wing"))[1]
    assert calls(tmp_path) == 30 and not list(root.glob("local/*/data"))


@pytest.mark.slow
def test_a_job_in_use_on_another_machine_is_left_alone(start, tmp_path):
    here = stuck(start(3, name="wing"))
    elsewhere = start(
        program="import socket; socket.gethostname = lambda: 'other'" + PROGRAM, name="wing"
    )
    assert "is in use by the local server" in elsewhere.communicate()[1]
    finish(here)
    assert calls(tmp_path) == 30


@pytest.mark.slow
def test_time_without_an_evaluator_does_not_count(root):
    options = {"max_duration": 3, "max_evaluations": 25, **DE}
    with optide.Client.local(keep=True, queues=["remote"]) as client:
        with pytest.raises(OSError) as raised:
            client.minimize(Recorded(before=raise_at(4, OSError())), BOX, **options)
        time.sleep(3)  # While the server runs,
    time.sleep(3)  # and while it does not.
    with optide.Client.local(job=job_named_by(raised.value)) as client:
        assert client.minimize(sphere, BOX, resume=job_named_by(raised.value)).nfev == 25


@pytest.mark.slow
def test_an_endless_catalogue_job_holds_up_no_other(root):
    with optide.Client.local(keep=True) as client:
        endless = client.submit("sphere", dimension=2, algorithm="de", max_evaluations=1e13)
        wait_for(lambda: endless.peek().nfev)
        assert client.minimize("sphere", dimension=2, algorithm="de", max_evaluations=50).nfev == 50
    with optide.Client.local(keep=True) as client:
        assert [job.record.state for job in client.jobs()][1] == endless.record.RUNNING
        assert [(queue.depth, queue.workers) for queue in client.status().queues] == [(0, 0)] * 2


def test_a_home_that_cannot_be_written_keeps_nothing_and_says_so(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "file" / "state"))
    with optide.Client.local(keep=True, queues=["remote"]) as client:
        assert client.minimize(sphere, BOX, max_evaluations=5, name="wing", **DE).success
        scratch = Path(client._core._connection.local_server.root)
    assert "will not be kept" in caplog.text
    wait_for(lambda: not scratch.exists())
