"""Two servers and separate workers on one outside Redis; and that Redis down, or full."""

import contextlib
import resource
import subprocess
from pathlib import Path

import grpc
import pytest

from optide.v1.job_pb2 import Job
from tests.outside_redis import OutsideRedis
from tests.server.grpc.api import Api, catalogue, outcome, refused, remote
from tests.stack import COMMAND, Command, Stack, clean_environment, descendants, wait_for


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    with OutsideRedis(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture(scope="module")
def parts(outside, tmp_path_factory):
    environment = {"OPTIDE_REDIS_URL": outside.url}
    folders = [tmp_path_factory.mktemp("machine") for _ in range(3)]
    flags = ("--workers", "0", "--http", "off")
    with (
        Command(folders[0], "worker", "--workers", "1", environment=environment) as workers,
        Stack(folders[1], *flags, environment=environment) as first,
        Stack(folders[2], *flags, environment=environment) as second,
    ):
        yield first, second, workers


@pytest.fixture
def api(parts):
    return Api(parts[0].grpc)


@pytest.mark.slow
def test_either_server_serves_any_job(parts, api):
    other = Api(parts[1].grpc)
    job = api.create(remote())
    watcher = other.WatchJob(id=job.id)
    while task := other.lease(job, points=4):
        api.tell(task)
    assert outcome(list(watcher)[-1].job) == outcome(api.solve(other.create(remote())))
    assert other.result(api.create(catalogue())).state == Job.SUCCEEDED


@pytest.mark.slow
def test_workers_join_and_leave_and_a_killed_machines_job_goes_on(outside, parts, api, tmp_path):
    spec = catalogue("rastrigin", 30, max_evaluations=1_000_000)
    undisturbed = api.result(api.create(spec))
    blocker = api.running(catalogue(max_evaluations=10**12))
    words = ("worker", "--redis-url", outside.url, "--workers", "1", "--queues", "catalogue")
    newcomer = Command(tmp_path, *words).start()
    job = api.running(spec)
    newcomer.kill(children_too=True)
    api.CancelJob(id=blocker.id)
    job = api.result(job)
    assert (outcome(job), job.retries) == (outcome(undisturbed), 1)


@pytest.mark.slow
def test_the_password_shows_in_no_log_and_on_no_command_line(outside, parts):
    for part in parts:
        lines = descendants(part.process.pid).values()
        assert outside.password not in part.log.read_text() + "".join(lines)
    assert outside.password not in parts[0].redis_url


def test_an_outage_of_redis_is_one_clear_line_and_loses_nothing(outside, api):
    job = api.create(remote())
    api.tell(api.lease(job, points=3))
    outside.kill()
    with refused("UNAVAILABLE", "cannot reach its Redis"):
        api.GetJob(id=job.id)
    outside.start()
    api.wait_until_healthy()
    assert api.GetJob(id=job.id).evaluations == 3
    assert outcome(api.solve(job)) == outcome(api.solve(api.create(remote())))


@contextlib.contextmanager
def out_of_memory(outside):
    outside.client.config_set("maxmemory", 1)
    yield
    outside.client.config_set("maxmemory", 0)


@contextlib.contextmanager
def out_of_disk(outside):
    (log,) = Path(outside.client.config_get("dir")["dir"]).glob("appendonlydir/*.incr.aof")
    limits = resource.prlimit(outside.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(outside.process.pid, resource.RLIMIT_FSIZE, (log.stat().st_size, limits[1]))
    wait_for(lambda: outside.client.info()["aof_last_write_status"] == "err")
    yield
    resource.prlimit(outside.process.pid, resource.RLIMIT_FSIZE, limits)
    wait_for(lambda: outside.client.info()["aof_last_write_status"] == "ok")


@pytest.mark.parametrize("shortage", [out_of_memory, out_of_disk])
def test_a_full_redis_refuses_new_work_and_keeps_what_it_accepted(outside, api, shortage):
    job = api.create(remote())
    task = api.lease(job)
    with shortage(outside):
        with refused("RESOURCE_EXHAUSTED", "out of memory or disk"):
            api.create(catalogue())
        assert api.GetJob(id=job.id).state == Job.RUNNING
        try:
            api.tell(task)
        except grpc.RpcError as error:  # What cannot be written is not acknowledged.
            assert (shortage, error.code()) == (out_of_disk, grpc.StatusCode.UNAVAILABLE)
    api.tell(task)
    assert outcome(api.solve(job)) == outcome(api.solve(api.create(remote())))


def test_the_last_of_the_memory_is_kept_for_accepted_jobs(outside, api):
    job = api.create(remote())
    outside.client.set("ballast", bytes(30_000_000))
    outside.client.config_set("maxmemory", int(outside.client.info()["used_memory"] * 1.08))
    try:
        with refused("RESOURCE_EXHAUSTED"):
            api.create(catalogue())
        assert api.solve(job).evaluations == 50
    finally:
        outside.client.config_set("maxmemory", 0)
        outside.client.delete("ballast")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["serve", "worker"])
def test_a_redis_that_cannot_be_used_is_refused_in_one_line(outside, command):
    def complaint(url):
        words = [*COMMAND, command, "--redis-url", url]
        ended = subprocess.run(words, capture_output=True, text=True, env=clean_environment())
        (line,) = ended.stderr.splitlines()
        assert (ended.returncode, outside.password in line) == (1, False)
        return line

    assert "cannot use Redis" in complaint(outside.url.replace("@", "x@"))
    assert "redis://" in complaint("localhost")
    outside.client.set("optide:format", 99)
    try:
        assert "upgrade Optide" in complaint(outside.url)
    finally:
        outside.client.set("optide:format", 1)
