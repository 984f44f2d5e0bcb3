"""The application layer. gRPC and REST decode, make one call here, and encode."""

import asyncio
import collections
import contextlib
import logging
from collections.abc import AsyncGenerator, AsyncIterator
from typing import Any

import redis
from google.protobuf.message import Message
from google.rpc import code_pb2

from optide_jobs.errors import ServiceError
from optide_jobs.store.connection import connect_async, patience
from optide_server import metrics, tokens
from optide_server.context import Context, Services
from optide_server.handlers import CALLS, STREAMS
from optide_server.history import History
from optide_server.settings import Settings
from optide_server.tokens import Caller

_SECONDS_BETWEEN_RECONCILIATIONS = 0.2

_logger = logging.getLogger(__name__)


class Application:
    def __init__(self, services: Services) -> None:
        self.settings = services.settings
        self._services = services
        self._streams: collections.Counter[str] = collections.Counter()

    def authenticate(self, authorization: str | None) -> Caller:
        return tokens.authenticate(self.settings.tokens, authorization)

    async def call(self, name: str, caller: Caller, request: Any) -> Message:
        with contextlib.closing(Context(self._services, caller)) as context:
            return await CALLS[name](context, request)

    async def stream(self, name: str, caller: Caller, request: Any) -> AsyncGenerator[Any, None]:
        """`request` is an async iterator if the client streams too."""
        most = self.settings.limits.streams
        if self._streams[caller.owner] >= most:
            message = f"you have {most} open streams, which is the limit; close some"
            raise ServiceError(code_pb2.RESOURCE_EXHAUSTED, message)
        self._streams[caller.owner] += 1
        context = Context(self._services, caller)
        try:
            responses = STREAMS[name](context, request)
            async with contextlib.aclosing(responses):
                async for response in responses:
                    yield response
        finally:
            context.close()
            self._streams[caller.owner] -= 1

    async def healthy(self) -> bool:
        """Whether Redis answers."""
        try:
            async with patience():
                return bool(await self._services.jobs.client.ping())
        except redis.RedisError:
            return False

    async def metrics(self) -> bytes:
        queues, counters = await self._services.jobs.status()
        return metrics.exposition(queues, counters, self._streams.total())


@contextlib.asynccontextmanager
async def running_application(
    settings: Settings, redis_url: str, history: History | None = None
) -> AsyncIterator[Application]:
    async with connect_async(redis_url) as client:
        services = Services(settings, client, history)
        chores = [asyncio.create_task(services.signals.relay())]
        chores.append(asyncio.create_task(_reconcile(services)))
        if history:
            chores.append(asyncio.create_task(history.evict_ended()))
        try:
            yield Application(services)
        finally:
            for chore in chores:
                chore.cancel()
            await asyncio.wait(chores)


async def _reconcile(services: Services) -> None:
    """Every server does this; each round is atomic, so they cannot get in each other's way."""
    was_failing = False
    while True:
        try:
            while await services.jobs.reconcile(services.settings.pauses):
                pass
            was_failing = False
        except redis.RedisError as error:
            if not was_failing:
                _logger.warning("waiting for Redis: %s", error)
            was_failing = True
        await asyncio.sleep(_SECONDS_BETWEEN_RECONCILIATIONS)
