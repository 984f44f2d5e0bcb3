"""A job as a resource: read, list, watch, end and delete it."""

import contextlib
import logging
from collections.abc import AsyncGenerator

from google.protobuf.empty_pb2 import Empty

from optide.v1 import service_pb2 as api
from optide.v1.job_pb2 import Convergence, Job, JobEvent
from optide_engine.errors import quote
from optide_jobs.errors import invalid
from optide_jobs.store.jobs import indexes_of
from optide_server import paging
from optide_server.context import Context
from optide_server.handlers.choices import add_previews, chosen_best

_logger = logging.getLogger(__name__)


async def get_job(context: Context, request: api.GetJobRequest) -> Job:
    info = await context.job(request.id)
    job = await context.services.jobs.get(info.id)
    if info.kind == "comparison" and job.HasField("best"):
        await add_previews(context, info, [job.best])
    if request.full_spec and job.spec_abridged:
        job.spec.CopyFrom(await context.services.jobs.full_spec(info.id))
        job.spec_abridged = False
    return job


async def list_jobs(context: Context, request: api.ListJobsRequest) -> api.ListJobsResponse:
    if request.state not in Job.State.values():
        raise invalid("state", f"must be one of {', '.join(Job.State.keys()[1:])}")
    if len(request.labels) > context.services.settings.limits.labels:
        raise invalid("labels", "are more than a job can have; give fewer")
    indexes = indexes_of(
        owner=None if context.caller.is_admin else context.caller.owner,
        labels=[_label(text) for text in request.labels],
        state=Job.State.Name(request.state) if request.state else None,
    )
    size = paging.amount("page_size", request.page_size, default=50, most=1_000)
    store = context.services.history or context.services.jobs
    page = await store.page(indexes, paging.position(request.page_token), size)
    return api.ListJobsResponse(
        jobs=[job for _, job in page.jobs], next_page_token=str(page.end or "")
    )


def _label(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise invalid("labels", f"{quote(text)} has no '='; write a label as key=value")
    return key, value


async def delete_job(context: Context, request: api.DeleteJobRequest) -> Empty:
    info = await context.job(request.id)
    await (context.services.history or context.services.jobs).delete(info.id)
    _logger.info("job deleted", extra={"job_id": info.id, "owner": context.caller.owner})
    return Empty()


async def cancel_job(context: Context, request: api.CancelJobRequest) -> Job:
    info = await context.job(request.id)
    job = await context.services.jobs.cancel(info.id)
    _logger.info("job cancelled", extra={"job_id": job.id, "owner": context.caller.owner})
    return job


async def finish_job(context: Context, request: api.FinishJobRequest) -> Job:
    info = await context.job(request.id)
    names_a_winner = request.task_id or request.HasField("choice")
    best = await chosen_best(context, info, request) if names_a_winner else b""
    return await context.services.jobs.finish(info.id, best)


async def get_convergence(context: Context, request: api.GetConvergenceRequest) -> Convergence:
    info = await context.job(request.id)
    return await context.services.jobs.convergence(info.id)


async def watch_job(
    context: Context, request: api.WatchJobRequest
) -> AsyncGenerator[JobEvent, None]:
    if request.after < 0:
        raise invalid("after", "must not be negative; give the last event's number, or 0")
    info = await context.job(request.id)
    async with contextlib.aclosing(context.services.feeds.watch(info, request.after)) as events:
        async for event in events:
            yield event
