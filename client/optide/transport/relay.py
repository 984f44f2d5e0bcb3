"""A port on this machine for the local server's web pages, which it serves on a private socket.

The port belongs to whoever asked for it, and closes with them though the server may go on.
"""

import contextlib
import ipaddress
import socket
import threading
from collections.abc import Callable

from optide.errors import InvalidSpec, OptideError, quote

_CHUNK_BYTES = 65_536


class Relay:
    def __init__(self, address: str) -> None:
        host, port = _loopback(address)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self.listener = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = (error.strerror or "").partition(" (")[0].lower()
            raise OptideError(f"cannot listen on {address} ({cause}); choose another") from None
        shown = f"[{host}]" if ":" in host else host
        self.url = f"http://{shown}:{self.listener.getsockname()[1]}"
        self._path = ""
        self._callers: set[socket.socket] = set()

    def forward_to(self, path: str, revive: Callable[[], object]) -> None:
        """`revive` starts the server again if it has been killed."""
        if not self._path:
            self._path = path
            _in_background(self._accept, revive)

    def close(self) -> None:
        for each in [self.listener, *self._callers]:
            _shut(each)
        self.listener.close()

    def _accept(self, revive: Callable[[], object]) -> None:
        with contextlib.suppress(OSError):  # The listener has been closed.
            while True:
                _in_background(self._serve, self.listener.accept()[0], revive)

    def _serve(self, caller: socket.socket, revive: Callable[[], object]) -> None:
        self._callers.add(caller)
        with caller, socket.socket(socket.AF_UNIX) as server:
            with contextlib.suppress(OSError, OptideError):
                caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                revive()
                server.connect(self._path)
                requests = _in_background(_copy, caller, server)
                _copy(server, caller)
                requests.join()
            self._callers.discard(caller)


def _copy(source: socket.socket, destination: socket.socket) -> None:
    with contextlib.suppress(OSError):
        while data := source.recv(_CHUNK_BYTES):
            destination.sendall(data)
    _shut(destination)


def _shut(connection: socket.socket) -> None:
    """This wakes a thread that waits on it, which closing does not."""
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _in_background(function: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, name="optide", daemon=True)
    thread.start()
    return thread


def _loopback(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    host = host.strip("[]") or "127.0.0.1"
    with contextlib.suppress(ValueError):
        if 0 <= int(port) < 2**16 and (
            host == "localhost" or ipaddress.ip_address(host).is_loopback
        ):
            return host, int(port)
    raise InvalidSpec(
        f"http: give an address of this machine alone, such as 127.0.0.1:8080, not "
        f"{quote(address)}; to let others in, use `optide serve` with tokens"
    )
