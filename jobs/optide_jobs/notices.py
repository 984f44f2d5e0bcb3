"""What a person should know before they trust a job's best point."""

from collections.abc import Iterator

from optide.v1.job_pb2 import Job


def about_result(job: Job) -> Iterator[str]:
    """A sentence for each doubt about an ended job's result."""
    if not (job.stop_reason and job.best.HasField("value")):
        return
    if _has_unchecked_constraints(job):
        yield (
            "The best point was not evaluated in this job: it came with the job, and so did its "
            "constraints. If they have changed since, evaluate it again."
        )


def _has_unchecked_constraints(job: Job) -> bool:
    best, remote = job.best, job.spec.remote
    rechecked = remote.rechecked_constraints + remote.rechecked_equalities
    return not best.evaluation and len(best.constraints) + len(best.equalities) > rechecked
