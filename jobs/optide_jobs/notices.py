"""What a person should know before they trust a job's best point."""

from collections.abc import Iterator

from optide.v1.job_pb2 import Job
from optide_engine.errors import quote
from optide_engine.outcomes import Outcome
from optide_engine.summary import doubts_about_noise
from optide_jobs.answers import outcome_of
from optide_jobs.spec.plan import equality_tolerance_of

# A range is in doubt if it is wide and the best point lies in a tiny part of it, or if it is vast.
_WIDE, _TINY_PART, _VAST = 1e9, 1e-3, 1e15


def about_result(job: Job) -> Iterator[str]:
    """A sentence for each doubt about a job's result."""
    if not job.best.HasField("value"):
        return
    if job.spec.noisy:
        yield from _about_noise(job)
    if job.stop_reason and job.best.doubt:
        yield job.best.doubt
    if job.stop_reason and _has_unchecked_constraints(job):
        yield (
            "The best point was not evaluated in this job: it came with the job, and so did its "
            "constraints. If they have changed since, evaluate it again."
        )
    if job.stop_reason and (name := _unresolved_variable(job)):
        yield (
            f"The range of {name} is so wide that the search may not have resolved it. Narrow it, "
            "use a log scale, or give an initial point of about the right size."
        )


def _unresolved_variable(job: Job) -> str:
    """With a start, the search keeps to a box of the start's own size."""
    if job.spec.initial_points or job.spec.started_from:
        return ""
    pairs = zip(job.spec.variables, job.best.point, strict=False)
    for index, (variable, value) in enumerate(pairs):
        ends = variable.integer if variable.HasField("integer") else variable.real
        width = 0.0 if ends.log else ends.upper - ends.lower
        if width >= _VAST or (width >= _WIDE and abs(value) < _TINY_PART * width):
            return quote(variable.name) if variable.name else f"variables[{index}]"
    return ""


def _about_noise(job: Job) -> Iterator[str]:
    best, errors = job.best, None
    if best.HasField("value_error"):
        errors = Outcome(best.value_error, best.constraint_errors, best.equality_errors)
    tolerance = equality_tolerance_of(job.spec)
    return doubts_about_noise(outcome_of(best), errors, best.repeats, best.failures, tolerance)


def _has_unchecked_constraints(job: Job) -> bool:
    best, remote = job.best, job.spec.remote
    rechecked = remote.rechecked_constraints + remote.rechecked_equalities
    return not best.evaluation and len(best.constraints) + len(best.equalities) > rechecked
