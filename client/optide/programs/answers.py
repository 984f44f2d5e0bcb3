"""Reading a program's answer from the last line of its output."""

import json
import math
import re

from optide.problem.answers import Answer
from optide.spelling import nearest

_LONGEST_QUOTE = 80
_KEYS = ("value", "constraints", "equalities", "error", "ruled_out", "metrics")
# As C, Fortran, Java and JavaScript print a number.
_NUMBER = re.compile(
    r"[-+]?((\d+(\.\d*)?|\.\d+)([ed][-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE | re.ASCII
)
# Fortran drops the letter to make room for an exponent's third digit.
_BARE_EXPONENT = re.compile(r"([-+]?\d?\.\d+)([-+][1-9]\d\d)", re.ASCII)
COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_EXPECTED = 'end with a number, or with JSON such as {"value": 1.5, "constraints": [-0.2]}'


class Unreadable(Exception):
    """The output holds no answer. The text says what it held."""


def read_answer(output: str) -> Answer:
    """The answer on the last line that is not blank."""
    line = last_line(COLOUR.sub("", output))
    if not line:
        raise Unreadable(f"printed nothing; {_EXPECTED}")
    if line == "null" or parse_number(line) is not None:
        return Answer(_number(None if line == "null" else line, "value"))
    try:
        document = json.loads(line, parse_int=float)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise Unreadable(f"ended with {line[:_LONGEST_QUOTE]!r}; {_EXPECTED}, on one line")
    try:
        return _from_json(document)
    except RecursionError:
        raise Unreadable(f"printed JSON that is nested too deeply; {_EXPECTED}") from None


def last_line(text: str) -> str:
    text = text.rstrip()
    return text[max(text.rfind("\n"), text.rfind("\r")) + 1 :].strip()


def parse_number(text: str) -> float | None:
    if _NUMBER.fullmatch(text):
        return float(text.lower().replace("d", "e"))
    parts = _BARE_EXPONENT.fullmatch(text)
    return float(f"{parts[1]}e{parts[2]}") if parts else None


def _from_json(document: dict[str, object]) -> Answer:
    # Other keys are the program's own business, but a misspelt one would drop a constraint.
    missing = [key for key in _KEYS[:3] if key not in document]
    for key in document:
        if key not in _KEYS and (meant := nearest(key, missing, cutoff=0.8)):
            raise Unreadable(f"printed the key {key!r}; did you mean {meant!r}?")
    error = "" if document.get("value") is not None else str(document.get("error") or "")
    ruled_out = document.get("ruled_out") is True
    if "value" not in document and not (error or ruled_out):
        raise Unreadable(f'printed JSON without "value"; {_EXPECTED}')
    return Answer(
        _number(document.get("value"), "value"),
        _numbers(document.get("constraints", []), "constraints"),
        _numbers(document.get("equalities", []), "equalities"),
        error,
        ruled_out,
        document.get("metrics"),  # type: ignore[arg-type]  # Checked with any other answer's.
    )


def _numbers(given: object, key: str) -> list[float]:
    return [_number(item, key) for item in (given if isinstance(given, list) else [given])]


def _number(given: object, key: str) -> float:
    if given is None:
        return math.nan
    if isinstance(given, float):
        return given
    if isinstance(given, str) and (number := parse_number(given)) is not None:
        return number
    shown = json.dumps(given)[:_LONGEST_QUOTE]
    raise Unreadable(f'printed {shown} in "{key}", where a number should be')
