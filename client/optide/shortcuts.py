"""`optide.minimize` and `optide.maximize`, which need no client."""

from __future__ import annotations

import atexit
import contextlib
import os
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Unpack

from optide.errors import OptideError
from optide.problem.options import SolveOptions, given
from optide.transport.local_server import LocalServer, find_folder

if TYPE_CHECKING:  # These bring NumPy and gRPC, which load while a local server starts.
    from optide.async_client import Solvable
    from optide.blocking import Client
    from optide.problem.space import Bounds
    from optide.results import Result


def minimize(
    function: Solvable, bounds: Bounds | None = None, **options: Unpack[SolveOptions]
) -> Result:
    """Search for the point where `function` is lowest.

    It uses the server that OPTIDE_SERVER names, or else a local server, which lasts as long as
    this process. The function runs here in either case.

    Args:
        function: Takes a point, and returns a number or an `Answer`. NaN marks a failure. It may
            also be the name of a catalogue objective, with `dimension` and `objective_parameters`.
        bounds: A `(lower, upper)` pair, `Real`, `Integer` or `Choice` for each variable, or SciPy's
            `Bounds`. From a list the function gets an array; from a dict, a dict.
        max_evaluations: The exact budget; 1,000 per variable by default.
        target: Stop at a value this good.
        max_duration: Stop after this many seconds.
        stall_evaluations: Stop after this many without a gain of more than `stall_tolerance`.
        seed: Makes the run repeat. Without it, `result.seed` says which was drawn.
        algorithm: `auto` by default; `parameters` is a dict of its settings.
        constraints: Functions that are at most 0 where a point is feasible, or SciPy's constraints.
        equalities: Functions that are within `equality_tolerance` of 0 there.
        initial_points: Points to start from; `initial_values` has any values already known.
        warm_start: The id of an earlier job, whose evaluations are used and not paid for again.
        noisy: The same point may give different values.
        vectorized: The function takes one point per row, and returns one value per row.
        workers: How many calls run at once, each in a process of its own; -1 is one per core.
        executor: A `concurrent.futures.Executor` to make the calls instead.
        on_error: "raise", the default, or "skip" to count the point as failed and go on.
        evaluation_timeout: Seconds after which an unanswered point is offered again.
        progress: Show a bar.
        callback: Gets a `Progress` after each batch, and returns true to finish the job.
        labels: Text by which `Client.jobs` can find the job.
        resume: The id of a job that an exception or Ctrl-C left open, to go on with.
    """
    with _client(function, options) as client:
        return client.minimize(function, bounds, **options)


def maximize(
    function: Solvable, bounds: Bounds | None = None, **options: Unpack[SolveOptions]
) -> Result:
    """Search for the point where `function` is highest. The arguments are those of `minimize`."""
    with _client(function, options) as client:
        return client.maximize(function, bounds, **options)


class _LocalClients:
    """Kept until the process ends, so that only its first call pays for a start."""

    def __init__(self) -> None:
        self._clients: list[tuple[str, Client]] = []
        self._lock = threading.Lock()

    def get(self, queue: str, options: SolveOptions) -> Client:
        """A client whose server serves `queue`, and holds any job that the options name."""
        job = options.get("resume") or options.get("warm_start")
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
def _client(function: Solvable, options: SolveOptions) -> Iterator[Client]:
    given(options, SolveOptions)  # A misspelt option should not start a server.
    if os.environ.get("OPTIDE_SERVER"):
        from optide.blocking import Client

        with Client() as client:
            yield client
    else:
        yield _local.get("catalogue" if isinstance(function, str) else "remote", options)
