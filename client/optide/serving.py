"""One call of `evaluate`: the evaluator, with the progress display and the callback beside it."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from optide import following
from optide.errors import NotFound, OptideError, notices
from optide.evaluation.calls import Evaluation
from optide.evaluation.evaluator import Evaluator
from optide.evaluation.idleness import Idleness
from optide.evaluation.round_trips import RoundTrips
from optide.observer import Observer, as_event
from optide.problem.options import CallOptions
from optide.problem.space import Space
from optide.results import FINAL_STATES
from optide.termination import handler as termination
from optide.transport.connection import Connection
from optide.v1 import job_pb2, service_pb2, spec_pb2

_ABRUPT = ("max_duration", "finished", "cancelled")


class Serving:
    def __init__(
        self,
        connection: Connection,
        evaluation: Evaluation,
        space: Space,
        options: CallOptions,
        round_trips: RoundTrips | None = None,
    ) -> None:
        self._connection = connection
        self._evaluation = evaluation
        self._space = space
        self._shows_progress = bool(options.get("progress"))
        self._callback = options.get("callback")
        self._round_trips = round_trips
        self._idleness = Idleness(evaluation.caller.capacity)
        self._has_noticed_idleness = False
        self._reported_evaluations = -1

    async def run(self, job: job_pb2.Job, has_other_constraints: bool) -> job_pb2.Job:
        """Serve the job, and return it once it has ended."""
        caller, ended = self._evaluation.caller, None
        caller.begin(job)
        try:
            ended = await self._serve(job, has_other_constraints)
            return ended
        finally:
            caller.end(ended)

    async def _serve(self, job: job_pb2.Job, has_other_constraints: bool) -> job_pb2.Job:
        with Observer(job, self._space, self._shows_progress, self._callback) as observer:

            async def supervise() -> bool:
                # Events are thinned by time, and a quick function would run far past the verdict.
                now = await self._call("GetJob", service_pb2.GetJobRequest(id=job.id))
                return await self._report(now, observer)

            watcher = self._connection.runtime.spawn(self._show_events(job, observer))
            try:
                evaluator = Evaluator(
                    self._connection, job, self._evaluation, self._round_trips, self._idleness
                )
                ended = await evaluator.serve(supervise if self._callback else None)
            finally:
                watcher.cancel()
            # Calls that were under way at the end have since been answered.
            if ended and (ended.stop_reason in _ABRUPT or job.spec.asynchronous):
                ended = await self._call("GetJob", service_pb2.GetJobRequest(id=job.id))
            if ended:
                await self._report(ended, observer)
            else:
                ended = await self._call("FinishJob", service_pb2.FinishJobRequest(id=job.id))
            ended = await self._with_best_rechecked(ended, has_other_constraints)
            observer.show(as_event(ended))
        return ended

    async def _with_best_rechecked(self, job: job_pb2.Job, have_changed: bool) -> job_pb2.Job:
        """For constraints that have changed, or that `submit` had no way to run on given points."""
        function, remote = self._evaluation.function, job.spec.remote
        was_rechecked = remote.rechecked_constraints or remote.rechecked_equalities
        is_in_doubt = have_changed or not (job.best.evaluation or was_rechecked)
        if not (is_in_doubt and job.best.feasible and function.constraints):
            return job
        (now,) = await function.constraints_at(np.array([job.best.point]), np.array([False]))
        excess = [*now.constraints, *(abs(h) - remote.equality_tolerance for h in now.equalities)]
        if not all(each <= 0 for each in excess):
            job.best.feasible = False
            job.message += (
                " Its best point is from before these constraints, and violates them; to have such "
                "points checked first, give warm_start and constraints to minimize together."
            )
        return job

    async def _call(self, name: str, request: Any) -> job_pb2.Job:
        job: job_pb2.Job = await self._connection.call(name, request, math.inf)
        return job

    async def _report(self, job: job_pb2.Job, observer: Observer) -> bool:
        """Tell the callback of any new evaluations, and say whether it wants to stop."""
        is_news = job.evaluations != self._reported_evaluations
        self._reported_evaluations = job.evaluations
        return is_news and await observer.wants_to_stop(as_event(job))

    async def _show_events(self, job: job_pb2.Job, observer: Observer) -> None:
        with contextlib.suppress(OptideError):  # The evaluator meets the same fault, and says so.
            async with contextlib.aclosing(following.events(self._connection, job.id)) as events:
                async for event in events:
                    await self._mention_idleness(job.spec, event)
                    observer.show(event)

    async def _mention_idleness(self, spec: spec_pb2.JobSpec, event: job_pb2.JobEvent) -> None:
        """Once, whether it is noticed here or by the server."""
        advice = self._idleness.advice()
        if "asynchronous=True" in event.message and event.state not in FINAL_STATES:
            advice, event.message = event.message, ""
        if advice and not self._has_noticed_idleness:
            self._has_noticed_idleness = True
            if await self._could_be_asynchronous(spec):
                notices.warning("%s", advice)

    async def _could_be_asynchronous(self, spec: spec_pb2.JobSpec) -> bool:
        if spec.asynchronous or self._evaluation.function.vectorized:
            return False
        request = service_pb2.ListAlgorithmsRequest()
        known = await self._connection.call("ListAlgorithms", request, math.inf)
        return any(each.asynchronous for each in known.algorithms if each.name == spec.algorithm)


@contextlib.contextmanager
def naming_the_job(connection: Connection, job: job_pb2.Job) -> Iterator[None]:
    """Whatever interrupts the work gets a note on how to go on."""
    try:
        yield
    except BaseException as error:
        if job.state not in FINAL_STATES and not isinstance(error, NotFound):
            step = _way_to_resume(connection, job)
            error.add_note(f"Optide job {job.id} keeps the answers so far. To go on, {step}.")
        if termination.has_begun():  # No traceback will show them.
            notices.warning(
                "%s", "\n".join(["Ended by SIGTERM.", *getattr(error, "__notes__", [])])
            )
        raise


def _way_to_resume(connection: Connection, job: job_pb2.Job) -> str:
    if job.spec.HasField("remote"):
        call = "maximize" if job.spec.goal == job.spec.MAXIMIZE else "minimize"
        again = f"name={job.name!r} again, or with " if job.name else ""
        return f"call {call}() with {again}resume={job.id!r}"
    client = f"Client.local(job={job.id!r})" if connection.local_server else "client"
    return f"take it up with {client}.job({job.id!r})"
