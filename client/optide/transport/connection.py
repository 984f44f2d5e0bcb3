"""Calls to one server: gRPC's errors become Optide's, and an outage is waited out."""

import asyncio
import contextlib
import math
import os
import threading
import time
import weakref
from collections.abc import AsyncGenerator
from typing import Any

from optide import errors
from optide.errors import OptideError, Timeout, Unreachable, notices
from optide.transport.endpoint import Endpoint
from optide.transport.forks import abandon, usable_grpc
from optide.transport.own_server import OwnServer
from optide.transport.runtime import Runtime
from optide.v1 import service_pb2_grpc

RECONNECT_TIMEOUT = 300.0
BRIEF_PATIENCE = 10.0
"""How long a call that loses nothing by failing waits for a server that has gone."""

_NOTICE_AFTER = 3.0
_ERRORS = {
    "INVALID_ARGUMENT": errors.InvalidSpec,
    "NOT_FOUND": errors.NotFound,
    "UNAUTHENTICATED": errors.AccessDenied,
    "PERMISSION_DENIED": errors.AccessDenied,
    "ALREADY_EXISTS": errors.Refused,
    "FAILED_PRECONDITION": errors.Refused,
    "RESOURCE_EXHAUSTED": errors.Refused,
    "DEADLINE_EXCEEDED": Timeout,
    "UNAVAILABLE": Unreachable,
}
_BROKEN = (
    "UNAVAILABLE",
    "CANCELLED",
    "INTERNAL",
    "UNKNOWN",
)
_CAUSES = {
    "certificate": "its certificate is not trusted, or is for another name; check tls or "
    "OPTIDE_TLS_CA",
    "ssl": "the TLS handshake failed; does the server use TLS?",
    "refused": "connection refused; is `optide serve` running there?",
    "no such file": "there is no such socket; is `optide serve` running?",
    "resolv": "the name is unknown; check the address",
    "lookup": "the name is unknown; check the address",
    "http1": "that port speaks HTTP; give the gRPC port",
    "timed out": "no answer; check the address and any firewall",
    "timeout": "no answer; check the address and any firewall",
}
"""Words in gRPC's account of a failed connection, and what each means to a user."""


class StreamEnded(Unreachable):
    """The server ended a stream before its last message, as it may when it stops."""


class Connection:
    """Every call made here is safe to repeat."""

    def __init__(
        self, runtime: Runtime, place: Endpoint | OwnServer, reconnect_timeout: float
    ) -> None:
        self.runtime = runtime
        self.reconnect_timeout = reconnect_timeout
        self.local_server = place if isinstance(place, OwnServer) else None
        self.endpoint = place if isinstance(place, Endpoint) else Endpoint("")
        self.has_answered = False
        self.last_notice = -math.inf
        self._channels: list[Any] = []
        self._stub: Any = None
        self._closed = False
        self._lock = threading.Lock()
        _connections.add(self)

    async def open(self) -> None:
        """Get ready for calls. A local server is started, or started again if it has died."""
        self._check_open()
        endpoint = self.endpoint
        if self.local_server:
            endpoint = Endpoint(await self.runtime.offload(self.local_server.ensure_running))
        with self._lock:
            if self._stub is None or endpoint != self.endpoint:
                self._channels.append(endpoint.open(is_async=self.runtime.is_async))
                self._stub = service_pb2_grpc.OptimizerServiceStub(self._channels[-1])
                self.endpoint = endpoint

    async def close(self) -> None:
        self._closed = True
        while self._channels:
            await self.runtime.resolve(self._channels.pop().close())

    async def call(
        self, name: str, request: Any, patience: float = BRIEF_PATIENCE, deadline: float = math.inf
    ) -> Any:
        outage = Outage(self, patience, deadline)
        while True:
            method = await self._method(name)
            try:
                reply = await self.runtime.resolve(method(request, **self._options(deadline)))
            except usable_grpc().RpcError as error:
                failure = self._translate(error)
            except asyncio.CancelledError:
                self._check_open()  # Closing an asyncio channel cancels whoever waits on it.
                raise
            else:
                self.has_answered = True
                return reply
            await outage.wait(failure)

    async def pages(self, name: str, request: Any) -> AsyncGenerator[Any, None]:
        while True:
            page = await self.call(name, request)
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def stream(
        self, name: str, request: Any, deadline: float = math.inf
    ) -> AsyncGenerator[Any, None]:
        """The responses of one attempt. The caller ends it; if the server does, that is a break."""
        responses = self.runtime.stream(
            await self._method(name), request, **self._options(deadline)
        )
        failure: OptideError = StreamEnded(f"the server at {self.endpoint.address} is stopping")
        try:
            async with contextlib.aclosing(responses):
                async for response in responses:
                    self.has_answered = True
                    yield response
        except usable_grpc().RpcError as error:
            failure = self._translate(error)
        except asyncio.CancelledError:
            self._check_open()
            raise
        raise failure

    async def _method(self, name: str) -> Any:
        if self._stub is None:
            await self.open()
        self._check_open()
        return getattr(self._stub, name)

    def _disown(self) -> None:
        """In a forked child, which opens a channel of its own if it makes a call."""
        abandon((self._channels, self._stub))
        self._channels, self._stub, self._lock = [], None, threading.Lock()

    def _options(self, deadline: float) -> dict[str, Any]:
        timeout = None if deadline == math.inf else max(0.0, deadline - time.monotonic())
        return {"metadata": self.endpoint.metadata, "timeout": timeout}

    def _check_open(self) -> None:
        if self._closed:
            raise OptideError("the client is closed; use its jobs inside the `with` block")

    def _translate(self, error: Any) -> OptideError:
        self._check_open()
        code, details = error.code().name, " ".join((error.details() or "").split())
        from_server = any(
            key == "grpc-status-details-bin" for key, _ in error.trailing_metadata() or ()
        )
        if from_server or code not in _BROKEN:
            return _ERRORS.get(code, OptideError)(details or code)
        cause = next(
            (cause for word, cause in _CAUSES.items() if word in details.lower()),
            "the connection was closed; is that its gRPC port, and does it want TLS?",
        )
        return Unreachable(f"cannot reach the Optide server at {self.endpoint.address}: {cause}")


def _disown_all() -> None:
    for connection in list(_connections):
        connection._disown()


_connections: "weakref.WeakSet[Connection]" = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)


class Outage:
    """Paces the attempts to reach a server again, and gives up in time."""

    _RECOVERED_AFTER = 8.0  # Longer than an attempt to connect can take.

    def __init__(
        self, connection: Connection, patience: float = math.inf, deadline: float = math.inf
    ) -> None:
        self._connection = connection
        self._patience = min(patience, connection.reconnect_timeout)
        self._deadline = deadline
        self._last_attempt = -math.inf
        self._began = 0.0

    def over(self) -> None:
        """The server has answered: the next failure begins a new outage."""
        self._last_attempt = -math.inf

    async def wait(self, error: OptideError, *, persist: bool = False) -> None:
        """Return when it is time to try again, or raise. `persist` does not give up."""
        connection, now = self._connection, time.monotonic()
        # An address that has never answered is more likely wrong than restarting.
        if not isinstance(error, Unreachable) or not (
            connection.has_answered or connection.local_server
        ):
            raise error
        if now - self._last_attempt > self._RECOVERED_AFTER:  # A silent stream was working.
            self._began = now
        lasted = now - self._began
        if now >= self._deadline:
            raise Timeout(str(error))
        if lasted >= self._patience and not persist:
            raise Unreachable(f"{error} (tried for {lasted:.1f} s)") if lasted else error
        is_news = connection.last_notice < self._began  # Many calls may share one outage.
        if lasted > _NOTICE_AFTER and is_news and self._patience > BRIEF_PATIENCE:
            connection.last_notice = now
            notices.warning("%s (trying again for %g s)", error, self._patience)
        await connection.runtime.sleep(min(0.05 + lasted / 4, 0.5, self._deadline - now))
        await connection.open()
        self._last_attempt = time.monotonic()
