"""Stored points as the candidates of a task."""

from optide import wire
from optide.v1.task_pb2 import Task
from optide_jobs.store import records
from optide_jobs.store.tasks import Lease
from optide_server.job_info import JobInfo


def task_of(info: JobInfo, points: bytes, by_name: bool) -> Task:
    """A task that still lacks its id and its kind."""
    task = Task(job_id=info.id)
    wire.add_points(task, records.unpack_floats(points, info.dimension))
    if by_name and info.variables.named:
        for candidate in task.candidates:
            info.variables.name(candidate.point, candidate.variables)
    return task


def evaluation_task(info: JobInfo, lease: Lease, by_name: bool) -> Task:
    task = task_of(info, lease.points, by_name)
    task.id, task.kind = lease.task_id, Task.EVALUATE
    task.lease_expire_time.FromMilliseconds(lease.expiry_milliseconds)
    return task
