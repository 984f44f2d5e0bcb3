"""Calls in a user's own `ProcessPoolExecutor`, whose processes may not have the caller's state."""

import os
import pickle
import tempfile
import weakref
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from pathlib import Path
from typing import Any

from optide.errors import notices
from optide.evaluation.function import Function
from optide.evaluation.snapshot import Snapshot, warn_of_unsent
from optide.problem.answers import Outcome
from optide.problem.space import Floats

_restored: dict[str, Function] = {}
"""In a process of the pool, its functions by their snapshots' files."""
_MOST_RESTORED = 4


def with_snapshot(executor: ProcessPoolExecutor, function: Function) -> "Pool | None":
    """`None` if the function should go to the pool as it is."""
    pool: Any = executor
    if pool._initializer:  # What it sets up is meant to differ from the caller's.
        return None
    if not pool._processes and pool._mp_context.get_start_method() == "fork":
        return None  # Its processes will be copies of this one.
    try:
        snapshot = Snapshot(function, is_state=True)
    except Exception as error:
        notices.warning(
            "executor: the function's variables cannot be sent to the pool (%s), so its "
            "processes miss any change since they started or imported them",
            error,
        )
        return None
    return Pool(executor, snapshot)


class Pool:
    """No call can be aimed at one process, so each reads the snapshot from a file, once."""

    def __init__(self, executor: Executor, snapshot: Snapshot) -> None:
        self._executor = executor
        handle, self._path = tempfile.mkstemp(prefix="optide-")
        self.close = weakref.finalize(self, _remove, self._path, os.getpid())
        with os.fdopen(handle, "wb") as file:
            pickle.dump(snapshot, file)

    def submit(self, points: Floats) -> "Future[list[Outcome]]":
        return self._executor.submit(_evaluate, self._path, points)


def _remove(path: str, owner: int) -> None:
    if os.getpid() == owner:
        Path(path).unlink(missing_ok=True)


def _evaluate(path: str, points: Floats) -> list[Outcome]:
    if path not in _restored:
        if len(_restored) == _MOST_RESTORED:
            del _restored[next(iter(_restored))]
        with Path(path).open("rb") as file:
            _restored[path], unsent = pickle.load(file).restore()
        warn_of_unsent(unsent)
    return _restored[path](points)
