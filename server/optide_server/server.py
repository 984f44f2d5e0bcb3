"""Binds the application's two transports."""

import asyncio
import contextlib
import os
import socket
import ssl
from collections.abc import AsyncIterator
from pathlib import Path
from typing import NamedTuple

from optide_jobs.errors import StartError
from optide_server.application import Application, running_application
from optide_server.grpc.server import serving_grpc
from optide_server.history import History
from optide_server.settings import Endpoint, Settings

_SECONDS_TO_DRAIN = 0.1


class Addresses(NamedTuple):
    grpc: str
    http: str | None


@contextlib.asynccontextmanager
async def serving(
    settings: Settings, redis_url: str, history: History | None = None
) -> AsyncIterator[Addresses]:
    """The server runs inside this context."""
    tls = _tls_context(settings)
    if isinstance(settings.grpc, Endpoint):
        _listener(settings.grpc, "--grpc").close()  # gRPC itself would not say what is wrong.
    async with contextlib.AsyncExitStack() as stack:
        running = running_application(settings, redis_url, history)
        application, http = await stack.enter_async_context(running), None
        if isinstance(settings.http, Path):
            await stack.enter_async_context(_serving_http_on_demand(application, settings.http))
            http = str(settings.http)
        elif settings.http:
            listener = _listener(settings.http, "--http")
            await stack.enter_async_context(_serving_http(application, listener, tls))
            bound = Endpoint(settings.http.host, listener.getsockname()[1])
            http = f"{'https' if tls else 'http'}://{bound}"
        yield Addresses(await stack.enter_async_context(serving_grpc(application)), http)


@contextlib.asynccontextmanager
async def _serving_http(
    application: Application, listener: socket.socket, tls: ssl.SSLContext | None
) -> AsyncIterator[None]:
    # A local server mostly serves no HTTP, and starts sooner without these.
    from aiohttp import web

    from optide_server.rest import create_app

    runner = web.AppRunner(
        create_app(application),
        handler_cancellation=True,
        access_log=None,
        shutdown_timeout=_SECONDS_TO_DRAIN,
    )
    await runner.setup()
    try:
        await web.SockSite(runner, listener, ssl_context=tls, backlog=1024).start()
        yield
    finally:
        await runner.cleanup()


@contextlib.asynccontextmanager
async def _serving_http_on_demand(application: Application, path: Path) -> AsyncIterator[None]:
    """Listen on a Unix socket, and start to serve it when the first connection comes."""
    loop, has_caller = asyncio.get_running_loop(), asyncio.Event()

    async def serve() -> None:
        await has_caller.wait()
        loop.remove_reader(listener)
        async with _serving_http(application, listener, None):
            await asyncio.Future()

    path.unlink(missing_ok=True)
    listener = socket.create_server(str(path), family=socket.AF_UNIX)
    loop.add_reader(listener, has_caller.set)
    task = asyncio.create_task(serve())
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
        path.unlink(missing_ok=True)


def _listener(endpoint: Endpoint, flag: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
    try:
        return socket.create_server((endpoint.host, endpoint.port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise StartError(
            f"cannot listen on {endpoint} ({cause.lower()}); stop what uses it, or choose "
            f"another address with {flag}"
        ) from None


def _tls_context(settings: Settings) -> ssl.SSLContext | None:
    if not settings.tls_certificate:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.tls_certificate, settings.tls_key, password="")
    except OSError as error:
        raise StartError(
            f"cannot use --tls-cert and --tls-key ({error.strerror}); give a PEM certificate "
            "and its key, without a passphrase"
        ) from None
    return context
