"""Ends the calls that are still running when the process that made them is killed outright.

Each call has a process group of its own, which no signal to its parent reaches. So a small
process reads their ids from a pipe, and kills those that are left when the pipe closes. It
also removes the folders in which they ran.
"""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time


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

    def remove_later(self, folder: os.PathLike[str]) -> None:
        self._send(os.fspath(folder))

    def close(self) -> None:
        self._process.communicate()

    def _send(self, message: int | str) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # The calls can do without their watchdog.
            self._process.stdin.write(f"{json.dumps(message)}\n".encode())


def signal_group(group: int, *, force: bool) -> None:
    """Ask a call and all that it started to end, or with `force`, kill them."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(group)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL if force else signal.SIGTERM)


def remove_tree(folder: str | os.PathLike[str]) -> None:
    """Whatever a program left in it, read-only folders too. Links are not followed."""
    shutil.rmtree(folder, ignore_errors=True)
    if os.path.lexists(folder) and not os.path.islink(folder):  # noqa: PTH114
        with contextlib.suppress(OSError):
            os.chmod(folder, 0o700)  # noqa: PTH101
            for entry in list(os.scandir(folder)):
                if entry.is_dir(follow_symlinks=False):
                    remove_tree(entry.path)
        shutil.rmtree(folder, ignore_errors=True)


def _stand_guard() -> None:
    groups: set[int] = set()
    folders: list[str] = []
    for message in map(json.loads, sys.stdin):
        if isinstance(message, str):
            folders.append(message)
        elif message > 0:
            groups.add(message)
        else:
            groups.discard(-message)
    for group in groups:
        signal_group(group, force=True)
    if groups and folders:
        time.sleep(0.1)  # A call that is dying may write one more file.
    for folder in filter(os.path.lexists, folders):
        remove_tree(folder)
        with contextlib.suppress(OSError):
            os.rmdir(os.path.dirname(folder))  # noqa: PTH106, PTH120


if __name__ == "__main__":
    _stand_guard()
