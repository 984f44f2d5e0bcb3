"""The Evaluate stream, tended in the background so that it reconnects during a long call."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncGenerator

from google.protobuf import duration_pb2, empty_pb2

from optide.errors import InvalidAnswer, InvalidSpec, NotFound, OptideError, Refused
from optide.evaluation.held_tasks import LONGEST_HOLD, HeldTasks
from optide.transport.connection import Connection, Outage
from optide.transport.runtime import Signal
from optide.v1 import job_pb2, service_pb2

_LONGEST_GOODBYE = 3.0


class EvaluateStream:
    def __init__(self, connection: Connection, held: HeldTasks, news: Signal) -> None:
        self.ended: job_pb2.Job | None = None
        self.error: Exception | None = None
        self.tasks_received = 0
        self._connection = connection
        self._held = held
        self._news = news
        self._outgoing: Signal | None = None
        self._leaving = False
        self._is_done = self._was_cancelled = False
        self._background = connection.runtime.spawn(self._tend())

    def nudge(self) -> None:
        """There may be something to send."""
        if outgoing := self._outgoing:
            outgoing.set()

    def leave(self) -> None:
        """Send the finished answers and hand the tasks back, in the background."""
        self._leaving = True
        self.nudge()

    async def close(self, patience: float) -> None:
        """Leave, and see that the server has every finished answer."""
        self.leave()
        try:
            deadline = time.monotonic() + _LONGEST_GOODBYE
            while not self._is_done and (left := deadline - time.monotonic()) > 0:
                await self._news.wait(left)
            could_not_leave = self._was_cancelled
        finally:
            self._background.cancel()
        for request in self._held.owed():
            await complete(self._connection, request, patience)
            self._held.receipt(request)
        if could_not_leave:
            await self._hand_back()

    async def _hand_back(self) -> None:
        """Without the stream, which an event loop that is closing cancels along with the caller."""
        request = service_pb2.RenewTaskRequest(
            job_id=self._held.job_id, lease_duration=duration_pb2.Duration()
        )
        for task_id in self._held.task_ids():
            request.task_id = task_id
            with contextlib.suppress(Refused, NotFound):  # It is over, or another's by now.
                await self._connection.call("RenewTask", request, patience=0)

    async def _tend(self) -> None:
        outage = Outage(self._connection)
        try:
            while not self.ended and not self._leaving:
                try:
                    await self._converse(outage)
                except OptideError as error:
                    if not self._leaving:
                        # While a call runs there is no hurry, and an answer to keep the tasks for.
                        await outage.wait(error, persist=self._held.running > 0)
        except asyncio.CancelledError:
            self._was_cancelled = True
            raise
        except Exception as error:
            self.error = error
        finally:
            self._is_done = True
            self._news.set()

    async def _converse(self, outage: Outage) -> None:
        # Answers go first, or the server could offer their points again.
        for request in self._held.owed():
            await complete(self._connection, request, patience=0)
            self._held.receipt(request)
        self._outgoing = outgoing = self._connection.runtime.signal()
        responses = self._connection.stream(
            "Evaluate", self._requests(outgoing, self._held.stream_number)
        )
        try:
            async with contextlib.aclosing(responses):
                async for response in responses:
                    outage.over()
                    if response.HasField("ended"):
                        self.ended = response.ended
                        return
                    self._receive(response)
        finally:
            self._outgoing = None
            self._held.disconnect()
            outgoing.set()

    def _receive(self, response: service_pb2.EvaluateResponse) -> None:
        if response.HasField("task"):
            self.tasks_received += 1
            self._held.add(response.task)
            self._news.set()
        elif response.HasField("receipt"):
            if response.receipt.error:
                self.error = InvalidAnswer(response.receipt.error)
            # Waking a thread costs as much as a batch of quick calls, so only those that wait are.
            if self._held.receipt() or self.error:
                self._news.set()
            if self._held.owes_answers or self._leaving:
                self.nudge()

    async def _requests(
        self, outgoing: Signal, stream_number: int
    ) -> AsyncGenerator[service_pb2.EvaluateRequest, None]:
        while self._held.stream_number == stream_number:
            leaving = self._leaving
            if request := self._held.next_request(stream_number):
                yield request
            elif leaving and not self._held.owes_answers:
                yield service_pb2.EvaluateRequest(leave=empty_pb2.Empty())
                return
            else:
                await outgoing.wait(LONGEST_HOLD / 2)


async def complete(
    connection: Connection, request: service_pb2.CompleteTaskRequest, patience: float = math.inf
) -> None:
    """Store answers, or a choice, without a stream."""
    try:
        await connection.call("CompleteTask", request, patience)
    except InvalidSpec as error:
        raise InvalidAnswer(str(error)) from None
