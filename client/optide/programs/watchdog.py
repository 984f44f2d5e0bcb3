"""Ends the calls that are still running when the process that made them is killed outright.

Each call has a process group of its own, which no signal to its parent reaches. So a small
process reads their ids from a pipe, and kills those that are left when the pipe closes.
"""

import contextlib
import os
import signal
import subprocess
import sys


class Watchdog:
    """The parent's end of the pipe."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def watch(self, group: int) -> None:
        self._send(group)

    def forget(self, group: int) -> None:
        self._send(-group)

    def close(self) -> None:
        self._process.communicate()

    def _send(self, number: int) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # The calls can do without their watchdog.
            self._process.stdin.write(b"%d\n" % number)


def signal_group(group: int, *, force: bool) -> None:
    """Ask a call and all that it started to end, or with `force`, kill them."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(group)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL if force else signal.SIGTERM)


def _stand_guard() -> None:
    groups: set[int] = set()
    for number in map(int, sys.stdin):
        if number > 0:
            groups.add(number)
        else:
            groups.discard(-number)
    for group in groups:
        signal_group(group, force=True)


if __name__ == "__main__":
    _stand_guard()
