"""The server, Valkey, or everything at once is killed, and comes back on the same data."""

import signal
import stat
import subprocess
from pathlib import Path

import pytest

from optide.v1.job_pb2 import Job
from tests.server.grpc.api import Api, catalogue, outcome, points_of, remote
from tests.stack import COMMAND, Stack, clean_environment, send_signal, wait_for

LONG = catalogue("rastrigin", 30, max_evaluations=1_000_000)


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("restarts")) as running:
        yield running


@pytest.fixture(scope="module")
def undisturbed(stack):
    api, asked = Api(stack.grpc), []
    ended = api.solve(api.create(remote()), asked=asked)
    return outcome(api.result(api.create(LONG))), outcome(ended), asked


def kill_valkey(stack):
    (victim,) = stack.children("valkey-server")
    send_signal(victim, signal.SIGKILL)
    wait_for(lambda: set(stack.children("valkey-server")) - {victim})


def kill_server(stack):
    stack.kill()
    stack.start()


def kill_everything(stack):
    stack.kill(children_too=True)
    stack.start()


@pytest.mark.slow
@pytest.mark.parametrize("fault", [kill_valkey, kill_server, kill_everything])
def test_accepted_jobs_finish_unchanged(stack, api, undisturbed, fault):
    job, asked = api.create(remote()), []
    for size in (10, 10, 3):
        api.tell(task := api.lease(job, points=size))
        asked += map(tuple, points_of(task))
    long, queued = api.running(LONG), api.create(catalogue())
    fault(stack)
    api.wait_until_healthy()
    ended = api.solve(job, asked=asked)
    assert (outcome(api.result(long)), outcome(ended), asked) == undisturbed
    assert api.result(queued).state == Job.SUCCEEDED


def test_a_slow_evaluator_keeps_its_points_through_a_long_outage(stack, api, store):
    job = api.create(remote(max_evaluations=2))
    with api.evaluator(job, max_points=2) as slow:
        task = slow.receive().task
        # What an hour without a server leaves: a lapsed lease, and no sign of life since.
        send_signal(stack.process.pid, signal.SIGSTOP)
        store.zadd("optide:task-leases", {f"{job.id} {task.id}": 1})
        store.hset("optide:upkeep", "pulse", 1)
        kill_server(stack)
    assert not api.LeaseTask(job_id=job.id, wait={"seconds": 1}).HasField("task")
    with api.evaluator(job, held_task_ids=[task.id]) as slow:
        slow.answer(task)
        assert slow.receive().receipt.accepted == 2


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--data-dir", "--grpc", "--http"])
def test_a_second_server_on_a_folder_or_port_in_use_is_refused(stack, tmp_path, flag):
    flags = {"--data-dir": tmp_path, "--grpc": "127.0.0.1:0", "--http": "off", "--workers": 0}
    taken = {"--data-dir": stack.folder / "data", "--grpc": stack.grpc, "--http": stack.http[7:]}
    words = [str(word) for pair in (flags | {flag: taken[flag]}).items() for word in pair]
    second = subprocess.run(
        [*COMMAND, "serve", *words], capture_output=True, text=True, env=clean_environment()
    )
    (line,) = second.stderr.splitlines()
    assert (second.returncode, "in use" in line, flag in line) == (1, True, True)


def test_only_its_user_can_reach_the_embedded_valkey(stack, store):
    socket = Path(stack.redis_url.removeprefix("unix://"))
    for path in (socket, socket.parent, stack.folder / "data/valkey"):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0
    assert store.config_get("port") == {"port": "0"}
