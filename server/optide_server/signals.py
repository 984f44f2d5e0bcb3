"""Wakes whoever waits on a job. One Redis connection serves every waiter of a server.

A signal only says "look again", and waiters look now and then anyway, so a lost one is harmless.
"""

import asyncio
import contextlib
from collections.abc import Iterator

import redis
import redis.asyncio

from optide_jobs.store.connection import patience
from optide_jobs.store.scripts import SIGNALS

LOOK_AGAIN_SECONDS = 5.0

_SECONDS_BETWEEN_TRIES = 0.25


class Signals:
    def __init__(self, client: redis.asyncio.Redis) -> None:
        self._client = client
        self._wakeups: dict[bytes, set[asyncio.Event]] = {}

    @contextlib.contextmanager
    def listen(self, job_id: str, *topics: str) -> Iterator[asyncio.Event]:
        """An event that is set on any of `events`, `tasks`, `page`, `ended` and an asker's name."""
        wakeup = asyncio.Event()
        names = [f"{topic} {job_id}".encode() for topic in topics]
        for name in names:
            self._wakeups.setdefault(name, set()).add(wakeup)
        try:
            yield wakeup
        finally:
            for name in names:
                self._wakeups[name].discard(wakeup)
                if not self._wakeups[name]:
                    del self._wakeups[name]

    async def relay(self) -> None:
        """Runs until cancelled."""
        while True:
            with contextlib.suppress(redis.RedisError):
                await self._relay_until_outage()
            await asyncio.sleep(_SECONDS_BETWEEN_TRIES)

    async def _relay_until_outage(self) -> None:
        async with self._client.pubsub() as subscription:
            async with patience():
                await subscription.subscribe(SIGNALS)
            while True:
                message = await subscription.get_message(timeout=LOOK_AGAIN_SECONDS)
                if message is None:  # See whether the connection has died in silence.
                    async with patience():
                        await subscription.ping()
                        while message is None:
                            message = await subscription.get_message(timeout=LOOK_AGAIN_SECONDS)
                if message["type"] == "message":
                    self._ring(message["data"])
                elif message["type"] == "subscribe":  # Anything may have been missed before it.
                    for name in self._wakeups:
                        self._ring(name)

    def _ring(self, name: bytes) -> None:
        for wakeup in self._wakeups.get(name, ()):
            wakeup.set()


async def wait_for(wakeup: asyncio.Event, seconds: float = LOOK_AGAIN_SECONDS) -> None:
    """Until the event is set or the time is up; then clear it."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await wakeup.wait()
    wakeup.clear()
