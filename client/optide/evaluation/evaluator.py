"""Serves one job with one function, until the job ends or the caller is interrupted."""

import functools
import math
import time
from collections.abc import Awaitable, Callable

from optide.errors import NotFound, OptideError, notices
from optide.evaluation.calls import Call, Evaluation
from optide.evaluation.holdings import Holdings, Unit
from optide.evaluation.link import Link
from optide.evaluation.round_trips import RoundTrips
from optide.transport.connection import BRIEF_PATIENCE, Connection
from optide.v1 import job_pb2

_NOTICE_AFTER = 2.0
_MOST_ANSWERS_SHOWN = 50

Supervisor = Callable[[], Awaitable[bool]]
"""Consulted before the points of new tasks start. Returns true to stop."""


class Evaluator:
    def __init__(
        self,
        connection: Connection,
        job: job_pb2.Job,
        evaluation: Evaluation,
        round_trips: RoundTrips | None,
    ) -> None:
        function, caller, _ = evaluation
        self._round_trips = round_trips
        self._runtime = connection.runtime
        self._job = job
        self._function = function
        self._caller = caller
        self._holdings = Holdings(
            job.id, caller.workers, vectorized=function.vectorized, noisy=job.spec.noisy
        )
        self._news = self._runtime.signal()
        self._calls: set[Call] = set()
        self._error: BaseException | None = None
        self._stopping = False
        self._link = Link(connection, self._holdings, self._news)

    async def serve(self, supervisor: Supervisor | None) -> job_pb2.Job | None:
        """Returns the job if it has ended, and `None` if the supervisor stopped the work."""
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
        await self._leave(None)
        return self._link.ended

    async def _work(self, supervisor: Supervisor | None) -> None:
        link, supervised = self._link, 0
        while True:
            if error := self._error or link.error:
                raise error
            if link.ended:
                return
            if supervisor and supervised != link.tasks_received:
                supervised = link.tasks_received
                if await supervisor():
                    return
            elif unit := self._holdings.take():
                await self._start(unit)
            else:
                since, is_idle = time.monotonic(), not self._holdings.running
                await self._news.wait()
                if is_idle and self._round_trips:
                    self._round_trips.waited(since)

    async def _start(self, unit: Unit) -> None:
        if unit.known:
            self._holdings.answer(unit, [unit.known])
            self._link.nudge()
        elif self._caller.start is None:
            await self._runtime.offload(functools.partial(self._work_through, unit))
        else:
            try:
                call = self._caller.start(unit.points)
            except BaseException:
                self._holdings.drop()
                raise
            self._calls.add(call)
            call.add_done_callback(functools.partial(self._collect, unit))

    def _work_through(self, first: Unit) -> None:
        """Make the calls of one task here, without a return to the event loop between them."""
        holdings, link = self._holdings, self._link
        unit: Unit | None = first
        while unit:
            try:
                outcomes = [unit.known] if unit.known else self._function(unit.points)
            except BaseException:
                holdings.drop()
                raise
            holdings.answer(unit, outcomes)
            link.nudge()
            if self._stopping or link.ended or link.error or unit.is_last:
                return
            unit = holdings.take()

    def _collect(self, unit: Unit, call: Call) -> None:
        """Runs on whichever thread finished the call, so its answer leaves at once."""
        try:
            outcomes = call.result()
        except BaseException as error:
            self._error = self._error or error
            self._holdings.drop()
        else:
            self._holdings.answer(unit, outcomes)
            self._link.nudge()
        self._calls.discard(call)
        self._news.set()

    async def _await_calls(self) -> None:
        """Calls under way are half paid for, so they finish, unless they are no longer wanted."""
        noticed = False
        clock = time.monotonic()
        while self._calls and not self._calls_are_unwanted():
            await self._news.wait(_NOTICE_AFTER)
            if self._calls and not noticed and time.monotonic() - clock >= _NOTICE_AFTER:
                noticed = True
                notices.warning(
                    "waiting for the evaluations under way (%d), to keep their answers; "
                    "Ctrl-C abandons them",
                    len(self._calls),
                )

    def _calls_are_unwanted(self) -> bool:
        ended = self._link.ended
        # With a time-out, a call that outlasts its job is one that hung.
        may_hang = self._job.spec.remote.HasField("evaluation_timeout")
        return ended is not None and (ended.state == ended.CANCELLED or may_hang)

    async def _leave(self, cause: BaseException | None) -> None:
        self._stopping = True
        for call in list(self._calls):
            call.cancel()
        # After Ctrl-C, or an outage that has outlasted the time-out, nobody wants a long wait.
        patient = cause is None or (isinstance(cause, Exception) and cause is not self._link.error)
        try:
            await self._runtime.offload(self._caller.stop)
            await self._link.close(math.inf if patient else BRIEF_PATIENCE)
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
        for request in self._holdings.owed()[:_MOST_ANSWERS_SHOWN]:
            answers = ", ".join(
                f"{answer.index}: optide.Answer("
                f"{answer.value if answer.HasField('value') else None}, "
                f"{answer.constraints[:]}, {answer.equalities[:]})"
                for answer in request.answers[:_MOST_ANSWERS_SHOWN]
            )
            error.add_note(f"Not delivered: job.tell({request.task_id!r}, {{{answers}}})")
