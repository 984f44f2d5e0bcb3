"""Calls the Lua scripts in `lua/`. Each is one atomic step in a job's life."""

import functools
import hashlib
from importlib import resources
from typing import Any

import redis
import redis.asyncio
from google.rpc import code_pb2
from redis.exceptions import NoScriptError

from optide_jobs.errors import ServiceError, unknown_job
from optide_jobs.store.connection import patience

Argument = bytes | str | int

REFUSAL = "REFUSED "
SIGNALS = "optide:signals"
NUDGE = "optide:nudge"
QUEUES = ("catalogue", "remote")


def job_key(job_id: str) -> str:
    return f"optide:job:{job_id}"


def wake_key(job_id: str) -> str:
    return f"{job_key(job_id)}:wake"


def queue_name(queue: str) -> str:
    """The name by which RQ knows one of `QUEUES`."""
    return f"optide-{queue}"


def run(client: redis.Redis, name: str, *arguments: Argument) -> Any:
    source, digest = _script(name)
    try:
        try:
            return client.evalsha(digest, 0, *arguments)
        except NoScriptError:
            return client.eval(source, 0, *arguments)
    except redis.ResponseError as error:
        raise _translated(error, arguments) from None


def load(client: redis.Redis, *names: str) -> None:
    for name in names:
        client.script_load(_script(name)[0])


def add(pipeline: redis.client.Pipeline, name: str, *arguments: Argument) -> None:
    """Queue a script that has been loaded."""
    pipeline.evalsha(_script(name)[1], 0, *arguments)


async def run_async(client: redis.asyncio.Redis, name: str, *arguments: Argument) -> Any:
    source, digest = _script(name)
    try:
        async with patience():
            try:
                return await client.evalsha(digest, 0, *arguments)
            except NoScriptError:
                return await client.eval(source, 0, *arguments)
    except redis.ResponseError as error:
        raise _translated(error, arguments) from None


@functools.cache
def _script(name: str) -> tuple[str, str]:
    """The script with the library after its first line, which holds its flags; and its digest."""
    folder = resources.files(__package__) / "lua"
    library = sorted((folder / "library").iterdir(), key=lambda file: file.name)
    flags, body = (folder / f"{name}.lua").read_text("utf-8").split("\n", 1)
    source = "\n".join([flags, *(file.read_text("utf-8") for file in library), body])
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()


def _translated(error: redis.ResponseError, arguments: tuple[Argument, ...]) -> Exception:
    if not str(error).startswith(REFUSAL):
        return error
    _, code, message = str(error).split(" ", 2)
    if message == arguments[0]:
        return unknown_job(message)
    field, _, reason = message.rpartition(": ")
    return ServiceError(code_pb2.Code.Value(code), reason, field)
