"""Checks an evaluator's answers, and turns them into journal records."""

import math
from collections.abc import Sequence

import numpy as np

from optide import wire
from optide.v1.service_pb2 import CompleteTaskRequest
from optide.v1.task_pb2 import Answer
from optide_engine.outcomes import Outcome
from optide_jobs.errors import ServiceError, invalid
from optide_jobs.store import records
from optide_jobs.store.tasks import Answers, span_of
from optide_server.facts import Facts

_LONGEST_ERROR = 1_000
_FAILED = Outcome(math.nan)


def checked_answers(facts: Facts, request: CompleteTaskRequest, most_conditions: int) -> Answers:
    if request.HasField("choice") or request.undecided:
        raise invalid("choice", "this job asks for values; give `answers`")
    first, size = span_of(facts.id, request.task_id)
    if len(request.answers) > size:
        raise _wrong_count(len(request.answers), size)
    values = wire.plain_values(request) if len(request.answers) == size else None
    if values is not None and np.isfinite(values).all():  # The usual case, at a tenth of the cost.
        packed_values = records.pack_plain_records(values, first + 1, facts.sign)
        return Answers(records.describe_shape(0, 0), packed_values, first, size)
    answers = list(request.answers)
    indexes = _indexes(answers, size)
    rows = [_row(answer, most_conditions) for answer in answers]
    shapes = {(len(row.constraints), len(row.equalities)) for row in rows if row is not _FAILED}
    if len(shapes) > 1:
        raise invalid("answers", "differ in their number of constraints; give the same in each")
    ranks = records.ranks(rows, facts.sign, facts.equality_tolerance)
    packed = (
        records.pack_record(_stored(answer, row), first + index + 1, *rank)
        for answer, row, index, rank in zip(answers, rows, indexes, ranks, strict=True)
    )
    shape = records.describe_shape(*shapes.pop()) if shapes else ""
    return Answers(shape, b"".join(packed), first + min(indexes), max(indexes) - min(indexes) + 1)


def _indexes(answers: Sequence[Answer], size: int) -> Sequence[int]:
    indexes = [answer.index for answer in answers if answer.HasField("index")]
    if not indexes and len(answers) == size:
        return range(size)
    if not indexes:
        raise _wrong_count(len(answers), size)
    if len(set(indexes)) < len(answers) or not 0 <= min(indexes) <= max(indexes) < size:
        raise invalid("answers", f"give each its own `index` from 0 to {size - 1}, or give none")
    return indexes


def _wrong_count(count: int, size: int) -> ServiceError:
    fix = "give one for each candidate, with a null `value` for one that failed"
    return invalid("answers", f"there are {count} for a task of {size}; {fix}")


def _row(answer: Answer, most_conditions: int) -> Outcome:
    value = answer.value
    if not (math.isfinite(value) and (value or answer.HasField("value"))):
        return _FAILED
    if not (answer.constraints or answer.equalities):
        return Outcome(value)
    if len(answer.constraints) + len(answer.equalities) > most_conditions:
        raise invalid("answers", f"have too many constraints; give at most {most_conditions:,}")
    row = records.row_of(answer)
    return row if all(map(math.isfinite, (*row.constraints, *row.equalities))) else _FAILED


def _stored(answer: Answer, row: Outcome) -> bytes:
    if row is _FAILED:
        return Answer(error=answer.error[:_LONGEST_ERROR]).SerializeToString()
    return records.pack_answer(row)
