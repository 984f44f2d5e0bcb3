"""A user's local jobs in one SQLite file, so that Redis holds only those that are in use.

Machines that share a home folder share the file. A job that one of them has in its Redis names that
server as its `holder`, and the others leave it alone.
"""

import contextlib
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from optide.v1.job_pb2 import Job
from optide_jobs.errors import StartError
from optide_jobs.store.connection import FORMAT_VERSION
from optide_jobs.store.jobs import Page

RETENTION_SECONDS = 30 * 86_400
MOST_BYTES = 2 * 10**9
"""Both hold for the jobs that have ended and never had a name."""

_MOST_PAGE_BYTES = 1_000_000
_SECONDS_TO_WAIT_FOR_A_LOCK = 120
# The journal is the default one, since a write-ahead log does not work on a network's disk.
_SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS jobs (
    id TEXT PRIMARY KEY,
    serial INTEGER NOT NULL,
    name_key TEXT,
    request TEXT,
    holder TEXT,
    state INTEGER NOT NULL,
    expires INTEGER,          -- in seconds since 1970; null if it stays until it is deleted
    bytes INTEGER NOT NULL,   -- of its pages; 0 while only its holder has them
    indexes TEXT NOT NULL,    -- the lists that it is in, each between spaces
    job BLOB NOT NULL         -- the API's Job, for listing
);
CREATE TABLE IF NOT EXISTS pages (
    job TEXT NOT NULL REFERENCES jobs ON DELETE CASCADE,
    part TEXT NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS pages_by_job ON pages (job);
CREATE INDEX IF NOT EXISTS jobs_by_serial ON jobs (serial);
CREATE INDEX IF NOT EXISTS jobs_by_state ON jobs (state, serial);
CREATE INDEX IF NOT EXISTS jobs_by_name ON jobs (name_key);
CREATE INDEX IF NOT EXISTS jobs_by_request ON jobs (request);
CREATE INDEX IF NOT EXISTS jobs_by_holder ON jobs (holder, expires, bytes);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""

Key = Literal["name_key", "request"]


class Row(NamedTuple):
    """What finds a job, and what a list shows of it."""

    job: Job
    serial: int
    indexes: str
    request: str
    name_key: str
    holder: str = ""


class Archive:
    """For one thread at a time. Each method is one transaction."""

    def __init__(self, path: Path) -> None:
        try:
            self._database = sqlite3.connect(
                path, _SECONDS_TO_WAIT_FOR_A_LOCK, isolation_level=None, check_same_thread=False
            )
            self._database.execute("PRAGMA foreign_keys = ON")
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            if not version:
                self._database.executescript(_SCHEMA)
        except sqlite3.Error as error:
            raise StartError(
                f"cannot use {path}, which holds your local jobs ({error}); restore it from a "
                "backup, or move it away to start without them"
            ) from None
        if version > FORMAT_VERSION:
            raise StartError(f"{path} was written by a later release; upgrade Optide")

    def close(self) -> None:
        self._database.close()

    def get(self, job_id: str) -> Row | None:
        query = "SELECT job, serial, indexes, request, name_key, holder FROM jobs WHERE id = ?"
        for data, serial, *texts in self._database.execute(query, [job_id]).fetchall():
            indexes, request, name_key, holder = (text or "" for text in texts)
            return Row(_job_of(data, name_key), serial, indexes.strip(), request, name_key, holder)
        return None

    def find(self, column: Key, key: str) -> str:
        """The id of the job that has this key; empty if none has."""
        found = self._database.execute(f"SELECT id FROM jobs WHERE {column} = ?", [key]).fetchall()
        return str(found[0][0]) if found else ""

    def page(self, indexes: Sequence[str], before: int | None, size: int, but: str) -> Page:
        """As `JobStore.page`, without the jobs that the server `but` holds."""
        tests, values = (
            ["serial < ?", "holder IS NOT ?"],
            [2**62 if before is None else before, but],
        )
        for index in indexes:
            state = index.removeprefix("state:")
            tests.append("instr(indexes, ?)" if state == index else "state = ?")
            values.append(f" {index} " if state == index else Job.State.Value(state))
        query = f"SELECT serial, job, name_key FROM jobs WHERE {' AND '.join(tests)}"
        jobs: list[tuple[int, Job]] = []
        used = 0
        found = self._database.execute(f"{query} ORDER BY serial DESC", values)
        with contextlib.closing(found):
            for serial, data, name_key in found:
                if len(jobs) == size or used > _MOST_PAGE_BYTES:
                    return Page(jobs, jobs[-1][0])
                jobs.append((serial, _job_of(data, name_key)))
                used += len(data)
        return Page(jobs, 0)

    def pages(self, job_id: str) -> Iterator[tuple[str, bytes]]:
        """Each with the name of its part, in the order in which they were put."""
        query = "SELECT part, data FROM pages WHERE job = ? ORDER BY rowid"
        with contextlib.closing(self._database.execute(query, [job_id])) as found:
            yield from found

    def put(self, row: Row, pages: Iterable[tuple[str, bytes]]) -> None:
        """Replace what is here of the job. Of two jobs with one name, the newer keeps it."""
        job, size = row.job, 0
        with self._transaction() as execute:
            execute("DELETE FROM jobs WHERE id = ?", [job.id])
            execute(
                "INSERT INTO jobs VALUES (?, ?, ?, ?, ?, ?, ?, 0, ?, ?)",
                [
                    *(job.id, row.serial, row.name_key or None, row.request or None),
                    *(row.holder or None, job.state, job.expire_time.seconds or None),
                    *(f" {row.indexes} ", job.SerializeToString()),
                ],
            )
            for part, data in pages:
                execute("INSERT INTO pages VALUES (?, ?, ?)", [job.id, part, data])
                size += len(data)
            execute("UPDATE jobs SET bytes = ? WHERE id = ?", [size, job.id])
            execute(
                "UPDATE jobs SET name_key = NULL WHERE name_key = :key AND id != "
                "(SELECT id FROM jobs WHERE name_key = :key ORDER BY serial DESC LIMIT 1)",
                {"key": row.name_key},
            )

    def claim(self, job_id: str, holder: str) -> bool:
        """False if another server holds the job, or it is not here."""
        query = "UPDATE jobs SET holder = :me WHERE id = :id AND ifnull(holder, :me) = :me"
        return self._database.execute(query, {"me": holder, "id": job_id}).rowcount > 0

    def release(self, job_id: str) -> None:
        """Its holder no longer has it, so a row without pages stands for nothing."""
        with self._transaction() as execute:
            execute("DELETE FROM jobs WHERE id = ? AND bytes = 0", [job_id])
            execute("UPDATE jobs SET holder = NULL WHERE id = ?", [job_id])

    def held_by(self, holder: str) -> set[str]:
        found = self._database.execute("SELECT id FROM jobs WHERE holder = ?", [holder])
        return {job_id for (job_id,) in found}

    def delete(self, job_id: str) -> None:
        self._database.execute("DELETE FROM jobs WHERE id = ?", [job_id])

    def prune(self, most_bytes: int = MOST_BYTES) -> None:
        """Delete what has expired, then the oldest until the rest fit. The newest always fits."""
        self._database.execute(
            "DELETE FROM jobs WHERE rowid IN (SELECT rowid FROM ("
            "  SELECT rowid, expires, bytes, sum(bytes) OVER (ORDER BY expires DESC, rowid DESC)"
            "  AS total FROM jobs WHERE holder IS NULL AND expires IS NOT NULL"
            ") WHERE expires < ? OR (total > ? AND total > bytes))",
            [time.time(), most_bytes],
        )

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[Callable[..., object]]:
        self._database.execute("BEGIN IMMEDIATE")
        with self._database:
            yield self._database.execute


def _job_of(data: bytes, name_key: str | None) -> Job:
    job = Job.FromString(data)
    if not name_key:
        job.name = ""
    return job
