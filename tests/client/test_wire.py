"""The paths that handle a batch at once give what the general ones give."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from optide import wire
from optide.v1.service_pb2 import CompleteTaskRequest
from optide.v1.task_pb2 import Task
from optide_engine.outcomes import Outcome
from optide_jobs.store import records

seeded = settings(derandomize=True, deadline=None, max_examples=60)
finite = st.floats(allow_nan=False, allow_infinity=False)
tables = arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=20), elements=finite)


@seeded
@given(tables, st.booleans())
def test_points_make_the_same_task_and_come_back(points, with_names):
    fields = {
        "id": "0-1-1",
        "job_id": "j",
        "kind": Task.EVALUATE,
        "lease_expire_time": {"nanos": 1},
    }
    task = Task(**fields)
    wire.add_points(task, points)
    assert task == Task(candidates=[{"point": row} for row in points.tolist()], **fields)
    if with_names:
        task.candidates[-1].variables["x"] = 1
    assert wire.task_points(task).tolist() == points.tolist()


@seeded
@given(st.lists(finite, min_size=1, max_size=20), st.sampled_from([1.0, -1.0]))
def test_values_make_the_same_request_and_the_same_records(values, sign):
    request = CompleteTaskRequest(task_id="t")
    rows = [[value, index / 4, 0.5] for index, value in enumerate(values)]
    wire.add_timed_values(request, np.array(rows))
    answers = [{"value": v, "start_seconds": s, "duration_seconds": d} for v, s, d in rows]
    assert request == CompleteTaskRequest(task_id="t", answers=answers)
    assert wire.plain_values(request).tolist() == rows
    untimed = CompleteTaskRequest(answers=[{"value": value} for value in values])
    assert wire.plain_values(untimed).tolist() == [[value] for value in values]
    of_format_1 = [answer.SerializeToString() for answer in untimed.answers]
    assert records.outcomes_of(of_format_1).values.tolist() == values
    stored = [answer.SerializeToString() for answer in request.answers]
    assert records.outcomes_of(stored).values.tolist() == values
    ranks = records.ranks(list(map(Outcome, values)), sign, 0)
    singly = [records.pack_record(stored[i], 7 + i, *rank) for i, rank in enumerate(ranks)]
    assert records.pack_plain_records(np.array(rows), 7, sign) == b"".join(singly)


def test_anything_beyond_a_value_takes_the_general_path():
    for other in ({}, {"value": 1, "index": 1}, {"error": "7 bytes"}, {"constraints": [1]}):
        assert wire.plain_values(CompleteTaskRequest(answers=[{"value": 1}, other])) is None
    failure = CompleteTaskRequest(answers=[{"error": "7 bytes"}]).answers[0].SerializeToString()
    assert np.isnan(records.outcomes_of([failure]).values).all()
