"""Reading an export in JSON Lines: the SDK's flat rows, or the API's evaluations."""

import functools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from optide.errors import InvalidSpec
from optide.files.text import read_text
from optide.parsing import naming, refusal
from optide.printing import by_name
from optide.problem.space import Space
from optide.problem.variables import Choice
from optide.spreadsheets.source import listed
from optide.warm_start.headings import Layout, find_variables
from optide.warm_start.limits import Limits
from optide.warm_start.rows import BadRow, Rows

_LARGEST_FILE = 256 * 2**20


class Records:
    """Collects the points of rows that each name their cells."""

    def __init__(self, space: Space, columns: Sequence[str], limits: Limits) -> None:
        """`columns` name the result, if it is not `value`."""
        self.rows = Rows(space, limits, is_typed=True)
        self._names, self._columns = space.column_names, columns
        self._arranged = functools.lru_cache(maxsize=16)(self._arrange)

    def add(self, row: dict[str, Any]) -> None:
        try:
            self.rows.add(list(row.values()), *self._arranged(tuple(row)))
        except BadRow as error:
            raise InvalidSpec(f"{list(row)[error.place]}: {error}") from None

    def _arrange(self, keys: tuple[str, ...]) -> tuple[Layout, int]:
        places = find_variables(self._names, keys)
        if unclear := [name for name in self._names if len(places.get(name, ())) != 1]:
            fault = (
                f"{listed(unclear[:1])} twice" if unclear[0] in places else f"no {listed(unclear)}"
            )
            raise InvalidSpec(f"has {fault}; a warm start needs one value of each variable")
        layout = self.rows.arrange(keys, [places[name][0] for name in self._names])
        if len(results := layout.bearing([*self._columns, "value"], keys)) != 1:
            raise InvalidSpec('has no "value"; add one, or name the result with warm_start_column')
        return layout, results[0]


def read_json_lines(path: Path, space: Space, columns: Sequence[str], limits: Limits) -> Rows:
    records = Records(space, columns, limits)
    if not (text := read_text(path, _LARGEST_FILE)).strip():
        raise InvalidSpec(f"{path}: it is empty")
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            with naming(f"{path}: line {number}"):
                records.add(_row(line, space))
    return records.rows


def _row(line: str, space: Space) -> dict[str, Any]:
    try:
        row = json.loads(line)
    except (ValueError, RecursionError):
        row = None
    if not isinstance(row, dict):
        raise refusal("", "one JSON object on each line, as `optide export` writes", line)
    return _flattened(row, space) if _is_evaluation(row) else row


def _is_evaluation(row: dict[str, Any]) -> bool:
    lists = [row.get("point"), row.get("constraints"), row.get("equalities")]
    return all(isinstance(each, list) for each in lists)


def _flattened(row: dict[str, Any], space: Space) -> dict[str, Any]:
    """An `Evaluation`, as the dashboard saves it."""
    if not isinstance(values := row.get("variables"), dict):
        values = dict(by_name(row["point"]))
        for name, variable in zip(list(values), space.variables, strict=False):
            if isinstance(variable, Choice) and values[name] in range(len(variable.options)):
                values[name] = variable.options[int(values[name])]
    return {
        "number": row.get("number"),
        **{f"variables.{name}": value for name, value in values.items()},
        "value": row.get("value"),
        **{f"constraint{at}": each for at, each in enumerate(row["constraints"])},
        **{f"equality{at}": each for at, each in enumerate(row["equalities"])},
        "feasible": row.get("feasible"),
    }
