"""A whole service in a subprocess, for one client. It keeps only the jobs that are still open."""

import contextlib
import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from optide.errors import NotFound, OptideError
from optide.parsing import is_job_id
from optide.transport import state
from optide.transport.own_server import POLL_SECONDS, OwnServer, failure_to_start, launch

_STOP_TIMEOUT = 15.0
_YOUNG = 60.0  # A new folder is not locked for an instant, and must not be swept then.


class TemporaryServer(OwnServer):
    """Given the `folder` of an earlier one, it starts that again, or joins it if it runs."""

    def __init__(
        self, workers: int, queues: Sequence[str], http: str | None, folder: Path | None = None
    ) -> None:
        super().__init__()
        self.folder = folder
        self.queues = self._own_queues = list(queues)
        self._flags = ["--workers", str(workers), "--queues", ",".join(queues)]
        self._flags += ["--grpc", "private", "--http", http or "off", "--stop-with-stdin", "--json"]
        self._process: subprocess.Popen[bytes] | None = None
        self._ownership: IO[bytes] | None = None
        self._address = ""

    @property
    def removes_ended_jobs(self) -> bool:
        """It does if this object runs the server, as opposed to having joined it."""
        return self._process is not None and self._process.poll() is None

    def record(self, job_id: str, *, is_open: bool) -> None:
        """Note on disk that a job is here, and whether the folder must be kept for it."""
        if self.folder is None or not is_job_id(job_id):
            return
        with contextlib.suppress(FileNotFoundError):  # Its owner may have removed the folder.
            if is_open:
                (self.folder / "open" / job_id).touch()
                (self.folder / "jobs" / job_id).touch()
            else:
                (self.folder / "open" / job_id).unlink()

    def _leave(self, open_jobs: Sequence[str] | None) -> None:
        self._end_process()
        if self._ownership is None or self.folder is None:
            return
        for job_id in open_jobs or ():
            self.record(job_id, is_open=True)
        if open_jobs == [] or not any(self.folder.glob("open/*")):
            shutil.rmtree(self.folder, ignore_errors=True)
        self._ownership.close()
        self._ownership = None

    def _start_or_join(self) -> str:
        if self.removes_ended_jobs:
            return self._address
        if self.folder is None:
            self.folder = _new_folder()
        ready = self.folder / "ready.json"
        while self._ownership is None:
            if not self.folder.exists():
                raise NotFound("the local server has ended, and its jobs were removed with it")
            self._ownership = state.try_lock(self.folder / state.OWNER_LOCK)
            if self._ownership is None:
                with contextlib.suppress(FileNotFoundError, ValueError):  # It is still starting.
                    return self._join(ready)
                time.sleep(POLL_SECONDS)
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

    def _join(self, ready: Path) -> str:
        address, self.http_url, self.queues = json.loads(ready.read_text())
        self._address = str(address)
        return self._address

    def _launch(self, folder: Path) -> bytes:
        words = ["optide_cli", "serve", *self._flags, "--data-dir", str(folder / "data")]
        with _await_lock(folder / state.SERVE_LOCK) as lock:
            pipe = subprocess.PIPE
            self._process = process = launch(words, folder, lock, stdin=pipe, stdout=pipe)
        _sweep()
        assert process.stdout
        for line in process.stdout:
            if line.startswith(b"{"):
                return line
        raise failure_to_start(folder)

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
        for file in (self._ownership, self._process and self._process.stdin):
            if file:
                file.close()
        if self._process:
            self._process.returncode = 0  # It is not this process's child to wait for.
        self._process = self._ownership = None
        super()._disown()


def _new_folder() -> Path:
    stacks = state.stacks_folder(state.root())
    stacks.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="", dir=stacks))
    (folder / state.TEMPORARY).touch()
    (folder / "jobs").mkdir()
    (folder / "open").mkdir()
    return folder


def _sweep() -> None:
    """Remove the folders that a killed process left with nothing to keep."""
    for folder in state.stacks_folder(state.root()).iterdir():
        with contextlib.suppress(OSError):
            is_young = time.time() - folder.stat().st_mtime < _YOUNG
            has_jobs = any(folder.glob("open/*")) or state.is_to_keep(folder)
            if is_young or (has_jobs and (folder / "data").exists()):
                continue
            if lock := state.try_lock(folder / state.OWNER_LOCK):
                with lock:
                    shutil.rmtree(folder)


def _await_lock(path: Path) -> IO[bytes]:
    deadline = time.monotonic() + _STOP_TIMEOUT
    while (lock := state.try_lock(path)) is None:
        if time.monotonic() > deadline:
            raise OptideError(f"an earlier `optide serve` still uses {path.parent}; end it first")
        time.sleep(POLL_SECONDS)
    return lock
