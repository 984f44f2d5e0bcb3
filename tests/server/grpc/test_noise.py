"""A noisy catalogue job's result and its export."""

import statistics

import pytest

from optide_jobs.store import records
from optide_jobs.store.connection import connect
from tests.server.grpc.api import catalogue, refused

NOISY = {"catalogue": {"name": "yao/f7", "dimension": 2}, "noisy": True, "max_evaluations": 400}


def test_the_export_ends_with_the_repeats_of_the_best(api):
    job = api.result(api.create(catalogue() | NOISY))
    last = api.evaluations(job)[-job.best.repeats :]
    values = [each.value for each in last]
    assert all(each.point == job.best.point for each in last)
    assert job.best.value == pytest.approx(statistics.mean(values))
    assert job.best.value_error == pytest.approx(statistics.stdev(values) / len(values) ** 0.5)


def test_a_job_that_was_raced_another_way_is_not_exported(api, stack):
    job = api.result(api.create(catalogue() | NOISY))
    answer = records.pack_answer(records.outcome_of(job.best))
    in_format_1 = records.pack_record(answer, 400, 0.0, job.best.value, repeats=20)
    point = records.pack_floats([job.best.point[:]])
    connect(stack.redis_url).hset(f"optide:job:{job.id}", "best", in_format_1 + point)
    assert api.GetJob(id=job.id).best.value == job.best.value
    with refused("FAILED_PRECONDITION", "submit it again"):
        api.evaluations(job)
