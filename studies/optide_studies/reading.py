"""From a study file and arguments to a checked `Study`, before any job is submitted."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from optide.errors import InvalidSpec
from optide.files.text import read_toml
from optide.parsing import naming
from optide.spelling import suggestion
from optide_engine import InvalidProblem, algorithms, objectives
from optide_engine.parameters import describe, parse
from optide_engine.problem import EVALUATIONS_PER_VARIABLE
from optide_studies.errors import PYTHON, InvalidArgument, Wording
from optide_studies.plan import Algorithm, Case, Study
from optide_studies.settings import MOST_RUNS, STUDY, Settings, checked

_DEFAULTS: Settings = {"runs": 25, "seed": 1, "target_error": 1e-8, "error_floor": 1e-8}
_BUDGETS = ("max_evaluations", "evaluations_per_variable")
_RANGE = re.compile(r"(.*/[a-z]*)(\d{1,6})\.\.[a-z]*(\d{1,6})")


def read_study(
    path: Path | None, arguments: Mapping[str, object] | None = None, wording: Wording = PYTHON
) -> Study:
    """`arguments` has keys of the file, and overrides it. A list among them narrows the file's."""
    document = read_toml(path) if path else {}
    with naming(path):
        in_file = checked(document, STUDY)
    overrides = _checked_arguments(arguments or {}, wording)
    for key in ("algorithms", "objectives"):
        if key not in in_file | overrides:
            fix = f"with {wording.argument(key)} or in a study file"
            raise InvalidArgument(f"name the {key}, {fix}")
    try:
        return _study(in_file, overrides, wording)
    except InvalidProblem as fault:
        raise InvalidSpec(str(fault)) from None


def _checked_arguments(arguments: Mapping[str, object], wording: Wording) -> Settings:
    def name(key: str) -> str:
        # It begins the message, where it needs no quotes.
        return wording.argument("dimension" if key == "dimensions" else key).strip("`")

    try:
        return checked(arguments, STUDY, name)
    except InvalidSpec as fault:
        raise InvalidArgument(str(fault)) from None


def _study(in_file: Settings, overrides: Settings, wording: Wording) -> Study:
    settings = _DEFAULTS | _not_overridden(in_file, overrides) | overrides
    chosen = _algorithm_entries(in_file.get("algorithms", []), overrides)
    compared = [_algorithm(entry, settings["runs"]) for entry in chosen]
    _require_distinct("algorithm", (algorithm.label for algorithm in compared))
    entries = _objective_entries(in_file.get("objectives", []), overrides, wording)
    pairs = [(entry, dimension) for entry in entries for dimension in _dimensions(entry, settings)]
    if not pairs:
        fix = f"change {wording.argument('dimension')} or `exclude`"
        raise InvalidSpec(f"the study has no objective left; {fix}")
    total = len(pairs) * sum(algorithm.runs for algorithm in compared)
    if total > MOST_RUNS:
        raise InvalidSpec(f"the study has {total:,} runs; split it, as the limit is {MOST_RUNS:,}")
    cases = [_case(entry, dimension, settings, wording) for entry, dimension in pairs]
    _require_distinct("objective", (f"{case.label}, D={case.dimension}" for case in cases))
    title = settings.get("title") or _title(compared, settings["objectives"])
    return Study(title, compared, cases, settings["seed"], settings["error_floor"])


def _not_overridden(table: Settings, overrides: Settings) -> Settings:
    """A table of the file, less the budget and the target if the arguments give their own."""
    dropped = {"target_error", "stop_at_target"} & overrides.keys()
    if overrides.keys() & _BUDGETS:
        dropped.update(_BUDGETS)
    return {key: value for key, value in table.items() if key not in dropped}


def _is_only_a_name(entry: Settings) -> bool:
    """Such an argument picks the file's entry. One with settings of its own stands as it is."""
    return entry.keys() == {"name"}


def _algorithm_entries(in_file: list[Settings], overrides: Settings) -> list[Settings]:
    entries = [_not_overridden(entry, overrides) for entry in in_file]
    for entry in entries:
        if "runs" in entry and "runs" in overrides:
            entry["runs"] = min(entry["runs"], overrides["runs"])
    if "algorithms" not in overrides:
        return entries
    labelled = {_label(entry).lower(): entry for entry in entries}
    return [
        labelled.get(asked["name"], asked) if _is_only_a_name(asked) else asked
        for asked in overrides["algorithms"]
    ]


def _algorithm(entry: Settings, runs: int) -> Algorithm:
    name, label, parameters = entry["name"], _label(entry), entry.get("parameters", {})
    found = algorithms.find(name)
    try:
        found.configure(parameters)
    except InvalidProblem as fault:
        raise InvalidSpec(f"{label}: {fault}") from None
    defaults = {info.name: info.default for info in describe(found.parameters)}
    budget = entry.get("max_evaluations")
    return Algorithm(label, name, parameters, entry.get("runs", runs), budget, defaults)


def _objective_entries(
    in_file: list[Settings], overrides: Settings, wording: Wording
) -> list[Settings]:
    """One entry per function, with the arguments applied."""
    entries = [_not_overridden(entry, overrides) for entry in in_file]
    for entry in entries:
        if "dimensions" in entry and "dimensions" in overrides:
            entry["dimensions"] = [d for d in entry["dimensions"] if d in overrides["dimensions"]]
    singles = [single for entry in entries for single in _singles(entry, wording)]
    if "objectives" not in overrides:
        return singles
    chosen = []
    for asked in overrides["objectives"]:
        known = singles if _is_only_a_name(asked) else []
        for single in _singles(asked, wording):
            chosen += [each for each in known if each["name"] == single["name"]] or [single]
    return chosen


def _singles(entry: Settings, wording: Wording) -> list[Settings]:
    excluded = {name for pattern in entry.get("exclude", ()) for name in expand(pattern, wording)}
    names = expand(entry["name"], wording)
    shared = names[0].rpartition("/")[0]
    if not all(name.startswith(f"{shared}/") for name in names):
        shared = entry["name"]

    def label(name: str) -> str:
        if "label" not in entry:
            return name
        return str(entry["label"]) + (name.removeprefix(shared) if len(names) > 1 else "")

    return [{**entry, "name": name, "label": label(name)} for name in names if name not in excluded]


def expand(pattern: str, wording: Wording = PYTHON) -> list[str]:
    """The catalogue's names that a name, a suite or a range such as `cec2014/f1..f3` stands for."""
    pattern = pattern.strip().lower().rstrip("/")
    if ends := _RANGE.fullmatch(pattern):
        first, last = sorted(map(int, ends.group(2, 3)))
        return [objectives.entry(f"{ends[1]}{number}").name for number in range(first, last + 1)]
    names = [entry.name for entry in objectives.entries()]
    if found := [name for name in names if f"{name}/".startswith(f"{pattern}/")]:
        return found
    suites = [name.rpartition("/")[0] or name for name in names]
    known = dict.fromkeys(suites + names if "/" in pattern else suites)
    fix = suggestion(pattern, known)
    fix = fix if fix.startswith("did") else f"{wording.list_objectives} lists them"
    raise InvalidSpec(f"there is no objective or suite {pattern[:60]!r}; {fix}")


def _dimensions(entry: Settings, settings: Settings) -> list[int | None]:
    """`None` is the objective's default."""
    return list(dict.fromkeys((settings | entry).get("dimensions", [None])))


def _case(entry: Settings, dimension: int | None, settings: Settings, wording: Wording) -> Case:
    name, label, parameters = entry["name"], entry["label"], entry.get("parameters", {})
    try:
        parse(objectives.entry(name).parameters, parameters)
        objective = objectives.objective(name, dimension, **parameters)
    except InvalidProblem as fault:
        if not fault.field.endswith("dimension"):
            raise InvalidSpec(f"{label}: {fault}") from None
        where = f"{wording.argument('dimension')}, or `dimensions` in a file"
        raise InvalidSpec(f"{fault.reason} ({where})") from None
    own = settings | entry
    return Case(
        label,
        name,
        parameters,
        objective.dimension,
        _budget(objective.dimension, entry, settings),
        objective.optimum_value,
        own["target_error"],
        # By default only where stopping changes no error in the tables.
        own.get("stop_at_target", own["target_error"] <= own["error_floor"]),
        (label.rpartition("/")[0] or label) if name.startswith("gkls/") else "",
        objective.notice,
    )


def _budget(dimension: int, *levels: Settings) -> int:
    """From the first level that gives one for this dimension."""
    for level in levels:
        budget = level.get("max_evaluations")
        if isinstance(budget, dict) and dimension in budget:
            return int(budget[dimension])
        if isinstance(budget, int):
            return budget
        if "evaluations_per_variable" in level:
            return int(level["evaluations_per_variable"]) * dimension
    if any("max_evaluations" in level for level in levels):
        raise InvalidSpec(f"max_evaluations has no budget for dimension {dimension}; add one")
    return EVALUATIONS_PER_VARIABLE * dimension


def _require_distinct(kind: str, labels: Iterable[str]) -> None:
    for label, count in Counter(labels).items():
        if count > 1:
            raise InvalidSpec(f"the {kind} {label} appears twice; drop one, or give it a label")


def _title(compared: list[Algorithm], entries: list[Settings]) -> str:
    subjects = [_label(entry) for entry in entries]
    return f"{_listed([algorithm.label for algorithm in compared])} on {_listed(subjects)}"


def _label(entry: Settings) -> str:
    return str(entry.get("label", entry["name"]))


def _listed(words: list[str]) -> str:
    if len(words) > 4:
        words = [*words[:3], f"{len(words) - 3} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
