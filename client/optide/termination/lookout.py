"""Hears SIGTERM while compiled code keeps Python from running its handler, perhaps for hours.

Python writes each signal's number to a pipe at once. A small process reads it and wakes a thread
here. If that thread cannot run either, as the code holds the GIL, the small process kills this one.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable

_SECONDS_TO_REACT = 3.0


class Lookout:
    """Make it and close it on the main thread. Another thread calls `on_signal`."""

    def __init__(self, on_signal: Callable[[], None]) -> None:
        # The reading end stays open here too, or Python would complain if the process were gone.
        self._reader, self._writer = os.pipe()
        os.set_blocking(self._writer, False)
        self._process: subprocess.Popen[bytes] | None = None
        if (other := signal.set_wakeup_fd(self._writer, warn_on_full_buffer=False)) != -1:
            signal.set_wakeup_fd(other)  # An event loop has it, and there is only one.
            return
        with contextlib.suppress(OSError):  # The work can do without it.
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", __file__, str(os.getpid())],
                stdin=self._reader,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
            )
            arguments = self._process, on_signal
            threading.Thread(target=_listen, args=arguments, name="optide", daemon=True).start()

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        self.disown()

    def disown(self) -> None:
        """All that a forked child may do."""
        if (other := signal.set_wakeup_fd(-1)) != self._writer:
            signal.set_wakeup_fd(other)
        os.close(self._reader)
        os.close(self._writer)
        if self._process and self._process.returncode is None:
            self._process.returncode = 0  # It is not this process's child to wait for.


def _listen(process: subprocess.Popen[bytes], on_signal: Callable[[], None]) -> None:
    assert process.stdout
    with process.stdout:
        if process.stdout.read(1):
            process.kill()
            on_signal()


def _stand_guard(parent: int) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A scheduler signals every process.
    while numbers := os.read(0, 256):
        if signal.SIGTERM in numbers:
            os.write(1, b"!")
            time.sleep(_SECONDS_TO_REACT)
            if os.getppid() == parent:
                os.kill(parent, signal.SIGKILL)
            return


if __name__ == "__main__":
    _stand_guard(int(sys.argv[1]))
