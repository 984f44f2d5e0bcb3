"""The binary forms in which points, answers and the best are stored.

A *record* is a header that Lua can rank by, then an `Answer`. A stored best has its point behind.
In a noisy job, statistics may precede its `Answer`, as a `Best` with a header of its own.

In a stored answer, `start_seconds` counts from 1970, by Redis's clock. Format 1 has no times.
"""

import math
import struct
from collections.abc import Iterator, Sequence

import numpy as np
from google.protobuf.struct_pb2 import Struct

from optide import wire
from optide.v1.job_pb2 import Best
from optide.v1.task_pb2 import Answer
from optide_engine import ledger
from optide_engine.arrays import Floats
from optide_engine.outcomes import Outcome, Outcomes
from optide_jobs.answers import fields_of, outcome_of
from optide_jobs.spec.plan import Plan

_HEADER = struct.Struct("<ddddI")  # violation, score, evaluation, repeats, length of the answer
RULED_OUT = -1
"""In a header's `repeats`, marks an answer that is no evaluation."""
_STATISTICS = struct.Struct("<BI")  # 0, which no message starts with, and their length
_FLOAT = np.dtype("<f8")
# The forms of an answer with a value and nothing else, in which a batch is handled at once.
_TIMED = wire.Layout(wire.TIMED_ANSWER.SerializeToString())
_PLAIN = wire.Layout(wire.PLAIN_ANSWER.SerializeToString())
_PLAIN_RECORD = np.dtype(
    [(name, _FLOAT) for name in ("violation", "score", "evaluation", "repeats")]
    + [("length", "<u4"), ("answer", "u1", _TIMED.size)]
)
_VALUE_TAG = Answer(value=0).SerializeToString()[0]


def pack_floats(numbers: Floats | Sequence[Sequence[float]]) -> bytes:
    return np.asarray(numbers, dtype=_FLOAT).tobytes()


def unpack_floats(data: bytes, width: int) -> Floats:
    """Rows of `width` numbers; read-only."""
    return np.frombuffer(data, dtype=_FLOAT).reshape(-1, width)


def pack_answer(row: Outcome, error: str = "") -> bytes:
    if math.isnan(row.value):
        failure = Answer(**row._asdict(), error=error)
        failure.ClearField("value")
        return failure.SerializeToString()
    if not row.constrained:
        return struct.pack("<Bd", _VALUE_TAG, row.value)
    return Answer(**row._asdict()).SerializeToString()


def pack_details(
    metrics: Struct | None, start: float | None = None, duration: float | None = None
) -> bytes:
    """What the search never sees. It follows `pack_answer`, as more fields of the same message."""
    details = Answer(metrics=metrics or None, start_seconds=start, duration_seconds=duration)
    return details.SerializeToString(deterministic=True)


def metrics_of(points: Floats, stored_answers: Sequence[bytes]) -> Iterator[tuple[Floats, bytes]]:
    """The points that succeeded and have metrics, each with those alone as its details."""
    if _plain_values(stored_answers) is None:
        for point, data in zip(points, stored_answers, strict=True):
            answer = Answer.FromString(data)
            if answer.HasField("metrics") and answer.HasField("value"):
                yield point, pack_details(answer.metrics)


def _plain_values(stored_answers: Sequence[bytes]) -> Floats | None:
    sizes = set(map(len, stored_answers))
    for layout in (_TIMED, _PLAIN):
        if sizes == {layout.size}:
            rows = layout.read(b"".join(stored_answers), len(stored_answers))
            if rows is not None:
                return rows[:, 0].copy()
    return None


def outcomes_of(stored_answers: Sequence[bytes]) -> Outcomes:
    if (values := _plain_values(stored_answers)) is not None:
        return Outcomes(values)
    return Outcomes.from_rows([outcome_of(Answer.FromString(data)) for data in stored_answers])


def pack_record(
    answer: bytes,
    evaluation: int,
    violation: float = math.inf,
    score: float = 0.0,
    repeats: int = 0,
) -> bytes:
    """`score` is the value, signed so that lower is better. An infinite violation never wins."""
    return _HEADER.pack(violation, score, evaluation, repeats, len(answer)) + answer


def pack_plain_records(rows: Floats, first_evaluation: int, sign: float) -> bytes:
    """The records of consecutive answers that are just a finite value, a start and a duration."""
    table = np.zeros(len(rows), dtype=_PLAIN_RECORD)
    table["score"], table["answer"] = sign * rows[:, 0], _TIMED.write(rows)
    table["evaluation"] = np.arange(first_evaluation, first_evaluation + len(rows))
    table["length"] = _TIMED.size
    return table.tobytes()


def ranks(rows: Sequence[Outcome], sign: float, tolerance: float) -> list[tuple[float, float]]:
    """Each row's violation and score, which order the rows as the engine does."""
    if any(row.constrained for row in rows):
        violations = Outcomes.from_rows(rows).violations(tolerance).tolist()
    else:
        violations = [0.0 * row.value for row in rows]  # NaN for a failed point, as above.
    return [
        (0.0, sign * row.value)
        if violation == 0
        else (violation if violation > 0 else math.inf, 0.0)
        for row, violation in zip(rows, violations, strict=True)
    ]


def pack_best(best: ledger.Best | None, plan: Plan, metrics: bytes = b"", doubt: str = "") -> bytes:
    """`metrics` come from `pack_details`, as the search does not know them."""
    if best is None:
        return b""
    problem = plan.problem
    if plan.objective and plan.objective.present:
        best = best._replace(point=plan.objective.present(best.point[None])[0])
    if best.outcome is None:
        return pack_favourite(best.point, best.evaluation)
    rank = ranks([best.outcome], problem.sign, problem.equality_tolerance)[0]
    statistics = _pack_statistics(best, problem.noisy, doubt) if problem.noisy or doubt else b""
    answer = statistics + pack_answer(best.outcome) + metrics
    return pack_record(answer, best.evaluation, *rank, best.repeats) + pack_floats(best.point)


def _pack_statistics(best: ledger.Best, noisy: bool, doubt: str) -> bytes:
    statistics = Best(failures=best.failures if noisy else None, doubt=doubt or None)
    if best.errors:
        statistics.value_error = best.errors.value
        statistics.constraint_errors.extend(best.errors.constraints)
        statistics.equality_errors.extend(best.errors.equalities)
    return _STATISTICS.pack(0, statistics.ByteSize()) + statistics.SerializeToString()


def pack_favourite(point: Floats, choices: int) -> bytes:
    return pack_record(b"", choices, violation=0.0) + pack_floats(point)


def unpack_best(data: bytes) -> Best:
    """The best without its names, which `Variables.name` adds."""
    violation, _, evaluation, repeats, length = _HEADER.unpack_from(data)
    answer, statistics = data[_HEADER.size : _HEADER.size + length], b""
    if answer.startswith(b"\0"):
        end = _STATISTICS.size + _STATISTICS.unpack_from(answer)[1]
        answer, statistics = answer[end:], answer[_STATISTICS.size : end]
    parsed = Answer.FromString(answer)
    best = Best(
        point=np.frombuffer(data, dtype=_FLOAT, offset=_HEADER.size + length).tolist(),
        feasible=violation == 0,
        evaluation=int(evaluation),
        repeats=int(repeats),
        metrics=parsed.metrics or None,
        **fields_of(parsed),
    )
    best.MergeFromString(statistics)
    return best
