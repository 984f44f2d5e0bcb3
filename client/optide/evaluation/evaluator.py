"""Serves one job with one function, until the job ends or the caller is interrupted."""

import functools
import math
import time
from collections.abc import Awaitable, Callable

from optide.errors import NotFound, OptideError
from optide.evaluation.calls import Call, Evaluation
from optide.evaluation.capacity import SECONDS_BETWEEN_COUNTS
from optide.evaluation.held_tasks import Chunk, HeldTasks
from optide.evaluation.idleness import Idleness
from optide.evaluation.last_calls import NOTICE_AFTER, LastCalls
from optide.evaluation.round_trips import RoundTrips
from optide.evaluation.stream import EvaluateStream
from optide.problem.answers import Outcome
from optide.termination import handler as termination
from optide.transport.connection import BRIEF_PATIENCE, Connection
from optide.v1 import job_pb2

_MOST_ANSWERS_SHOWN = 50
_LONGEST_SLEEP = 1.0  # Python handles a signal that comes as a wait begins only when it ends.

Supervisor = Callable[[], Awaitable[bool]]
"""Consulted before the points of new tasks start. Returns true to stop."""


class Evaluator:
    def __init__(
        self,
        connection: Connection,
        job: job_pb2.Job,
        evaluation: Evaluation,
        round_trips: RoundTrips | None,
        idleness: Idleness,
    ) -> None:
        function, caller, _ = evaluation
        self._round_trips = round_trips
        self._idleness = idleness
        self._runtime = connection.runtime
        self._job = job
        self._function = function
        self._caller = caller
        self._held = HeldTasks(job, caller.capacity, vectorized=function.vectorized)
        self._news = self._runtime.signal()
        self._calls: set[Call] = set()
        self._error: BaseException | None = None
        self._stopping = False
        self._connection = connection

    async def serve(self, supervisor: Supervisor | None) -> job_pb2.Job | None:
        """Returns the job if it has ended, and `None` if the supervisor stopped the work."""
        try:
            await self._runtime.offload(self._caller.open)
        except BaseException:
            await self._runtime.offload(self._caller.close)
            raise
        self._stream = EvaluateStream(self._connection, self._held, self._news)
        counting = self._runtime.spawn(self._follow_capacity())
        if self._caller.start is None:  # The call may be one that no signal can interrupt.
            termination.before_the_end(self, self._stream.leave)
        try:
            try:
                await self._work(supervisor)
            except Exception:
                await self._await_calls()
                raise
            await self._await_calls()
        except BaseException as error:
            await self._leave(error)
            raise
        finally:
            counting.cancel()
            termination.withdraw(self)
        await self._leave(None)
        return self._stream.ended

    async def _work(self, supervisor: Supervisor | None) -> None:
        stream, supervised = self._stream, 0
        while True:
            if error := self._error or stream.error:
                raise error
            if stream.ended:
                return
            if supervisor and supervised != stream.tasks_received:
                supervised = stream.tasks_received
                if await supervisor():
                    return
                if self._job.spec.asynchronous:  # Or ever new tasks would keep these waiting.
                    await self._fill_free_workers()
            elif chunk := self._held.take():
                await self._start(chunk)
            else:
                since, is_idle = time.monotonic(), not self._held.running
                await self._news.wait(None if is_idle else _LONGEST_SLEEP)
                if is_idle and self._round_trips:
                    self._round_trips.waited(since)

    async def _follow_capacity(self) -> None:
        capacity = self._caller.capacity
        while not capacity.is_fixed:
            await self._runtime.sleep(SECONDS_BETWEEN_COUNTS)
            before = capacity.now
            if await self._runtime.offload(capacity.refreshed) != before:
                self._stream.nudge()
                self._news.set()

    async def _fill_free_workers(self) -> None:
        for _ in range(self._caller.workers - self._held.running):
            if self._error or self._stream.ended or not (chunk := self._held.take()):
                return
            await self._start(chunk)

    async def _start(self, chunk: Chunk) -> None:
        if chunk.known:
            self._held.answer(chunk, [chunk.known])
            self._stream.nudge()
        elif self._caller.start is None:
            await self._runtime.offload(functools.partial(self._work_through, chunk))
        else:
            try:
                call = self._caller.start(chunk.points)
            except BaseException:
                self._held.drop()
                raise
            self._idleness.began()
            self._calls.add(call)
            call.add_done_callback(functools.partial(self._collect, chunk))

    def _work_through(self, first: Chunk) -> None:
        """Make the calls of one task here, without a return to the event loop between them."""
        held, stream = self._held, self._stream
        chunk: Chunk | None = first
        while chunk:
            try:
                outcomes = [chunk.known] if chunk.known else self._function.untimed(chunk.points)
                if termination.has_begun():  # The function may have caught the interruption.
                    raise termination.Terminated
            except BaseException:
                held.drop()
                raise
            held.answer(chunk, outcomes)
            stream.nudge()
            if self._stopping or stream.ended or stream.error or chunk.is_last:
                return
            chunk = held.take()

    def _collect(self, chunk: Chunk, call: Call) -> None:
        """Runs on whichever thread finished the call, so its answer leaves at once."""
        try:
            outcomes = call.result()
            if termination.has_begun() and any(map(_has_failed, outcomes)):
                raise termination.Terminated  # The same signal is the likely cause.
        except BaseException as error:
            self._error = self._error or error
            self._held.drop()
        else:
            self._idleness.ended(outcomes[0].duration_seconds or time.monotonic() - chunk.began)
            self._held.answer(chunk, outcomes)
            self._stream.nudge()
        self._calls.discard(call)
        self._news.set()

    async def _await_calls(self) -> None:
        """Calls under way are half paid for, so they finish, unless they are no longer wanted."""
        last_calls = LastCalls()
        while self._calls and not self._calls_are_unwanted():
            await self._news.wait(NOTICE_AFTER)
            last_calls.mention(len(self._calls))

    def _calls_are_unwanted(self) -> bool:
        ended = self._stream.ended
        # With a time-out, a call that outlasts its job is one that hung.
        may_hang = self._job.spec.remote.HasField("evaluation_timeout")
        return ended is not None and (ended.state == ended.CANCELLED or may_hang)

    async def _leave(self, cause: BaseException | None) -> None:
        self._stopping = True
        for call in list(self._calls):
            call.cancel()
        # After Ctrl-C, or an outage that has outlasted the time-out, nobody wants a long wait.
        patient = cause is None or (
            isinstance(cause, Exception) and cause is not self._stream.error
        )
        try:
            await self._runtime.offload(self._caller.stop)
            await self._stream.close(math.inf if patient else BRIEF_PATIENCE)
        except BaseException as error:
            if cause is None or not isinstance(error, OptideError):
                self._note_undelivered(error)
                raise
            self._note_undelivered(cause)
        finally:
            await self._runtime.offload(self._caller.close)

    def _note_undelivered(self, error: BaseException) -> None:
        """The last resort for paid answers: show how to hand them in later."""
        if isinstance(error, NotFound):  # The job was deleted.
            return
        for request in self._held.owed()[:_MOST_ANSWERS_SHOWN]:
            answers = ", ".join(
                f"{answer.index}: optide.Answer("
                f"{answer.value if answer.HasField('value') else None}, "
                f"{answer.constraints[:]}, {answer.equalities[:]}"
                f"{', ruled_out=True' if answer.ruled_out else ''})"
                for answer in request.answers[:_MOST_ANSWERS_SHOWN]
            )
            error.add_note(f"Not delivered: job.tell({request.task_id!r}, {{{answers}}})")


def _has_failed(outcome: Outcome) -> bool:
    return not math.isfinite(outcome.value)
