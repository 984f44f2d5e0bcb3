"""Reading an export back, so that a new job starts from its evaluations."""

import json
import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from optide.errors import InvalidSpec
from optide.files.text import read_text
from optide.parsing import naming, refusal, to_number
from optide.problem.answers import Outcome
from optide.problem.space import Space
from optide.problem.variables import Choice, Variable

_LARGEST_FILE = 256 * 2**20


def is_export(source: str) -> bool:
    return source.lower().endswith(".jsonl")


def read_evaluations(path: Path, space: Space) -> Iterator[tuple[list[float], Outcome]]:
    """Each row of a JSON Lines export, as a point and its outcome."""
    names = dict.fromkeys(space.column_names)
    for number, line in enumerate(read_text(path, _LARGEST_FILE).split("\n"), 1):
        if line.strip():
            place = f"{path}: line {number}"
            with naming(place):
                row = _row(line)
                values = [_value(row, *pair) for pair in zip(names, space.variables, strict=True)]
                outcome = _outcome(row, names)
            yield space.encode(values, place), outcome


def _row(line: str) -> dict[str, Any]:
    try:
        row = json.loads(line)
    except (ValueError, RecursionError):
        row = None
    if not isinstance(row, dict) or "value" not in row:
        raise refusal("", 'one JSON object with a "value", as `optide export` writes', line)
    return row


def _value(row: dict[str, Any], name: str, variable: Variable) -> Any:
    # A variable named like another column is exported with this prefix.
    key = f"variables.{name}" if f"variables.{name}" in row else name
    if key not in row:
        raise InvalidSpec(f"has no {name!r}; a warm start needs the same variables")
    if isinstance(variable, Choice):
        return row[key]
    if not math.isfinite(number := to_number(key, row[key])):
        raise refusal(key, "a finite number", row[key])
    return number


def _outcome(row: dict[str, Any], names: Collection[str]) -> Outcome:
    if row["value"] is None:
        return Outcome(math.nan)
    return Outcome(
        to_number("value", row["value"]),
        _numbered(row, "constraint", names),
        _numbered(row, "equality", names),
    )


def _numbered(row: dict[str, Any], stem: str, names: Collection[str]) -> list[float]:
    """The columns `constraint0`, `constraint1` and so on, in that order."""
    keys = [
        key
        for key in row
        if re.fullmatch(rf"{stem}\d+", key) and (key not in names or f"variables.{key}" in row)
    ]
    # JSON has no infinity, so that is what a null beside a value was.
    infinity = -math.inf if row.get("feasible") else math.inf
    keys.sort(key=lambda key: (len(key), key))
    return [infinity if row[key] is None else to_number(key, row[key]) for key in keys]
