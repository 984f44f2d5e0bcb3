"""The keys of a study, and the check of each one's value."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from optide.errors import InvalidSpec
from optide.parsing import (
    naming,
    refusal,
    to_flag,
    to_list,
    to_mapping,
    to_number,
    to_text,
    to_whole,
)

Settings = dict[str, Any]
Check = Callable[[str, Any], Any]

MOST_RUNS = 2_000_000
_LONGEST_LABEL = 60

_count = partial(to_whole, lowest=1)


def checked(
    given: object, checks: Mapping[str, Check], name: Callable[[str], str] = str
) -> Settings:
    """A table with each value checked. `name` gives what a message calls a key."""
    table = to_mapping("", given, checks)
    return {key: checks[key](name(key), value) for key, value in table.items()}


def _error(field: str, given: object) -> float:
    if not 0 <= (error := to_number(field, given)) < math.inf:
        raise refusal(field, "a finite number, 0 or more", given)
    return error


def _label(field: str, given: object) -> str:
    label = to_text(field, given).strip()
    if not 0 < len(label) <= _LONGEST_LABEL or not label.isprintable():
        raise refusal(field, f"one line of 1 to {_LONGEST_LABEL} characters", given)
    return label


def _budget(field: str, given: object) -> int | dict[int, int]:
    if isinstance(given, Mapping):
        return {_count(field, key): _count(field, budget) for key, budget in given.items()}
    return _count(field, given)


def _parameters(field: str, given: object) -> Settings:
    """As a file would give them, so that a run has one key however it was asked for."""
    values = to_mapping(field, given)
    return {key: _plain(value) for key, value in values.items() if value is not None}


def _plain(value: Any) -> Any:
    if getattr(value, "shape", None) == ():  # One of NumPy's scalars.
        value = value.item()
    is_fraction = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return float(value) if is_fraction else value


def _several(check: Check) -> Check:
    """A list that is not empty; one item may stand without brackets."""

    def check_each(field: str, given: object) -> list[Any]:
        is_one = isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable)
        if not (items := [given] if is_one else to_list(field, given)):
            raise InvalidSpec(f"{field} is empty; give at least one")
        return [check(field, item) for item in items]

    return check_each


def _entries(checks: dict[str, Check]) -> Check:
    """Names, or tables with a name."""

    def check(field: str, given: object) -> Settings:
        if not isinstance(given, str | Mapping):
            raise refusal(field, "a name, or a dict or table that has one", given)
        entry = {"name": given} if isinstance(given, str) else to_mapping(field, given)
        with naming(field):
            entry = checked(entry, _ENTRY | checks)
        if "name" not in entry:
            raise InvalidSpec(f"{field} has an entry with no name; add the key `name`")
        return {**entry, "name": entry["name"].strip().lower()}

    return _several(check)


_ENTRY: dict[str, Check] = {"name": to_text, "label": _label, "parameters": _parameters}

_PER_OBJECTIVE: dict[str, Check] = {
    "dimensions": _several(_count),
    "max_evaluations": _budget,
    "evaluations_per_variable": _count,
    "target_error": _error,
    "stop_at_target": to_flag,
}

STUDY: dict[str, Check] = {
    "title": to_text,
    "algorithms": _entries({"runs": _count, "max_evaluations": _count}),
    "objectives": _entries({"exclude": _several(to_text), **_PER_OBJECTIVE}),
    "runs": _count,
    "seed": partial(to_whole, highest=2**53),
    "error_floor": _error,
    **_PER_OBJECTIVE,
}
