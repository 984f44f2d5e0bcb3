"""Tasks without a stream: the requests of ask and tell, and of a person's choices."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from optide.errors import InvalidAnswer, InvalidSpec, Timeout, notices, quote
from optide.evaluation.held_tasks import add_answer
from optide.parsing import to_whole
from optide.printing import by_name
from optide.problem.answers import Answer, to_outcome
from optide.problem.options import Seconds
from optide.problem.tables import in_order, index_of, is_table, rows_of
from optide.problem.values import to_duration
from optide.results import FINAL_STATES, Task
from optide.transport.connection import Connection
from optide.v1 import service_pb2, task_pb2

GRACE = 2.0
"""How long a reply may take once a caller's time-out has passed."""

_LONGEST_WAIT = 10.0
_LARGEST_INDEX = 2**31 - 1


def deadline_after(timeout: Seconds | None) -> float:
    if timeout is None or timeout == math.inf:
        return math.inf
    return time.monotonic() + to_duration("timeout", timeout).ToNanoseconds() / 1e9


async def lease(
    connection: Connection, request: service_pb2.LeaseTaskRequest, deadline: float, untold: int
) -> task_pb2.Task | None:
    """Wait for a task. `None` means that the job has ended."""
    while True:
        left = max(0.0, deadline - time.monotonic())
        request.wait.CopyFrom(to_duration("timeout", min(left, _LONGEST_WAIT)))
        reply: service_pb2.LeaseTaskResponse = await connection.call(
            "LeaseTask", request, left, deadline + GRACE
        )
        if reply.HasField("task"):
            return reply.task
        if reply.state in FINAL_STATES:
            return None
        if time.monotonic() >= deadline:
            raise Timeout(
                f"job {request.job_id} has no point to give now; it may be waiting for the answers "
                "to the tasks that are out"
            )
        if untold:
            notices.warning("ask() is waiting: the search needs the tasks that are out told first")
            untold = 0


def task_id(task: Task | str) -> str:
    if not isinstance(task, Task | str):
        raise InvalidSpec(f"task: give what ask() returned, or its id, not {quote(task)}")
    return task if isinstance(task, str) else task.id


def telling(job_id: str, task: Task | str, answers: Any) -> service_pb2.CompleteTaskRequest:
    request = service_pb2.CompleteTaskRequest(job_id=job_id, task_id=task_id(task))
    pairs: list[tuple[int | None, Any]]
    if index_of(answers) is not None:
        answers = _from_pandas(answers, task.points if isinstance(task, Task) else [])
    if isinstance(answers, Mapping):
        pairs = [(_index("answers", index), each) for index, each in answers.items()]
    elif np.iterable(answers) and not isinstance(answers, str):
        pairs = [(None, each) for each in answers]
    else:
        pairs = [(None, answers)]
    for index, answer in pairs:
        add_answer(request, index, to_outcome(Answer(None) if answer is None else answer, "tell"))
    return request


def _from_pandas(answers: Any, points: list[Any]) -> list[Any]:
    columns = zip(*(by_name(point).values() for point in points), strict=True)
    answers = in_order(answers, len(answers), columns)
    return [row.values for row in rows_of(answers)] if is_table(answers) else list(answers)


def choosing(job_id: str, task: Task | str, choice: int | None) -> service_pb2.CompleteTaskRequest:
    index = None if choice is None else _index("choice", choice)
    return service_pb2.CompleteTaskRequest(
        job_id=job_id, task_id=task_id(task), choice=index, undecided=index is None
    )


def _index(field: str, index: object) -> int:
    try:
        return to_whole(field, index, 0, _LARGEST_INDEX)
    except InvalidSpec:
        raise InvalidAnswer(
            f"{field}: {quote(index)} is not a place in the task's points; count from 0"
        ) from None
