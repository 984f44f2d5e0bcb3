"""Fixtures for the SDK's tests."""

import asyncio
import functools

import pytest

import optide


@pytest.fixture(scope="module")
def client(stack):
    with optide.Client(stack.grpc) as client:
        yield client


@pytest.fixture(params=["server", "in process", "asyncio"])
def minimize(request, client, stack):
    """Each way to minimize from Python."""

    async def awaited(*arguments, **options):
        async with optide.AsyncClient(stack.grpc) as other:
            return await other.minimize(*arguments, **options)

    return {
        "server": client.minimize,
        "in process": functools.partial(optide.minimize, in_process=True),
        "asyncio": lambda *arguments, **options: asyncio.run(awaited(*arguments, **options)),
    }[request.param]
