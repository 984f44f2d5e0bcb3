"""Single Python values, to and from the API's."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from google.protobuf import duration_pb2, struct_pb2

from optide.parsing import is_text, refusal, to_seconds

Scalar = str | float | bool | None

_LARGEST_EXACT = 2**53


def is_scalar(value: Any) -> bool:
    """Whether the API's `Value` holds this exactly."""
    if isinstance(value, numbers.Integral):
        return abs(int(value)) <= _LARGEST_EXACT
    if isinstance(value, float | np.floating):
        return math.isfinite(value)
    return value is None or isinstance(value, np.bool_) or is_text(value)


def to_value(value: Scalar) -> struct_pb2.Value:
    if value is None:
        return struct_pb2.Value(null_value=struct_pb2.NULL_VALUE)
    if isinstance(value, bool | np.bool_):
        return struct_pb2.Value(bool_value=bool(value))
    if isinstance(value, str):
        return struct_pb2.Value(string_value=value)
    return struct_pb2.Value(number_value=float(value))


def integer_marks(options: Sequence[Any]) -> list[bool]:
    """The API's `is_integer` for these options; empty where its default is right."""
    marks = [isinstance(each, numbers.Integral) and not isinstance(each, bool) for each in options]
    floats = [float(each) for each in options if isinstance(each, float | np.floating)]
    is_needed = floats and (any(marks) or all(each.is_integer() for each in floats))
    return marks if is_needed else []


def from_value(value: struct_pb2.Value) -> Any:
    kind = value.WhichOneof("kind")
    return None if kind in (None, "null_value") else getattr(value, str(kind))


def to_scalar(field: str, value: Any) -> Any:
    if not is_scalar(value):
        is_large = isinstance(value, numbers.Integral)
        wanted = "text, as it is too large for a number" if is_large else "text or a finite number"
        raise refusal(field, wanted, value)
    return value


def to_duration(field: str, value: Any) -> duration_pb2.Duration:
    duration = duration_pb2.Duration()
    duration.FromNanoseconds(round(to_seconds(field, value, may_be_zero=True) * 1e9))
    return duration
