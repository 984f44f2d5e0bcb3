"""The calls' own folders, and which of them are kept.

    optide-calls/
        JOB/best/          the best call that any evaluator with this folder has made for the job
        JOB/failed-N/      each failed call
        running-HOST-*/    one evaluator's calls under way; locked by it, and gone when it is

Each evaluator compares its calls with the record in `best`, so a later run, or another one at the
same time, needs nothing but the folder.
"""

import contextlib
import itertools
import json
import os
import re
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from optide.errors import notices
from optide.printing import json_text
from optide.programs.watchdog import remove_tree

ROOT = "optide-calls"
RECORD = "optide-call.json"

_MOST_RIVALS = 20
_RUNNING = f"running-{re.sub(r'[^A-Za-z0-9.]', '_', socket.gethostname())}-"


class Folders:
    """Any thread may use it. `guard` is told of a folder to remove if this process is killed."""

    def __init__(self, beside: Path, job: str, guard: Callable[[Path], None]) -> None:
        self._root = beside / ROOT
        self._job = job
        self._guard = guard
        self._lock = threading.Lock()
        self._scratch: Path | None = None
        self._hold = contextlib.ExitStack()
        self._numbers = itertools.count(1)
        self._last_failed = 0
        self._rivals: dict[tuple[float, ...], Path] = {}
        """Calls that the job may yet prefer to `best`: those that tie with it, or are repeats."""

    @property
    def kept(self) -> Path:
        return self._root / self._job

    def new(self) -> Path:
        with self._lock:
            self._scratch = self._scratch or self._open()
            folder = self._scratch / str(next(self._numbers))
        folder.mkdir(parents=True)  # The user may have cleared the root meanwhile.
        return folder

    def keep_failed(self, folder: Path) -> Path:
        with self._exclusively():
            while (path := self.kept / f"failed-{self._last_failed + 1}").exists():
                self._last_failed += 1
            return folder.rename(path)

    def keep_as(self, folder: Path, name: str) -> Path:
        """In place of any other of that name."""
        with self._exclusively():
            self._swap(folder, self._root / name)
        remove_tree(folder)
        return self._root / name

    def offer(self, folder: Path, *, is_repeat: bool) -> None:
        """Keep the folder as the best, if its record ranks first."""
        with self._exclusively():
            new, old = _record(folder), _record(self.kept / "best")
            ranks = [each.get("rank") or [float("inf")] * 3 for each in (new, old)]
            is_tie = ranks[0][:2] == ranks[1][:2]
            if ranks[0] < ranks[1]:
                self._swap(folder, self.kept / "best")
                if not is_tie and not is_repeat:
                    self._drop_ties()
            unwanted = self._after_rivalry(folder, is_tie=is_tie, is_repeat=is_repeat)
        if unwanted:
            remove_tree(unwanted)

    def best(self, point: Sequence[float]) -> tuple[Path | None, bool]:
        """The best folder, if there is one, and whether it is that of the job's own best point."""
        if not (self.kept / "best").is_dir():
            return None, False
        with self._exclusively():
            is_same = _record(self.kept / "best").get("coordinates") == list(point)
            if not is_same and (rival := self._rivals.pop(tuple(point), None)):
                self._swap(rival, self.kept / "best")
                is_same = True
        return self.kept / "best", is_same

    def close(self) -> None:
        """Remove all that is not kept. A later call starts afresh."""
        with self._lock, self._hold:
            if self._scratch:
                remove_tree(self._scratch)
                self._scratch, self._rivals = None, {}
                with contextlib.suppress(OSError), _locked(self._root):
                    if self.kept.exists():
                        self.kept.rmdir()
                    self._root.rmdir()

    def _after_rivalry(self, folder: Path, *, is_tie: bool, is_repeat: bool) -> Path | None:
        """Which folder is no longer needed, now that this one is not the best."""
        point = tuple(_record(folder).get("coordinates", ()))
        if not point or not (is_repeat or (is_tie and len(self._rivals) < _MOST_RIVALS)):
            return folder
        unwanted = self._rivals.pop(point, None)
        self._rivals[point] = folder
        if len(self._rivals) > _MOST_RIVALS:
            return self._rivals.pop(next(iter(self._rivals)))
        return unwanted

    def _drop_ties(self) -> None:
        for point, folder in list(self._rivals.items()):
            if not _record(folder).get("noisy"):
                remove_tree(self._rivals.pop(point))

    def _swap(self, folder: Path, place: Path) -> None:
        """By renaming alone, so that a kill never leaves half a folder in the place."""
        spare = folder.with_name(f"{folder.name}.old")
        with contextlib.suppress(FileNotFoundError):
            place.rename(spare)
        folder.rename(place)
        with contextlib.suppress(FileNotFoundError):
            spare.rename(folder)

    @contextlib.contextmanager
    def _exclusively(self) -> Iterator[None]:
        with self._lock, _locked(self._root):
            self.kept.mkdir(exist_ok=True)
            yield

    def _open(self) -> Path:
        try:
            return self._open_in_root()
        except OSError as error:
            wanted, self._root = self._root, Path(tempfile.mkdtemp(prefix=f"{ROOT}-"))
            notices.warning(
                "Cannot make %s (%s), so the calls run in %s.", wanted, error.strerror, self._root
            )
            return self._open_in_root()

    def _open_in_root(self) -> Path:
        while True:
            self._root.mkdir(exist_ok=True)
            # Another evaluator removes the root as it leaves, if that is empty.
            with contextlib.suppress(FileNotFoundError), _locked(self._root):
                _sweep(self._root)
                scratch = Path(tempfile.mkdtemp(prefix=_RUNNING, dir=self._root))
                self._hold.enter_context(_locked(scratch))
                self._guard(scratch)
                return scratch


def new_run_name() -> str:
    """For calls that belong to no stored job."""
    return f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(2).hex()}"


def write_record(folder: Path, record: Mapping[str, object]) -> None:
    (folder / RECORD).unlink(missing_ok=True)
    (folder / RECORD).write_text(json_text(record) + "\n", encoding="utf-8")


def _record(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _sweep(root: Path) -> None:
    """Remove what a power cut left. Another host's lock may not show here, so its folders stay."""
    for folder in root.glob(f"{_RUNNING}*"):
        with contextlib.suppress(OSError), _locked(folder, wait=False) as is_locked:
            if is_locked:
                remove_tree(folder)


@contextlib.contextmanager
def _locked(folder: Path, *, wait: bool = True) -> Iterator[bool]:
    """Says whether it got the lock, which some file systems do not have."""
    if sys.platform == "win32":
        yield False
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    is_locked = False
    try:
        with contextlib.suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            is_locked = True
        yield is_locked
    finally:
        if is_locked:  # Closing is not enough, as a forked child may hold the same handle.
            fcntl.flock(handle, fcntl.LOCK_UN)
        os.close(handle)
