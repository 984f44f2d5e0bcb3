"""Following a job through its streams, whatever happens to the server meanwhile."""

import contextlib
import math
from collections.abc import AsyncGenerator

from optide.errors import OptideError
from optide.results import FINAL_STATES
from optide.transport.connection import Connection, Outage, StreamEnded
from optide.transport.runtime import Signal
from optide.v1 import job_pb2, service_pb2, task_pb2


async def events(
    connection: Connection, job_id: str, after: int = 0, deadline: float = math.inf
) -> AsyncGenerator[job_pb2.JobEvent, None]:
    """Each event once, in order, to the final one."""
    outage = Outage(connection, deadline=deadline)
    had_ended = False
    while True:
        request = service_pb2.WatchJobRequest(id=job_id, after=after)
        responses = connection.stream("WatchJob", request, deadline)
        try:
            async with contextlib.aclosing(responses):
                async for event in responses:
                    outage.over()
                    if event.number > after:
                        after = event.number
                        yield event
                    if event.state in FINAL_STATES:
                        return
        except StreamEnded as error:
            if had_ended:  # The caller had already seen the final event.
                return
            job = await connection.call("GetJob", service_pb2.GetJobRequest(id=job_id), math.inf)
            had_ended = job.state in FINAL_STATES
            await outage.wait(error, persist=had_ended)
        except OptideError as error:
            await outage.wait(error)


async def questions(connection: Connection, job_id: str) -> AsyncGenerator[task_pb2.Task, None]:
    """Each task of a comparison job as it comes up, whoever answers them, until the job ends."""
    outage = Outage(connection)
    while True:
        done = connection.runtime.signal()
        responses = connection.stream("Evaluate", _subscription(job_id, done))
        try:
            async with contextlib.aclosing(responses):
                async for response in responses:
                    outage.over()
                    if response.HasField("ended"):
                        return
                    yield response.task
        except OptideError as error:
            await outage.wait(error)
        finally:
            done.set()


async def _subscription(
    job_id: str, done: Signal
) -> AsyncGenerator[service_pb2.EvaluateRequest, None]:
    yield service_pb2.EvaluateRequest(subscription=service_pb2.Subscription(job_id=job_id))
    await done.wait()
