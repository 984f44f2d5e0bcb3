"""The keyword options of `submit`, `evaluate` and `minimize`. `None` means "not given"."""

import functools
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, TypeVar

from optide import parsing
from optide.cores import usable_cores
from optide.errors import InvalidSpec
from optide.spelling import suggestion

if TYPE_CHECKING:
    from optide.results import Progress
    from optide.survey import Survey
    from optide.v1 import survey_pb2

Callback = Callable[["Progress"], object]
Seconds = float | timedelta | str
Source = str | os.PathLike[str]
Function = TypeVar("Function", bound=Callable[..., Any])

DEFAULT_MAX_FAILURES = 50

MOST_WORKERS = 10_000
_FOR_A_WARM_START = ("warm_start", "warm_start_column", "warm_start_sheet")
_TABLE_ENDINGS = (
    *(".jsonl", ".ndjson", ".csv", ".tsv", ".txt"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
)


class SubmitOptions(TypedDict, total=False):
    """What defines a job."""

    algorithm: str | None
    parameters: Mapping[str, Any] | None
    max_evaluations: float | None
    target: float | None
    max_duration: Seconds | None
    stall_evaluations: int | None
    stall_tolerance: float | None
    seed: int | None
    initial_points: Iterable[Any] | None
    initial_values: Iterable[Any] | None
    warm_start: Source | Iterable[Source] | None
    warm_start_column: str | Iterable[str] | None
    warm_start_sheet: str | Iterable[str] | None
    noisy: bool | None
    asynchronous: bool | None
    labels: Mapping[str, str] | None
    equality_tolerance: float | None
    evaluation_timeout: Seconds | None
    dimension: int | None
    objective_parameters: Mapping[str, Any] | None
    survey: "Survey | survey_pb2.Survey | None"
    request_id: str | None
    name: str | None
    fresh: bool | None
    fingerprint: str | None
    maximize: bool | None


class CallOptions(TypedDict, total=False):
    """How a function is called, and its job followed."""

    constraints: Any
    equalities: Any
    keep_feasible: bool | None
    vectorized: bool | None
    workers: int | None
    executor: Executor | None
    on_error: Literal["raise", "skip"] | None
    progress: bool | None
    callback: Callback | None


class SolveOptions(SubmitOptions, CallOptions, total=False):
    resume: str | None


DEFAULTS: dict[str, Any] = {
    "algorithm": "auto",
    "stall_tolerance": 0.0,
    "equality_tolerance": 1e-4,
    "on_error": "raise",
    **dict.fromkeys(("maximize", "noisy", "keep_feasible", "vectorized", "progress"), False),
    **dict.fromkeys(("fresh", "asynchronous"), False),
}
"""What leaving an option out amounts to, where that is not `None`."""


def _to_workers(field: str, value: object) -> int:
    is_every_core = parsing.is_number(value) and value == -1
    if is_every_core or value == "-1":
        return usable_cores()
    return parsing.to_whole(field, value, 1, MOST_WORKERS)


def _to_source(field: str, value: object) -> str:
    return parsing.to_text(field, os.fspath(value) if isinstance(value, os.PathLike) else value)


def _is_one(value: object) -> bool:
    return isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable)


def to_texts(field: str, value: object) -> list[str]:
    """One text or path, or several."""
    several = [value] if _is_one(value) else parsing.to_list(field, value)
    return [_to_source(field, each) for each in several]


def _one_or_several(field: str, value: object) -> str | list[str]:
    return _to_source(field, value) if _is_one(value) else to_texts(field, value)


def warm_start_sources(value: object, folder: Path = Path()) -> list[str | Path]:
    """One source or several: each file as a `Path` from `folder`, and each job as text."""
    sources: list[str | Path] = []
    for each in [value] if _is_one(value) else parsing.to_list("warm_start", value):
        if each is not None and (text := _to_source("warm_start", each)):
            is_file = isinstance(each, os.PathLike) or _names_a_file(text, folder)
            sources.append(folder / text if is_file else text)
    return sources


def warm_start_jobs(value: object) -> list[str]:
    """The ids and names of jobs among a warm start's sources."""
    return [each for each in warm_start_sources(value) if isinstance(each, str)]


def _names_a_file(text: str, folder: Path) -> bool:
    """A job's name may be any text, so it takes a table's ending, or a file that is there."""
    try:
        path = folder / text
        return text.lower().endswith(_TABLE_ENDINGS) or (path.exists() and not path.is_dir())
    except OSError:  # Too long for a file's name.
        return False


CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "algorithm": parsing.to_text,
    "max_evaluations": functools.partial(parsing.to_whole, lowest=1),
    "target": parsing.to_number,
    "max_duration": parsing.to_seconds,
    "stall_evaluations": functools.partial(parsing.to_whole, lowest=1),
    "stall_tolerance": parsing.to_number,
    "seed": functools.partial(parsing.to_whole, highest=2**64 - 1),
    **dict.fromkeys(_FOR_A_WARM_START, _one_or_several),
    "maximize": parsing.to_flag,
    "noisy": parsing.to_flag,
    "asynchronous": parsing.to_flag,
    "name": parsing.to_name,
    "fresh": parsing.to_flag,
    "fingerprint": parsing.to_text,
    "equality_tolerance": parsing.to_number,
    "evaluation_timeout": parsing.to_seconds,
    "dimension": functools.partial(parsing.to_whole, lowest=1, highest=2**31 - 1),
    "workers": _to_workers,
    "prompt": parsing.to_text,
    "timeout": parsing.to_seconds,
    "max_failures": parsing.to_whole,
}
"""The one check of each single value, be it a keyword, a key of a problem file or a flag."""

_HINTS = {
    "in_process": "it needs no client, so give it to optide.minimize",
    # SciPy's arguments
    "args": "bind the arguments with functools.partial or a lambda",
    "atol": "use stall_evaluations and stall_tolerance",
    "disp": "use progress=True",
    "init": "use initial_points",
    "integrality": "put optide.Integer(lower, upper) in the bounds",
    "maxiter": "use max_evaluations, which counts calls of the function",
    "mutation": 'use algorithm="de", parameters={"scale_factor": ...}',
    "polish": "the default algorithm refines its best point by itself",
    "popsize": 'use algorithm="de", parameters={"population_size": ...}',
    "recombination": 'use algorithm="de", parameters={"crossover_rate": ...}',
    "rng": "use seed",
    "strategy": 'use algorithm="de", parameters={"strategy": "best/1"}',
    "tol": "use stall_evaluations and stall_tolerance",
    "x0": "use initial_points=[x0]",
}


def checked(name: str, value: object) -> Any:
    return CHECKS[name](name, value)


def given(options: Mapping[str, Any], kind: type) -> Any:
    """The options that have a value. One that `kind` lacks is refused, with the nearest name."""
    refuse_unknown(options, kind.__annotations__)
    return among(options, kind)


def refuse_unknown(names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            fix = _HINTS.get(name) or suggestion(name, known)
            raise TypeError(f"unknown option {name!r}; {fix}")


def among(options: Mapping[str, Any], kind: type) -> Any:
    """Those of the options that belong to `kind` and have a value."""
    known = kind.__annotations__
    chosen = {name: value for name, value in options.items() if name in known and value is not None}
    # A generator, as from `Path.glob`, gives its sources only once, and they are read twice.
    if isinstance(chosen.get("warm_start"), Iterator):
        chosen["warm_start"] = list(chosen["warm_start"])
    return chosen


def maximizing(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a call of `maximize`, as those of `minimize`."""
    if options.get("maximize") not in (None, True):
        raise InvalidSpec("maximize: is false in a call of maximize(); call minimize()")
    return {**options, "maximize": True}


def showing(kind: type) -> Callable[[Function], Function]:
    """Make `help` list a function's `**options`, as editors do from their type."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS.get(name))
            for name in kind.__annotations__
        ]
        function.__signature__ = signature.replace(parameters=named + keywords)  # type: ignore[attr-defined]
        return function

    return decorate
