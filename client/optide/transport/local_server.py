"""The server that keeps a user's jobs. Their processes share it, and it ends with the last."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import threading
import time
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from optide.errors import notices
from optide.transport import state
from optide.transport.own_server import POLL_SECONDS, OwnServer, failure_to_start, launch
from optide.transport.relay import Relay

_STOP_TIMEOUT = 60.0


class LocalServer(OwnServer):
    """It gives any queue workers when jobs wait. Those of `first_queues` start along with it."""

    def __init__(self, first_queues: Sequence[str] = (), http: str | None = None) -> None:
        super().__init__()
        self.root = state.root()
        self._folder = state.server_folder(self.root)  # Once, as a laptop's name may change.
        self.keeps_jobs = True
        self.session = uuid.uuid4()
        """Keeps this client's request ids apart from those of other days."""
        self._first_queues = " ".join(first_queues)
        self._http = http
        self._relay: Relay | None = None
        self._membership: IO[bytes] | None = None
        self._process: subprocess.Popen[bytes] | None = None

    def _start_or_join(self) -> str:
        if self._http and not self._relay:
            self._relay = Relay(self._http)
            self.http_url = self._relay.url
        if self._membership is None:
            self._membership = self._enrol()
        addresses = self._await_addresses()
        if self._relay:
            self._relay.forward_to(addresses["http"], self.ensure_running)
        return addresses["grpc"]

    def _enrol(self) -> IO[bytes]:
        """Keep the server from ending. One that has begun to is waited for."""
        try:
            _prepare(self._folder)
        except OSError as error:
            self._use_scratch_folder(error)
        while not (lock := state.try_lock(self._folder / state.CLIENTS_LOCK, shared=True)):
            time.sleep(POLL_SECONDS)
        return lock

    def _use_scratch_folder(self, error: OSError) -> None:
        notices.warning(
            "This run will not be kept, as %s cannot be written (%s). To keep it, set "
            "XDG_STATE_HOME to a folder that can be.",
            self.root,
            error.strerror,
        )
        earlier = state.archive_file(self.root)
        self.root, self.keeps_jobs = Path(tempfile.mkdtemp(prefix="optide-")), False
        self._folder = state.server_folder(self.root)
        _prepare(self._folder)
        with contextlib.suppress(OSError):  # What was kept before can still be read.
            draft = shutil.copyfile(earlier, self.root / "copy")
            Path(draft).rename(state.archive_file(self.root))

    def _await_addresses(self) -> dict[str, str]:
        ready, started = self._folder / "ready.json", None
        while True:
            if started and started.returncode is not None:
                raise failure_to_start(self._folder)
            if not started and (lock := state.try_lock(self._folder / state.SERVE_LOCK)):
                with lock:
                    started = self._launch(lock, ready)
            with contextlib.suppress(FileNotFoundError, ValueError):  # It is still starting.
                return dict(json.loads(ready.read_text()))
            time.sleep(POLL_SECONDS)

    def _launch(self, lock: IO[bytes], ready: Path) -> subprocess.Popen[bytes]:
        fate = "kept" if self.keeps_jobs else "removed"
        words = ["optide_cli.service.local", str(self._folder), self._first_queues, fate]
        with ready.open("wb") as output:
            process = launch(words, self._folder, lock, stdin=subprocess.DEVNULL, stdout=output)
        # It may end long after this client has closed, and would then stay as a zombie.
        threading.Thread(target=process.wait, name="optide", daemon=True).start()
        self._process = process
        return process

    def _leave(self, open_jobs: Sequence[str] | None) -> None:
        if self._relay:
            self._relay.close()
        if self._membership is None:
            return
        self._membership.close()
        self._membership = None
        deadline = time.monotonic() + _STOP_TIMEOUT
        with contextlib.suppress(OSError):  # A scratch folder goes with its server.
            while self._is_ending() and time.monotonic() < deadline:
                time.sleep(POLL_SECONDS)

    def _is_ending(self) -> bool:
        """Whether the server runs, with no client left."""
        clients = self._folder / state.CLIENTS_LOCK
        has_clients = state.is_locked(clients) and not state.is_locked(clients, against_shared=True)
        return not has_clients and state.is_locked(self._folder / state.SERVE_LOCK)

    def _disown(self) -> None:
        if self._membership:
            self._membership.close()
        if self._relay:
            self._relay.listener.close()
        if self._process:
            self._process.returncode = 0  # It is not this process's child to wait for.
        self._membership = self._process = self._relay = self._http = None
        super()._disown()


def _prepare(folder: Path) -> None:
    """Make a server's folder, and raise `OSError` unless jobs can be kept there."""
    folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder.mkdir(exist_ok=True)
    for each in (folder.parent, folder):
        with tempfile.TemporaryFile(dir=each, buffering=0) as probe:
            probe.write(b"Is there room?")
    with contextlib.suppress(FileNotFoundError):
        os.close(os.open(state.archive_file(state.root_of(folder)), os.O_RDWR))
