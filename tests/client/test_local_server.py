"""The stack that the SDK starts for itself, through real processes and signals."""

import json
import os
import signal
import subprocess
import sys

import pytest

import optide
from tests.client.functions import BOX, DE, Recorded, same, sphere
from tests.stack import clean_environment, descendants, is_running, send_signal, wait_for

PROGRAM = """
import json, os, sys, time
import optide

def function(x):
    with open("calls.txt", "a+") as calls:
        calls.seek(0)
        if len(calls.readlines()) >= int(sys.argv[1]):
            os.write(1, b"stuck\\n")
            time.sleep(600)
        time.sleep(0.005)
        print(x.tolist(), file=calls)
    return float((x**2).sum())

options = dict(algorithm="de", parameters={"population_size": 10}, seed=1, max_evaluations=30)
options |= json.loads(sys.argv[2])
result = optide.minimize(function, [(-5, 5)] * 2, **options)
print(json.dumps([result.x.tolist(), result.fun]))
"""


@pytest.fixture
def stacks(tmp_path, monkeypatch):
    """The folder of the local servers of this test."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state" / "optide" / "stacks"


@pytest.fixture
def start(tmp_path, stacks):
    """Starts a program in a process group of its own, as a shell does, among stray settings."""
    stray = {"OPTIDE_REDIS_URL": "no-such-scheme", "OPTIDE_TOKENS_FILE": "no-such-file"}
    (tmp_path / "redis.py").write_text("raise SystemExit('a user file was imported')")
    started = []

    def start(program, *arguments):
        started.append(
            subprocess.Popen(
                [sys.executable, "-c", program, *map(str, arguments)],
                cwd=tmp_path,
                env=clean_environment(**stray),
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
        )
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def interrupt(process, number):
    """Signal the program once it is stuck, and see that nothing that it started is left."""
    assert process.stdout.readline() == "stuck\n", process.stderr.read()
    children = descendants(process.pid)
    os.killpg(process.pid, number)
    errors = process.communicate(timeout=60)[1]
    wait_for(lambda: not any(map(is_running, children)), what=f"{children} to end")
    return errors


def test_a_run_goes_on_after_ctrl_c_and_sigkill_and_repeats_nothing(
    start, stacks, tmp_path, client
):
    errors = interrupt(start(PROGRAM, 5, json.dumps({"workers": 2})), signal.SIGINT)
    (job_id,) = [marker.name for marker in stacks.glob("*/open/*")]
    assert f"resume={job_id!r}" in errors and errors.count("Traceback") == 1
    resume = json.dumps({"resume": job_id})
    interrupt(start(PROGRAM, 17, resume), signal.SIGKILL)
    printed, errors = start(PROGRAM, 99, resume).communicate(timeout=120)
    expected = client.minimize(sphere, BOX, max_evaluations=30, **DE)
    assert json.loads(printed) == [expected.x.tolist(), expected.fun], errors
    calls = (tmp_path / "calls.txt").read_text().splitlines()
    assert len(calls) == len(set(calls)) == 30
    assert not list(stacks.iterdir())
    with pytest.raises(optide.NotFound, match="no local server"):
        optide.Client.local(job=job_id)


def test_calls_share_one_stack_which_no_child_keeps_alive(start):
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
    process = start(program)
    forked = int(process.stdout.readline())
    try:
        assert process.stdout.readline() == "stuck\n"
        children = descendants(process.pid)
        assert sum("--stop-with-stdin --json" in line for line in children.values()) == 1
        assert not [line for line in children.values() if "catalogue" in line]
        process.kill()
        # loky's tracker of semaphores stays for as long as any fork might use them.
        ours = [pid for pid, line in children.items() if pid != forked and "tracker" not in line]
        wait_for(lambda: not any(map(is_running, ours)), what=f"{children} to end")
    finally:
        send_signal(forked, signal.SIGKILL)


def test_a_killed_local_server_starts_again_and_others_can_join_it(stacks):
    before = descendants(os.getpid())

    def kill_the_stack(call, _):
        if call == 15:
            for pid, line in descendants(os.getpid()).items():
                if pid not in before and str(stacks) in line:
                    send_signal(pid, signal.SIGKILL)

    with optide.Client.local(queues=["remote"]) as client:
        function = Recorded(before=kill_the_stack)
        result = client.minimize(function, BOX, max_evaluations=30, **DE)
        assert function.started == 30
        with optide.Client.local(job=result.job_id) as guest:
            assert guest.address == client.address
            assert same(guest.job(result.job_id).result(), result)
            with pytest.raises(optide.InvalidSpec, match="no catalogue workers"):
                guest.submit("sphere", dimension=2)
        assert same(client.minimize(sphere, BOX, max_evaluations=30, **DE), result)
    assert not list(stacks.iterdir())


def test_a_stack_that_cannot_start_says_why(stacks):
    with pytest.raises(optide.OptideError, match=r"did not start.*nowhere"):
        optide.Client.local(http="nowhere")
    assert not list(stacks.iterdir())
