"""Checks of one value, whether it came from Python, a file or a flag.

Each takes the name of the field, for its message, and raises `InvalidSpec`. A flag gives text, so
numbers, counts and durations may be text too. Nothing heavy is imported, as `--help` loads this.
"""

import contextlib
import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import timedelta
from decimal import Decimal
from typing import Any, TypeGuard

from optide.errors import InvalidSpec, quote
from optide.printing import printable
from optide.spelling import suggestion

_SURROGATE = re.compile(r"[\ud800-\udfff]")
_JOB_ID = re.compile(r"[0-9a-f]{16}")
_LONGEST_NAME = 128
_LONGEST_SECONDS = 1e11  # Well inside what the API's Duration holds.
_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400}
_DURATION_PART = r"(\d+(?:\.\d+)?|\.\d+)\s*(ms|[smhd])\s*"


def refusal(field: str, wanted: str, given: object) -> InvalidSpec:
    return _fault(field, f"give {wanted}, not {quote(given)}")


def _fault(field: str, reason: str) -> InvalidSpec:
    """The field is empty where the caller names it, as argparse does a flag."""
    return InvalidSpec(f"{field}: {reason}" if field else reason)


@contextlib.contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the place of a bad value, such as its file, before the message."""
    try:
        yield
    except InvalidSpec as error:
        raise InvalidSpec(f"{place}: {error}") from None


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real)


def is_text(value: object) -> TypeGuard[str]:
    """A file's name may hold lone surrogates, which protobuf refuses."""
    return isinstance(value, str) and not _SURROGATE.search(value)


def to_number(field: str, value: Any) -> float:
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(ValueError, OverflowError):
            return float(value)
    raise refusal(field, "a number", value)


def to_whole(field: str, value: Any, lowest: int = 0, highest: int = 2**63 - 1) -> int:
    """A whole number in a range, which may be written 1e5 or 100_000."""
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(ArithmeticError):  # Text that is no number, and NaN.
            exact: Any = Decimal(value) if isinstance(value, str) else value
            if exact > highest:
                raise refusal(field, f"a whole number of at most {highest}", value)
            if exact >= lowest and exact == int(exact):
                return int(exact)
    raise refusal(field, f"a whole number of {lowest} or more", value)


def to_seconds(field: str, value: Any, *, may_be_zero: bool = False) -> float:
    """A duration: a number of seconds, a `timedelta`, or text such as `90s` or `1h30m`."""
    seconds = _seconds(value)
    if not 0 <= seconds <= _LONGEST_SECONDS or not (seconds or may_be_zero):
        amount = "0 or more seconds" if may_be_zero else "a positive number of seconds"
        raise refusal(field, f"{amount}, or a time such as 90s, 10m or 1h30m", value)
    return seconds


def _seconds(value: Any) -> float:
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, str) and re.fullmatch(rf"\s*(?:{_DURATION_PART})+", value.lower()):
        parts = re.findall(_DURATION_PART, value.lower())
        return sum(float(amount) * _SECONDS[unit] for amount, unit in parts)
    try:
        return to_number("", value)
    except InvalidSpec:
        return math.nan


def to_flag(field: str, value: object) -> bool:
    is_numpys = getattr(value, "dtype", None) == "bool" and getattr(value, "shape", None) == ()
    if not (isinstance(value, bool) or is_numpys):
        raise refusal(field, "true or false, without quotes", value)
    return bool(value)


def to_text(field: str, value: object) -> str:
    if not is_text(value):
        raise refusal(field, "valid UTF-8" if isinstance(value, str) else "text, in quotes", value)
    return value


def is_job_id(value: object) -> bool:
    return isinstance(value, str) and bool(_JOB_ID.fullmatch(value))


def normal_name(name: str) -> str:
    """One spelling of a job's name, however a keyboard or a file system wrote its accents."""
    return unicodedata.normalize("NFC", name.strip()) if len(name) <= 4 * _LONGEST_NAME else name


def to_name(field: str, value: object) -> str:
    name = normal_name(to_text(field, value))
    if not 0 < len(name) <= _LONGEST_NAME or printable(name) != name:
        raise refusal(field, f"1 to {_LONGEST_NAME} characters on one line", value)
    if is_job_id(name):
        raise _fault(field, f"{name} looks like a job's id; choose another, or resume that job")
    return name


def to_list(field: str, value: Any, wanted: str = "a list, in square brackets") -> list[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        with contextlib.suppress(TypeError):  # An array with no axes.
            return list(value)
    raise refusal(field, wanted, value)


def to_mapping(field: str, value: object, keys: Collection[str] | None = None) -> dict[str, Any]:
    """Values by name. If `keys` are given, no other name may be used."""
    if not isinstance(value, Mapping) or not all(map(is_text, value)):
        raise refusal(field, "values by name, as a dict or a table", value)
    for key in value:
        if keys is not None and key not in keys:
            raise _fault(field, f"unknown key {quote(key)}; {suggestion(key, keys)}")
    return dict(value)
