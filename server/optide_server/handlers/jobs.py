"""A job as a resource: create, read, list, watch, end and delete it."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncGenerator

import redis
from google.protobuf.empty_pb2 import Empty
from google.rpc import code_pb2

from optide.v1 import service_pb2 as api
from optide.v1.job_pb2 import Convergence, Job, JobEvent
from optide.v1.spec_pb2 import JobSpec
from optide_engine.errors import quote
from optide_jobs.errors import ServiceError, invalid
from optide_jobs.spec.resolve import Resolved, resolve
from optide_jobs.store.connection import is_out_of_room, is_outage
from optide_server import paging
from optide_server.context import Context
from optide_server.handlers.choices import add_previews, chosen_best
from optide_server.warm_start import with_warm_start

_LONGEST_REQUEST_ID = 256
_NO_ROOM = "the server's Redis is out of memory or disk, so it takes no new job; delete old jobs"

_logger = logging.getLogger(__name__)


async def create_job(context: Context, request: api.CreateJobRequest) -> Job:
    if len(request.request_id) > _LONGEST_REQUEST_ID:
        raise invalid("request_id", f"is too long; use at most {_LONGEST_REQUEST_ID} characters")
    if request.validate_only:
        return await _validate(context, request.spec)
    try:
        job = await _create(context, request)
    except (ServiceError, redis.RedisError) as error:
        # A retry gets its job even if the same request could not make one now.
        store, owner = context.services.jobs, context.caller.owner
        if not is_outage(error) and (
            earlier := await store.made_by(owner, request.request_id, request.spec)
        ):
            return earlier
        if is_out_of_room(error):
            raise ServiceError(code_pb2.RESOURCE_EXHAUSTED, _NO_ROOM) from None
        raise
    context.services.job_infos.add(job)
    _logger.info("job accepted", extra={"job_id": job.id, "owner": job.owner})
    return job


async def _resolve(context: Context, submitted: JobSpec) -> tuple[Resolved, str]:
    """Copy any warm start, and check the spec. The text says where the warm start came from."""
    spec, origin = await with_warm_start(context, submitted)
    # The first use of a suite or an algorithm loads it, which must not hold up other calls.
    return await asyncio.to_thread(resolve, spec, context.services.settings.limits), origin


async def _validate(context: Context, submitted: JobSpec) -> Job:
    resolved, origin = await _resolve(context, submitted)
    return Job(spec=resolved.spec, notice=resolved.new_job(origin).notice)


async def _create(context: Context, request: api.CreateJobRequest) -> Job:
    """Store and queue the job in one step."""
    settings = context.services.settings
    resolved, origin = await _resolve(context, request.spec)
    objective = resolved.plan.objective
    return await context.services.jobs.create(
        resolved,
        owner=context.caller.owner,
        origin=origin,
        request_id=request.request_id,
        submitted=request.spec,
        most_active=settings.limits.active_jobs,
        retention_seconds=(
            settings.catalogue_retention_seconds if objective else settings.remote_retention_seconds
        ),
    )


async def get_job(context: Context, request: api.GetJobRequest) -> Job:
    info = await context.job(request.id)
    job = await context.services.jobs.get(request.id)
    if info.kind == "comparison" and job.HasField("best"):
        await add_previews(context, info, [job.best])
    if request.full_spec and job.spec_abridged:
        job.spec.CopyFrom(await context.services.jobs.full_spec(request.id))
        job.spec_abridged = False
    return job


async def list_jobs(context: Context, request: api.ListJobsRequest) -> api.ListJobsResponse:
    if request.state not in Job.State.values():
        raise invalid("state", f"must be one of {', '.join(Job.State.keys()[1:])}")
    if len(request.labels) > context.services.settings.limits.labels:
        raise invalid("labels", "are more than a job can have; give fewer")
    jobs, next_page_token = await context.services.jobs.page(
        owner=None if context.caller.is_admin else context.caller.owner,
        state=Job.State.Name(request.state) if request.state else None,
        labels=[_label(text) for text in request.labels],
        before=paging.position(request.page_token),
        size=paging.amount("page_size", request.page_size, default=50, most=1_000),
    )
    return api.ListJobsResponse(jobs=jobs, next_page_token=next_page_token)


def _label(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise invalid("labels", f"{quote(text)} has no '='; write a label as key=value")
    return key, value


async def delete_job(context: Context, request: api.DeleteJobRequest) -> Empty:
    await context.job(request.id)
    await context.services.jobs.delete(request.id)
    _logger.info("job deleted", extra={"job_id": request.id, "owner": context.caller.owner})
    return Empty()


async def cancel_job(context: Context, request: api.CancelJobRequest) -> Job:
    await context.job(request.id)
    job = await context.services.jobs.cancel(request.id)
    _logger.info("job cancelled", extra={"job_id": job.id, "owner": context.caller.owner})
    return job


async def finish_job(context: Context, request: api.FinishJobRequest) -> Job:
    info = await context.job(request.id)
    names_a_winner = request.task_id or request.HasField("choice")
    best = await chosen_best(context, info, request) if names_a_winner else b""
    return await context.services.jobs.finish(request.id, best)


async def get_convergence(context: Context, request: api.GetConvergenceRequest) -> Convergence:
    await context.job(request.id)
    return await context.services.jobs.convergence(request.id)


async def watch_job(
    context: Context, request: api.WatchJobRequest
) -> AsyncGenerator[JobEvent, None]:
    if request.after < 0:
        raise invalid("after", "must not be negative; give the last event's number, or 0")
    info = await context.job(request.id)
    async with contextlib.aclosing(context.services.feeds.watch(info, request.after)) as events:
        async for event in events:
            yield event
