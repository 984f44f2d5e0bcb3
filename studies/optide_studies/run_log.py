"""The finished runs of a study, on disk, from which an interrupted one goes on."""

import contextlib
import json
import secrets
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from optide.errors import Refused
from optide_engine.arrays import Floats
from optide_studies.errors import Wording

FILE_NAME = "finished.jsonl"


class FinishedRun(NamedTuple):
    """How one run ended."""

    job_id: str
    evaluations: int
    value: float
    """The best; +inf if every evaluation failed."""
    history: Floats
    """One row per improvement: its evaluation, and the value."""


class RunLog:
    """One line per run, appended as it ends. A line cut short by a crash is only a run to redo."""

    def __init__(self, folder: Path) -> None:
        self.finished: dict[str, FinishedRun] = {}
        self.study_id = ""
        """Tells this folder's jobs from those of others who run the same study on the server."""
        self.local_job: str | None = None
        """A job of the last local server, by which it is found again if it was killed."""
        self._path = folder / FILE_NAME
        self._path.touch()
        line = b"\n"
        with self._path.open("rb") as file:
            for line in file:
                self._read(line)
        if not line.endswith(b"\n"):
            self._append("")
        if not self.study_id:
            self.study_id = secrets.token_hex(6)
            self._append(json.dumps({"study": self.study_id}))

    def add(self, key: str, ended: FinishedRun) -> None:
        value = ended.value if np.isfinite(ended.value) else None
        fields = ended._asdict() | {"value": value, "history": ended.history.tolist()}
        self._append(json.dumps({"key": key, **fields}, separators=(",", ":")))
        self.finished[key] = ended

    def note_local_job(self, job_id: str) -> None:
        self._append(json.dumps({"private_job": job_id}))
        self.local_job = job_id

    def _read(self, line: bytes) -> None:
        try:
            entry = json.loads(line)
            if "study" in entry:
                self.study_id = str(entry["study"])
                return
            if "private_job" in entry:
                self.local_job = str(entry["private_job"])
                return
            self.finished[entry["key"]] = FinishedRun(
                str(entry["job_id"]),
                int(entry["evaluations"]),
                np.inf if entry["value"] is None else float(entry["value"]),
                np.array(entry["history"], dtype=np.float64).reshape(-1, 2),
            )
        except (ValueError, KeyError, TypeError):
            return

    def _append(self, line: str) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(f"{line}\n")


@contextlib.contextmanager
def locked(folder: Path, wording: Wording) -> Iterator[None]:
    """Keep a second study out, which would take this one's jobs and overwrite its report."""
    with (folder / FILE_NAME).open("ab") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Refused(
                    f"another {wording.compare} is using {folder}; wait for it, or name another "
                    f"folder with {wording.argument('out')}"
                ) from None
            except OSError:
                pass  # Some network file systems have no locks.
        yield
