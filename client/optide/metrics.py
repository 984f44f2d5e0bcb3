"""Metrics as the API carries them: flat, by name, and within limits that SDK and server share."""

import math
import re
from collections.abc import Mapping

from google.protobuf.struct_pb2 import Struct

Metric = float | int | bool | str | None

MOST_METRICS = 200
"""In one answer, and as columns of one job."""
LONGEST_NAME = 100
LONGEST_TEXT = 1_000
MOST_BYTES = 16_384
"""Of the names and texts of one answer together."""

NAME_RULE = f"a name is text of 1 to {LONGEST_NAME} characters, with no control character"

_NAME = re.compile(f"[^\x00-\x1f\x7f-\x9f\ud800-\udfff]{{1,{LONGEST_NAME}}}")
_EXACT = 2**53
# JSON has no such numbers, so they travel as proto3 JSON spells them.
_NOT_FINITE = {"NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf}


def is_name(name: object) -> bool:
    return isinstance(name, str) and _NAME.fullmatch(name) is not None


def size_of(name: str, value: Metric) -> int:
    """What a metric counts towards `MOST_BYTES`."""
    return len(name.encode()) + (len(value.encode()) if isinstance(value, str) else 0)


def for_api(value: Metric) -> Metric:
    """As text, if JSON or a double could not hold it."""
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return str(value) if isinstance(value, int) and abs(value) > _EXACT else value


def read_metrics(metrics: Struct) -> dict[str, Metric]:
    """In the order of their names, since a Struct keeps none. A whole number is an `int`."""
    fields: Mapping[str, Metric] = metrics  # type: ignore[assignment]
    return {name: _from_api(fields[name]) for name in sorted(metrics.fields)}


def _from_api(value: Metric) -> Metric:
    if isinstance(value, float) and value.is_integer() and abs(value) <= _EXACT:
        return int(value)
    return _NOT_FINITE.get(value, value) if isinstance(value, str) else value
