"""Checks an evaluator's answers, and turns them into journal records."""

from collections.abc import Sequence

import numpy as np

from optide import wire
from optide.v1.service_pb2 import CompleteTaskRequest
from optide.v1.task_pb2 import Answer
from optide_jobs.answers import checked_outcome, describe_shape, outcome_of, shape_of
from optide_jobs.errors import ServiceError, invalid
from optide_jobs.store import records
from optide_jobs.store.tasks import Answers, lease_time_of, span_of
from optide_server.details import checked_metrics, metric_names, stored_times
from optide_server.job_info import JobInfo

_LONGEST_ERROR = 1_000


def checked_answers(
    info: JobInfo, request: CompleteTaskRequest, most_conditions: int, now: float
) -> Answers:
    if request.HasField("choice") or request.undecided:
        raise invalid("choice", "this job asks for values; give `answers`")
    first, size = span_of(info.id, request.task_id)
    if len(request.answers) > size:
        raise _wrong_count(len(request.answers), size)
    leased = lease_time_of(request.task_id)
    plain = wire.plain_values(request) if leased and len(request.answers) == size else None
    # The usual case, at a tenth of the cost.
    if leased and plain is not None and np.isfinite(plain).all():
        table = np.hstack([plain[:, :1], stored_times(plain[:, 1:], leased, now)])
        packed_values = records.pack_plain_records(table, first + 1, info.sign)
        return Answers(describe_shape((0, 0)), packed_values, first, size)
    answers = list(request.answers)
    indexes = _indexes(answers, size)
    rows = [checked_outcome(outcome_of(answer), most_conditions) for answer in answers]
    shape = shape_of(rows)
    ranks = records.ranks(rows, info.sign, info.equality_tolerance)
    details = _details(answers, leased, now)
    packed = (
        records.pack_record(
            records.pack_answer(row, answer.error[:_LONGEST_ERROR]) + more,
            first + index + 1,
            *rank,
            repeats=records.RULED_OUT * row.ruled_out,
        )
        for answer, row, index, rank, more in zip(
            answers, rows, indexes, ranks, details, strict=True
        )
    )
    lowest, reach = first + min(indexes), max(indexes) - min(indexes) + 1
    return Answers(shape, b"".join(packed), lowest, reach, metric_names(answers))


def _details(answers: Sequence[Answer], leased: float | None, now: float) -> list[bytes]:
    metrics = [checked_metrics(answer, index) for index, answer in enumerate(answers)]
    if leased is None:
        return list(map(records.pack_details, metrics))
    given = [
        (each.start_seconds, each.duration_seconds if each.HasField("duration_seconds") else np.nan)
        for each in answers
    ]
    starts, durations = stored_times(np.array(given), leased, now).T.tolist()
    return list(map(records.pack_details, metrics, starts, durations))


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
