"""Where the calls of a function run, when not on the evaluator's own thread."""

import asyncio
import contextvars
import functools
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from optide.errors import InvalidSpec
from optide.evaluation import executors
from optide.evaluation.capacity import Capacity
from optide.evaluation.function import Function
from optide.evaluation.overdue import OverdueCalls
from optide.evaluation.programs import ProgramFunction
from optide.problem.answers import Outcome
from optide.problem.options import DEFAULTS, CallOptions, checked
from optide.problem.space import Floats, Space
from optide.programs.program import Program
from optide.termination import handler as termination
from optide.v1 import job_pb2, spec_pb2

Call = Future[list[Outcome]] | asyncio.Future[list[Outcome]]


@dataclass(frozen=True)
class Caller:
    capacity: Capacity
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

    @property
    def workers(self) -> int:
        return self.capacity.now

    def abandon(self, calls: Iterable[Call]) -> None:
        """Give up these calls, and close."""
        for call in list(calls):
            call.cancel()
        try:
            self.stop()
        finally:
            self.close()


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
    timeout = spec.remote.evaluation_timeout.ToNanoseconds() / 1e9 or None
    is_given = spec.remote.HasField("equality_tolerance")
    tolerance = spec.remote.equality_tolerance if is_given else DEFAULTS["equality_tolerance"]
    if not isinstance(objective, Program):
        function = Function(objective, space, options, tolerance)
        return _evaluation(function, _caller(function, options, timeout, has_loop), timeout)
    if options.get("vectorized"):
        raise InvalidSpec("vectorized: a Program takes one point at a time; use workers")
    objective.check(space)
    function = ProgramFunction(objective, spec, space, options, tolerance)
    return _evaluation(function, _program_caller(function, options, timeout, has_loop), timeout)


def _evaluation(function: Function, caller: Caller, timeout: float | None) -> Evaluation:
    if timeout and caller.start and not caller.kills_slow_calls:
        caller = replace(caller, start=OverdueCalls(caller.start, timeout).start)
    return Evaluation(function, caller, timeout)


def _program_caller(
    function: ProgramFunction, options: CallOptions, timeout: float | None, has_loop: bool
) -> Caller:
    """Each call is a process already, so threads are enough to wait for them."""
    threads = None
    if not options.get("executor"):
        threads = ThreadPoolExecutor(_capacity(options.get("workers"), None).now)
        options = {**options, "executor": threads}
    caller = _caller(function, options, timeout, has_loop)

    def stop() -> None:
        function.calls.stop()
        if threads:
            threads.shutdown()

    def end(job: job_pb2.Job | None) -> None:
        caller.end(job)
        function.end(job)

    begin = functools.partial(function.begin, workers=caller.workers)
    return replace(caller, stop=stop, begin=begin, end=end)


def _caller(
    function: Function, options: CallOptions, timeout: float | None, has_loop: bool
) -> Caller:
    given = options.get("executor")
    executor = None if given is None else executors.to_executor(given)
    capacity = _capacity(options.get("workers"), executor)
    if function.is_async:
        if not has_loop or executor:
            raise InvalidSpec("function: an async function needs AsyncClient, and no executor")
        return Caller(capacity, lambda points: asyncio.ensure_future(function.outcomes(points)))
    if executor:
        return _executor_caller(function, executor, capacity)
    if capacity.now == 1:
        return Caller(capacity)
    from optide.evaluation.processes import Processes

    processes = Processes(function, capacity.now, timeout)
    return Caller(
        capacity,
        processes.submit,
        processes.close,
        open=processes.open,
        kills_slow_calls=processes.kills_slow_calls,
        begin=processes.begin,
    )


def _executor_caller(function: Function, executor: Executor, capacity: Capacity) -> Caller:
    def end(_: job_pb2.Job | None) -> None:
        if termination.has_begun():
            executors.end_processes(executor)

    if isinstance(executor, ProcessPoolExecutor):
        from optide.evaluation.pools import with_snapshot

        if pool := with_snapshot(executor, function):
            return Caller(capacity, pool.submit, pool.close, end=end)
    if isinstance(executor, ThreadPoolExecutor):  # A thread starts with no context variables.
        context = contextvars.copy_context()
        return Caller(capacity, lambda rows: executor.submit(context.copy().run, function, rows))
    options = executors.submit_options(executor)
    return Caller(capacity, lambda rows: executor.submit(function, rows, **options), end=end)


def _capacity(workers: object, executor: Executor | None) -> Capacity:
    if isinstance(workers, Executor) or callable(workers):
        raise InvalidSpec("workers: give a number, and pass a pool as executor=pool")
    if workers is None and executor is not None:
        return Capacity(functools.partial(executors.capacity, executor))
    return Capacity(int(checked("workers", 1 if workers is None else workers)))
