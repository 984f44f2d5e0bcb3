"""Making a job, finding the one that has its name already, and giving a job more budget."""

import asyncio
import logging

import redis
from google.rpc import code_pb2

from optide.errors import InvalidSpec
from optide.parsing import to_name
from optide.v1 import service_pb2 as api
from optide.v1.job_pb2 import Job
from optide.v1.spec_pb2 import JobSpec
from optide_engine.errors import quote
from optide_jobs.errors import ServiceError, invalid
from optide_jobs.spec.differences import differences
from optide_jobs.spec.extension import Extension
from optide_jobs.spec.resolve import Resolved, resolve
from optide_jobs.store.connection import is_out_of_room, is_outage
from optide_server.context import Context
from optide_server.warm_start import with_warm_start

_LONGEST_REQUEST_ID = 256
_MOST_FINGERPRINTS, _LONGEST_FINGERPRINT = 16, 128
_MOST_DIFFERENCES_SHOWN = 5
_NO_ROOM = "the server's Redis is out of memory or disk, so it takes no new job; delete old jobs"

_logger = logging.getLogger(__name__)


async def create_job(context: Context, request: api.CreateJobRequest) -> Job:
    _check_request(request)
    if request.validate_only:
        return await _validate(context, request.spec)
    try:
        job = await _find_or_create(context, request)
    except (ServiceError, redis.RedisError) as error:
        # A retry gets its job even if the same request could not make one now.
        store, owner = context.services.jobs, context.caller.owner
        if not is_outage(error) and (earlier := await store.made_by(owner, request)):
            return earlier
        if is_out_of_room(error):
            raise ServiceError(code_pb2.RESOURCE_EXHAUSTED, _NO_ROOM) from None
        raise
    context.services.job_infos.add(job)
    _logger.info("job accepted", extra={"job_id": job.id, "owner": job.owner})
    return job


async def extend_job(context: Context, request: api.ExtendJobRequest) -> Job:
    info = await context.job(request.id)
    if not (request.HasField("max_evaluations") or request.HasField("max_duration")):
        raise invalid("max_evaluations", "is missing; give the new total, or `max_duration`")
    return await _extend(context, info.id, Extension.of(request))


def _check_request(request: api.CreateJobRequest) -> None:
    if len(request.request_id) > _LONGEST_REQUEST_ID:
        raise invalid("request_id", f"is too long; use at most {_LONGEST_REQUEST_ID} characters")
    texts = [text for pair in request.fingerprints.items() for text in pair]
    if len(texts) > 2 * _MOST_FINGERPRINTS or any(len(t) > _LONGEST_FINGERPRINT for t in texts):
        limit = f"{_MOST_FINGERPRINTS}, of {_LONGEST_FINGERPRINT} characters each"
        raise invalid("fingerprints", f"are too many or too long; give at most {limit}")
    if request.name:
        try:
            request.name = to_name("", request.name)
        except InvalidSpec as error:
            raise invalid("name", str(error)) from None


async def _resolve(context: Context, submitted: JobSpec) -> tuple[Resolved, str]:
    """Copy any warm start, and check the spec. The text says where the warm start came from."""
    spec, origin = await with_warm_start(context, submitted)
    # The first use of a suite or an algorithm loads it, which must not hold up other calls.
    return await asyncio.to_thread(resolve, spec, context.services.settings.limits), origin


async def _validate(context: Context, submitted: JobSpec) -> Job:
    resolved, origin = await _resolve(context, submitted)
    return Job(spec=resolved.spec, notice=resolved.new_job(origin).notice)


async def _find_or_create(context: Context, request: api.CreateJobRequest) -> Job:
    """Of two calls that bring one name at once, one creates the job and the other finds it."""
    await context.recall(request.request_id)
    while True:
        namesake = request.name and await context.named(request.name)
        if namesake and not request.fresh:
            return await _go_on(context, namesake, request)
        if job := await _create(context, request):
            return job


async def _create(context: Context, request: api.CreateJobRequest) -> Job | None:
    """Store and queue the job in one step."""
    services = context.services
    resolved, origin = await _resolve(context, request.spec)
    job = await services.jobs.create(
        resolved,
        request,
        owner=context.caller.owner,
        origin=origin,
        most_active=services.settings.limits.active_jobs,
        retention_seconds=services.settings.retention_seconds(request),
    )
    if job and job.name and services.history:
        await services.history.announce(job.id)
    return job


async def _go_on(context: Context, job_id: str, request: api.CreateJobRequest) -> Job:
    """The job that has the name, with any more budget that the request brings."""
    job = await context.services.jobs.get(job_id)
    extension = Extension.of(request.spec)
    # The script that began the job still has its first budget, though the job has had more since.
    if extension.totals.max_evaluations in job.spec.earlier_budgets:
        extension.totals.max_evaluations = job.spec.max_evaluations
    if found := await _differences(context, job_id, request.spec):
        raise _taken(job, found)
    if extension.lowered(job) and not job.stop_reason:
        raise _too_little(job, extension)
    is_wanted = extension.raised(job) or job.state in (Job.CANCELLED, Job.FAILED)
    can_go_on = not (extension.lowered(job) or extension.obstacle(job))
    if is_wanted and can_go_on and (extension.raised(job) or not job.spec.HasField("comparison")):
        job = await _extend(context, job_id, extension)
    job.existed = True
    return job


async def _differences(context: Context, job_id: str, submitted: JobSpec) -> list[str]:
    # Resolved again, it has the defaults of any parameter that a later release has added.
    own = (await _resolve(context, await context.services.jobs.full_spec(job_id)))[0].spec
    asked = JobSpec(seed=own.seed)
    asked.MergeFrom(submitted)
    if own.HasField("max_duration") and not asked.HasField("max_duration"):
        asked.max_duration.CopyFrom(own.max_duration)  # Or it might get the default budget.
    return differences((await _resolve(context, asked))[0].spec, own)


def _taken(job: Job, found: list[str]) -> ServiceError:
    more = len(found) - _MOST_DIFFERENCES_SHOWN
    listed = "; ".join([*found[:_MOST_DIFFERENCES_SHOWN], *([f"and {more} more"] * (more > 0))])
    return ServiceError(
        code_pb2.ALREADY_EXISTS,
        f"the job named {quote(job.name)} has other settings ({listed}). Give the same ones, or "
        "another name, or start over with `fresh`; `warm_start` gives a new job this one's points",
    )


def _too_little(job: Job, extension: Extension) -> ServiceError:
    return ServiceError(
        code_pb2.ALREADY_EXISTS,
        f"the job named {quote(job.name)} is open, and {extension.shortfall(job)}. To go on with "
        "it, give at least that, or leave the limit out",
    )


async def _extend(context: Context, job_id: str, extension: Extension) -> Job:
    most_active = context.services.settings.limits.active_jobs
    job = await context.services.jobs.extend(job_id, extension, most_active)
    _logger.info("job extended", extra={"job_id": job_id, "owner": context.caller.owner})
    return job
