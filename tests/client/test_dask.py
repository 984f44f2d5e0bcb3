"""A real Dask cluster, on loopback."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import optide
from optide.evaluation import executors
from tests.client.functions import BOX, sphere
from tests.stack import clean_environment, descendants, wait_for

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/on_dask.py"
DE = {"algorithm": "de", "asynchronous": True}


@pytest.fixture
def dask():
    from distributed import Client, LocalCluster

    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    size = {"n_workers": 1, "threads_per_worker": 3, "resources": {"GPU": 2}}
    with LocalCluster(processes=False, **place, **size) as cluster, Client(cluster) as client:
        yield client


def test_the_example_loses_nothing_with_a_worker(client, stack):
    def newest_job():
        return next((job for job in client.jobs(labels=labels) if job.id not in earlier), None)

    labels = {"example": "dask"}
    earlier = {job.id for job in client.jobs(labels=labels)}
    environment = clean_environment(OPTIDE_SERVER=stack.grpc)
    command = [sys.executable, EXAMPLE]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as example:
        try:
            job = wait_for(newest_job)
            before = wait_for(lambda: len(rows := list(job.evaluations())) >= 10 and rows)
            victim = int(before[-1]["process"])
            assert victim in descendants(example.pid)
            os.kill(victim, signal.SIGKILL)
            assert job.peek().state == "RUNNING"
            printed = example.communicate()[0]
        finally:
            example.kill()
    assert example.returncode == 0 and "after 120 evaluations" in printed
    rows = list(job.evaluations())
    assert all(row in rows for row in before)
    assert len({(row["x0"], row["x1"], row["x2"]) for row in rows}) == len(rows) == 120
    assert all(row["value"] >= 0 for row in rows)


def test_a_cluster_that_grows_is_filled(minimize, dask, tmp_path):
    def function(x):
        (tmp_path / str(x[0])).touch()
        wait_for(lambda: len(list(tmp_path.iterdir())) >= 6)
        return sphere(x)

    def grow():
        wait_for(lambda: len(list(tmp_path.iterdir())) == 3)
        dask.cluster.scale(2)

    threading.Thread(target=grow).start()
    result = minimize(function, BOX, executor=dask.get_executor(), max_evaluations=20, **DE)
    assert result.nfev == 20


def test_the_client_itself_will_do_and_sizes_the_batches(minimize, dask):
    result = minimize(sphere, BOX, executor=dask, max_evaluations=12)
    assert result.nfev == 12 and result.record.spec.parameters["parallelism"] == 3


def test_each_repeat_of_a_noisy_point_is_a_call(minimize, dask, tmp_path):
    def function(x):
        with (tmp_path / "calls").open("a") as file:
            print(x, file=file)
        return sphere(x)

    result = minimize(
        function, [optide.Integer(0, 1)], executor=dask, noisy=True, max_evaluations=30, **DE
    )
    assert len((tmp_path / "calls").read_text().splitlines()) == result.nfev == 30


def test_capacity_is_what_the_executor_may_use(dask):
    dask.cluster.scale(2)
    dask.wait_for_workers(2)
    first = next(iter(dask.nthreads()))
    assert executors.capacity(dask.get_executor()) == 6
    assert executors.capacity(dask.get_executor(workers=[first])) == 3
    assert executors.capacity(dask.get_executor(resources={"GPU": 1})) == 4
    assert executors.capacity(dask.get_executor(resources={"TPU": 1})) == 1
