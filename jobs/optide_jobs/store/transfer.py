"""Moves jobs between Redis and the archive.

A job is whole in its new place before it leaves the old one, so a kill at any moment loses nothing.
While both have it, Redis's copy is the true one.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import redis
from google.rpc import code_pb2

from optide_jobs.errors import ServiceError
from optide_jobs.store import scripts, views
from optide_jobs.store.archive import Archive, Row
from optide_jobs.store.journal import page_size

_HEAD = "job"
"""The page that holds the job's own hash. It comes last, as it makes the job appear."""


@dataclass(frozen=True)
class Transfer:
    """Nothing may change a job's journal while it is being saved."""

    client: redis.Redis
    archive: Archive
    holder: str
    """The name under which this Redis holds jobs."""

    def ids(self, *indexes: str) -> list[str]:
        """The jobs in Redis that are in any of these indexes."""
        members = (self.client.zrange(f"optide:index:{index}", 0, -1) for index in indexes)
        return [job_id.decode() for each in members for job_id in each]  # type: ignore[union-attr]

    def row(self, job_id: str) -> Row:
        return self._dump(job_id)[0]

    def save(self, job_id: str) -> None:
        """Copy a job to the archive, where any server may then take it."""
        row, parts, head = self._dump(job_id)
        stored = self.archive.get(job_id)
        if stored and stored.job == row.job and views.is_final(row.job.state):
            self.archive.release(job_id)  # It was only read.
            return
        spec = row.job.spec
        size = page_size(len(spec.variables) or spec.catalogue.dimension)
        self.archive.put(row, self._pages(job_id, parts, size, head))

    def evict(self, job_id: str) -> None:
        self.save(job_id)
        scripts.run(self.client, "delete", job_id)

    def announce(self, job_id: str) -> None:
        """Let other machines see that a new job has its name."""
        self.archive.put(self.row(job_id)._replace(holder=self.holder), ())

    def load(self, job_id: str) -> bool:
        """See that Redis has the job. False if it is nowhere."""
        if self.client.exists(scripts.job_key(job_id)):
            return True
        is_mine = self.archive.claim(job_id, self.holder)
        if not (row := self.archive.get(job_id)):
            return False
        if not is_mine:
            raise ServiceError(
                code_pb2.FAILED_PRECONDITION,
                f"job {job_id} is in use by the local server {row.holder}, on another machine or "
                "of another release; wait until that has ended, or let both use one `optide serve`",
            )
        begun = set()
        for part, data in self.archive.pages(job_id):
            if part == _HEAD:
                scripts.run(
                    self.client, "restore", job_id, row.serial, int(row.name_key != ""), data
                )
            else:
                scripts.run(self.client, "restore_page", job_id, part, int(part not in begun), data)
            begun.add(part)
        return _HEAD in begun

    def settle_claims(self) -> None:
        """After a crash, make the archive agree with Redis on which jobs are held here."""
        held, live = self.archive.held_by(self.holder), set(self.ids("all"))
        for job_id in held - live:
            self.archive.release(job_id)
        for job_id in live - held:
            self.archive.claim(job_id, self.holder)

    def _dump(self, job_id: str) -> tuple[Row, list[bytes], bytes]:
        snapshot, *texts, parts, head = scripts.run(self.client, "dump", job_id)
        stored = views.Snapshot(*snapshot)
        serial = max(int(stored.serial), int(stored.create_time))  # Format 1 counted from 1.
        indexes, request, name_key = (text.decode() for text in texts)
        return Row(views.job_of(stored), serial, indexes, request, name_key), parts, head

    def _pages(
        self, job_id: str, parts: list[bytes], size: int, head: bytes
    ) -> Iterator[tuple[str, bytes]]:
        for part in parts:
            cursor = None
            while cursor != b"0":
                cursor, data = scripts.run(
                    self.client, "dump_page", job_id, part, cursor or 0, size
                )
                yield part.decode(), data
        yield _HEAD, head
