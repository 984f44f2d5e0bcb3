"""What an earlier release stored opens whole, and its unfinished jobs finish."""

import contextlib
import json
import sqlite3
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict

import optide
from optide.transport import state
from optide.v1.job_pb2 import Job
from optide_jobs.store.connection import FORMAT_VERSION, connect
from tests.jobs.stored import everything_about, move_to_archive, restore
from tests.server.grpc.api import Api
from tests.stack import Stack

FORMATS = Path(__file__).parent / "formats"


def holds(found, stored):
    """Whether all that was stored is there. A later release may show more fields."""
    if isinstance(stored, dict):
        return all(key in found and holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == stored


def sample_of(version):
    return json.loads((FORMATS / f"{version}.json").read_text())


def finish(api, job):
    paid = [] if job.spec.HasField("catalogue") else api.evaluations(job)
    if job.spec.HasField("remote"):
        api.solve(job)
    while job.spec.HasField("comparison") and (task := api.lease(job)):
        api.tell(task, choice=0)
    ended = api.result(job)
    assert (ended.state, ended.evaluations) == (Job.SUCCEEDED, job.spec.max_evaluations)
    numbers = {each.number for each in paid}
    assert [each for each in api.evaluations(job) if each.number in numbers] == paid


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_format_opens(version, tmp_path):
    sample = sample_of(version)
    with Stack(tmp_path, "--http", "off", "--workers", 0) as stack:
        restore(connect(stack.redis_url), sample["commands"])
        api = Api(stack.grpc)
        jobs = api.ListJobs().jobs
        assert holds([everything_about(api, job) for job in jobs], sample["jobs"])
    with Stack(tmp_path, "--http", "off") as stack:
        for job in jobs:
            finish(Api(stack.grpc), job)


@pytest.mark.slow
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_format_opens_from_the_archive(version, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    sample, file = sample_of(version), state.archive_file(state.root())
    file.parent.mkdir(parents=True)
    if version == 1:  # It had no archive, and gets there by adoption.
        with Stack(tmp_path, "--http", "off", "--workers", 0) as stack:
            restore(store := connect(stack.redis_url), sample["commands"])
            move_to_archive(store, file)
    else:
        with contextlib.closing(sqlite3.connect(file)) as database:
            database.executescript((FORMATS / f"{version}.sql").read_text())
    with optide.Client.local(keep=True) as client:
        api = Api(client.address)
        jobs = api.ListJobs().jobs
        assert holds([MessageToDict(job) for job in jobs], [each["job"] for each in sample["jobs"]])
        for job, stored in zip(jobs, sample["jobs"], strict=True):
            assert holds(everything_about(api, job)["evaluations"], stored["evaluations"])
            finish(api, job)
