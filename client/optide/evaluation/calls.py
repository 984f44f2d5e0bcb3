"""Where the calls of a function run, when not on the evaluator's own thread."""

import asyncio
import contextvars
import functools
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from optide.errors import InvalidSpec, quote
from optide.evaluation.function import Function
from optide.evaluation.programs import ProgramFunction
from optide.problem.answers import Outcome
from optide.problem.options import DEFAULTS, CallOptions, checked
from optide.problem.space import Floats, Space
from optide.programs.program import Program
from optide.v1 import job_pb2, spec_pb2

Call = Future[list[Outcome]] | asyncio.Future[list[Outcome]]


@dataclass(frozen=True)
class Caller:
    workers: int
    start: Callable[[Floats], Call] | None = None
    """Begins a call. Without it, the evaluator makes the calls itself."""
    close: Callable[[], None] = lambda: None
    stop: Callable[[], None] = lambda: None
    """Ends the calls under way, while the answers of those that still finish can be sent."""
    open: Callable[[], None] = lambda: None
    """Gets ready, before any point's time runs."""
    kills_slow_calls: bool = False
    begin: Callable[[job_pb2.Job], None] = lambda job: None
    """Is told of the job, before anything else."""
    end: Callable[[job_pb2.Job | None], None] = lambda job: None
    """Is told last how the job ended, or `None` if the work was cut short."""


class Evaluation(NamedTuple):
    """A user's function, and where its calls run."""

    function: Function
    caller: Caller
    timeout: float | None


def prepare_evaluation(
    objective: Callable[[Any], Any],
    spec: spec_pb2.JobSpec,
    space: Space,
    options: CallOptions,
    *,
    has_loop: bool,
) -> Evaluation:
    """Check the options. Nothing is started until the first call."""
    timeout = _timeout(spec)
    is_given = spec.remote.HasField("equality_tolerance")
    tolerance = spec.remote.equality_tolerance if is_given else DEFAULTS["equality_tolerance"]
    if not isinstance(objective, Program):
        function = Function(objective, space, options, tolerance)
        return Evaluation(function, _caller(function, options, spec, has_loop), timeout)
    if options.get("vectorized"):
        raise InvalidSpec("vectorized: a Program takes one point at a time; use workers")
    objective.check(space)
    function = ProgramFunction(objective, spec, space, options, tolerance)
    return Evaluation(function, _program_caller(function, options, spec, has_loop), timeout)


def _program_caller(
    function: ProgramFunction, options: CallOptions, spec: spec_pb2.JobSpec, has_loop: bool
) -> Caller:
    """Each call is a process already, so threads are enough to wait for them."""
    threads = None
    if not options.get("executor"):
        threads = ThreadPoolExecutor(_count_workers(options.get("workers"), None))
        options = {**options, "executor": threads}
    caller = _caller(function, options, spec, has_loop)

    def stop() -> None:
        function.calls.stop()
        if threads:
            threads.shutdown()

    begin = functools.partial(function.begin, workers=caller.workers)
    return replace(caller, stop=stop, begin=begin, end=function.end)


def _caller(
    function: Function, options: CallOptions, spec: spec_pb2.JobSpec, has_loop: bool
) -> Caller:
    executor = options.get("executor")
    workers = _count_workers(options.get("workers"), executor)
    if function.is_async:
        if not has_loop or executor:
            raise InvalidSpec("function: an async function needs AsyncClient, and no executor")
        return Caller(workers, lambda points: asyncio.ensure_future(function.outcomes(points)))
    if executor:
        return _executor_caller(function, executor, workers)
    if workers == 1:
        return Caller(workers)
    from optide.evaluation.processes import Processes

    processes = Processes(function, workers, _timeout(spec))
    return Caller(
        workers,
        processes.submit,
        processes.close,
        open=processes.open,
        kills_slow_calls=processes.kills_slow_calls,
        begin=processes.begin,
    )


def _executor_caller(function: Function, executor: Executor, workers: int) -> Caller:
    if isinstance(executor, ProcessPoolExecutor):
        from optide.evaluation.pools import with_snapshot

        if pool := with_snapshot(executor, function):
            return Caller(workers, pool.submit, pool.close)
    if isinstance(executor, ThreadPoolExecutor):  # A thread starts with no context variables.
        context = contextvars.copy_context()
        return Caller(workers, lambda points: executor.submit(context.copy().run, function, points))
    return Caller(workers, lambda points: executor.submit(function, points))


def _timeout(spec: spec_pb2.JobSpec) -> float | None:
    return spec.remote.evaluation_timeout.ToNanoseconds() / 1e9 or None


def _count_workers(workers: object, executor: Executor | None) -> int:
    if executor is not None and not hasattr(executor, "submit"):
        raise InvalidSpec(f"executor: give a concurrent.futures.Executor, not {quote(executor)}")
    if isinstance(workers, Executor) or callable(workers):
        raise InvalidSpec("workers: give a number, and pass a pool as executor=pool")
    if workers is None:
        # The standard pools do not publish their size.
        workers = getattr(executor, "_max_workers", -1) if executor else 1
    return int(checked("workers", workers))
