"""A batch's numbers, to and from its messages without a Python object for each.

A candidate with only a point, or an answer with only a value and its times, is raw doubles between
fixed tags. So NumPy can write or read a whole batch of them at once.
"""

import functools
import math
import re
import struct

import numpy as np
from numpy.typing import NDArray

from optide.v1.service_pb2 import CompleteTaskRequest
from optide.v1.task_pb2 import Answer, Candidate, Task

Floats = NDArray[np.float64]


class Layout:
    """The wire form of messages that differ only in their doubles."""

    def __init__(self, sample: bytes) -> None:
        """`sample` is one such message, with `MARK` for each double."""
        self.size = len(sample)
        self._sample = np.frombuffer(sample, dtype=np.uint8)
        starts = [found.start() for found in re.finditer(re.escape(_MARK_BYTES), sample)]
        self._doubles = (np.array(starts)[:, None] + np.arange(8)).ravel()
        self._tags = np.setdiff1d(np.arange(self.size), self._doubles)
        self._tag_bytes = self._sample[self._tags].tobytes()

    def write(self, rows: Floats) -> NDArray[np.uint8]:
        """A row of bytes for each row of doubles."""
        table = np.empty((len(rows), self.size), dtype=np.uint8)
        table[:] = self._sample
        table[:, self._doubles] = np.ascontiguousarray(rows, dtype="<f8").view(np.uint8)
        return table

    def read(self, data: bytes, count: int) -> Floats | None:
        """The doubles of the first `count` messages, or `None` if any has another form."""
        if len(data) < count * self.size:
            return None
        table = np.frombuffer(data, np.uint8, count * self.size).reshape(count, self.size)
        if table.take(self._tags, axis=1).tobytes() != self._tag_bytes * count:
            return None
        doubles: Floats = table.take(self._doubles, axis=1).view("<f8")
        return doubles


MARK = math.pi
_MARK_BYTES = struct.pack("<d", MARK)
PLAIN_ANSWER = Answer(value=MARK)
TIMED_ANSWER = Answer(value=MARK, start_seconds=MARK, duration_seconds=MARK)
_TIMED, _PLAIN = (
    Layout(CompleteTaskRequest(answers=[answer]).SerializeToString())
    for answer in (TIMED_ANSWER, PLAIN_ANSWER)
)


def add_points(task: Task, points: Floats) -> None:
    """Append a candidate for each row."""
    task.MergeFromString(_with_headers(_candidate_header(points.shape[1]), points))


def task_points(task: Task) -> Floats:
    """One row per candidate."""
    count, dimension = len(task.candidates), len(task.candidates[0].point)
    start = Task(id=task.id, job_id=task.job_id, kind=task.kind).ByteSize()
    data = task.SerializeToString()[start:]
    points = _without_headers(_candidate_header(dimension), data, count, dimension)
    return np.array([each.point[:] for each in task.candidates]) if points is None else points


def add_timed_values(request: CompleteTaskRequest, rows: Floats) -> None:
    """Append an answer for each row of `value`, `start_seconds` and `duration_seconds`."""
    request.MergeFromString(_TIMED.write(rows).tobytes())


def plain_values(request: CompleteTaskRequest) -> Floats | None:
    """A row per answer: its value and, if all have them, its times. `None` if any has more."""
    start = CompleteTaskRequest(job_id=request.job_id, task_id=request.task_id).ByteSize()
    data = request.SerializeToString()[start:]
    rows = _TIMED.read(data, len(request.answers))
    return _PLAIN.read(data, len(request.answers)) if rows is None else rows


@functools.lru_cache(maxsize=128)
def _candidate_header(dimension: int) -> bytes:
    task = Task(candidates=[Candidate(point=[0.0] * dimension)])
    return task.SerializeToString()[: -8 * dimension]


def _with_headers(header: bytes, rows: Floats) -> bytes:
    table = np.empty((len(rows), len(header) + 8 * rows.shape[1]), dtype=np.uint8)
    table[:, : len(header)] = np.frombuffer(header, dtype=np.uint8)
    table[:, len(header) :] = np.ascontiguousarray(rows, dtype="<f8").view(np.uint8)
    return table.tobytes()


def _without_headers(header: bytes, data: bytes, count: int, width: int) -> Floats | None:
    size = len(header) + 8 * width
    if len(data) < count * size:
        return None
    table = np.frombuffer(data, dtype=np.uint8, count=count * size).reshape(count, size)
    if table[:, : len(header)].tobytes() != header * count:
        return None
    return table[:, len(header) :].copy().view("<f8")
