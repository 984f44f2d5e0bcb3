"""A worker's suspended searches. With them, waking a job does not replay it from the start."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from optide_jobs.best_metrics import BestMetrics
from optide_jobs.store.attempt import WorkerStore
from optide_jobs.suspended import Suspended
from optide_worker.ordered_run import OrderedRun

Search = TypeVar("Search", Suspended, OrderedRun)

_MOST_BYTES = 512 * 2**20


@dataclass
class Copy(Generic[Search]):
    """One worker's copy of a job's search."""

    search: Search
    position: int
    """The number of the journal entry at which its question starts, or of its next point."""
    revision: int = 0
    stored_history: tuple[int, float] | None = None
    """The last improvement that Redis is known to have."""
    metrics: BestMetrics = field(default_factory=BestMetrics)


class SearchCache:
    """Bounded in bytes; the copy that was used longest ago goes first."""

    def __init__(self) -> None:
        self._copies: dict[str, tuple[Copy[Any], int]] = {}
        self._bytes = 0
        self._used: set[str] = set()

    def take(self, job_id: str) -> Copy[Any] | None:
        copy, size = self._copies.pop(job_id, (None, 0))
        self._bytes -= size
        return copy

    def put(self, job_id: str, copy: Copy[Any]) -> None:
        size = copy.search.size_in_bytes + copy.metrics.size_in_bytes
        while self._copies and self._bytes + size > _MOST_BYTES:
            self.drop(next(iter(self._copies)))
        self._copies[job_id] = (copy, size)
        self._bytes += size
        self._used.add(job_id)

    def drop(self, job_id: str) -> None:
        if copy := self.take(job_id):
            copy.search.close()

    def drop_ended(self, store: WorkerStore) -> None:
        """Drop the copies whose jobs have ended, unless they are in use, as for an export."""
        idle = [job_id for job_id in self._copies if job_id not in self._used]
        self._used.clear()
        if idle:
            for job_id in store.run("ended_among", *idle):
                self.drop(job_id.decode())
