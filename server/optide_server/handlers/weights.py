"""An index's weights from a survey's file, by way of ordinary jobs."""

import asyncio
import collections
import contextlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import redis
from google.rpc import code_pb2

from optide.v1 import service_pb2 as api
from optide.v1.job_pb2 import Job
from optide.v1.weights_pb2 import FitWeightsRequest, FitWeightsResponse
from optide_jobs.errors import ServiceError
from optide_server.context import Context
from optide_server.handlers import creation, jobs
from optide_weights.request import read_request
from optide_weights.response import analyse, build_response
from optide_weights.search import SearchResult, search_spec

Value = TypeVar("Value")

_MOST_FITS_OF_ONE_OWNER = 16
_SECONDS_WITHOUT_WORKERS = 30

# Threads of their own bound the memory that files take, and leave asyncio's to other calls.
_threads = ThreadPoolExecutor(2, thread_name_prefix="weights")
_fits: collections.Counter[str] = collections.Counter()


async def fit_weights(context: Context, request: FitWeightsRequest) -> FitWeightsResponse:
    """Read the files, and queue a job per set of siblings. While those run, solve each exactly."""
    with _admitted(context.caller.owner):
        questionnaire = await _off_loop(read_request, request)
        job_ids: dict[str, str] = {}
        try:
            for parent, survey in questionnaire.surveys.items():
                spec = await _off_loop(search_spec, request, parent, survey)
                job = await creation.create_job(context, api.CreateJobRequest(spec=spec))
                job_ids[parent] = job.id
            analyses = {
                parent: await _off_loop(analyse, request, survey)
                for parent, survey in questionnaire.surveys.items()
            }
            searches = {parent: await _result(context, id_) for parent, id_ in job_ids.items()}
        except BaseException:  # The caller may have gone, and nobody else knows of these jobs.
            await asyncio.shield(_cancel(context, job_ids.values()))
            raise
    return build_response(questionnaire, analyses, searches)


@contextlib.contextmanager
def _admitted(owner: str) -> Iterator[None]:
    if _fits[owner] >= _MOST_FITS_OF_ONE_OWNER:
        message = f"you have {_fits[owner]} surveys being fitted, which is the limit; wait for one"
        raise ServiceError(code_pb2.RESOURCE_EXHAUSTED, message)
    _fits[owner] += 1
    try:
        yield
    finally:
        _fits[owner] -= 1


async def _off_loop(function: Callable[..., Value], *arguments: object) -> Value:
    return await asyncio.get_running_loop().run_in_executor(_threads, function, *arguments)


async def _result(context: Context, job_id: str) -> SearchResult:
    """Wait for a job for as long as there are workers to run it."""
    while True:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_SECONDS_WITHOUT_WORKERS):
                job = await _ended(context, job_id)
                break
        queues, _ = await context.services.jobs.status()
        if not any(queue.workers for queue in queues if queue.name == "catalogue"):
            message = "the server has no worker for catalogue jobs; start one with `optide worker`"
            raise ServiceError(code_pb2.FAILED_PRECONDITION, message)
    if job.state != Job.SUCCEEDED or not job.best.HasField("value"):
        message = f"its search, job {job_id}, did not finish ({job.message}); fit the survey again"
        raise ServiceError(code_pb2.ABORTED, message)
    return SearchResult(job.best.point, job.best.value, job.id)


async def _ended(context: Context, job_id: str) -> Job:
    async with contextlib.aclosing(
        jobs.watch_job(context, api.WatchJobRequest(id=job_id))
    ) as events:
        async for event in events:
            if event.HasField("job"):
                return event.job
    raise ServiceError(code_pb2.UNAVAILABLE, "the server is stopping; try again")


async def _cancel(context: Context, job_ids: Iterable[str]) -> None:
    for job_id in job_ids:
        with contextlib.suppress(ServiceError, redis.RedisError):
            await jobs.cancel_job(context, api.CancelJobRequest(id=job_id))
