"""Reading an export back, which is how the evaluations of a local run get a second use."""

import json
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from optide.files.text import read_text
from optide.v1 import spec_pb2
from optide_cli.problems import values
from optide_cli.problems.problem_file import initial_point, naming

_LARGEST_FILE = 256 * 2**20


def read_evaluations(path: Path, names: Collection[str]) -> list[spec_pb2.InitialPoint]:
    """Each row of a JSON Lines export as a point whose value is known."""
    points = []
    for number, line in enumerate(read_text(path, _LARGEST_FILE).split("\n"), 1):
        if line.strip():
            with naming(f"{path}: line {number}:"):
                points.append(initial_point(_entry(_row(line), names)))
    return points


def _row(line: str) -> dict[str, Any]:
    try:
        row = json.loads(line)
    except (ValueError, RecursionError):
        row = None
    if not isinstance(row, dict) or "value" not in row:
        raise values.refusal('one JSON object with a "value", as `optide export` writes', line)
    return row


def _entry(row: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    variables = {}
    for name in names:
        # A variable named like another column is exported with this prefix.
        key = f"variables.{name}" if f"variables.{name}" in row else name
        if key not in row:
            raise values.BadValue(f"has no {name!r}; a warm start needs the same variables")
        variables[name] = row[key]
    if row["value"] is None:
        return {"variables": variables, "value": math.nan}
    return {
        "variables": variables,
        "value": row["value"],
        "constraints": _numbered(row, "constraint", names),
        "equalities": _numbered(row, "equality", names),
    }


def _numbered(row: dict[str, Any], stem: str, names: Collection[str]) -> list[Any]:
    """The columns `constraint0`, `constraint1` and so on, in that order."""
    keys = [
        key
        for key in row
        if re.fullmatch(rf"{stem}\d+", key) and (key not in names or f"variables.{key}" in row)
    ]
    # JSON has no infinity, so that is what a null beside a value was.
    infinity = -math.inf if row.get("feasible") else math.inf
    found = [row[key] for key in sorted(keys, key=lambda key: (len(key), key))]
    return [infinity if number is None else number for number in found]
