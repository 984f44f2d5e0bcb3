"""Builds the API's messages from what Redis holds."""

from collections.abc import Sequence
from typing import NamedTuple

from optide.v1.job_pb2 import Best, Convergence, Job, JobEvent
from optide_engine.summary import summarize
from optide_jobs.notices import about_result
from optide_jobs.spec.variables import Variables
from optide_jobs.store import records

_TIMES = ("create_time", "start_time", "end_time", "expire_time")


class Snapshot(NamedTuple):
    """A reply of the Lua function `snapshot`. What a job lacks is empty."""

    template: bytes
    state: bytes
    unanswered: bytes
    evaluations: bytes
    best: bytes
    stop_reason: bytes
    failure: bytes
    retries: bytes
    ruled_out: bytes
    create_time: bytes
    start_time: bytes
    end_time: bytes
    expire_time: bytes
    name: bytes
    serial: bytes
    advice: bytes


class StoredEvent(NamedTuple):
    number: int
    milliseconds: int
    state: bytes
    evaluations: bytes
    best: bytes
    message: bytes


def is_final(state: int) -> bool:
    return state in (Job.SUCCEEDED, Job.FAILED, Job.CANCELLED)


def state_of(stored: bytes) -> "Job.State.ValueType":
    return Job.State.Value(stored.decode())


def job_of(reply: Sequence[bytes]) -> Job:
    """The job in a `Snapshot`."""
    stored = Snapshot(*reply)
    job = Job.FromString(stored.template)
    job.state = state_of(stored.state)
    job.waiting = int(stored.unanswered or 0) > 0
    job.evaluations = int(stored.evaluations)
    job.retries = int(stored.retries or 0)
    job.ruled_out = int(stored.ruled_out or 0)
    job.stop_reason = stored.stop_reason.decode()
    job.name = stored.name.decode()
    for name in _TIMES:
        if milliseconds := getattr(stored, name):
            getattr(job, name).FromMilliseconds(int(milliseconds))
    job.notice = " ".join(filter(None, [job.notice, stored.advice.decode()]))
    add_result(job, stored.best, stored.failure.decode())
    return job


def add_result(job: Job, best: bytes, failure: str = "") -> None:
    """Give a job its stored best and, if it has ended, its message."""
    if best:
        job.best.CopyFrom(best_of(best, Variables(job.spec.variables)))
    if job.state == Job.FAILED:
        job.message = f"The job failed: {failure}."
    elif job.stop_reason:
        unit = "choice" if job.spec.HasField("comparison") else "evaluation"
        feasible = job.best.feasible if best else None
        job.message = summarize(job.stop_reason, job.evaluations, feasible, unit, job.ruled_out)
    job.notice = " ".join(filter(None, [job.notice, *about_result(job)]))


def best_of(stored: bytes, variables: Variables) -> Best:
    best = records.unpack_best(stored)
    if variables.named:
        variables.name(best.point, best.variables)
    return best


def event_of(stored: StoredEvent, variables: Variables) -> JobEvent:
    number, milliseconds, state, evaluations, best, message = stored
    event = JobEvent(
        number=number,
        state=state_of(state),
        evaluations=int(evaluations),
        best=best_of(best, variables) if best else None,
        message=message.decode(),
    )
    event.time.FromMilliseconds(milliseconds)
    return event


def convergence_of(stored: bytes, job: Job) -> Convergence:
    """Workers store the history now and then, so the job's own best may be newer."""
    evaluations, values = records.unpack_floats(stored, 2).T.tolist()
    curve = Convergence(evaluations=map(int, evaluations), values=values)
    best = job.best
    found = min(best.evaluation, job.evaluations)  # Its number counts points that were ruled out.
    if job.spec.asynchronous and values:  # It may have been answered long after it was made.
        found = max(found, min(int(evaluations[-1]) + 1, job.evaluations))
    is_newer = not values or (found > evaluations[-1] and best.value != values[-1])
    if best.HasField("value") and best.feasible and is_newer:
        curve.evaluations.append(found)
        curve.values.append(best.value)
    return curve
