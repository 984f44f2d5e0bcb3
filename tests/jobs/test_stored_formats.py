"""What an earlier release stored opens whole, and its unfinished jobs finish."""

import json
from pathlib import Path

import pytest

from optide.v1.job_pb2 import Job
from optide_jobs.store.connection import FORMAT_VERSION, connect
from tests.jobs.stored import everything_about, restore
from tests.server.grpc.api import Api
from tests.stack import Stack


def holds(found, stored):
    """Whether all that was stored is there. A later release may show more fields."""
    if isinstance(stored, dict):
        return all(key in found and holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == stored


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_format_opens(version, tmp_path):
    sample = json.loads((Path(__file__).parent / f"formats/{version}.json").read_text())
    with Stack(tmp_path, "--http", "off", "--workers", 0) as stack:
        restore(connect(stack.redis_url), sample["commands"])
        api = Api(stack.grpc)
        jobs = api.ListJobs().jobs
        assert holds([everything_about(api, job) for job in jobs], sample["jobs"])
    with Stack(tmp_path, "--http", "off") as stack:
        api = Api(stack.grpc)
        for job in jobs:
            paid = [] if job.spec.HasField("catalogue") else api.evaluations(job)
            if job.spec.HasField("remote"):
                api.solve(job)
            while job.spec.HasField("comparison") and (task := api.lease(job)):
                api.tell(task, choice=0)
            ended = api.result(job)
            assert (ended.state, ended.evaluations) == (Job.SUCCEEDED, job.spec.max_evaluations)
            assert api.evaluations(job)[: len(paid)] == paid
