"""From a study file and flags to a checked `Study`, before any job is submitted."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from optide.errors import InvalidSpec
from optide.files.text import read_toml
from optide.parsing import naming
from optide.spelling import suggestion
from optide_cli.errors import USAGE, CommandError
from optide_cli.studies.plan import Case, Contender, Study
from optide_cli.studies.settings import MOST_RUNS, STUDY, Settings, checked
from optide_engine import InvalidProblem, algorithms, objectives
from optide_engine.parameters import describe, parse
from optide_engine.problem import EVALUATIONS_PER_VARIABLE

_DEFAULTS: Settings = {"runs": 25, "seed": 1, "target_error": 1e-8, "error_floor": 1e-8}
_RANGE = re.compile(r"(.*/[a-z]*)(\d{1,6})\.\.[a-z]*(\d{1,6})")


def read_study(path: Path | None, flags: Mapping[str, object] | None = None) -> Study:
    """`flags` has keys of the file, and overrides it. A list among them narrows the file's."""
    document = read_toml(path) if path else {}
    with naming(path):
        given = checked(document, STUDY)
    try:
        overrides = checked(flags or {}, STUDY, lambda key: f"--{key.replace('_', '-')}")
    except InvalidSpec as fault:
        raise CommandError(str(fault), USAGE) from None
    for key in ("algorithms", "objectives"):
        if key not in given | overrides:
            raise CommandError(f"name the {key}, with --{key} or in a study file", USAGE)
    settings = _DEFAULTS | given | overrides
    contenders = _contenders(given.get("algorithms", []), overrides, settings["runs"])
    entries = _objective_entries(given.get("objectives", []), overrides)
    slots = [(entry, dimension) for entry in entries for dimension in _dimensions(entry, settings)]
    if not slots:
        raise CommandError("the study has no objective left; change --dimension or `exclude`")
    total = len(slots) * sum(contender.runs for contender in contenders)
    if total > MOST_RUNS:
        raise CommandError(f"the study has {total:,} runs; split it, as the limit is {MOST_RUNS:,}")
    cases = [_case(entry, dimension, settings) for entry, dimension in slots]
    _require_distinct("objective", (f"{case.label}, D={case.dimension}" for case in cases))
    title = settings.get("title") or _title(contenders, settings["objectives"])
    return Study(title, contenders, cases, settings["seed"], settings["error_floor"])


def _contenders(entries: list[Settings], overrides: Settings, runs: int) -> list[Contender]:
    if "algorithms" in overrides:
        labelled = {_label(entry).lower(): entry for entry in entries}
        entries = [labelled.get(asked["name"], asked) for asked in overrides["algorithms"]]
    contenders = []
    for entry in entries:
        name, parameters = entry["name"], entry.get("parameters", {})
        label = _label(entry)
        algorithm = algorithms.find(name)
        try:
            algorithm.configure(parameters)
        except InvalidProblem as fault:
            raise CommandError(f"{label}: {fault}") from None
        own_runs: int = entry.get("runs", runs)
        if "runs" in overrides:
            own_runs = min(own_runs, runs)
        budget = None if "max_evaluations" in overrides else entry.get("max_evaluations")
        defaults = {info.name: info.default for info in describe(algorithm.parameters)}
        contenders.append(Contender(label, name, parameters, own_runs, budget, defaults))
    _require_distinct("algorithm", (contender.label for contender in contenders))
    return contenders


def _objective_entries(entries: list[Settings], overrides: Settings) -> list[Settings]:
    """One entry per function, with the flags applied."""
    singles = [single for entry in entries for single in _singles(entry)]
    if "objectives" in overrides:
        asked = [single for entry in overrides["objectives"] for single in _singles(entry)]
        singles = [
            found
            for single in asked
            for found in [each for each in singles if each["name"] == single["name"]] or [single]
        ]
    for single in singles:
        single |= {k: overrides[k] for k in ("max_evaluations", "target_error") if k in overrides}
        if "dimensions" in single and "dimensions" in overrides:
            single["dimensions"] = [d for d in single["dimensions"] if d in overrides["dimensions"]]
    return singles


def _singles(entry: Settings) -> list[Settings]:
    excluded = {name for pattern in entry.get("exclude", ()) for name in expand(pattern)}
    names = expand(entry["name"])
    shared = names[0].rpartition("/")[0]
    if not all(name.startswith(f"{shared}/") for name in names):
        shared = entry["name"]

    def label(name: str) -> str:
        if "label" not in entry:
            return name
        return str(entry["label"]) + (name.removeprefix(shared) if len(names) > 1 else "")

    return [{**entry, "name": name, "label": label(name)} for name in names if name not in excluded]


def expand(pattern: str) -> list[str]:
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
    fix = fix if fix.startswith("did") else "`optide objectives` lists them"
    raise CommandError(f"there is no objective or suite {pattern[:60]!r}; {fix}")


def _dimensions(entry: Settings, settings: Settings) -> list[int | None]:
    """`None` is the objective's default."""
    return list(dict.fromkeys((settings | entry).get("dimensions", [None])))


def _case(entry: Settings, dimension: int | None, settings: Settings) -> Case:
    name, label, parameters = entry["name"], entry["label"], entry.get("parameters", {})
    try:
        parse(objectives.entry(name).parameters, parameters)
        objective = objectives.objective(name, dimension, **parameters)
    except InvalidProblem as fault:
        if not fault.field.endswith("dimension"):
            raise CommandError(f"{label}: {fault}") from None
        raise CommandError(f"{fault.reason} (--dimension, or `dimensions` in a file)") from None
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
        raise CommandError(f"max_evaluations has no budget for dimension {dimension}; add one")
    return EVALUATIONS_PER_VARIABLE * dimension


def _require_distinct(kind: str, labels: Iterable[str]) -> None:
    for label, count in Counter(labels).items():
        if count > 1:
            raise CommandError(f"the {kind} {label} appears twice; drop one, or give it a label")


def _title(contenders: list[Contender], entries: list[Settings]) -> str:
    subjects = [_label(entry) for entry in entries]
    return f"{_listed([contender.label for contender in contenders])} on {_listed(subjects)}"


def _label(entry: Settings) -> str:
    return str(entry.get("label", entry["name"]))


def _listed(words: list[str]) -> str:
    if len(words) > 4:
        words = [*words[:3], f"{len(words) - 3} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
