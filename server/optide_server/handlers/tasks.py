"""Tasks without a stream: ask and tell."""

import time

from google.rpc import code_pb2

from optide.v1 import service_pb2 as api
from optide_jobs.errors import ServiceError
from optide_jobs.spec.resolve import check_duration
from optide_jobs.store.tasks import Wish, span_of
from optide_jobs.store.views import is_final
from optide_server import paging
from optide_server.answers import checked_answers
from optide_server.asking import Asker, asking
from optide_server.candidates import evaluation_task
from optide_server.context import Context
from optide_server.handlers.choices import checked_choice, open_choice
from optide_server.job_info import JobInfo
from optide_server.signals import LOOK_AGAIN_SECONDS, wait_for

_LEASE_MILLISECONDS = 3_600_000
_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 10, 60
_SECONDS_FOR_A_NEW_POINT = 1.0  # Or a caller that does not wait would never get one.
_MOST_POINTS = 10_000


async def job_with_tasks(context: Context, job_id: str) -> JobInfo:
    info = await context.job(job_id)
    if info.kind == "catalogue":
        message = f"job {job_id} is a catalogue job, which the workers evaluate; watch it instead"
        raise ServiceError(code_pb2.FAILED_PRECONDITION, message)
    return info


def task_size(info: JobInfo, max_points: int, by_name: bool) -> int:
    most = min(_MOST_POINTS, info.points_per_message(by_name=by_name))
    return paging.amount("max_points", max_points, default=1, most=most)


async def lease_task(context: Context, request: api.LeaseTaskRequest) -> api.LeaseTaskResponse:
    """Look for a task each time the job signals, until there is one or the wait is over."""
    info = await job_with_tasks(context, request.job_id)
    wait: float = _WAIT_SECONDS
    if request.HasField("wait"):
        wait = check_duration("wait", request.wait, may_be_zero=True) / 1000
    start = time.monotonic()
    async with asking(context, info) as asker:
        while True:
            response, is_coming = await _try_lease(context, info, asker, request)
            patience = max(wait, _SECONDS_FOR_A_NEW_POINT * is_coming)
            left = start + min(patience, _LONGEST_WAIT_SECONDS) - time.monotonic()
            if response.HasField("task") or is_final(response.state) or left <= 0:
                return response
            await wait_for(asker.wakeup, min(left, LOOK_AGAIN_SECONDS))


async def _try_lease(
    context: Context, info: JobInfo, asker: Asker, request: api.LeaseTaskRequest
) -> tuple[api.LeaseTaskResponse, bool]:
    """Also says whether points are being made for the asker."""
    by_name = not request.numbers_only
    if info.kind == "comparison":
        state, task = await open_choice(context, info, by_name)
        return api.LeaseTaskResponse(task=task, state=state), False
    duration = _LEASE_MILLISECONDS
    if request.HasField("lease_duration"):
        duration = check_duration("lease_duration", request.lease_duration)
    leased = await asker.lease(Wish(task_size(info, request.max_points, by_name), 1, duration))
    task = evaluation_task(info, leased.tasks[0], by_name) if leased.tasks else None
    return api.LeaseTaskResponse(task=task, state=leased.state), leased.is_coming


async def renew_task(context: Context, request: api.RenewTaskRequest) -> api.RenewTaskResponse:
    info = await job_with_tasks(context, request.job_id)
    span_of(info.id, request.task_id)
    duration = _LEASE_MILLISECONDS
    if request.HasField("lease_duration"):
        duration = check_duration("lease_duration", request.lease_duration, may_be_zero=True)
    response = api.RenewTaskResponse()
    if not duration or info.kind == "comparison":  # A choice has no lease to lose.
        await context.services.tasks.release(info.id, request.task_id)
        return response
    (expiry,) = await context.services.tasks.renew(info.id, [request.task_id], duration)
    if not expiry:
        raise ServiceError(
            code_pb2.FAILED_PRECONDITION,
            f"task {request.task_id} is no longer yours: it is answered, timed out or went to "
            "another evaluator. You can still complete it",
        )
    response.lease_expire_time.FromMilliseconds(expiry)
    return response


async def complete_task(
    context: Context, request: api.CompleteTaskRequest
) -> api.CompleteTaskResponse:
    info = await job_with_tasks(context, request.job_id)
    accepted, _ = await store_answers(context, info, request)
    return api.CompleteTaskResponse(accepted=accepted)


async def store_answers(
    context: Context, info: JobInfo, request: api.CompleteTaskRequest
) -> tuple[int, bool]:
    """Check answers and journal them; returns how many were new, and whether the task is over."""
    if info.kind == "comparison":
        answers = await checked_choice(context, info, request)
    else:
        most_conditions = context.services.settings.limits.constraints
        now = await context.services.tasks.now()
        answers = checked_answers(info, request, most_conditions, now)
    return await context.services.tasks.answer(info.id, request.task_id, answers)
