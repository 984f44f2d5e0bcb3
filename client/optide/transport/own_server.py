"""What the two kinds of server that the SDK starts have in common."""

import atexit
import os
import subprocess
import sys
import threading
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from optide.errors import OptideError

QUEUES = ("catalogue", "remote")
POLL_SECONDS = 0.01

_servers: "weakref.WeakSet[OwnServer]" = weakref.WeakSet()


class OwnServer:
    def __init__(self) -> None:
        self.http_url: str | None = None
        self.queues = list(QUEUES)
        self._stopped = False
        self._lock = threading.Lock()
        _servers.add(self)

    @property
    def removes_ended_jobs(self) -> bool:
        """Whether `stop` must be told which jobs are open."""
        return False

    def ensure_running(self) -> str:
        """Start the server, or join it if it runs. Returns its address."""
        with self._lock:
            if self._stopped:
                raise OptideError("the client is closed")
            if sys.platform == "win32":
                raise OptideError("a local server does not run on Windows; set OPTIDE_SERVER")
            try:
                return self._start_or_join()
            except OSError as error:
                raise OptideError(
                    f"cannot run a local server ({error.strerror}: {error.filename}); set "
                    "XDG_STATE_HOME to a folder that can be written, or use a server"
                ) from None

    def record(self, job_id: str, *, is_open: bool) -> None:
        """Note that a job is here."""

    def stop(self, open_jobs: Sequence[str] | None = None) -> None:
        """`open_jobs` is the server's own list, if it could be had."""
        with self._lock:
            self._stopped = True
            self._leave(open_jobs)

    def _start_or_join(self) -> str:
        raise NotImplementedError

    def _leave(self, open_jobs: Sequence[str] | None) -> None:
        raise NotImplementedError

    def _disown(self) -> None:
        """In a forked child, whose copies of the files would keep the server alive."""
        self._lock = threading.Lock()


def launch(
    words: Sequence[str], folder: Path, lock: IO[bytes], **streams: Any
) -> subprocess.Popen[bytes]:
    """Run a module in a server's folder. The process holds the lock from then on."""
    # The user's settings are for a server of their own, and their files are not our modules.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("OPTIDE_")}
    if paths := environment.get("PYTHONPATH"):
        absolute = (str(Path(each).absolute()) for each in paths.split(os.pathsep))
        environment["PYTHONPATH"] = os.pathsep.join(absolute)
    with (folder / "serve.log").open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-m", *words],
            bufsize=0,
            cwd=folder,
            stderr=log,
            env=environment | {"PYTHONSAFEPATH": "1"},
            pass_fds=[lock.fileno()],
            start_new_session=True,  # After Ctrl-C, finished answers must still reach it.
            **streams,
        )


def failure_to_start(folder: Path) -> OptideError:
    reason = (folder / "serve.log").read_text(errors="replace").strip().rpartition("\n")[2]
    return OptideError(f"the local server did not start: {reason or 'it was killed'}")


def _disown_all() -> None:
    for server in list(_servers):
        server._disown()


@atexit.register
def _stop_all() -> None:
    for server in list(_servers):
        server.stop()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)
