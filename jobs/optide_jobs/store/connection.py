"""Every Redis client is built here, with one protocol and no hidden retries."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from typing import Any
from urllib.parse import urlsplit

import redis
import redis.asyncio

from optide_jobs.errors import StartError

FORMAT_VERSION = 2
"""Of everything stored. A change to what a key holds needs a new number and a migration.

Format 2 only adds fields, so format 1 is read as it is. The new number keeps out a release that
would ignore those fields, such as a job's linear constraints.
"""

_OLDEST_REDIS = 7
_TIMEOUT_SECONDS = 10
_OPTIONS: dict[str, Any] = {
    "protocol": 2,
    "socket_timeout": _TIMEOUT_SECONDS,
    "socket_connect_timeout": 3,
    "driver_info": None,
}

_logger = logging.getLogger(__name__)


def connect(url: str) -> redis.Redis:
    """A blocking client. It connects on first use."""
    try:
        return redis.Redis.from_url(url, **_OPTIONS)
    except ValueError:
        raise StartError(
            "the Redis URL is not valid; write it as redis://[:PASSWORD@]HOST:PORT, "
            "rediss://... for TLS, or unix:///PATH"
        ) from None


def connect_async(url: str) -> redis.asyncio.Redis:
    """An asyncio client whose callers queue for a connection. Use it inside `patience`."""
    # With a socket time-out redis-py calls `asyncio.wait_for`, which can swallow a cancellation.
    options = _OPTIONS | {"socket_timeout": None}
    pool = redis.asyncio.BlockingConnectionPool.from_url(
        url, max_connections=16, timeout=None, **options
    )
    return redis.asyncio.Redis.from_pool(pool)


@contextlib.asynccontextmanager
async def patience() -> AsyncIterator[None]:
    """The time-out for one call of an asyncio client."""
    try:
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            yield
    except TimeoutError:
        raise redis.TimeoutError("Redis did not answer in time") from None


def is_outage(error: BaseException) -> bool:
    """Whether Redis is down, loading, busy with a script, or a replica for the moment."""
    outages = (redis.ConnectionError, redis.TimeoutError, redis.ReadOnlyError)
    is_busy = isinstance(error, redis.ResponseError) and str(error).startswith("BUSY")
    return is_busy or isinstance(error, outages)


def is_out_of_room(error: BaseException) -> bool:
    """Whether Redis refused a write for lack of memory or disk."""
    return isinstance(error, redis.OutOfMemoryError) or (
        isinstance(error, redis.ResponseError) and "MISCONF" in str(error)
    )


def without_password(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def check_store(url: str) -> None:
    """Refuse a Redis that is unreachable, too old, or written by a newer release."""
    try:
        with connect(url) as client:
            facts = client.info()
            stored = client.get("optide:format")
            if int(stored or 0) < FORMAT_VERSION:
                client.set("optide:format", FORMAT_VERSION)
    except (redis.RedisError, OSError, TypeError) as error:
        raise StartError(
            f"cannot use Redis at {without_password(url)} ({str(error).rstrip('.')}); "
            "check that it runs, and the URL with its password"
        ) from None
    if int(str(facts["redis_version"]).partition(".")[0]) < _OLDEST_REDIS:
        raise StartError(f"Redis {facts['redis_version']} is too old; use {_OLDEST_REDIS} or later")
    if stored is not None and int(stored) > FORMAT_VERSION:
        raise StartError(
            f"the stored data has format {int(stored)}, but this release reads up to "
            f"{FORMAT_VERSION}; upgrade Optide"
        )
    if not facts.get("aof_enabled"):
        _logger.warning("Redis has appendonly off, so its restart loses jobs and answers")
    if facts.get("maxmemory") and str(facts.get("maxmemory_policy")).startswith("allkeys"):
        raise StartError("Redis would evict jobs when full; set its maxmemory-policy to noeviction")
