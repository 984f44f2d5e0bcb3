"""The tasks of asynchronous jobs that `ask` gave this process, which SIGTERM hands back.

Without that, each would stay out for its whole lease, and its job could not end.
"""

import contextlib
import functools
from collections.abc import Iterator
from typing import NamedTuple

from google.protobuf.duration_pb2 import Duration

from optide.termination import handler as termination
from optide.transport.connection import Connection
from optide.transport.endpoint import Endpoint
from optide.transport.inline import run
from optide.transport.runtime import Blocking
from optide.v1 import service_pb2


class _Untold(NamedTuple):
    connection: Connection
    points: int


_tasks: dict[tuple[str, str], _Untold] = {}
"""By the ids of job and task, since any handle on the job may tell one."""


def note(connection: Connection, job_id: str, task_id: str, points: int) -> None:
    _tasks[key := (job_id, task_id)] = _Untold(connection, points)
    termination.before_the_end(key, functools.partial(_hand_back, connection.endpoint, *key))


def drop(job_id: str, task_id: str) -> _Untold | None:
    termination.withdraw((job_id, task_id))
    return _tasks.pop((job_id, task_id), None)


def drop_all(connection: Connection, job_id: str | None = None) -> None:
    """For a job that is over, or a client that is closed with tasks to tell another day."""
    for key, task in list(_tasks.items()):
        if task.connection is connection and job_id in (None, key[0]):
            drop(*key)


@contextlib.contextmanager
def telling(request: service_pb2.CompleteTaskRequest) -> Iterator[None]:
    """A task is not handed back while its answers are on their way, or it would be done twice."""
    task, told = drop(request.job_id, request.task_id), 0
    try:
        yield
        told = len(request.answers)
    finally:
        if task and told < task.points:
            note(task.connection, request.job_id, request.task_id, task.points - told)


def _hand_back(endpoint: Endpoint, job_id: str, task_id: str) -> None:
    request = service_pb2.RenewTaskRequest(
        job_id=job_id, task_id=task_id, lease_duration=Duration()
    )
    run(_connection_to(endpoint).call("RenewTask", request))


@functools.cache
def _connection_to(endpoint: Endpoint) -> Connection:
    """The client's own may belong to an event loop that has stopped."""
    return Connection(Blocking(), endpoint, 0)
