"""Keeps a number of workers alive on each queue."""

import asyncio
import contextlib
import os
import secrets
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import AsyncIterator, Sequence

import redis

from optide_jobs.store import scripts
from optide_jobs.store.connection import connect_async
from optide_worker.children import cancel, keep_alive

_SECONDS_TO_HAND_BACK = 3.0
_SECRETS = ("OPTIDE_TOKENS", "OPTIDE_TOKEN")
# Several workers with a thread pool each would fight for the cores.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@contextlib.asynccontextmanager
async def supervise_workers(
    redis_url: str, queues: Sequence[str], count: int, log_level: str
) -> AsyncIterator[None]:
    """`count` workers per queue run inside this context, and hand their jobs back at its end."""
    environment = {name: value for name, value in os.environ.items() if name not in _SECRETS}
    environment |= _ONE_THREAD | {"OPTIDE_REDIS_URL": redis_url, "OPTIDE_LOG_LEVEL": log_level}
    async with connect_async(redis_url) as client:
        slots = [_Slot(client, queue, environment) for queue in queues for _ in range(count)]
        tasks = [asyncio.create_task(slot.keep_filled()) for slot in slots]
        try:
            await asyncio.sleep(0)  # Lets them start before the caller blocks the loop.
            yield
        finally:
            await cancel(*tasks)


class _Slot:
    def __init__(
        self, client: redis.asyncio.Redis, queue: str, environment: dict[str, str]
    ) -> None:
        self._client = client
        self._queue = queue
        self._environment = environment
        self._name = ""

    async def keep_filled(self) -> None:
        title = f"a {self._queue} worker"
        await keep_alive(title, self._start, self._abandon, patience=_SECONDS_TO_HAND_BACK)

    async def _start(self) -> Process:
        self._name = secrets.token_hex(6)
        # A session of its own keeps a terminal's Ctrl-C for the supervisor. -P keeps files in the
        # current folder from shadowing modules.
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "optide_worker", self._queue, self._name),
            stdin=PIPE,
            stdout=DEVNULL,
            env=self._environment,
            start_new_session=True,
        )

    async def _abandon(self, cause: str) -> None:
        with contextlib.suppress(redis.RedisError):  # Then the job waits for its lease to lapse.
            await scripts.run_async(self._client, "abandon", self._queue, self._name, cause)
