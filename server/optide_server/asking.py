"""One caller's wait for tasks: a lease without a stream, or a whole stream."""

import asyncio
import contextlib
import secrets
from collections.abc import AsyncIterator

import redis

from optide_jobs.errors import ServiceError
from optide_jobs.store.tasks import Leased, TaskStore, Wish
from optide_server.context import Context
from optide_server.job_info import JobInfo


class Asker:
    """`wakeup` is set when it should look again: for a point that was made for it, among others."""

    def __init__(self, tasks: TaskStore, info: JobInfo, name: str, wakeup: asyncio.Event) -> None:
        self.wakeup = wakeup
        self._tasks = tasks
        self._info = info
        self._name = name
        self._has_demand = False

    async def lease(self, wish: Wish) -> Leased:
        self._has_demand = self._info.is_asynchronous
        leased = await self._tasks.lease(self._info.id, self._name, wish)
        self._has_demand &= len(leased.tasks) < wish.most_tasks
        return leased

    async def withdraw(self) -> None:
        """Points that are made for nobody go stale. If this fails, the demand soon expires."""
        if self._has_demand:
            with contextlib.suppress(redis.RedisError, ServiceError):
                await self.lease(Wish(most_points=1, most_tasks=0, duration=0))


@contextlib.asynccontextmanager
async def asking(context: Context, info: JobInfo) -> AsyncIterator[Asker]:
    name = secrets.token_hex(8)
    with context.services.signals.listen(info.id, "tasks", "ended", name) as wakeup:
        asker = Asker(context.services.tasks, info, name, wakeup)
        try:
            yield asker
        finally:
            await asker.withdraw()
