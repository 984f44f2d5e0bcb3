"""What runs inside a process of `workers=N`, and how whatever it has started is ended."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from pathlib import Path

import cloudpickle
import loky

from optide.errors import OptideError
from optide.evaluation.function import Function, describe_failure
from optide.evaluation.main_script import Script, stand_in_for
from optide.problem.answers import Outcome
from optide.problem.space import Floats

MARK = "OPTIDE_WORKER_"
"""With a suffix for each worker, a variable that all its descendants inherit."""

_SECONDS_TO_CLEAN_UP = 0.5

_function: Function | None = None


def prepare(parent: int, mark: str, start_method: str, script: Script | None) -> None:
    """Stay clear of Ctrl-C, which would look like a failed point, and never outlive the parent."""
    # loky would replace a process whose memory grows with one that lacks the function.
    loky.process_executor._USE_PSUTIL = False
    # The function's own pools then start as they would in the caller.
    multiprocessing.set_start_method(start_method, force=True)
    stand_in_for(script)
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        return
    os.setsid()

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        _signal_descendants(os.getpid(), mark, signal.SIGKILL)

    threading.Thread(target=follow_parent, daemon=True).start()


def load(snapshot: bytes) -> list[str]:
    global _function
    _function, unsent = pickle.loads(snapshot).restore()
    return list(unsent)


def evaluate(points: Floats) -> list[Outcome]:
    assert _function is not None
    try:
        return _function(points)
    except Exception as error:
        try:
            pickle.loads(cloudpickle.dumps(error))
        except Exception:
            # It would break the pool on its way back, and be reported as a crash.
            raise OptideError(describe_failure(error).error) from error
        raise


def release_pools() -> None:
    """An exiting process waits for its children, and joblib keeps its own for five minutes."""
    sys.stdout.flush()
    sys.stderr.flush()
    for name in ("joblib.externals.loky.reusable_executor", "loky.reusable_executor"):
        if pool := getattr(sys.modules.get(name), "_executor", None):
            pool.shutdown()


def end_descendants(pid: int, mark: str) -> None:
    """SIGTERM comes first, since resource trackers outlive it to remove shared memory."""
    if sys.platform == "win32":
        return
    deadline = time.monotonic() + _SECONDS_TO_CLEAN_UP
    remain = _signal_descendants(pid, mark, signal.SIGTERM)
    while remain and time.monotonic() < deadline:
        time.sleep(0.02)
        remain = _signal_descendants(pid, mark, 0)
    if remain:
        _signal_descendants(pid, mark, signal.SIGKILL)


def _signal_descendants(group: int, mark: str, number: int) -> bool:
    """Says whether there were any. Only Linux shows those that have left the process group."""
    found = False
    for file in Path("/proc").glob("[0-9]*/environ"):
        with contextlib.suppress(OSError):
            pid = int(file.parent.name)
            if os.getpgid(pid) != group and f"{mark}=".encode() in file.read_bytes():
                os.kill(pid, number)
                found = True
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)
        found = True
    return found
