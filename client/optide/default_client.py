"""The client behind `optide.minimize`: OPTIDE_SERVER's, or else that of a local server."""

from __future__ import annotations

import atexit
import contextlib
import os
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from optide.errors import OptideError
from optide.problem.options import SolveOptions, warm_start_jobs
from optide.transport.local_server import LocalServer, find_folder

if TYPE_CHECKING:  # These bring NumPy and gRPC, which load while a local server starts.
    from optide.blocking import Client
    from optide.solving import Solvable


class _LocalClients:
    """Kept until the process ends, so that only its first call pays for a start."""

    def __init__(self) -> None:
        self._clients: list[tuple[str, Client]] = []
        self._lock = threading.Lock()

    def get(self, queue: str, options: SolveOptions) -> Client:
        """A client whose server serves `queue`, and holds any job that the options name."""
        job = options.get("resume") or next(iter(warm_start_jobs(options.get("warm_start"))), None)
        folder = find_folder(job) if job else None
        with self._lock:
            for served, client in self._clients:
                server = client._core._connection.local_server
                if server and (server.folder == folder if job else served == queue):
                    return client
            client = _start(LocalServer(1, [queue], None, job))
            # One that was only joined ends when its owner does, so new jobs do not go there.
            self._clients.append(("" if job else queue, client))
            return client

    def close(self) -> None:
        while self._clients:
            self._clients.pop()[1].close()

    def forget(self) -> None:
        """In a forked child, where the parent's channels must be neither used nor closed."""
        _inherited.extend(self._clients)
        self._clients, self._lock = [], threading.Lock()


def _start(server: LocalServer) -> Client:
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
        yield _local.get("catalogue" if isinstance(function, str) else "remote", options)
