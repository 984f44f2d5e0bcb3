"""The gRPC server: every method of the service, with standard health and reflection."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from optide.v1 import service_pb2
from optide_jobs.errors import StartError
from optide_server.application import Application
from optide_server.grpc.methods import Method
from optide_server.settings import Endpoint

_SERVICE = service_pb2.DESCRIPTOR.services_by_name["OptimizerService"]
_SECONDS_BETWEEN_HEALTH_CHECKS = 1.0
_SECONDS_TO_DRAIN = 0.1
_OPTIONS = [
    ("grpc.so_reuseport", 0),  # Or a second server would share the port in silence.
    # Pings tell a dead evaluator from one that is quiet for an hour.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 4_000),
    # A burst of new calls is queued, not cancelled, while the event loop gets to them.
    ("grpc.server.max_pending_requests", 20_000),
    ("grpc.server.max_pending_requests_hard_limit", 30_000),
]


@contextlib.asynccontextmanager
async def serving_grpc(application: Application) -> AsyncIterator[str]:
    """Yields the address on which it listens."""
    size_limit = ("grpc.max_receive_message_length", application.settings.limits.message_bytes)
    server = grpc.aio.server(options=[*_OPTIONS, size_limit])
    methods = {method.name: Method(application, method).handler() for method in _SERVICE.methods}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(_SERVICE.full_name, methods)]
    )
    health_service = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(health_service, server)
    names = (_SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME)
    reflection.enable_server_reflection(names, server)
    address = _bind(server, application)
    await health_service.set(_SERVICE.full_name, health_pb2.HealthCheckResponse.SERVING)
    await server.start()
    checks = asyncio.create_task(_track_health(application, health_service))
    try:
        yield address
    finally:
        checks.cancel()
        await server.stop(_SECONDS_TO_DRAIN)


def _bind(server: grpc.aio.Server, application: Application) -> str:
    settings = application.settings
    place = settings.grpc
    address = f"unix:{place}" if isinstance(place, Path) else str(place)
    try:
        if settings.tls_key and settings.tls_certificate:
            pair = (settings.tls_key.read_bytes(), settings.tls_certificate.read_bytes())
            port = server.add_secure_port(address, grpc.ssl_server_credentials([pair]))
        else:
            port = server.add_insecure_port(address)
    except RuntimeError:
        raise StartError(f"cannot listen on {address}; choose another with --grpc") from None
    return address if isinstance(place, Path) else str(Endpoint(place.host, port))


async def _track_health(application: Application, service: Any) -> None:
    states = health_pb2.HealthCheckResponse
    was_healthy = True
    while True:
        await asyncio.sleep(_SECONDS_BETWEEN_HEALTH_CHECKS)
        if (is_healthy := await application.healthy()) != was_healthy:
            for name in ("", _SERVICE.full_name):
                await service.set(name, states.SERVING if is_healthy else states.NOT_SERVING)
        was_healthy = is_healthy
