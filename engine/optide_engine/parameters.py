"""Parameters as frozen dataclasses, from which validation, listings and docs all derive."""

import dataclasses
import math
import numbers
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from optide_engine.errors import InvalidProblem, quote, unknown_name

Value = TypeVar("Value")
Parameters = TypeVar("Parameters")
Scalar = bool | int | float | str

_KINDS = {bool: "boolean", int: "integer", float: "number", str: "string"}
_LARGEST_INTEGER = 2**53  # The API's numbers are floats, which hold no larger one exactly.


@dataclass(frozen=True)
class NoParameters:
    """For an algorithm or objective that has nothing to set."""


@dataclass(frozen=True)
class ParameterInfo:
    """One parameter as users see it. A `None` default depends on the problem."""

    name: str
    kind: str
    default: Scalar | None
    description: str
    minimum: float | None
    maximum: float | None
    choices: tuple[Scalar, ...]


def parameter(
    default: Value,
    description: str,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    choices: Sequence[Scalar] = (),
) -> Value:
    """Declare a dataclass field of type bool, int, float or str, or one of them `| None`.

    A rule that spans fields goes in `__post_init__`, which raises `InvalidProblem`.
    """
    metadata = {
        "description": description,
        "minimum": minimum,
        "maximum": maximum,
        "choices": tuple(choices),
    }
    return dataclasses.field(default=default, metadata=metadata)


def describe(declaration: type[Any]) -> list[ParameterInfo]:
    """The parameters of a dataclass, in the order declared."""
    return [
        ParameterInfo(
            field.name,
            _KINDS[(typing.get_args(field.type) or (field.type,))[0]],
            typing.cast(Scalar | None, field.default),
            **field.metadata,
        )
        for field in dataclasses.fields(declaration)
    ]


def parse(
    declaration: type[Parameters], given: Mapping[str, object], field: str = "parameters"
) -> Parameters:
    """Check a user's values against a dataclass. Text, as from a command line, is converted."""
    known = {info.name: info for info in describe(declaration)}
    values = {}
    for name, value in given.items():
        if name not in known:
            raise unknown_name(field, "parameter", name, known)
        if value is not None:
            values[name] = _checked(known[name], value, f"{field}.{name}")
    return declaration(**values)


def _checked(info: ParameterInfo, given: object, field: str) -> Scalar:
    value = _converted(info.kind, given)
    if value is None:
        article = "an" if info.kind == "integer" else "a"
        raise InvalidProblem(field, f"must be {article} {info.kind}, not {quote(given)}")
    if info.choices and value not in info.choices:
        if isinstance(value, str):
            raise unknown_name(field, "value", value, map(str, info.choices))
        raise InvalidProblem(field, f"must be one of {list(info.choices)}, not {quote(value)}")
    if not isinstance(value, str):
        if info.minimum is not None and value < info.minimum:
            raise InvalidProblem(field, f"must be at least {info.minimum:g}, not {quote(value)}")
        if info.maximum is not None and value > info.maximum:
            raise InvalidProblem(field, f"must be at most {info.maximum:g}, not {quote(given)}")
        if info.kind == "integer" and abs(value) > _LARGEST_INTEGER:
            raise InvalidProblem(field, f"must lie within ±2**53, not {quote(given)}")
    return value


def _converted(kind: str, given: object) -> Scalar | None:
    if kind == "string":
        return given if isinstance(given, str) else None
    if kind == "boolean":
        is_number = isinstance(given, numbers.Number) and not isinstance(given, bool)
        return None if is_number else {"true": True, "false": False}.get(str(given).lower())
    if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
        return None
    try:
        number = float(given)
    except (ValueError, OverflowError):
        return None
    if not math.isfinite(number):
        return None
    if kind == "number":
        return number
    return int(number) if number.is_integer() else None
