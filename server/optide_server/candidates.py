"""Stored points as the candidates of a task."""

from optide import wire
from optide.v1.task_pb2 import Task
from optide_jobs.store import records
from optide_jobs.store.tasks import Lease
from optide_server.facts import Facts


def task_of(facts: Facts, points: bytes, by_name: bool) -> Task:
    """A task that still lacks its id and its kind."""
    task = Task(job_id=facts.id)
    wire.add_points(task, records.unpack_floats(points, facts.dimension))
    if by_name and facts.variables.named:
        for candidate in task.candidates:
            facts.variables.name(candidate.point, candidate.variables)
    return task


def evaluation_task(facts: Facts, lease: Lease, by_name: bool) -> Task:
    task = task_of(facts, lease.points, by_name)
    task.id, task.kind = lease.task_id, Task.EVALUATE
    task.lease_expire_time.FromMilliseconds(lease.expiry_milliseconds)
    return task
