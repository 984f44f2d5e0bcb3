"""Creating a job, or finding the one that has its name, and telling the user which it was."""

import contextlib
import math
import uuid

from optide.errors import NotFound, OtherSettings, Refused, notices, quote
from optide.problem import fingerprints, output_marks
from optide.problem.options import SubmitOptions, checked
from optide.problem.resuming import differences
from optide.results import FINAL_STATES
from optide.transport.connection import Connection
from optide.transport.local_server import LocalServer
from optide.v1 import job_pb2, spec_pb2
from optide.v1 import service_pb2 as api

_MOST_OPEN_JOBS_COMPARED = 200


def fingerprints_of(options: SubmitOptions, found: dict[str, str]) -> dict[str, str]:
    """Those that were found, unless the caller has their own for the function."""
    if "fingerprint" not in options:
        return found
    return found | fingerprints.of_text(checked("fingerprint", options["fingerprint"]))


async def create(
    connection: Connection, spec: spec_pb2.JobSpec, options: SubmitOptions, marks: dict[str, str]
) -> job_pb2.Job:
    request = api.CreateJobRequest(
        spec=spec,
        request_id=_request_id(connection, options),
        name=checked("name", options["name"]) if "name" in options else "",
        fresh=checked("fresh", options.get("fresh", False)),
        fingerprints=marks,
    )
    before = await _namesake(connection, request)
    if before:
        _check_constraints(before, marks)  # Before the server would extend it.
    try:
        job: job_pb2.Job = await connection.call("CreateJob", request, math.inf)
    except Refused as error:
        if str(error).startswith("the job named"):
            raise OtherSettings(str(error).replace("`fresh`", "fresh=True or --fresh")) from None
        raise
    if request.name and not (job.name or job.evaluations or "request_id" in options):
        await connection.call("DeleteJob", api.DeleteJobRequest(id=job.id))
        raise Refused("name: this server is too old to name jobs; upgrade it")
    if job.existed:
        _check_constraints(job, marks)
        said = _what_happens(job, before or job, spec), larger_budget(job, spec)
        notices.warning("%s", " ".join(filter(None, said)))
    return job


def check_outputs(job: job_pb2.Job, marks: dict[str, str]) -> None:
    """Its points were judged by its own limits, so under others its best may be infeasible."""
    if not (found := output_marks.differences(marks, job.fingerprints)):
        return
    subject = f"the job named {quote(job.name)}" if job.name else f"job {job.id}"
    start = "start over with fresh=True or --fresh" if job.name else "start a new job"
    raise OtherSettings(
        f"{subject} has other settings ({'; '.join(found[:5])}). Give the same ones, or {start}, "
        f"and keep its evaluations with warm_start={job.name or job.id!r} or --warm-start"
    )


def larger_budget(job: job_pb2.Job, asked: spec_pb2.JobSpec) -> str:
    """A notice if the job has a larger budget than was asked for; else empty."""
    budget, given = job.spec.max_evaluations, asked.max_evaluations
    if not 0 < given < budget:
        return ""
    return f"The job has a budget of {budget:,}, more than the {given:,} given here."


def has_other_constraints(job: job_pb2.Job, marks: dict[str, str]) -> bool:
    keys = {fingerprints.CONSTRAINTS, fingerprints.CONSTRAINT_CODE}
    return bool(fingerprints.changed(marks, job.fingerprints) & keys)


def doubt_about_code(job: job_pb2.Job, marks: dict[str, str]) -> str:
    """A notice if the job was begun with other code; else empty."""
    changed = fingerprints.changed(marks, job.fingerprints)
    subjects = ["function's source, a value that it carries, or the command"] * (
        fingerprints.FUNCTION in changed
    )
    if has_other_constraints(job, marks):
        subjects.append("code of the constraints")
    if not subjects:
        return ""
    return (
        f"The {', and the '.join(subjects)} has changed since this job began, and its earlier "
        "evaluations still count. If they no longer hold, start over with fresh=True or --fresh."
    )


async def open_twin(
    connection: Connection, spec: spec_pb2.JobSpec, marks: dict[str, str]
) -> job_pb2.Job | None:
    """The newest job that was left open with the same function and settings."""
    request = api.ListJobsRequest(state=job_pb2.Job.RUNNING, page_size=_MOST_OPEN_JOBS_COMPARED)
    page: api.ListJobsResponse = await connection.call("ListJobs", request)
    for job in page.jobs:
        is_same_code = not fingerprints.changed(marks, job.fingerprints)
        has_begun = job.evaluations and job.spec.HasField("remote")
        if has_begun and is_same_code and set(differences(spec, job.spec)) <= {"parameters"}:
            return job
    return None


def _request_id(connection: Connection, options: SubmitOptions) -> str:
    request_id = str(options.get("request_id", uuid.uuid4().hex))
    server = connection.local_server
    if request_id and isinstance(server, LocalServer):
        return uuid.uuid5(server.session, request_id).hex
    return request_id


async def _namesake(connection: Connection, request: api.CreateJobRequest) -> job_pb2.Job | None:
    if request.name and not request.fresh:
        with contextlib.suppress(NotFound):
            found = api.GetJobRequest(id=request.name)
            job: job_pb2.Job = await connection.call("GetJob", found, math.inf)
            return job
    return None


def _check_constraints(job: job_pb2.Job, marks: dict[str, str]) -> None:
    check_outputs(job, marks)
    if fingerprints.CONSTRAINTS in fingerprints.changed(marks, job.fingerprints):
        raise OtherSettings(
            f"the job named {quote(job.name)} has other constraints or equalities. Give the same "
            f"ones, or start over with fresh=True and warm_start={job.name!r}"
        )


def _what_happens(job: job_pb2.Job, before: job_pb2.Job, asked: spec_pb2.JobSpec) -> str:
    subject, budget = f"The job {job.name!r}", job.spec.max_evaluations
    if job.state not in FINAL_STATES:
        was_extended = budget != before.spec.max_evaluations
        total = f", with its budget extended to {budget:,}" if was_extended else ""
        return f"{subject} goes on from its {job.evaluations:,} evaluations{total}."
    more = "More evaluations would not change that. " * (asked.max_evaluations > budget)
    if job.stop_reason in ("max_evaluations", "max_duration"):
        more = f"A larger {job.stop_reason} would go on with it. "
    return (
        f"{subject} has already ended, so this is its result. {job.message} {more}"
        "To start over, give fresh=True or --fresh."
    )
