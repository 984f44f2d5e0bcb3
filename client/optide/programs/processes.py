"""Running a program many times at once, each call with a time limit and no shell."""

import contextlib
import errno
import os
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from optide.errors import InvalidSpec, ProgramError
from optide.programs.watchdog import Watchdog, signal_group

_KEPT_BYTES = 2**20  # Of the end of each output stream.
_GRACE_SECONDS = 2.0
_LAST_CHANCE_SECONDS = 0.5
_SHUTDOWN_STATUSES = {
    status for number in (signal.SIGINT, signal.SIGTERM) for status in (-number, 128 + number)
}

_START_FIXES = {
    errno.ENOENT: "check its #! line, which must not have a Windows line ending",
    errno.ENOEXEC: "give it a #! line, or put its interpreter before it",
    errno.E2BIG: "leave the placeholders out, and read the point from standard input",
}


class CutShort(ProgramError):
    """The call was ended because the run is stopping, so it says nothing of its point."""


@dataclass(frozen=True)
class Ending:
    """How a call ended. A negative status is the signal that killed it."""

    status: int
    timed_out: bool
    stdout: str
    stderr: str


class Processes:
    """Starts calls from any thread. `stop` ends those that are still running."""

    def __init__(self, timeout: float | None) -> None:
        self._timeout = timeout
        self._watchdog: Watchdog | None = None
        self._lock = threading.Condition()
        self._running: set[_Call] = set()
        self._closing = threading.Event()

    @property
    def is_stopping(self) -> bool:
        return self._closing.is_set()

    def call(
        self,
        words: Sequence[str],
        standard_input: str,
        folder: Path | None,
        logs: Sequence[Path] = (),
    ) -> Ending:
        """Run the program to its end. Raises `CutShort` if `stop` came first.

        The two `logs`, if given, get the whole of its standard output and of its standard error.
        """
        with self._lock:
            if self._closing.is_set():
                raise CutShort
            watchdog = self._watchdog = self._watchdog or Watchdog()
            process = _start(words, standard_input + "\n", folder)
            watchdog.watch(process.pid)
            call = _Call(process, logs)
            self._running.add(call)
        try:
            ending = call.finish(self._timeout)
        except BaseException:  # Ctrl-C, in a call made by hand.
            _end([process])
            raise
        finally:
            with self._lock:
                self._running.discard(call)
                watchdog.forget(process.pid)
                self._lock.notify_all()
        # A scheduler signals every process at once, and the call may be the first to die of it.
        shut_down = ending.status in _SHUTDOWN_STATUSES and not ending.timed_out
        if call.cut_short or (shut_down and self._closing.wait(_GRACE_SECONDS)):
            raise CutShort
        return ending

    def stop(self) -> None:
        """Start no more calls, let those that are about to finish do so, and end the rest."""
        with self._lock:
            self._closing.set()
            self._lock.wait_for(lambda: not self._running, _LAST_CHANCE_SECONDS)
            calls = [call for call in self._running if call.process.poll() is None]
        for call in calls:
            call.cut_short = True
        _end([call.process for call in calls])

    def remove_if_killed(self, folder: Path) -> None:
        with self._lock:
            self._watchdog = self._watchdog or Watchdog()
            self._watchdog.remove_later(folder)

    def release(self) -> None:
        """End the watchdog. A later call starts another."""
        watchdog, self._watchdog = self._watchdog, None
        if watchdog:
            watchdog.close()


def _start(
    words: Sequence[str], standard_input: str, folder: Path | None
) -> subprocess.Popen[bytes]:
    # Unlike a pipe, a file never blocks on a program that does not read it.
    with tempfile.TemporaryFile() as file:
        file.write(standard_input.encode())
        file.seek(0)
        try:
            return subprocess.Popen(
                words,
                cwd=folder,
                # Some programs ask the environment where they are.
                env={**os.environ, "PWD": str(folder)} if folder else None,
                stdin=file,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            fix = _START_FIXES.get(getattr(error, "errno", None) or 0)
            reason = getattr(error, "strerror", None) or error
            message = f"cannot start {words[0]!r}: {reason}"
            raise ProgramError(f"{message}; {fix}" if fix else message) from None


def require_program(program: str, folder: Path | None) -> None:
    """Refuse a program that is not there to run, before a job depends on it."""
    path = (folder or Path()).absolute() / program
    has_folder = os.sep in program or "/" in program
    if "{" in program or shutil.which(path if has_folder else program):
        return
    if not has_folder:
        fix = f"write ./{program}" if path.exists() else "install it, or give its path"
        if " " in program:
            fix = "give each argument as a word of its own"
        reason = f"it is not on the PATH; {fix}"
    elif path.is_file():
        reason = "it is not executable; use chmod +x, or put its interpreter before it"
    else:
        reason = f"there is no file {path}"
    raise InvalidSpec(f"cannot start {program!r}: {reason}")


class _Call:
    def __init__(self, process: subprocess.Popen[bytes], logs: Sequence[Path]) -> None:
        assert process.stdout is not None and process.stderr is not None
        self.process = process
        self.cut_short = False
        self._timed_out = False
        out, err = logs or (None, None)
        self._tails = _Tail(process.stdout, out), _Tail(process.stderr, err)

    def finish(self, timeout: float | None) -> Ending:
        # `wait` with a time-out polls, which would slow every quick call.
        timer = threading.Timer(min(timeout or threading.TIMEOUT_MAX, 1e9), self._expire)
        timer.daemon = True
        timer.start()
        status = self.process.wait()
        timer.cancel()
        timer.join()
        # Something that it started, such as `tee`, may still be passing the output on.
        deadline = time.monotonic() + _GRACE_SECONDS
        for tail in self._tails:
            tail.join(max(deadline - time.monotonic(), 0))
        if any(tail.is_alive() for tail in self._tails):
            signal_group(self.process.pid, force=True)
        return Ending(status, self._timed_out, *(tail.text() for tail in self._tails))

    def _expire(self) -> None:
        self._timed_out = True
        _end([self.process])


class _Tail(threading.Thread):
    """Drains a pipe and keeps its end, so that endless output costs no memory."""

    def __init__(self, pipe: IO[bytes], log: Path | None) -> None:
        super().__init__(daemon=True)
        self._pipe = pipe
        self._log = log
        self._kept = bytearray()
        self._error: OSError | None = None
        self.start()

    def run(self) -> None:
        try:
            with self._pipe, Path(self._log or os.devnull).open("wb") as log:
                while chunk := os.read(self._pipe.fileno(), 2**16):
                    log.write(chunk)
                    log.flush()
                    self._kept += chunk
                    del self._kept[:-_KEPT_BYTES]
        except OSError as error:
            self._error = error

    def text(self) -> str:
        if self._error:  # With the end of the log missing, an earlier number would be its last.
            raise self._error
        return bytes(self._kept).decode("utf-8-sig", errors="replace")


def _end(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    """Give each group a moment to clean up, such as to return a licence, and then kill it."""
    for process in processes:
        signal_group(process.pid, force=False)
    deadline = time.monotonic() + _GRACE_SECONDS
    try:
        for process in processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
    finally:
        for process in processes:
            signal_group(process.pid, force=True)
