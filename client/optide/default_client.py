"""The client behind `optide.minimize`: OPTIDE_SERVER's, or else that of the local server."""

from __future__ import annotations

import atexit
import contextlib
import os
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from optide.errors import OptideError
from optide.problem.options import SolveOptions, warm_start_jobs
from optide.transport import state
from optide.transport.finding import temporary_home
from optide.transport.local_server import LocalServer
from optide.transport.own_server import QUEUES, OwnServer
from optide.transport.temporary_server import TemporaryServer

if TYPE_CHECKING:  # These bring NumPy and gRPC, which load while a local server starts.
    from optide.blocking import Client
    from optide.solving import Solvable


class _LocalClients:
    """Kept until the process ends, so that only its first call pays for a start."""

    def __init__(self) -> None:
        self._clients: dict[Path, Client] = {}
        self._lock = threading.Lock()

    def get(self, queues: Sequence[str], job: str | None) -> Client:
        """The local server's client, unless a temporary server that still runs has the job."""
        folder = temporary_home(job, keep=True) if job else None
        place = folder or state.root()
        with self._lock:
            if place not in self._clients:
                server = TemporaryServer(1, QUEUES, None, folder) if folder else LocalServer(queues)
                self._clients[place] = _start(server)
            return self._clients[place]

    def close(self) -> None:
        while self._clients:
            self._clients.popitem()[1].close()

    def forget(self) -> None:
        """In a forked child, where the parent's channels must be neither used nor closed."""
        _inherited.append(self._clients)
        self._clients, self._lock = {}, threading.Lock()


def _start(server: OwnServer) -> Client:
    def start_early() -> None:
        with contextlib.suppress(OptideError):  # The client tries again, and reports it.
            server.ensure_running()

    threading.Thread(target=start_early, name="optide", daemon=True).start()
    from optide.blocking import Client

    return Client._of(server)


_inherited: list[object] = []
_local = _LocalClients()
atexit.register(_local.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_local.forget)


@contextlib.contextmanager
def default_client(function: Solvable, options: SolveOptions) -> Iterator[Client]:
    if os.environ.get("OPTIDE_SERVER"):
        from optide.blocking import Client

        with Client() as client:
            yield client
    else:
        job = options.get("resume") or next(iter(warm_start_jobs(options.get("warm_start"))), None)
        yield _local.get(["catalogue" if isinstance(function, str) else "remote"], job)


def local_client(job: str) -> Client:
    """The client of whichever of the user's own servers has the job. Do not close it."""
    return _local.get((), job)
