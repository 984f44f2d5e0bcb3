"""A problem file: the variables, the program that evaluates them, and how to search."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from optide.files.text import read_toml
from optide.v1 import spec_pb2
from optide_cli.errors import CommandError
from optide_cli.problems import values
from optide_cli.problems.settings import CALLS, SEARCH

_KINDS = ("real", "integer", "choices")
_FORMS = '{ real = [0, 1] }, { integer = [1, 8] } or { choices = ["a", "b"] }'


def is_problem_file(word: str) -> bool:
    """Whether a word names a file. No objective's name and no job's id has a dot in it."""
    return "." in word or word.startswith("/")


def read_problem(path: Path) -> dict[str, Any]:
    """The file's settings, each checked, by key. Whether they make sense is the server's say."""
    document = read_toml(path)
    with naming(f"{path}:"):
        values.table(document, _CHECKS)
        settings = {}
        for key, given in document.items():
            with naming(key):
                settings[key] = _CHECKS[key](given)
        if not settings.get("variables"):
            raise values.BadValue("has no variables; add [variables], then x = { real = [0, 1] }")
    if str(settings.get("warm_start")).lower().endswith(".jsonl"):
        settings["warm_start"] = str(path.parent / settings["warm_start"])
    return settings


@contextlib.contextmanager
def naming(place: str) -> Iterator[None]:
    """Say where a bad value is. A place that ends in a colon is the outermost: the file."""
    try:
        yield
    except values.BadValue as error:
        if place.endswith(":"):
            raise CommandError(f"{place} {error}") from None
        joint = "" if str(error).startswith((".", "[")) else " "
        raise values.BadValue(f"{place}{joint}{error}") from None


def initial_point(given: object) -> spec_pb2.InitialPoint:
    """A point by name, with what is known of it."""
    entry = values.table(given, ("variables", "value", "constraints", "equalities"))
    if "variables" not in entry:
        raise values.BadValue("has no variables; add variables = { x = 0.5 }")
    point = spec_pb2.InitialPoint()
    with naming(".variables"):
        point.variables.update(_each(values.scalar)(entry["variables"]))
    if "value" in entry:
        with naming(".value"):
            point.value = values.number(entry["value"])
    for key in ("constraints", "equalities"):
        with naming(f".{key}"):
            getattr(point, key).extend(map(values.number, values.listed(entry.get(key, []))))
    return point


def _initial_points(given: object) -> list[spec_pb2.InitialPoint]:
    points = []
    for index, entry in enumerate([given] if isinstance(given, dict) else values.listed(given)):
        with naming(f"[{index}]"):
            points.append(initial_point(entry))
    return points


def _variables(given: object) -> list[spec_pb2.Variable]:
    variables = _each(_variable)(given)
    for name, variable in variables.items():
        variable.name = name
    return list(variables.values())


def _variable(given: object) -> spec_pb2.Variable:
    if not isinstance(given, dict) or {"lower", "upper", "min", "max", "type"} & given.keys():
        raise values.refusal(_FORMS, given)
    entry = values.table(given, (*_KINDS, "log"))
    if sum(kind in entry for kind in _KINDS) != 1:
        raise values.refusal(f"one of {_FORMS}", given)
    variable = spec_pb2.Variable()
    if "choices" in entry:
        values.table(entry, ["choices"])
        variable.categorical.SetInParent()
        with naming(".choices"):
            for option in map(values.scalar, values.listed(entry["choices"])):
                kind = {str: "string_value", bool: "bool_value"}.get(type(option), "number_value")
                setattr(variable.categorical.choices.add(), kind, option)
        return variable
    kind = "real" if "real" in entry else "integer"
    bounds = getattr(variable, kind)
    with naming(f".{kind}"):
        if len(values.listed(entry[kind])) != 2:
            raise values.refusal("[lower, upper], with points and not commas in them", entry[kind])
        bounds.lower, bounds.upper = map(values.number, entry[kind])
    with naming(".log"):
        bounds.log = values.boolean(entry.get("log", False))
    return variable


def _each(check: Callable[[object], Any]) -> Callable[[object], dict[str, Any]]:
    """A check for a table whose keys are the user's own."""

    def check_table(given: object) -> dict[str, Any]:
        checked = {}
        for key, value in values.table(given).items():
            with naming(f".{key}"):
                try:
                    checked[key] = check(value)
                except values.BadValue:
                    if key not in _CHECKS or isinstance(value, dict):
                        raise
                    # In TOML, a line belongs to the last header above it.
                    raise values.BadValue("is misplaced; move it above the first [table]") from None
        return checked

    return check_table


_CHECKS: dict[str, Callable[[object], Any]] = {
    "command": values.command,
    "variables": _variables,
    **{setting.key: setting.check for setting in (*SEARCH, *CALLS)},
    "equality_tolerance": values.number,
    "prompt": values.text,
    "parameters": _each(values.scalar),
    "labels": _each(values.text),
    "initial_points": _initial_points,
}
