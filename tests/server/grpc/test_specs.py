"""What CreateJob accepts, refuses and echoes."""

import math

import pytest
from google.rpc import error_details_pb2, status_pb2
from hypothesis import given, settings
from hypothesis import strategies as st

from optide.v1.job_pb2 import Job
from optide.v1.spec_pb2 import JobSpec
from optide_engine.errors import InvalidProblem
from optide_jobs.limits import Limits
from optide_jobs.spec.resolve import resolve
from tests.server.grpc.api import box, catalogue, outcome, refused, remote


def variable(kind, lower, upper, **more):
    return remote(variables=[{"name": "x", kind: {"lower": lower, "upper": upper, **more}}])


def choices(*options, **more):
    return remote(variables=[{"name": "x", "categorical": {"choices": list(options), **more}}])


NAMED = variable("real", 0, 1)
COMPARISON = {"comparison": {}, "variables": box(2)}
INVALID = [
    ({}, "spec", "no objective"),
    (remote(variables=[]), "variables", "at least one"),
    (remote(earlier_budgets=[5, 9], max_evaluations=9), "earlier_budgets", "9 follows 9"),
    (remote(earlier_budgets=[-1], max_evaluations=9), "earlier_budgets", "1 or more"),
    (remote(earlier_budgets=[1] * 10_001), "earlier_budgets", "at most 10,000"),
    ({"remote": {}, "variables": box(2), "earlier_budgets": [5]}, "earlier_budgets", "need a max"),
    (COMPARISON | {"earlier_budgets": [5], "max_evaluations": 9}, "earlier_budgets", "comparison"),
    (variable("real", 0, "Infinity"), "variables[0] ('x')", "finite"),
    (variable("real", "NaN", 1), "variables[0] ('x')", "finite"),
    (variable("real", 2, 1), "variables[0] ('x')", "lower one first"),
    (variable("real", 0, 10, log=True), "variables[0] ('x')", "above 0"),
    (variable("integer", 0.2, 0.8), "variables[0] ('x')", "no integer"),
    (remote(variables=[{"real": {"upper": 1}}]), "variables[0]", "both"),
    (remote(variables=[{"name": "x"}]), "variables[0] ('x')", "`real`"),
    (remote(variables=NAMED["variables"] * 2), "variables[1].name", "twice"),
    (remote(variables=NAMED["variables"] + box(1)), "variables[1].name", "name them all"),
    (choices(1, 2, is_integer=[True]), "variables[0] ('x')", "for each choice"),
    (choices(0.5, is_integer=[True]), "variables[0] ('x')", "no whole number"),
    (choices(1, 1, is_integer=[True, True]), "variables[0] ('x')", "twice"),
    (
        remote(algorithm="lshade", parameters={"population_size": 1e308}),
        "parameters.population_size",
        "within",
    ),
    (choices(), "variables[0] ('x')", "at least one"),
    (choices("a", "a"), "variables[0] ('x')", "twice"),
    (choices([1]), "variables[0] ('x')", "text"),
    (catalogue(asynchronous=True), "asynchronous", "a catalogue job"),
    (COMPARISON | {"asynchronous": True}, "asynchronous", "a comparison job"),
    (remote(algorithm="hdemr", asynchronous=True), "asynchronous", "hdemr works only in batches"),
    (remote(algorithm="hdemrr"), "algorithm", "did you mean 'hdemr'"),
    (catalogue("rastrign"), "catalogue.name", "did you mean 'rastrigin'"),
    (catalogue("cec2014/f1", 7), "catalogue.dimension", "30"),
    (catalogue(dimension=10**6), "catalogue.dimension", "20,000"),
    (catalogue(variables=box(2)), "variables", "has 3"),
    (catalogue(parameters={"scale_facter": 1}), "parameters", "'scale_factor'"),
    (catalogue(parameters={"crossover_rate": 2}), "parameters.crossover_rate", "at most 1"),
    (catalogue(parameters={"strategy": ["rand/1"]}), "parameters.strategy", "a string"),
    (
        catalogue(parameters={"strategy": "rand/2", "population_size": 4}),
        "parameters.population_size",
        "at least 6",
    ),
    (catalogue(parameters={"population_size": 1e12}), "parameters.population_size", "smaller"),
    (remote(1, population=10**6), "parameters.population_size", "smaller"),
    (
        remote(variables=box(1) + box(999, 0, 0), population=10**5),
        "parameters.population_size",
        "fewer",
    ),
    (catalogue(max_evaluations=0), "max_evaluations", "1 or more"),
    (catalogue(max_duration="-1s"), "max_duration", "more than 0"),
    (catalogue(target="NaN"), "target", "finite"),
    (catalogue(labels={"a=b": "c"}), "labels", "rename"),
    (catalogue(labels={str(key): "" for key in range(65)}), "labels", "at most 64"),
    (remote(initial_points=[{"point": [0]}]), "initial_points[0]", "give 2"),
    (remote(initial_points=[{"point": [0, 9]}]), "initial_points[0]", "from -5.0 to 5.0"),
    (NAMED | {"initial_points": [{"variables": {"y": 0}}]}, "initial_points[0].variables", "'y'"),
    (
        remote(remote={"constraint_count": 1}, initial_points=[{"point": [0, 0], "value": 1}]),
        "initial_points[0]",
        "give 1 constraints",
    ),
    (COMPARISON | {"algorithm": "de"}, "algorithm", "`ide`"),
    (COMPARISON | {"target": 1}, "target", "no values"),
]


@pytest.mark.parametrize(("spec", "field", "fix"), INVALID)
def test_an_invalid_spec_is_refused_by_field_and_nothing_is_queued(api, store, spec, field, fix):
    created = store.get("optide:serial")
    with refused("INVALID_ARGUMENT", field, fix) as caught:
        api.create(spec)
    status = status_pb2.Status.FromString(
        dict(caught.value.trailing_metadata())["grpc-status-details-bin"]
    )
    details = error_details_pb2.BadRequest()
    assert any(detail.Unpack(details) for detail in status.details)
    assert details.field_violations[0].field == field
    assert store.get("optide:serial") == created


def test_the_echo_repeats_a_run_that_had_no_seed(api):
    first = api.create({"catalogue": {"name": "Sphere", "dimension": 2}, "max_evaluations": 300})
    assert first.spec.HasField("seed")
    assert (first.spec.algorithm, first.spec.goal) == ("auto", JobSpec.MINIMIZE)
    again = api.create(first.spec)
    assert again.spec == first.spec
    assert outcome(api.result(again)) == outcome(api.result(first))


def test_zero_is_a_seed(api):
    jobs = [api.create(catalogue(seed=0)) for _ in range(2)]
    assert [job.spec.seed for job in jobs] == [0, 0]
    assert outcome(api.result(jobs[0])) == outcome(api.result(jobs[1]))


def test_a_retried_request_makes_one_job(api):
    spec = {"catalogue": {"name": "sphere", "dimension": 2}, "max_evaluations": 10}
    job = api.create(spec, request_id="once")
    assert api.create(spec, request_id="once").id == job.id
    with refused("ALREADY_EXISTS", "request_id", job.id):
        api.create(spec | {"seed": 3}, request_id="once")
    api.DeleteJob(id=job.id)
    assert api.create(spec, request_id="once").id != job.id


def test_bulk_stays_out_of_the_job_until_asked_for(api):
    known = [{"point": [index / 1e4, 0], "value": index} for index in range(5000)]
    job = api.create(remote(initial_points=known))
    assert job.spec_abridged
    assert job.ByteSize() < 1000
    assert len(api.GetJob(id=job.id, full_spec=True).spec.initial_points) == 5000
    api.DeleteJob(id=job.id)


def test_ten_thousand_variables_run(api):
    job = api.result(api.create(catalogue(dimension=10_000, max_evaluations=120)))
    assert (job.state, len(job.best.point)) == (Job.SUCCEEDED, 10_000)


def test_bytes_that_are_no_request_are_refused(api):
    with refused("INVALID_ARGUMENT", "CreateJobRequest"):
        api.channel.unary_unary("/optide.v1.OptimizerService/CreateJob")(b"\xff\xff", timeout=60)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from(["real", "integer"]), st.floats(), st.floats(), st.booleans())
def test_any_range_is_refused_or_can_be_searched(kind, lower, upper, log):
    spec = JobSpec(remote={}, variables=[{kind: {"lower": lower, "upper": upper, "log": log}}])
    try:
        resolve(spec, Limits())
    except InvalidProblem as error:
        assert error.field == "variables[0]"
    else:
        assert math.isfinite(upper - lower)
        assert lower <= upper
