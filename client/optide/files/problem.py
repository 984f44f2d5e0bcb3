"""A problem file, as the arguments of `minimize`. Only its layout is checked here."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optide.errors import InvalidSpec
from optide.files.text import read_toml
from optide.parsing import is_text, naming, refusal, to_flag, to_list, to_mapping, to_number
from optide.problem.answers import Answer
from optide.problem.options import CHECKS, SubmitOptions, among, checked, warm_start_sources
from optide.problem.space import Space
from optide.problem.spec import Comparison, build_spec
from optide.problem.values import to_scalar
from optide.problem.variables import Choice, Integer, Real, Variable
from optide.programs.program import Program

_FOR_THE_PROGRAM = ("templates", "files", "outputs", "timeout", "max_failures")
_NOT_FOR_A_PERSON = ("command", "workers", "asynchronous", *_FOR_THE_PROGRAM, "equality_tolerance")
_TABLES = ("parameters", "labels")
_KEYS = (
    *("name", "command", "prompt", "variables", "initial_points", "warm_start", "workers"),
    *("warm_start_column", "warm_start_sheet"),
    *("algorithm", "seed", "maximize", "noisy", "asynchronous", "equality_tolerance"),
    *("max_evaluations", "target", "max_duration", "stall_evaluations", "stall_tolerance"),
    *_FOR_THE_PROGRAM,
    *_TABLES,
)
_KINDS = ("real", "integer", "choices")
_FORMS = '{ real = [0, 1] }, { integer = [1, 8] } or { choices = ["a", "b"] }'


def read_problem(path: str | os.PathLike[str], **overrides: Any) -> dict[str, Any]:
    """Read a problem file, as `optide run` does.

    Args:
        path: The TOML file.
        overrides: Values that replace the file's, by key. `parameters` and `labels` are added to
            the file's.

    Returns:
        The arguments of `minimize`, by name. `function` is a `Program` if the file has a
        `command`, a `Comparison` if it has a `prompt`, and otherwise `None`.

    Example:
        result = optide.minimize(**optide.read_problem("problem.toml", workers=4))
    """
    path = Path(path)
    document = read_toml(path)
    with naming(path):
        settings = _settings(document, path.parent)
    for key, value in to_mapping("", overrides, (*_KEYS, "fresh")).items():
        settings[key] = {**settings.get(key, {}), **value} if key in _TABLES else value
    with naming(path):
        return _arguments(settings, path.parent)


def _settings(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    settings = {
        key: checked(key, value) if key in CHECKS else value
        for key, value in to_mapping("", document, _KEYS).items()
    }
    for table in ("variables", "outputs", "templates", *_TABLES):
        given = settings.get(table, {})
        if table != "templates" or isinstance(given, dict):  # Its own check shows its form.
            _check_placement(table, to_mapping(table, given))
    if earlier := settings.get("warm_start"):
        sources = list(map(str, warm_start_sources(earlier, folder)))
        settings["warm_start"] = sources[0] if isinstance(earlier, str) else sources
    return settings


def _check_placement(table: str, entries: Mapping[str, Any]) -> None:
    """In TOML, a line belongs to the last header above it."""
    for key in entries.keys() & _KEYS:
        value = entries[key]
        fits = {"labels": is_text(value), "parameters": type(value) is not list}.get(table, False)
        if not (fits or isinstance(value, dict)):
            raise InvalidSpec(f"{table}.{key} is misplaced; move it above the first [table]")


def _arguments(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    variables = settings.pop("variables", {})
    if not variables:
        raise InvalidSpec("has no variables; add [variables], then x = { real = [0, 1] }")
    bounds = {name: _variable(f"variables.{name}", each) for name, each in variables.items()}
    if "initial_points" in settings:
        settings |= _initial_points(settings["initial_points"])
    function = _function(settings, folder)
    # So that a fault is reported with the file's name.
    options = among({**settings, "warm_start": None}, SubmitOptions)
    build_spec(None, Space.from_bounds(bounds), options)
    return {"function": function, "bounds": bounds, **settings}


def _function(settings: dict[str, Any], folder: Path) -> Program | Comparison | None:
    """Takes its own keys out of the settings."""
    if "prompt" in settings:
        for key in filter(settings.__contains__, _NOT_FOR_A_PERSON):
            raise InvalidSpec(f"{key} is for a program, and prompt for a person; remove one")
        return Comparison(settings.pop("prompt"))
    calling = {key: settings.pop(key) for key in _FOR_THE_PROGRAM if key in settings}
    if "command" not in settings:
        return None
    return Program(settings.pop("command"), folder=folder, **calling)


def _variable(field: str, given: object) -> Variable:
    if not isinstance(given, dict) or {"lower", "upper", "min", "max", "type"} & given.keys():
        raise refusal(field, _FORMS, given)
    entry = to_mapping(field, given, (*_KINDS, "log"))
    if sum(kind in entry for kind in _KINDS) != 1:
        raise refusal(field, f"one of {_FORMS}", given)
    if "choices" in entry:
        to_mapping(field, entry, ["choices"])
        field += ".choices"
        return Choice([to_scalar(field, each) for each in to_list(field, entry["choices"])])
    log = to_flag(f"{field}.log", entry.get("log", False))
    key, kind = ("real", Real) if "real" in entry else ("integer", Integer)
    field += f".{key}"
    if len(ends := to_list(field, entry[key])) != 2:
        raise refusal(field, "[lower, upper], with points and not commas in them", ends)
    return kind(to_number(field, ends[0]), to_number(field, ends[1]), log)


def _initial_points(given: object) -> dict[str, list[Any]]:
    points, values = [], []
    entries = [given] if isinstance(given, dict) else to_list("initial_points", given)
    for index, each in enumerate(entries):
        field = f"initial_points[{index}]"
        entry = to_mapping(field, each, ("variables", "value", "constraints", "equalities"))
        if "variables" not in entry:
            raise InvalidSpec(f"{field}: has no variables; add variables = {{ x = 0.5 }}")
        points.append(to_mapping(f"{field}.variables", entry.pop("variables")))
        values.append(_answer(field, entry) if "value" in entry else None)
    return {"initial_points": points, "initial_values": values}


def _answer(field: str, entry: dict[str, Any]) -> Answer:
    value = to_number(f"{field}.value", entry.pop("value"))
    lists: dict[str, Any] = {
        key: [to_number(f"{field}.{key}", each) for each in to_list(f"{field}.{key}", numbers)]
        for key, numbers in entry.items()
    }
    return Answer(value, **lists)
