"""The folders in which a user's servers keep their data, and the locks that guard them.

    local/jobs.sqlite       every local job that is not in use
    local/HOST-RELEASE/     the local server of one machine
        clients.lock        shared by its clients; the server ends when it can have it alone
    stacks/RANDOM/          a temporary server, as `Client.local()` starts
        jobs/ID, open/ID    the jobs submitted to it, and those not known to have ended
        owner.lock          held by the process that runs it; others join it
        temporary           without this, the local server takes the jobs once nobody uses them

Each server's folder has `data/`, its addresses in `ready.json`, and `serve.lock`, which it holds.
"""

import contextlib
import importlib.util
import os
import re
import shutil
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from optide import __version__
from optide.errors import needs_full_install
from optide.parsing import is_job_id

CLIENTS_LOCK, OWNER_LOCK, SERVE_LOCK = "clients.lock", "owner.lock", "serve.lock"
TEMPORARY = "temporary"


def root() -> Path:
    """Starting a server and finding one both begin here."""
    if importlib.util.find_spec("optide_cli") is None:
        raise needs_full_install("a local server")
    import platformdirs

    return platformdirs.user_state_path("optide", appauthor=False).absolute()


def local_folder(root: Path) -> Path:
    return root / "local"


def archive_file(root: Path) -> Path:
    return local_folder(root) / "jobs.sqlite"


def server_folder(root: Path) -> Path:
    host = re.sub(r"[^\w.-]", "_", socket.gethostname(), flags=re.ASCII)
    return local_folder(root) / f"{host}-{__version__}"


def root_of(server_folder: Path) -> Path:
    return server_folder.parents[1]


def stacks_folder(root: Path) -> Path:
    return root / "stacks"


def temporary_folders(root: Path) -> list[Path]:
    return [jobs.parent for jobs in stacks_folder(root).glob("*/jobs")]


def find_temporary(job_id: str) -> Path | None:
    """The folder of the temporary server that holds a job."""
    folders = temporary_folders(root())
    return next((f for f in folders if is_job_id(job_id) and (f / "jobs" / job_id).exists()), None)


def is_to_keep(folder: Path) -> bool:
    """Whether a temporary server's jobs belong with the local ones, as release 0.1.0's do."""
    return not (folder / TEMPORARY).exists() and any(folder.glob("jobs/*"))


def may_have_jobs() -> bool:
    """False spares the start of a local server that could find nothing."""
    return os.path.exists(archive_file(root())) or any(map(is_to_keep, temporary_folders(root())))  # noqa: PTH110


def remove_data(folder: Path) -> None:
    """By way of another name, as half of a Valkey's files would keep the next from starting."""
    discarded = folder / "discarded"
    shutil.rmtree(discarded, ignore_errors=True)
    (folder / "data").rename(discarded)
    shutil.rmtree(discarded, ignore_errors=True)


def open_lock(path: Path) -> IO[bytes]:
    """For reading and writing, which a network's disk needs for the two kinds of lock."""
    return path.open("a+b", buffering=0)


def try_lock(path: Path, *, shared: bool = False) -> IO[bytes] | None:
    """The system releases the lock when the last process that has the file closes it."""
    import fcntl

    file = open_lock(path)
    try:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return None
    return file


def is_locked(path: Path, *, against_shared: bool = False) -> bool:
    lock = try_lock(path, shared=against_shared)
    if lock:
        lock.close()
    return lock is None


@contextlib.contextmanager
def if_abandoned(folder: Path) -> Iterator[bool]:
    """Whether nobody uses a server's folder. If so, nobody can start to while this lasts."""
    with contextlib.ExitStack() as stack:
        locks = (try_lock(folder / name) for name in (OWNER_LOCK, CLIENTS_LOCK, SERVE_LOCK))
        yield all(lock and stack.enter_context(lock) for lock in locks)
