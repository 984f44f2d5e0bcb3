"""A whole service in a subprocess, for one user who has started no server.

Each server has a folder under the user's state directory:

    data/       what `optide serve` stores
    jobs/ID     the jobs submitted to it, by which `resume` finds the folder
    open/ID     those not known to have ended; with none, the folder is removed
    owner.lock  held by the process that runs the server; others join it at `ready.json`
    serve.lock  held by `optide serve` itself, which outlives a killed owner by a moment
"""

import atexit
import contextlib
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from optide.errors import NotFound, OptideError, needs_full_install

_JOB_ID = re.compile(r"[\w-]{1,128}", re.ASCII)
_STOP_TIMEOUT = 15.0
_POLL = 0.02
_YOUNG = 60.0  # A new folder is not locked for an instant, and must not be swept then.

_servers: "weakref.WeakSet[LocalServer]" = weakref.WeakSet()


class LocalServer:
    def __init__(
        self, workers: int, queues: Sequence[str], http: str | None, job_id: str | None
    ) -> None:
        self.folder = None if job_id is None else find_folder(job_id)
        if job_id is not None and self.folder is None:
            raise NotFound(
                f"no local server holds the job {job_id!r}: it has ended and was removed, or it "
                "is on a server, which OPTIDE_SERVER should name"
            )
        self.http_url: str | None = None
        self.queues = self._own_queues = list(queues)
        self._flags = ["--workers", str(workers), "--queues", ",".join(queues)]
        self._flags += ["--grpc", "private", "--http", http or "off", "--stop-with-stdin", "--json"]
        self._process: subprocess.Popen[bytes] | None = None
        self._ownership: IO[bytes] | None = None
        self._address = ""
        self._stopped = False
        self._lock = threading.Lock()
        _servers.add(self)

    @property
    def is_owned(self) -> bool:
        """Whether this object runs the server, as opposed to having joined it."""
        return self._process is not None and self._process.poll() is None

    def ensure_running(self) -> str:
        """Start the server, or join it if another client runs it. Returns its address."""
        with self._lock:
            if self._stopped:
                raise OptideError("the client is closed")
            try:
                if not self.is_owned:
                    self._start_or_join()
            except OSError as error:
                raise OptideError(
                    f"cannot run a local server in {_root()}: {error.strerror}; set "
                    "XDG_STATE_HOME to a folder that can be written, or use a server"
                ) from None
            return self._address

    def record(self, job_id: str, *, is_open: bool) -> None:
        """Note on disk that a job is here, and whether the folder must be kept for it."""
        if self.folder is None or not _JOB_ID.fullmatch(job_id):
            return
        with contextlib.suppress(FileNotFoundError):  # Its owner may have removed the folder.
            if is_open:
                (self.folder / "open" / job_id).touch()
                (self.folder / "jobs" / job_id).touch()
            else:
                (self.folder / "open" / job_id).unlink()

    def stop(self, open_jobs: Sequence[str] | None = None) -> None:
        """End the processes. `open_jobs` is the server's own list, if it could be had."""
        with self._lock:
            self._stopped = True
            self._end_process()
            if self._ownership is None or self.folder is None:
                return
            for job_id in open_jobs or ():
                self.record(job_id, is_open=True)
            if open_jobs == [] or not any(self.folder.glob("open/*")):
                shutil.rmtree(self.folder, ignore_errors=True)
            self._ownership.close()
            self._ownership = None

    def _start_or_join(self) -> None:
        if sys.platform == "win32":
            raise OptideError("a local server does not run on Windows; set OPTIDE_SERVER")
        if self.folder is None:
            self.folder = _new_folder()
        if not self.folder.exists():
            raise NotFound("the local server has ended, and its jobs were removed with it")
        ready = self.folder / "ready.json"
        while self._ownership is None:
            self._ownership = _try_lock(self.folder / "owner.lock")
            if self._ownership is None:
                with contextlib.suppress(FileNotFoundError, ValueError):  # It is still starting.
                    return self._join(ready)
                time.sleep(_POLL)
        ready.unlink(missing_ok=True)
        self._end_process()
        try:
            line = self._launch(self.folder)
        except BaseException:
            self._end_process()
            raise
        said = json.loads(line)
        ready.write_text(json.dumps([said["grpc"], said["http"], self._own_queues]))
        return self._join(ready)

    def _join(self, ready: Path) -> None:
        self._address, self.http_url, self.queues = json.loads(ready.read_text())

    def _launch(self, folder: Path) -> bytes:
        command = [sys.executable, "-m", "optide_cli", "serve", *self._flags]
        # The user's settings are for a server of their own, and their files are not our modules.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("OPTIDE_")}
        log = folder / "serve.log"
        with _await_lock(folder / "serve.lock") as lock, log.open("wb") as errors:
            self._process = process = subprocess.Popen(
                [*command, "--data-dir", str(folder / "data")],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment | {"PYTHONSAFEPATH": "1"},
                pass_fds=[lock.fileno()],
                start_new_session=True,  # After Ctrl-C, finished answers must still reach it.
            )
        _sweep()
        assert process.stdout
        for line in process.stdout:
            if line.startswith(b"{"):
                return line
        reason = log.read_text(errors="replace").strip().rpartition("\n")[2]
        raise OptideError(f"the local server did not start: {reason or 'it was killed'}")

    def _end_process(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        assert process.stdin and process.stdout
        process.stdin.close()
        try:
            process.wait(_STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        process.stdout.close()

    def _disown(self) -> None:
        """In a forked child, whose copy of the pipe would keep the server alive after its owner."""
        for file in (self._ownership, self._process and self._process.stdin):
            if file:
                file.close()
        if self._process:
            self._process.returncode = 0  # It is not this process's child to wait for.
        self._process = self._ownership = None
        self._lock = threading.Lock()


def find_folder(job_id: str) -> Path | None:
    """The folder of the local server that holds a job."""
    if not isinstance(job_id, str) or not _JOB_ID.fullmatch(job_id):
        return None
    return next((marker.parents[1] for marker in _root().glob(f"*/jobs/{job_id}")), None)


def _root() -> Path:
    """Starting a local server and finding one both begin here."""
    if importlib.util.find_spec("optide_cli") is None:
        raise needs_full_install("a local server")
    import platformdirs

    return platformdirs.user_state_path("optide", appauthor=False).absolute() / "stacks"


def _new_folder() -> Path:
    _root().mkdir(mode=0o700, parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="", dir=_root()))
    (folder / "jobs").mkdir()
    (folder / "open").mkdir()
    return folder


def _sweep() -> None:
    """Remove the folders that a killed process left with no open job."""
    for folder in _root().iterdir():
        with contextlib.suppress(OSError):
            if time.time() - folder.stat().st_mtime < _YOUNG or any(folder.glob("open/*")):
                continue
            if lock := _try_lock(folder / "owner.lock"):
                with lock:
                    shutil.rmtree(folder)


def _try_lock(path: Path) -> IO[bytes] | None:
    import fcntl

    file = path.open("ab", buffering=0)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return None
    return file


def _await_lock(path: Path) -> IO[bytes]:
    deadline = time.monotonic() + _STOP_TIMEOUT
    while (lock := _try_lock(path)) is None:
        if time.monotonic() > deadline:
            raise OptideError(f"an earlier `optide serve` still uses {path.parent}; end it first")
        time.sleep(_POLL)
    return lock


def _disown_all() -> None:
    for server in list(_servers):
        server._disown()


@atexit.register
def _stop_all() -> None:
    for server in list(_servers):
        server.stop()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)
