"""What an answer holds that the search never sees: its metrics and its times."""

from collections.abc import Sequence

import numpy as np
from google.protobuf.struct_pb2 import Struct, Value

from optide import metrics as limits
from optide.v1.task_pb2 import Answer
from optide_engine.arrays import Floats
from optide_engine.errors import quote
from optide_jobs.errors import invalid

_LONGEST_SECONDS = 1e9


def checked_metrics(answer: Answer, index: int) -> Struct | None:
    """The answer's metrics, changed in place into the form that is stored."""
    if not answer.HasField("metrics"):
        return None
    place, fields = f"answers[{index}].metrics", answer.metrics.fields
    if len(fields) > limits.MOST_METRICS:
        raise invalid(place, f"there are {len(fields):,}; give at most {limits.MOST_METRICS}")
    size = 0
    for name in fields:
        if not limits.is_name(name):
            raise invalid(place, f"{quote(name)} cannot name one: {limits.NAME_RULE}")
        if fields[name].WhichOneof("kind") in ("list_value", "struct_value"):
            raise invalid(place, f"{quote(name)} must be one number, truth value or text")
        size += limits.size_of(name, _stored_text(fields[name]))
    if size > limits.MOST_BYTES:
        most = limits.MOST_BYTES
        raise invalid(place, f"the names and texts take {size:,} bytes; give at most {most:,}")
    return answer.metrics


def _stored_text(value: Value) -> str:
    """Cut a long text, and spell out what JSON could not hold. Returns the text, if any."""
    if isinstance(spelt := limits.for_api(value.number_value), str):
        value.string_value = spelt
    elif len(value.string_value) > limits.LONGEST_TEXT:
        value.string_value = value.string_value[: limits.LONGEST_TEXT]
    elif value.WhichOneof("kind") is None:
        value.null_value = "NULL_VALUE"  # type: ignore[assignment]
    return value.string_value


def metric_names(answers: Sequence[Answer]) -> str:
    """Those that the job may need columns for, one to a line."""
    names: dict[str, None] = {}
    for answer in answers:
        if answer.HasField("metrics") and not answer.ruled_out:
            names |= dict.fromkeys(sorted(answer.metrics.fields))
    return "\n".join(list(names)[: limits.MOST_METRICS])


def stored_times(given: Floats, leased: float, now: float) -> Floats:
    """A start and a duration for each row of `start_seconds` and `duration_seconds`.

    Where they are missing or make no sense, the lease tells. That never costs an answer its value.
    """
    elapsed = max(0.0, now - leased)
    times = given.copy() if given.size else np.full((len(given), 2), np.nan)
    is_sound = (times >= 0) & (times < _LONGEST_SECONDS)
    times[~(is_sound[:, 0] & is_sound[:, 1])] = 0.0, elapsed / len(given)
    times[:, 0] = leased + np.minimum(times[:, 0], elapsed)
    return times
