"""What a job gives back, in Python's terms. `record` is always the API's own message."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optide.errors import InvalidSpec
from optide.metrics import Metric, read_metrics
from optide.origin import Origin
from optide.problem.space import Space
from optide.v1 import job_pb2, task_pb2
from optide.wire import task_points

FINAL_STATES = frozenset({job_pb2.Job.SUCCEEDED, job_pb2.Job.FAILED, job_pb2.Job.CANCELLED})


@dataclass(frozen=True, eq=False)
class Result:
    """How a job ended, or from `Job.peek`, how it stands."""

    x: Any
    """The best point, in the form that the function takes. `None` if no evaluation succeeded."""
    fun: float
    """The value there. NaN without a best point, and for a person's favourite."""
    nfev: int
    """How many evaluations, or choices, were made."""
    success: bool
    """Whether the job ended with a feasible best, and neither failed nor was cancelled."""
    feasible: bool
    """Whether the best point meets every constraint."""
    message: str
    """Why the job ended, as a sentence."""
    stop_reason: str
    """The same as one word, such as `target` or `max_evaluations`."""
    seed: int
    """The seed that repeats the run, given or generated."""
    constraints: tuple[float, ...]
    """The constraints' values at the best point."""
    equalities: tuple[float, ...]
    """The equalities' values at the best point."""
    job_id: str
    """What `Client.job`, `resume` and `warm_start` take."""
    state: str
    """`QUEUED`, `RUNNING`, `SUCCEEDED`, `FAILED` or `CANCELLED`."""
    notice: str
    """What to show beside the result, such as that its data is synthetic."""
    record: job_pb2.Job = field(repr=False)
    """The API's `Job` message."""
    repeats: int = 0
    """With `noisy`, how many fresh evaluations `fun` is the mean of. 0 for a single draw."""
    fun_error: float | None = None
    """The standard error of `fun`, if it is the mean of two evaluations or more."""
    metrics: dict[str, Metric] = field(default_factory=dict)
    """The `Answer`'s metrics at the best point. With `noisy`, those of its latest evaluation."""
    name: str = ""
    """The job's name, if it has one."""

    def evaluations(self) -> list[dict[str, Any]]:
        """The rows of `Job.evaluations`, fetched now from wherever the job is kept.

        After unpickling, a server that wants a token gets that of OPTIDE_TOKEN.
        """
        # It is no field, so that `dataclasses.asdict` gives only what the result says.
        origin: Origin | None = vars(self).get("_origin")
        if origin is None:
            raise InvalidSpec(
                "evaluations: needs a stored job, and in_process=True has none; drop in_process"
            )
        return origin.evaluations(self.job_id)


@dataclass(frozen=True, eq=False)
class Progress:
    """A job at one moment. Until an evaluation succeeds, the best value and point are `None`."""

    job_id: str
    """The job's id."""
    number: int
    """The event's number, for `watch(after=...)`. 0 for a reading between events."""
    state: str
    """As in `Result`."""
    evaluations: int
    """How many evaluations, or choices, have been made."""
    best_value: float | None
    """The best value so far."""
    best_point: Any
    """Its point, in the form that the function takes."""
    feasible: bool
    """Whether that point meets every constraint."""
    message: str
    """News for a person. Usually empty."""
    record: job_pb2.JobEvent = field(repr=False)
    """The API's `JobEvent` message."""
    repeats: int = 0
    """With `noisy`, how many fresh evaluations `best_value` is the mean of. 0 for a single draw."""
    best_error: float | None = None
    """The standard error of `best_value`, if it is the mean of two evaluations or more."""


@dataclass(frozen=True, eq=False)
class Task:
    """Points to evaluate, or in a comparison job, to choose among."""

    id: str
    """Stands for the task in `Job.tell`, also in another process."""
    points: list[Any]
    """The points, in the form that a function would take."""
    favourite: Any
    """In a comparison job, the favourite so far; else `None`."""
    record: task_pb2.Task = field(repr=False)
    """The API's `Task` message."""


def to_result(
    job: job_pb2.Job, space: Space, origin: Origin | None = None, doubt: str = ""
) -> Result:
    result = Result(
        x=_point(job.best, space) if job.HasField("best") else None,
        fun=job.best.value if job.best.HasField("value") else math.nan,
        nfev=job.evaluations,
        success=job.state == job.SUCCEEDED and job.best.feasible,
        feasible=job.best.feasible,
        message=job.message,
        stop_reason=job.stop_reason,
        seed=job.spec.seed,
        constraints=tuple(job.best.constraints),
        equalities=tuple(job.best.equalities),
        job_id=job.id,
        state=job.State.Name(job.state),
        notice=" ".join(filter(None, [job.notice, space.doubt, doubt])),
        record=job,
        repeats=job.best.repeats,
        fun_error=_standard_error(job.best),
        metrics=read_metrics(job.best.metrics),
        name=job.name,
    )
    vars(result)["_origin"] = origin
    return result


def to_progress(job_id: str, event: job_pb2.JobEvent, space: Space) -> Progress:
    return Progress(
        job_id=job_id,
        number=event.number,
        state=job_pb2.Job.State.Name(event.state),
        evaluations=event.evaluations,
        best_value=event.best.value if event.best.HasField("value") else None,
        best_point=_point(event.best, space) if event.HasField("best") else None,
        feasible=event.best.feasible,
        message=event.message,
        record=event,
        repeats=event.best.repeats,
        best_error=_standard_error(event.best),
    )


def to_task(task: task_pb2.Task, space: Space) -> Task:
    favourite = _point(task.favourite, space) if task.HasField("favourite") else None
    return Task(task.id, [space.decode(row) for row in task_points(task)], favourite, task)


def _standard_error(best: job_pb2.Best) -> float | None:
    return best.value_error if best.HasField("value_error") else None


def _point(holder: job_pb2.Best | task_pb2.Candidate, space: Space) -> Any:
    return space.decode(np.array(holder.point[:], dtype=np.float64))
