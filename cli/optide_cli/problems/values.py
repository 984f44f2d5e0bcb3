"""Checking one setting's value. A flag gives text, and a file gives a typed value."""

import contextlib
import math
import re
import shlex
import sys
from collections.abc import Callable, Collection
from decimal import Decimal, InvalidOperation
from typing import Any

from optide.spelling import suggestion

_LONGEST_QUOTE = 60
_LONGEST_DURATION = 100 * 365 * 86400
_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400}
_DURATION_PART = r"(\d+(?:\.\d+)?|\.\d+)\s*(ms|[smhd])\s*"


class BadValue(Exception):
    """Its text continues a sentence that begins with the setting's name."""


def refusal(wanted: str, given: object) -> BadValue:
    return BadValue(f"must be {wanted}, not {repr(given)[:_LONGEST_QUOTE]}")


def whole(least: int, most: int = 2**63 - 1) -> Callable[[object], int]:
    """A check for a whole number in a range, which may be written as 1e5 or 100_000."""

    def check(given: object) -> int:
        with contextlib.suppress(InvalidOperation):
            exact = Decimal(str(given))
            if exact > most:
                raise refusal(f"at most {most}", given)
            if exact >= least and exact == exact.to_integral_value():
                return int(exact)
        raise refusal(f"a whole number of {least} or more", given)

    return check


def number(given: object) -> float:
    if isinstance(given, str | int | float) and not isinstance(given, bool):
        with contextlib.suppress(ValueError, OverflowError):
            return float(given)
    raise refusal("a number", given)


def seconds(given: object) -> float:
    """A duration, as a number of seconds or as text such as `90s` or `1h30m`."""
    if isinstance(given, str) and re.fullmatch(f"(?:{_DURATION_PART})+", given.lower()):
        parts = re.findall(_DURATION_PART, given.lower())
        total = sum(float(amount) * _SECONDS[unit] for amount, unit in parts)
    else:
        try:
            total = number(given)
        except BadValue:
            total = math.nan
    if not 0 < total <= _LONGEST_DURATION:
        raise refusal("a positive number of seconds, or a time such as 90s, 10m or 1h30m", given)
    return total


def boolean(given: object) -> bool:
    if not isinstance(given, bool):
        raise refusal("true or false, without quotes", given)
    return given


def text(given: object) -> str:
    if not isinstance(given, str):
        raise refusal("text, in quotes", given)
    try:
        given.encode()
    except UnicodeEncodeError:
        raise refusal("valid UTF-8", given) from None
    return given


def listed(given: object) -> list[Any]:
    if not isinstance(given, list):
        raise refusal("a list, in square brackets", given)
    return given


def table(given: object, keys: Collection[str] | None = None) -> dict[str, Any]:
    """A table, which may have only `keys` if they are given."""
    if not isinstance(given, dict):
        raise refusal("a table", given)
    for key in given:
        if keys is not None and key not in keys:
            raise BadValue(f"has the unknown key {key!r}; {suggestion(key, keys)}")
    return given


def scalar(given: object) -> str | float | bool:
    """What JSON can carry exactly: text, a boolean or a finite number."""
    if isinstance(given, str):
        return text(given)
    if isinstance(given, int) and abs(given) > 2**53:
        raise refusal("in quotes, as it is too large for a number", given)
    if not isinstance(given, int | float) or not math.isfinite(given):
        raise refusal("text, a finite number, true or false", given)
    return given


def command(given: object) -> list[str]:
    """A program and its arguments. Text is split as a shell would, but no shell runs it."""
    if isinstance(given, str):
        words = _split(given)
    else:
        words = [word if isinstance(word, str) else _word(word) for word in listed(given)]
    if not words or not words[0].strip():
        raise BadValue('is empty; give a program and its arguments, as in ["./simulate", "{x}"]')
    return words


def _word(given: object) -> str:
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise refusal("a list of words in quotes", given)
    return str(given)


def _split(line: str) -> list[str]:
    # In a Windows path, a backslash is not an escape.
    escaped = line.replace("\\", "\\\\") if sys.platform == "win32" else line
    splitter = shlex.shlex(escaped.replace("\\\n", " "), posix=True)
    splitter.whitespace_split, splitter.commenters = True, ""
    splitter.whitespace += "\u00a0\u202f\u3000"  # Pasted from a web page, they look like spaces.
    try:
        words = list(splitter)
    except ValueError as error:
        raise BadValue(f"cannot be split into words ({error}); write it as a list") from None
    for word in words:
        if re.fullmatch(r"\|\|?|&&?|;|<|\d?>>?(&\d)?", word):
            raise BadValue(f"has {word!r}, but no shell runs it; put the steps in a script")
    return words
