"""A handle on one job. The blocking `Job` runs these same methods."""

import contextlib
import inspect
import math
import os
import uuid
from collections.abc import AsyncGenerator, Callable
from typing import Any, Literal, TextIO, Unpack

from optide import creation, following, tasks
from optide.errors import InvalidSpec, NotFound, OptideError, Refused, Timeout, notices
from optide.evaluation.calls import prepare_evaluation
from optide.evaluation.stream import complete
from optide.files import exports
from optide.observer import Observer, as_event, check_callback
from optide.origin import Origin
from optide.parsing import to_whole
from optide.problem.options import Callback, CallOptions, Seconds, checked, given, showing
from optide.problem.output_marks import of_outputs
from optide.problem.previews import to_preview
from optide.problem.resuming import raised_limits
from optide.problem.space import Space
from optide.problem.values import to_duration
from optide.programs.program import Program
from optide.results import (
    FINAL_STATES,
    Progress,
    Result,
    Task,
    to_progress,
    to_result,
    to_task,
)
from optide.rows import Rows
from optide.serving import Serving, naming_the_job
from optide.termination import handler as termination
from optide.termination import untold
from optide.transport.connection import Connection
from optide.v1 import job_pb2, spec_pb2
from optide.v1 import service_pb2 as api

_HOUR = 3600.0
_PATIENCE_WITH_ASK = 1.0  # After SIGTERM, for a task that is on its way here.
_ROWS_PER_PAGE = 10_000
_HOW_TO_SERVE = {
    "catalogue": "the workers evaluate it; use result()",
    "remote": "use evaluate(), or ask() and tell()",
    "comparison": "use compare(), render(), or ask() and choose()",
}


class AsyncJob:
    """A handle on one job, for asyncio. Get one from `submit`, `job` or `jobs`."""

    def __init__(self, connection: Connection, record: job_pb2.Job, space: Space | None) -> None:
        self._connection = connection
        self._space = space or Space.from_spec(record.spec)
        self._untold: set[str] = set()
        self._doubt = ""
        self._has_other_constraints = False
        self._saw(record)

    def __repr__(self) -> str:
        return f"<job {self.id}>"

    @property
    def id(self) -> str:
        """What `Client.job`, `resume` and the commands take."""
        return self._record.id

    @property
    def name(self) -> str:
        """Its name, which serves wherever its id does. Empty if it has none."""
        return self._record.name

    @property
    def record(self) -> job_pb2.Job:
        """The job as last seen. `peek` reads it afresh."""
        return self._record

    @property
    def page_url(self) -> str | None:
        """Where a person answers a comparison job, on a local server that has an HTTP port."""
        base = self._connection.local_server and self._connection.local_server.http_url
        return f"{base}/choose/{self.id}" if base and self._kind == "comparison" else None

    async def peek(self) -> Result:
        """The result so far, without waiting."""
        return await self._change("GetJob", api.GetJobRequest(id=self.id))

    async def spec(self) -> spec_pb2.JobSpec:
        """The whole spec, with its defaults and seed. Submitting it repeats a run in batches."""
        job = await self._connection.call("GetJob", api.GetJobRequest(id=self.id, full_spec=True))
        return job.spec  # type: ignore[no-any-return]

    async def cancel(self) -> Result:
        """End the job at once, and keep its best so far."""
        return await self._change("CancelJob", api.CancelJobRequest(id=self.id))

    async def finish(self, task: Task | str | None = None, choice: int | None = None) -> Result:
        """End the job as a success. In a comparison, `task` and `choice` may name the winner."""
        request = api.FinishJobRequest(id=self.id)
        if task is not None:
            request.task_id = tasks.task_id(task)
        if choice is not None:
            request.choice = to_whole("choice", choice, 0, 2**31 - 1)
        return await self._change("FinishJob", request)

    async def extend(
        self, max_evaluations: float | None = None, *, max_duration: Seconds | None = None
    ) -> Result:
        """Raise the job's budget or its duration to this new total. If it has ended, it goes on.

        No answered point is asked again. Returns at once: follow it with `evaluate` or `result`.
        Raises `Refused` for a comparison job, or if more budget would change nothing.
        """
        request = api.ExtendJobRequest(id=self.id)
        if max_evaluations is not None:
            request.max_evaluations = checked("max_evaluations", max_evaluations)
        if max_duration is not None:
            request.max_duration.CopyFrom(to_duration("max_duration", max_duration))
        result = await self._change("ExtendJob", request)
        if self._connection.local_server and self._record.state not in FINAL_STATES:
            self._connection.local_server.record(self.id, is_open=True)
        return result

    async def delete(self) -> None:
        """Remove the job, with its evaluations."""
        await self._connection.call("DeleteJob", api.DeleteJobRequest(id=self.id))
        untold.drop_all(self._connection, self.id)
        if self._connection.local_server:
            self._connection.local_server.record(self.id, is_open=False)

    async def convergence(self) -> list[tuple[int, float]]:
        """The improvements of the best feasible value, as (evaluation, value)."""
        curve = await self._connection.call("GetConvergence", api.GetConvergenceRequest(id=self.id))
        return list(zip(curve.evaluations, curve.values, strict=True))

    async def evaluations(self) -> AsyncGenerator[dict[str, Any], None]:
        """Every answered evaluation as a flat row, ready for `pandas.DataFrame`.

        They are this job's own, and not those of its warm start.
        """
        async for row in self._rows(with_earlier=False):
            yield row

    async def _rows(self, *, with_earlier: bool) -> AsyncGenerator[dict[str, Any], None]:
        job = (await self.peek()).record
        rows = Rows(job, self._space)
        for earlier in (True, False) if with_earlier and job.spec.started_from else (False,):
            request = api.ListEvaluationsRequest(
                id=self.id, page_size=_ROWS_PER_PAGE, earlier=earlier
            )
            async for page in self._connection.pages("ListEvaluations", request):
                for row in rows.of(page):
                    yield row

    async def export(
        self, file: str | os.PathLike[str] | TextIO, format: Literal["csv", "jsonl"] | None = None
    ) -> int:
        """Write the rows of `evaluations` to a path or an open file, and return how many.

        A path's ending says the format, unless `format` does; for an open file it is CSV by
        default. A file at that path keeps what it held unless every row arrives.

        After a warm start, the evaluations that the job began with come first, with the `number`
        0. So a warm start from this file knows them too.
        """
        count = 0
        with exports.writer(file, format, self._record.spec) as write:
            async for row in self._rows(with_earlier=True):
                write(row)
                count += 1
        return count

    async def watch(self, after: int = 0) -> AsyncGenerator[Progress, None]:
        """The job's progress, from the event after that number to the final one."""
        async with self._events(to_whole("after", after)) as events:
            async for event in events:
                self._saw_event(event)
                yield to_progress(self.id, event, self._space)

    async def result(
        self,
        timeout: Seconds | None = None,
        *,
        progress: bool = False,
        callback: Callback | None = None,
    ) -> Result:
        """Wait for the job to end. A callback that returns true finishes it.

        Raises `Timeout` if it has not ended in `timeout` seconds. A job that failed or was
        cancelled raises nothing: its `success` is false.
        """
        deadline = tasks.deadline_after(timeout)
        check_callback(callback, has_loop=self._connection.runtime.is_async)
        if self._record.state in FINAL_STATES and not (progress or callback):
            return self._result()
        try:
            with Observer(self._record, self._space, progress, callback) as observer:
                async with self._events(deadline=deadline) as events:
                    async for event in events:
                        self._saw_event(event)
                        observer.show(event)
                        if await observer.wants_to_stop(event):
                            observer.show(as_event((await self.finish()).record))
                            break
        except Timeout:
            # A time-out of 0 leaves no time even to hear of a job that has ended.
            with contextlib.suppress(OptideError):
                request, deadline = api.GetJobRequest(id=self.id), deadline + tasks.GRACE
                self._saw(await self._connection.call("GetJob", request, 0, deadline))
            if self._record.state not in FINAL_STATES:
                raise Timeout(f"job {self.id} has not ended yet; it goes on") from None
        return self._result()

    @showing(CallOptions)
    async def evaluate(
        self, function: Callable[[Any], Any], **options: Unpack[CallOptions]
    ) -> Result:
        """Answer the job's points with `function` until it ends. Others may do so at the same time.

        `constraints`, `equalities`, `vectorized`, `workers`, `executor`, `on_error`, `progress`
        and `callback` are as in `optide.minimize`. An exception, Ctrl-C or SIGTERM hands the
        points back, and leaves the job open.
        """
        settings: CallOptions = given(options, CallOptions)
        self._require("remote")
        if isinstance(function, Program):
            creation.check_outputs(self._record, of_outputs(function.outputs))
        spec, has_loop = self._record.spec, self._connection.runtime.is_async
        check_callback(settings.get("callback"), has_loop=has_loop)
        evaluation = prepare_evaluation(function, spec, self._space, settings, has_loop=has_loop)
        return await self._serve(Serving(self._connection, evaluation, self._space, settings))

    async def ask(
        self, max_points: int = 1, *, timeout: Seconds | None = None, lease: Seconds = _HOUR
    ) -> Task | None:
        """Wait for points to evaluate, or to choose among. `None` once the job has ended.

        The points go to nobody else for `lease` seconds; a later answer still counts. In an
        asynchronous job, SIGTERM hands back the tasks that this process has not told.
        """
        request = api.LeaseTaskRequest(
            job_id=self.id,
            max_points=to_whole("max_points", max_points, 1, 2**31 - 1),
            lease_duration=to_duration("lease", lease),
        )
        deadline = tasks.deadline_after(timeout)
        async with self._delaying_termination(_PATIENCE_WITH_ASK):
            task = await tasks.lease(self._connection, request, deadline, len(self._untold))
            if task and self._record.spec.asynchronous:
                untold.note(self._connection, self.id, task.id, len(task.candidates))
        if task is None:
            untold.drop_all(self._connection, self.id)
            await self.peek()
            return None
        if task.kind == task.EVALUATE:
            self._untold.add(task.id)
        return to_task(task, self._space)

    async def tell(self, task: Task | str, answers: Any) -> None:
        """Store a task's answers: one for each point, or some of them as `{index: answer}`.

        An answer is a number, an `Answer`, or `None` for a failure. The first for a point stands.
        """
        request = tasks.telling(self.id, task, answers)
        async with self._delaying_termination():
            with untold.telling(request):
                await complete(self._connection, request)
        self._untold.discard(tasks.task_id(task))

    async def renew(self, task: Task | str, lease: Seconds = _HOUR) -> None:
        """Keep a task for `lease` seconds from now. 0 gives it back."""
        request = api.RenewTaskRequest(
            job_id=self.id, task_id=tasks.task_id(task), lease_duration=to_duration("lease", lease)
        )
        await self._connection.call("RenewTask", request, math.inf)
        if not request.lease_duration.ToNanoseconds():
            untold.drop(self.id, request.task_id)

    async def choose(self, task: Task | str, choice: int | None) -> None:
        """Say which of a comparison's points is best, from 0. `None` means "can't tell"."""
        await complete(self._connection, tasks.choosing(self.id, task, choice))

    async def undo(self) -> None:
        """Take back the last choice, which is then asked again."""
        await self._change("UndoChoice", api.UndoChoiceRequest(id=self.id, request_id=new_id()))

    async def compare(self, chooser: Callable[[list[Any]], Any]) -> Result:
        """Answer a comparison job to its end. `chooser(points)` returns what `choose` takes."""
        self._require("comparison")
        with naming_the_job(self._connection, self._record):
            while task := await self.ask():
                await self.choose(task, await self._outcome_of(chooser, task.points))
        return self._result()

    async def render(self, renderer: Callable[[Any], Any]) -> Result:
        """Draw each candidate for the person who chooses on the web page, until the job ends.

        `renderer(point)` returns text, SVG, a Matplotlib figure, a Pillow image, the bytes or
        `Path` of an image, or a pair of an image and its description.
        """
        self._require("comparison")
        questions = following.questions(self._connection, self.id)
        with naming_the_job(self._connection, self._record):
            async with contextlib.aclosing(questions):
                async for question in questions:
                    await self._attach(to_task(question, self._space), renderer)
        return await self.peek()

    async def _attach(self, task: Task, renderer: Callable[[Any], Any]) -> None:
        request = api.AttachPreviewsRequest(job_id=self.id, task_id=task.id)
        for point, candidate in zip(task.points, task.record.candidates, strict=True):
            if candidate.HasField("preview"):
                request.previews.append(candidate.preview)
            else:
                request.previews.append(to_preview(await self._outcome_of(renderer, point)))
        with contextlib.suppress(NotFound):  # If the job is gone, its stream says so next.
            await self._connection.call("AttachPreviews", request, math.inf)

    async def _outcome_of(self, function: Callable[[Any], Any], argument: Any) -> Any:
        outcome = function(argument)
        awaits = self._connection.runtime.is_async and inspect.isawaitable(outcome)
        return await outcome if awaits else outcome

    async def _go_on(self, asked: spec_pb2.JobSpec, marks: dict[str, str]) -> None:
        """On resuming. A job that can use no more budget still has its result to give."""
        creation.check_outputs(self._record, marks)
        self._compare_code(marks)
        if larger := creation.larger_budget(self._record, asked):
            notices.warning("%s", larger)
        try:
            if limits := raised_limits(asked, self._record.spec):
                await self.extend(**limits)
        except Refused as error:
            if self._record.state not in FINAL_STATES:
                raise
            notices.warning("The job gets no more budget: %s.", error)

    def _compare_code(self, marks: dict[str, str]) -> None:
        self._doubt = creation.doubt_about_code(self._record, marks)
        self._has_other_constraints = creation.has_other_constraints(self._record, marks)
        if self._doubt:
            notices.warning("%s", self._doubt)

    async def _serve(self, serving: Serving) -> Result:
        async with termination.delaying(self._connection.runtime, interrupts=True):
            with naming_the_job(self._connection, self._record):
                return self._saw(await serving.run(self._record, self._has_other_constraints))

    def _delaying_termination(
        self, patience: float = termination.LONGEST_DELAY
    ) -> contextlib.AbstractAsyncContextManager[None]:
        """A batch job's tasks outlast the process that asked, as an experiment's must."""
        if not self._record.spec.asynchronous:
            return contextlib.nullcontext()
        return termination.delaying(self._connection.runtime, patience)

    @property
    def _kind(self) -> str:
        return str(self._record.spec.WhichOneof("objective"))

    def _require(self, kind: str) -> None:
        if self._kind != kind:
            raise InvalidSpec(f"job {self.id} is a {self._kind} job: {_HOW_TO_SERVE[self._kind]}")

    def _events(
        self, after: int = 0, deadline: float = math.inf
    ) -> contextlib.aclosing[AsyncGenerator[job_pb2.JobEvent, None]]:
        return contextlib.aclosing(following.events(self._connection, self.id, after, deadline))

    async def _change(self, name: str, request: Any) -> Result:
        return self._saw(await self._connection.call(name, request))

    def _saw_event(self, event: job_pb2.JobEvent) -> None:
        if event.HasField("job"):
            self._saw(event.job)

    def _saw(self, record: job_pb2.Job) -> Result:
        self._record = record
        if self._connection.local_server and record.state in FINAL_STATES:
            self._connection.local_server.record(record.id, is_open=False)
        return self._result()

    def _result(self) -> Result:
        endpoint = None if self._connection.local_server else self._connection.endpoint
        return to_result(self._record, self._space, Origin(endpoint, self._space), self._doubt)


def new_id() -> str:
    """Makes a request safe to repeat."""
    return uuid.uuid4().hex
