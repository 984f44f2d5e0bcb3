"""The reader of request bodies, against protobuf's own and on the mistakes that people make."""

import math

import pytest
from google.protobuf import json_format
from hypothesis import given, settings
from hypothesis import strategies as st

from optide.v1.service_pb2 import AttachPreviewsRequest, CompleteTaskRequest, CreateJobRequest
from optide.v1.spec_pb2 import JobSpec
from optide_jobs.errors import ServiceError
from optide_server.rest.decoding import DEEPEST_VALUE, decode

FINITE = st.floats(allow_nan=False, allow_infinity=False)
VALUES = st.recursive(
    st.none() | st.booleans() | FINITE | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


@st.composite
def specs(draw):
    spec = JobSpec(
        algorithm=draw(st.text()),
        goal=draw(st.sampled_from(JobSpec.Goal.values())),
        max_evaluations=draw(st.none() | st.integers(-(2**63), 2**63 - 1)),
        seed=draw(st.none() | st.integers(0, 2**64 - 1)),
        target=draw(st.none() | st.floats(allow_nan=False)),
        noisy=draw(st.booleans()),
        labels=draw(st.dictionaries(st.text(), st.text(), max_size=2)),
        initial_points=[{"point": draw(st.lists(st.floats(allow_nan=False), max_size=3))}],
        remote={},
    )
    spec.max_duration.FromNanoseconds(draw(st.integers(-(10**18), 10**18)))
    spec.parameters.update(draw(st.dictionaries(st.text(), VALUES, max_size=3)))
    return spec


@settings(derandomize=True, deadline=None, max_examples=60)
@given(specs(), st.booleans())
def test_reads_whatever_protobuf_writes(spec, proto_names):
    written = json_format.MessageToDict(spec, preserving_proto_field_name=proto_names)
    assert decode(written, JobSpec.DESCRIPTOR) == spec


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.sampled_from([field.json_name for field in JobSpec.DESCRIPTOR.fields]),
    VALUES | st.integers() | st.floats() | st.just("\ud800") | st.just(10**400),
)
def test_any_value_in_any_field_is_read_or_refused_by_name(name, value):
    try:
        spec = decode({name: value}, JobSpec.DESCRIPTOR)
    except ServiceError as error:
        assert error.field.startswith(JobSpec.DESCRIPTOR.fields_by_camelcase_name[name].name)
    else:
        assert JobSpec.FromString(spec.SerializeToString()).ByteSize() == spec.ByteSize()


@pytest.mark.parametrize(
    ("spec", "field", "words"),
    [
        ({"maxEvaluation": 5}, "spec.maxEvaluation", "did you mean 'maxEvaluations'"),
        ({"variables": [{"real": {"lowr": 0}}]}, "spec.variables[0].real.lowr", "'lower'"),
        ({"maxEvaluations": 1, "max_evaluations": 2}, "spec.max_evaluations", "keep one"),
        ({"remote": {}, "comparison": {}}, "spec.comparison", "'remote' and 'comparison'"),
        ({"remote": []}, "spec.remote", "an object"),
        ({"catalogue": "sphere"}, "spec.catalogue", "name, dimension"),
        ({"target": True}, "spec.target", "a number, not true"),
        ({"seed": -1}, "spec.seed", "from 0 to"),
        ({"maxEvaluations": 1.5}, "spec.max_evaluations", "a whole number"),
        ({"maxDuration": 60}, "spec.max_duration", '"90s"'),
        ({"goal": "up"}, "spec.goal", "MINIMIZE, MAXIMIZE"),
        ({"goal": 7}, "spec.goal", "MINIMIZE, MAXIMIZE"),
        ({"labels": {"run": 1}}, "spec.labels.run", "text in quotes"),
        ({"labels": {"run": None}}, "spec.labels.run", "not null"),
        ({"algorithm": "\ud800"}, "spec.algorithm", "Unicode"),
        ({"parameters": {"size": 2**53 + 1}}, "spec.parameters.size", "exactly"),
        ({"parameters": {"size": math.nan}}, "spec.parameters.size", "finite"),
    ],
)
def test_a_mistake_is_named_with_its_fix(spec, field, words):
    with pytest.raises(ServiceError) as refusal:
        decode({"spec": spec}, CreateJobRequest.DESCRIPTOR)
    assert refusal.value.field == field
    assert words in refusal.value.message


def test_a_long_name_is_cut_short_in_its_refusal():
    with pytest.raises(ServiceError) as refusal:
        decode({"x" * 100_000: 1}, CreateJobRequest.DESCRIPTOR)
    assert len(str(refusal.value)) < 300


def test_the_deepest_value_allowed_can_be_read_back_from_storage():
    value = 0
    for _ in range(DEEPEST_VALUE):
        value = {"deeper": value}
    request = decode({"spec": {"parameters": value}}, CreateJobRequest.DESCRIPTOR)
    assert CreateJobRequest.FromString(request.SerializeToString()) == request
    with pytest.raises(ServiceError, match="nested"):
        decode({"spec": {"parameters": {"deeper": value}}}, CreateJobRequest.DESCRIPTOR)


def test_null_is_never_zero():
    body = {"answers": [{"value": None}, None, {"value": 0, "constraints": [None, "NaN", 1]}]}
    first, second, third = decode(body, CompleteTaskRequest.DESCRIPTOR).answers
    assert not first.HasField("value")
    assert not second.HasField("value")
    assert third.HasField("value")
    assert [math.isnan(number) for number in third.constraints] == [True, True, False]


@pytest.mark.parametrize("text", ["+//+/w==", "-__-_w", "+//+\n/w==\n"])
def test_bytes_are_either_kind_of_base64(text):
    request = decode({"previews": [{"image": text}]}, AttachPreviewsRequest.DESCRIPTOR)
    assert request.previews[0].image == b"\xfb\xff\xfe\xff"


@pytest.mark.parametrize("text", ["<svg/>", "é", "A"])
def test_other_text_is_not_taken_for_base64(text):
    with pytest.raises(ServiceError, match="base64"):
        decode({"previews": [{"image": text}]}, AttachPreviewsRequest.DESCRIPTOR)


@pytest.mark.parametrize(
    ("choices", "marks"),
    [([1, 0.5, "a"], [True, False, False]), ([1.0], [False]), ([1, 2], []), ([0.5, 1.0], [])],
)
def test_a_choice_is_an_integer_if_it_is_written_as_one(choices, marks):
    spec = decode({"variables": [{"categorical": {"choices": choices}}]}, JobSpec.DESCRIPTOR)
    assert spec.variables[0].categorical.is_integer == marks
    echo = json_format.MessageToDict(spec, always_print_fields_with_no_presence=True)
    assert decode(echo, JobSpec.DESCRIPTOR) == spec


def test_a_truth_value_among_constraints_is_refused():
    with pytest.raises(ServiceError, match="a number, not true"):
        decode({"answers": [{"constraints": [True, -50]}]}, CompleteTaskRequest.DESCRIPTOR)
