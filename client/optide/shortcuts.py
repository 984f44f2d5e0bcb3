"""`optide.minimize` and `optide.maximize`, which need no client."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Literal, ParamSpec, TypeVar

from optide.default_client import default_client
from optide.parsing import to_flag
from optide.problem.options import (
    DEFAULTS,
    Callback,
    Seconds,
    SolveOptions,
    Source,
    among,
    maximizing,
    refuse_unknown,
)

if TYPE_CHECKING:  # These bring NumPy and gRPC, which load while a local server starts.
    from optide.problem.space import Bounds
    from optide.results import Result
    from optide.solving import Solvable
    from optide.survey import Survey
    from optide.v1 import survey_pb2

P = ParamSpec("P")
T = TypeVar("T")


def _explaining_unknown_keywords(function: Callable[P, T]) -> Callable[P, T]:
    """Python's own error would not name the nearest keyword, or what replaces one of SciPy's."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        refuse_unknown(kwargs, known)
        return function(*args, **kwargs)

    return call


def _with_signature_of(model: Callable[P, T]) -> Callable[[Callable[..., T]], Callable[P, T]]:
    def decorate(function: Callable[..., T]) -> Callable[P, T]:
        function.__signature__ = inspect.signature(model)  # type: ignore[attr-defined]
        return function

    return decorate


@_explaining_unknown_keywords
def minimize(
    function: Solvable,
    bounds: Bounds | None = None,
    *,
    max_evaluations: float | None = None,
    target: float | None = None,
    max_duration: Seconds | None = None,
    stall_evaluations: int | None = None,
    stall_tolerance: float | None = 0.0,
    seed: int | None = None,
    algorithm: str | None = "auto",
    parameters: Mapping[str, Any] | None = None,
    constraints: Any = None,
    equalities: Any = None,
    equality_tolerance: float | None = 1e-4,
    keep_feasible: bool | None = False,
    initial_points: Iterable[Any] | None = None,
    initial_values: Iterable[Any] | None = None,
    warm_start: Source | Iterable[Source] | None = None,
    warm_start_column: str | Iterable[str] | None = None,
    warm_start_sheet: str | Iterable[str] | None = None,
    noisy: bool | None = False,
    maximize: bool | None = False,
    in_process: bool | None = False,
    vectorized: bool | None = False,
    workers: int | None = None,
    executor: Executor | None = None,
    asynchronous: bool | None = False,
    on_error: Literal["raise", "skip"] | None = "raise",
    evaluation_timeout: Seconds | None = None,
    progress: bool | None = False,
    callback: Callback | None = None,
    labels: Mapping[str, str] | None = None,
    name: str | None = None,
    fresh: bool | None = False,
    fingerprint: str | None = None,
    resume: str | None = None,
    request_id: str | None = None,
    dimension: int | None = None,
    objective_parameters: Mapping[str, Any] | None = None,
    survey: Survey | survey_pb2.Survey | None = None,
) -> Result:
    """Search for the point where `function` is lowest.

    The search runs on the server that OPTIDE_SERVER names, or else on your local server, which
    keeps every evaluation. With `in_process=True` it needs neither. The function always runs here.

    Args:
        function: Takes a point, and returns a number or an `Answer`. NaN marks a failure. It may
            also be a `Program`, or the name of a catalogue objective.
        bounds: A `(lower, upper)` pair, `Real`, `Integer` or `Choice` for each variable, or SciPy's
            `Bounds`. From a list the function gets an array; from a dict, a dict.
        max_evaluations: The exact budget. By default, 1,000 per variable.
        target: Stop at a value this good.
        max_duration: Stop after this long: seconds, a `timedelta`, or text such as "1h30m".
        stall_evaluations: Stop after this many evaluations without a gain.
        stall_tolerance: A gain of this much or less does not count for `stall_evaluations`.
        seed: Makes the run repeat, unless it is `asynchronous`. Without it, `result.seed` says
            which was drawn.
        algorithm: A name from `optide algorithms`.
        parameters: The algorithm's settings, by name.
        constraints: Functions that are at most 0 where a point is feasible, or SciPy's constraints.
        equalities: Functions that are 0 where a point is feasible.
        equality_tolerance: How near 0 each of `equalities` must be.
        keep_feasible: Never call `function` at a point that `constraints` or `equalities` rule out.
            Such points use no budget.
        initial_points: Points to start from.
        initial_values: For each initial point, its value or `Answer` if known, and else `None`.
        warm_start: An earlier job's id or name, an export, a spreadsheet of experiments, or a list
            of those. Their evaluations are used, and not paid for again. `constraints` and
            `equalities` are computed afresh for them.
        warm_start_column: The heading of a spreadsheet's results, if several columns might be.
        warm_start_sheet: The sheet, or sheets, to read from a workbook in which several might do.
        noisy: The same point may give different values.
        maximize: Search for the highest value instead, as `optide.maximize` does.
        in_process: Search in this process, with no server. A quick function gets its answer
            several times sooner, and for a seed it is the same answer, unless `max_duration` or
            `callback` ends the run or it is `asynchronous`. Nothing is stored, so the run cannot be
            resumed, watched or exported, and `result.job_id` is empty.
        vectorized: The function takes one point per row, and returns one value per row. In an
            `asynchronous` job it gets one row at a time.
        workers: How many calls run at once, each in a process of its own; -1 is one per core. By
            default 1, or the size of `executor`.
        executor: A `concurrent.futures.Executor`, or a Dask client, to make the calls instead.
        asynchronous: Give each worker a new point as soon as it is free, so that none waits for the
            slowest call of a batch. The result then depends on the order of the answers, and a
            seed alone does not repeat it.
        on_error: When the function raises: "raise", or "skip" to count a failed point and go on.
        evaluation_timeout: How long to wait for a call before its point is offered again. With
            `workers` and `on_error="skip"`, the call is killed and its point fails.
        progress: Show a progress bar.
        callback: Gets a `Progress` as evaluations come in, at least once for each batch, and
            returns true to finish the job.
        labels: Text by which `Client.jobs` can find the job.
        name: Names the job. The same call with the same name goes on with that job, or returns its
            result. A larger `max_evaluations` or `max_duration` extends it; other changes are
            refused.
        fresh: Start a new job under `name`. The old one stays, under its id.
        fingerprint: Text that stands for the function, such as a version. A notice says when a job
            goes on under another. By default, a digest of the function's code or of the command.
        resume: The id or name of a job to go on with, as after an exception or Ctrl-C. A larger
            `max_evaluations` or `max_duration` extends it.
        request_id: Any text. A second call with the same text gets the first one's job. On the
            local server that holds within one process.
        dimension: How many variables a catalogue objective has.
        objective_parameters: A catalogue objective's settings, by name.
        survey: The `Survey` that the catalogue objective `ilais` fits.

    Returns:
        A `Result`, whose `x` is the best point and `fun` the value there. Check its `success`.

    Raises:
        InvalidSpec: An argument cannot be used. Nothing was evaluated.
        InvalidAnswer: The function returned something that is not an answer.

    Example:
        result = optide.minimize(lambda x: (x**2).sum(), [(-5, 5)] * 3, max_evaluations=500)
        print(result.x, result.fun)
    """
    options = _chosen(locals())
    if in_process is not None and to_flag("in_process", in_process):
        from optide.in_process import solve

        return solve(function, bounds, options)
    with default_client(function, options) as client:
        return client.minimize(function, bounds, **options)


@_with_signature_of(minimize)
def maximize(function: Solvable, bounds: Bounds | None = None, **options: Any) -> Result:
    """Search for the point where `function` is highest. The arguments are those of `minimize`."""
    return minimize(function, bounds, **maximizing(options))


def _chosen(arguments: Mapping[str, Any]) -> SolveOptions:
    """The options that differ from their defaults. The rest are left to the job, as on resuming."""
    options = among(arguments, SolveOptions)
    for name, default in DEFAULTS.items():
        if type(options.get(name)) is type(default) and options[name] == default:
            del options[name]
    return options  # type: ignore[no-any-return]
