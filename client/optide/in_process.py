"""`in_process=True`: the search that a worker would run, here, with no server and nothing stored.

The search is part of the full install. It is found through an entry point, so that the SDK imports
nothing that is above it.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from importlib import metadata
from typing import NamedTuple, Protocol

from optide.errors import InvalidSpec, needs_full_install, notices
from optide.evaluation.batches import Batches
from optide.evaluation.slots import Slots
from optide.observer import Observer, as_event
from optide.printing import json_text
from optide.problem.options import SolveOptions
from optide.problem.space import Bounds, Space
from optide.results import Result, to_result
from optide.solving import Problem, Solvable
from optide.transport.inline import run
from optide.v1 import job_pb2, spec_pb2
from optide.warm_start.merging import announce, named_jobs

_LONGEST_POINT_SHOWN = 2_000


class Evaluators(NamedTuple):
    """The two ways to call the user's function. A job takes one."""

    batches: Batches
    slots: Slots


class InProcessJob(Protocol):
    """What the entry point makes of a spec."""

    could_be_asynchronous: bool

    def record(self) -> job_pb2.Job:
        """The job as it stands."""

    def run(self, evaluators: Evaluators | None, wants_to_stop: Callable[[], bool]) -> None:
        """Search to the end. `wants_to_stop` is asked as the answers come in."""


def solve(objective: Solvable, bounds: Bounds | None, options: SolveOptions) -> Result:
    space = None if bounds is None else Space.from_bounds(bounds)
    _refuse_stored(options)
    problem = Problem(objective, space, options, has_loop=False)
    if named_jobs(problem.spec):
        raise _needs_a_stored_job("warm_start", "give an export's file")
    run(problem.recheck_known_points())
    job = _entry_point()(problem.spec)
    space = space or Space.from_spec(job.record().spec)
    announce(problem.spec)
    if space.notice:
        notices.warning("%s", space.notice)
    with contextlib.ExitStack() as stack:
        if problem.evaluation:
            caller = problem.evaluation.caller
            caller.begin(job.record())
            stack.callback(lambda: caller.end(job.record()))
        observer = Observer(job.record(), space, problem.shows_progress, problem.callback)
        stack.enter_context(observer)
        stack.enter_context(_naming_the_best(job, space))
        evaluators = None
        if problem.evaluation:
            batches = Batches(*problem.evaluation, mentions_idleness=job.could_be_asynchronous)
            evaluators = Evaluators(batches, Slots(*problem.evaluation))
            stack.callback(evaluators.slots.close if problem.spec.asynchronous else batches.close)
        job.run(evaluators, functools.partial(_report, job, observer))
        observer.show(as_event(job.record()))
    return to_result(job.record(), space)


def _refuse_stored(options: SolveOptions) -> None:
    for name in ("resume", "request_id", "name", "fresh"):
        if name in options:
            raise _needs_a_stored_job(name, "leave it out")


def _needs_a_stored_job(option: str, fix: str) -> InvalidSpec:
    return InvalidSpec(
        f"{option}: needs a stored job, and in_process=True has none; {fix}, or drop in_process"
    )


@functools.cache
def _entry_point() -> Callable[[spec_pb2.JobSpec], InProcessJob]:
    for entry in metadata.entry_points(group="optide", name="in_process"):
        return entry.load()  # type: ignore[no-any-return]
    raise needs_full_install("in_process=True")


def _report(job: InProcessJob, observer: Observer) -> bool:
    if not observer.is_due():
        return False
    event = as_event(job.record())
    observer.show(event)
    return run(observer.wants_to_stop(event))


@contextlib.contextmanager
def _naming_the_best(job: InProcessJob, space: Space) -> Iterator[None]:
    """Whatever interrupts the search gets a note of the best point, as nothing else keeps it."""
    try:
        yield
    except BaseException as error:
        result = to_result(job.record(), space)
        if result.x is not None:
            error.add_note(
                f"With in_process=True nothing is stored. The best of {result.nfev:,} evaluations "
                f"was {result.fun!r}{'' if result.feasible else ' (infeasible)'}, at "
                f"{json_text(result.x)[:_LONGEST_POINT_SHOWN]}."
            )
        raise
