"""Keeps a number of workers alive on each queue."""

import asyncio
import contextlib
import functools
import os
import secrets
import sys
import time
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import AsyncIterator, Sequence

import redis

from optide.cores import usable_cores
from optide_jobs.store import scripts
from optide_jobs.store.connection import connect_async
from optide_worker.children import cancel, keep_alive

_SECONDS_TO_HAND_BACK = 3.0
_SECONDS_BETWEEN_LOOKS, _SECONDS_BEFORE_GROWING, _SECONDS_BEFORE_SHRINKING = 0.1, 0.5, 30.0
_FEWEST_AT_ONCE = 8
_SECRETS = ("OPTIDE_TOKENS", "OPTIDE_TOKEN")
# Several workers with a thread pool each would fight for the cores.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@contextlib.asynccontextmanager
async def supervise_workers(
    redis_url: str, queues: Sequence[str], count: int, log_level: str, *, on_demand: bool = False
) -> AsyncIterator[None]:
    """`count` workers per queue run inside this context, and hand their jobs back at its end.

    With `on_demand`, any queue gets more while its jobs wait for one.
    """
    environment = {name: value for name, value in os.environ.items() if name not in _SECRETS}
    environment |= _ONE_THREAD | {"OPTIDE_REDIS_URL": redis_url, "OPTIDE_LOG_LEVEL": log_level}
    async with connect_async(redis_url) as client:
        pools = {queue: _Pool(client, queue, environment) for queue in scripts.QUEUES}
        for queue in [*queues] * count:
            pools[queue].grow()
        scaling = [asyncio.create_task(_follow_demand(client, pools))] if on_demand else []
        try:
            await asyncio.sleep(0)  # Lets them start before the caller blocks the loop.
            yield
        finally:
            await cancel(*scaling)
            await cancel(*(task for pool in pools.values() for task in pool.tasks))


async def _follow_demand(client: redis.asyncio.Redis, pools: dict[str, "_Pool"]) -> None:
    while True:
        with contextlib.suppress(redis.RedisError):
            queues, _ = await scripts.run_async(client, "status")
            for name, depth, _, busy in queues:
                pools[name.decode()].adapt(depth, busy)
        await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)


class _Pool:
    """The workers of one queue."""

    def __init__(
        self, client: redis.asyncio.Redis, queue: str, environment: dict[str, str]
    ) -> None:
        self.tasks: list[asyncio.Task[None]] = []
        self._new_slot = functools.partial(_Slot, client, queue, environment)
        # A catalogue job holds its worker to the end, and other scripts should not wait for that.
        self._most = max(usable_cores(), _FEWEST_AT_ONCE if queue == "catalogue" else 1)
        self._last_served = self._last_busy = time.monotonic()

    def grow(self) -> None:
        self.tasks.append(asyncio.create_task(self._new_slot().keep_filled()))

    def adapt(self, depth: int, busy: int) -> None:
        now = time.monotonic()
        self.tasks = [task for task in self.tasks if not task.done()]
        if depth or busy:
            self._last_busy = now
        if not depth:
            self._last_served = now
        is_short = not self.tasks or now - self._last_served > _SECONDS_BEFORE_GROWING
        if depth and is_short and len(self.tasks) < min(depth + busy, self._most):
            self.grow()
        elif now - self._last_busy > _SECONDS_BEFORE_SHRINKING:
            for task in self.tasks[1:]:
                if not task.cancelling():
                    task.cancel()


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
