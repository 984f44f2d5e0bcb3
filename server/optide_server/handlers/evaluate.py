"""The callback stream: tasks out, answers in."""

import asyncio
import contextlib
import time
from collections.abc import AsyncGenerator, AsyncIterator

import redis
from google.rpc import code_pb2

from optide.v1 import service_pb2 as api
from optide.v1.job_pb2 import Job
from optide.v1.task_pb2 import Task
from optide_engine.errors import InvalidProblem
from optide_jobs.errors import ServiceError, invalid
from optide_jobs.store.tasks import Wish, span_of
from optide_jobs.store.views import is_final
from optide_server import paging
from optide_server.asking import Asker, asking
from optide_server.candidates import evaluation_task
from optide_server.context import Context
from optide_server.handlers.choices import open_choice
from optide_server.handlers.tasks import job_with_tasks, store_answers, task_size
from optide_server.job_info import JobInfo
from optide_server.signals import LOOK_AGAIN_SECONDS

_RENEWAL_SECONDS = 2.0
_LEASE_MILLISECONDS = 12_000  # So 10 seconds or more are left when a stream breaks.
_MOST_TASKS = 10_000
_MOST_TASKS_PER_STEP = 64

Requests = AsyncIterator[api.EvaluateRequest]


async def evaluate(
    context: Context, requests: Requests
) -> AsyncGenerator[api.EvaluateResponse, None]:
    """Take the subscription; then hand out tasks and store answers until either side is done."""
    first = await anext(requests, None)
    if first is None:
        return
    if not first.HasField("subscription"):
        raise invalid("subscription", "must be the stream's first message")
    info = await job_with_tasks(context, first.subscription.job_id)
    async with asking(context, info) as asker:
        session = _Session(context, info, asker, first.subscription.job_id)
        await session.subscribe(first.subscription)
        async with contextlib.aclosing(session.converse(requests)) as responses:
            async for response in responses:
                yield response


class _Session:
    """One evaluator's stream. Its leases are in Redis; this only knows which to renew."""

    def __init__(self, context: Context, info: JobInfo, asker: Asker, called: str) -> None:
        self._own_ids = ("", info.id, called)
        self._context = context
        self._info = info
        self._tasks = context.services.tasks
        self._asker = asker
        self._wakeup = asker.wakeup
        self._held: set[str] = set()
        self._evaluator = self._last_choice = ""
        self._has_free_points = True
        self._max_points = self._max_tasks = 1
        self._by_name = True
        self._idle_since = 0
        self._next_renewal = 0.0

    async def subscribe(self, subscription: api.Subscription) -> None:
        if subscription.job_id not in self._own_ids:
            raise invalid("subscription.job_id", "cannot change; open a stream for each job")
        if len(subscription.held_task_ids) > _MOST_TASKS:
            raise invalid("subscription.held_task_ids", f"give at most {_MOST_TASKS:,}")
        self._by_name = not subscription.numbers_only
        self._max_points = task_size(self._info, subscription.max_points, self._by_name)
        if self._info.is_asynchronous:
            # Clients size a stream's tasks to share out a batch. Here they would only go stale.
            self._max_points = 1
        self._max_tasks = paging.amount("max_tasks", subscription.max_tasks, 1, _MOST_TASKS)
        for task_id in subscription.held_task_ids:
            span_of(self._info.id, task_id)
            self._held.add(task_id)
            self._last_choice = task_id
        if subscription.evaluator_id and not self._evaluator:
            self._evaluator = subscription.evaluator_id
            await self._tasks.release_lost(self._info.id, self._evaluator, list(self._held))
        if subscription.held_task_ids:
            await self._renew()

    async def converse(self, requests: Requests) -> AsyncGenerator[api.EvaluateResponse, None]:
        renewals = asyncio.create_task(self._keep_leases())
        message = asyncio.ensure_future(anext(requests, None))
        news = asyncio.ensure_future(self._wakeup.wait())
        try:
            has_news = True
            while True:
                if has_news or (self._has_free_points and self._room):
                    state, tasks = await self._look_for_tasks()
                    if is_final(state):
                        job = await self._context.services.jobs.get(self._info.id)
                        yield api.EvaluateResponse(ended=job)
                        return
                    for task in tasks:
                        yield api.EvaluateResponse(task=task)
                timeout = 0 if self._has_free_points and self._room else LOOK_AGAIN_SECONDS
                await asyncio.wait([message, news], timeout=timeout, return_when="FIRST_COMPLETED")
                has_news = news.done() or not message.done()
                if news.done():
                    self._wakeup.clear()
                    news = asyncio.ensure_future(self._wakeup.wait())
                if message.done():
                    # A broken call can look like the end of input, so that gives nothing back.
                    if (request := message.result()) is None:
                        return
                    if request.HasField("leave"):
                        await self._leave()
                        return
                    message = asyncio.ensure_future(anext(requests, None))
                    # With room for more, it has more to ask an asynchronous search for.
                    self._has_free_points |= self._info.is_asynchronous
                    if receipt := await self._act_on(request):
                        yield api.EvaluateResponse(receipt=receipt)
        finally:
            for waiter in (renewals, message, news):
                waiter.cancel()

    @property
    def _room(self) -> int:
        return max(0, self._max_tasks - len(self._held))

    async def _look_for_tasks(self) -> tuple["Job.State.ValueType", list[Task]]:
        info = self._info
        if info.kind == "comparison":
            self._has_free_points = False
            state, task = await open_choice(self._context, info, self._by_name)
            if task is None or task.id == self._last_choice:
                return state, []
            self._last_choice = task.id
            return state, [task]
        most_tasks = min(self._room, _MOST_TASKS_PER_STEP)
        if not self._held:  # A task that is over within that time needs no renewal at all.
            self._next_renewal = time.monotonic() + _RENEWAL_SECONDS
        leased = await self._asker.lease(
            Wish(
                self._max_points, most_tasks, _LEASE_MILLISECONDS, self._evaluator, self._idle_since
            )
        )
        self._held.update(lease.task_id for lease in leased.tasks)
        self._has_free_points = leased.has_more
        self._idle_since = 0 if self._held else leased.idle_since
        return leased.state, [evaluation_task(info, lease, self._by_name) for lease in leased.tasks]

    async def _act_on(self, request: api.EvaluateRequest) -> api.Receipt | None:
        if request.HasField("complete"):
            return await self._complete(request.complete)
        if request.HasField("subscription"):
            await self.subscribe(request.subscription)
        elif request.HasField("release"):
            task_id, keep = request.release.task_id, max(0, request.release.keep)
            if await self._tasks.release(self._info.id, task_id, keep):
                self._held.discard(task_id)
        return None

    async def _complete(self, request: api.CompleteTaskRequest) -> api.Receipt:
        try:
            if request.job_id not in self._own_ids:
                raise invalid("job_id", "is not this stream's job; use that job's own stream")
            accepted, is_over = await store_answers(self._context, self._info, request)
        except (ServiceError, InvalidProblem) as error:
            if isinstance(error, ServiceError) and error.code != code_pb2.INVALID_ARGUMENT:
                raise
            return api.Receipt(task_id=request.task_id, error=str(error))
        if is_over:
            self._held.discard(request.task_id)
        return api.Receipt(task_id=request.task_id, accepted=accepted)

    async def _leave(self) -> None:
        for task_id in list(self._held):
            await self._tasks.release(self._info.id, task_id)

    async def _keep_leases(self) -> None:
        while True:
            self._next_renewal = time.monotonic() + _RENEWAL_SECONDS
            while (left := self._next_renewal - time.monotonic()) > 0:
                await asyncio.sleep(left)
            # The stream's own next step reports an outage, or that the job is gone.
            with contextlib.suppress(redis.RedisError, ServiceError):
                await self._renew()

    async def _renew(self) -> None:
        if not (held := list(self._held)):
            return
        expiries = await self._tasks.renew(self._info.id, held, _LEASE_MILLISECONDS)
        # A task may have been answered by another route. With a time-out, though, it is likelier
        # that this evaluator hangs, and it should get no more.
        over = {task_id for task_id, expiry in zip(held, expiries, strict=True) if expiry is None}
        if over and not self._info.has_timeout:
            self._held -= over
            self._wakeup.set()
