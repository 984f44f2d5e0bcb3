"""A local server's jobs: in Redis while they are in use, and else in the archive.

Handlers only know Redis. A call that names a job brings it back, and holds it there until the call
ends. So only one server may use a Redis that has a history.
"""

import asyncio
import collections
import contextlib
import functools
import logging
import sqlite3
import time
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import redis
from google.rpc import code_pb2

from optide_jobs.errors import ServiceError
from optide_jobs.store import scripts
from optide_jobs.store.archive import Key
from optide_jobs.store.jobs import Page
from optide_jobs.store.transfer import Transfer

T = TypeVar("T")

_ENDED = ("state:SUCCEEDED", "state:FAILED", "state:CANCELLED")
_IDLE_SECONDS = 3.0
_SECONDS_BETWEEN_ROUNDS = 1.0

_logger = logging.getLogger(__name__)


class History:
    """`adopt` takes into the archive any jobs that other servers have left behind."""

    def __init__(self, transfer: Transfer, adopt: Callable[[], Awaitable[None]]) -> None:
        self._transfer = transfer
        self._archive = transfer.archive
        self._adopt = adopt
        # One thread does every move, in order, so that none sees another half done.
        self._thread = ThreadPoolExecutor(1, "history")
        self._users: collections.Counter[str] = collections.Counter()
        self._last_use: dict[str, float] = {}
        """Of the jobs that are known to be in Redis."""

    async def open(self) -> None:
        """Clear up after a crash. A catalogue job that nobody waits for would take a worker."""
        await self._do(self._transfer.settle_claims)
        for job_id in await self._do(self._transfer.ids, "all"):
            if (await self._do(self._transfer.row, job_id)).job.spec.HasField("catalogue"):
                await self._do(self._transfer.evict, job_id)
        await self._adopt()
        await self._do(self._archive.prune)

    async def close(self) -> None:
        """Move every job to the archive. The server and the workers must have stopped."""
        for job_id in await self._do(self._transfer.ids, "all"):
            await self._do(self._transfer.evict, job_id)
        await self._do(self._transfer.settle_claims)
        await self._do(self._archive.prune)

    async def evict_ended(self) -> None:
        """Runs until cancelled."""
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_ROUNDS)
            try:
                await self._evict_idle()
            except (ServiceError, redis.RedisError) as error:
                _logger.warning("ended jobs stay in Redis for now: %s", error)

    async def hold(self, job_id: str) -> None:
        """Have the job in Redis, if it exists, until `release`. Call that even if this raises."""
        self._users[job_id] += 1
        if job_id in self._last_use:
            return
        if not await self._do(self._transfer.client.exists, scripts.job_key(job_id)):
            await self._adopt()
        if await self._do(self._transfer.load, job_id):
            self._last_use[job_id] = time.monotonic()

    def release(self, job_id: str) -> None:
        self._users[job_id] -= 1
        if not self._users[job_id]:
            del self._users[job_id]
        if job_id in self._last_use:
            self._last_use[job_id] = time.monotonic()

    async def find(self, column: Key, key: str) -> str:
        if column == "name_key":
            await self._adopt()
        return await self._do(self._archive.find, column, key)

    async def announce(self, job_id: str) -> None:
        with contextlib.suppress(ServiceError):  # The job is made, and is safe in Redis.
            await self._do(self._transfer.announce, job_id)

    async def page(self, indexes: Sequence[str], before: int | None, size: int) -> Page:
        await self._adopt()
        return await self._do(self._merged_page, indexes, before, size)

    async def delete(self, job_id: str) -> None:
        self._last_use.pop(job_id, None)
        await self._do(self._delete, job_id)

    def _delete(self, job_id: str) -> None:
        self._archive.delete(job_id)
        scripts.run(self._transfer.client, "delete", job_id)

    def _merged_page(self, indexes: Sequence[str], before: int | None, size: int) -> Page:
        start = "inf" if before is None else before
        live = Page.from_reply(scripts.run(self._transfer.client, "list", start, size, *indexes))
        stored = self._archive.page(indexes, before, size, but=self._transfer.holder)
        end = max(live.end, stored.end)  # Below that, one of them has jobs that it did not give.
        jobs = [each for each in live.jobs + stored.jobs if each[0] >= end]
        jobs.sort(key=lambda each: -each[0])
        return Page(jobs[:size], jobs[size - 1][0] if len(jobs) > size else end)

    async def _evict_idle(self) -> None:
        has_grown = False
        for job_id in await self._do(self._transfer.ids, *_ENDED):
            idle = time.monotonic() - self._last_use.setdefault(job_id, time.monotonic())
            if job_id not in self._users and idle >= _IDLE_SECONDS:
                del self._last_use[job_id]
                await self._do(self._transfer.evict, job_id)
                has_grown = True
        if has_grown:
            await self._do(self._archive.prune)

    async def _do(self, step: Callable[..., T], *arguments: object) -> T:
        call = functools.partial(step, *arguments)
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, call)
        except sqlite3.Error as error:
            message = f"the file of your local jobs cannot be used ({error}); is its disk full?"
            raise ServiceError(code_pb2.FAILED_PRECONDITION, message) from None
