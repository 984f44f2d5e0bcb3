"""Which of a user's own servers holds a job."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from optide.errors import NotFound, quote
from optide.transport import state
from optide.transport.local_server import LocalServer
from optide.transport.own_server import OwnServer
from optide.transport.temporary_server import TemporaryServer


def own_server(
    workers: int, queues: Sequence[str], http: str | None, job: str | None, *, keep: bool
) -> OwnServer:
    """The server that `Client.local` describes."""
    folder = temporary_home(job, keep=keep) if job else None
    if folder or not (keep or job is not None):
        return TemporaryServer(workers, queues, http, folder)
    if job is not None and not (job and state.may_have_jobs()):
        raise NotFound(
            f"no local server holds the job {quote(job)}: it was removed, or it is on a server, "
            "which OPTIDE_SERVER should name"
        )
    return LocalServer(queues if len(queues) == 1 else (), http)


def temporary_home(job: str, *, keep: bool) -> Path | None:
    """The folder of the temporary server that has the job, if the local server does not take it.

    With `keep`, the local server takes any such folder that nobody uses.
    """
    folder = state.find_temporary(job)
    with contextlib.suppress(OSError):
        if folder and keep and not state.is_locked(folder / state.OWNER_LOCK):
            (folder / state.TEMPORARY).unlink(missing_ok=True)
            return None
    return folder
