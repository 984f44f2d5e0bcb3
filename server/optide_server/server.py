"""Binds the application's two transports."""

import contextlib
import os
import socket
import ssl
from collections.abc import AsyncIterator
from typing import NamedTuple

from optide_jobs.errors import StartError
from optide_server.application import Application, running_application
from optide_server.grpc.server import serving_grpc
from optide_server.settings import Endpoint, Settings

_SECONDS_TO_DRAIN = 0.1


class Addresses(NamedTuple):
    grpc: str
    http: str | None


@contextlib.asynccontextmanager
async def serving(settings: Settings, redis_url: str) -> AsyncIterator[Addresses]:
    """The server runs inside this context."""
    tls = _tls_context(settings)
    if isinstance(settings.grpc, Endpoint):
        _listener(settings.grpc, "--grpc").close()  # gRPC itself would not say what is wrong.
    async with contextlib.AsyncExitStack() as stack:
        application = await stack.enter_async_context(running_application(settings, redis_url))
        http = None
        if settings.http:
            http = await stack.enter_async_context(_serving_http(application, settings.http, tls))
        yield Addresses(await stack.enter_async_context(serving_grpc(application)), http)


@contextlib.asynccontextmanager
async def _serving_http(
    application: Application, endpoint: Endpoint, tls: ssl.SSLContext | None
) -> AsyncIterator[str]:
    # A local server has no HTTP port, and starts sooner without these.
    from aiohttp import web

    from optide_server.rest import create_app

    listener = _listener(endpoint, "--http")
    runner = web.AppRunner(
        create_app(application),
        handler_cancellation=True,
        access_log=None,
        shutdown_timeout=_SECONDS_TO_DRAIN,
    )
    await runner.setup()
    try:
        await web.SockSite(runner, listener, ssl_context=tls, backlog=1024).start()
        bound = Endpoint(endpoint.host, listener.getsockname()[1])
        yield f"{'https' if tls else 'http'}://{bound}"
    finally:
        await runner.cleanup()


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
