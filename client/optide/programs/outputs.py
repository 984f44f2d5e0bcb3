"""The `outputs` setting: where each of a call's results is, and what it is for."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from optide.errors import InvalidSpec
from optide.parsing import refusal, to_mapping, to_number, to_text
from optide.programs.paths import to_inner_path
from optide.spelling import nearest

VALUE = "value"

_LIMITS = ("at_least", "at_most", "equals")
_FORM = """{ file = "result.txt", pattern = 'drag = (\\S+)' }, or a key in place of the pattern"""
_GROUP_NAME = re.compile(r"(constraint|equalit(y|ie))s?_?\d*|metrics", re.IGNORECASE)


@dataclass(frozen=True)
class Output:
    """Without a file, it is in standard output. Without a pattern or a key, it is the last line."""

    name: str
    file: str | None = None
    pattern: str | None = None
    key: str | None = None
    at_least: float | None = None
    at_most: float | None = None
    equals: float | None = None

    @property
    def is_metric(self) -> bool:
        """Whether the search does without it."""
        return self.name != VALUE and all(getattr(self, limit) is None for limit in _LIMITS)

    @property
    def limits(self) -> str:
        """As a problem file has them; empty if it has none."""
        given = {name: getattr(self, name) for name in _LIMITS if getattr(self, name) is not None}
        shown = (f"{name} = {limit + 0.0!r}".removesuffix(".0") for name, limit in given.items())
        return " and ".join(shown)

    @property
    def place(self) -> str:
        return self.file or "standard output"

    def constraints(self, numbers: list[float]) -> list[float]:
        below = [] if self.at_least is None else [self.at_least - each for each in numbers]
        return below + ([] if self.at_most is None else [each - self.at_most for each in numbers])

    def equalities(self, numbers: list[float]) -> list[float]:
        return [] if self.equals is None else [each - self.equals for each in numbers]


def to_outputs(given: object) -> list[Output]:
    """In the order in which they are written, which is that of their constraints."""
    entries = to_mapping("outputs", given)
    outputs = [_output(name, entry) for name, entry in entries.items()]
    for output in outputs:
        if VALUE not in entries and output.is_metric and nearest(output.name, [VALUE], 0.8):
            raise InvalidSpec(f"outputs: has {output.name!r}; did you mean {VALUE!r}?")
    return outputs


def _output(name: str, given: object) -> Output:
    field = f"outputs.{name}"
    is_limited = isinstance(given, Mapping) and given.keys() & set(_LIMITS)
    if _GROUP_NAME.fullmatch(name) and not is_limited:
        raise InvalidSpec(
            f"{field}: give each output a name of its own, as in stress = {{ pattern = ..., "
            "at_most = 250 }; at_least and at_most make a constraint, equals an equality, and "
            "none of them a metric"
        )
    if not isinstance(given, Mapping):
        raise refusal(field, _FORM, given)
    entry = to_mapping(field, given, ("file", "pattern", "key", *_LIMITS))
    if "pattern" in entry and "key" in entry:
        raise InvalidSpec(f"{field}: has a pattern and a key; remove one")
    if "equals" in entry and entry.keys() & {"at_least", "at_most"}:
        raise InvalidSpec(f"{field}: has equals and another limit; remove one")
    checks: dict[str, Any] = {"file": to_inner_path, "pattern": _to_pattern, "key": to_text}
    entry = {key: checks.get(key, _to_limit)(f"{field}.{key}", each) for key, each in entry.items()}
    if entry.get("at_least", -math.inf) > entry.get("at_most", math.inf):
        raise InvalidSpec(f"{field}: at_least is above at_most; swap them")
    return Output(name, **entry)


def _to_limit(field: str, given: object) -> float:
    if not math.isfinite(number := to_number(field, given)):
        raise refusal(field, "a finite number", given)
    return number


def _to_pattern(field: str, given: object) -> str:
    if isinstance(given, re.Pattern) and isinstance(given.pattern, str):
        letters = "".join(each for each in "aisx" if given.flags & re.RegexFlag[each.upper()])
        given = f"(?{letters}){given.pattern}" if letters else given.pattern
    text = to_text(field, given)
    if "\b" in text:
        raise InvalidSpec(f"{field}: has a backspace for \\b; use single quotes, or a raw string")
    try:
        groups = re.compile(text).groups
    except (re.error, RecursionError, OverflowError) as error:
        raise InvalidSpec(f"{field}: is not a regular expression ({error})") from None
    if groups > 1 or not text:
        raise InvalidSpec(
            f"{field}: has {groups} groups; put one pair of parentheses around the number, and "
            r"write any other as (?:...), or as \( and \) if the output has them"
        )
    return text
