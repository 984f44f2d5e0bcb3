"""What a person should know before they trust a job's best point."""

from collections.abc import Iterator

from optide.v1.job_pb2 import Job
from optide_engine.outcomes import Outcome
from optide_engine.summary import doubts_about_noise
from optide_jobs.answers import outcome_of
from optide_jobs.spec.plan import equality_tolerance_of


def about_result(job: Job) -> Iterator[str]:
    """A sentence for each doubt about a job's result."""
    if not job.best.HasField("value"):
        return
    if job.spec.noisy:
        yield from _about_noise(job)
    if job.stop_reason and _has_unchecked_constraints(job):
        yield (
            "The best point was not evaluated in this job: it came with the job, and so did its "
            "constraints. If they have changed since, evaluate it again."
        )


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
