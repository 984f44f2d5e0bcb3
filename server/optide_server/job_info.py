"""What never changes about a job, kept in memory so that a task costs one call of Redis."""

import functools
from dataclasses import dataclass

from optide.v1.job_pb2 import Job
from optide.v1.spec_pb2 import JobSpec
from optide_jobs.spec.plan import equality_tolerance_of
from optide_jobs.spec.variables import Variables
from optide_jobs.store.jobs import JobStore

_MOST_BYTES = 32 * 2**20
_BYTES_OF_ITS_OWN, _BYTES_PER_STORED_BYTE = 6_000, 16


@dataclass(frozen=True)
class JobInfo:
    id: str
    owner: str
    kind: str
    """`catalogue`, `remote` or `comparison`."""
    dimension: int
    variables: Variables
    sign: float
    equality_tolerance: float
    has_timeout: bool
    is_asynchronous: bool
    size_in_bytes: int

    @classmethod
    def of(cls, job: Job) -> "JobInfo":
        spec = job.spec
        return cls(
            job.id,
            job.owner,
            spec.WhichOneof("objective") or "",
            len(spec.variables) or spec.catalogue.dimension,
            Variables(spec.variables),
            -1.0 if spec.goal == JobSpec.MAXIMIZE else 1.0,
            equality_tolerance_of(spec),
            spec.remote.HasField("evaluation_timeout"),
            spec.asynchronous,
            _BYTES_OF_ITS_OWN + _BYTES_PER_STORED_BYTE * spec.ByteSize(),
        )

    @functools.cached_property
    def _bytes_by_name(self) -> int:
        return self.variables.bytes_by_name()

    def points_per_message(self, *, by_name: bool, other_bytes: int = 16) -> int:
        """How many points fit gRPC's default limit of 4 MiB, with room to spare."""
        point_bytes = other_bytes + 8 * self.dimension + (self._bytes_by_name if by_name else 0)
        return max(1, 3_000_000 // point_bytes)


class JobInfoCache:
    """Bounded in bytes; the oldest entry goes first."""

    def __init__(self, store: JobStore) -> None:
        self._store = store
        self._info: dict[str, JobInfo] = {}
        self._bytes = 0

    async def get(self, job_id: str) -> JobInfo:
        return self._info.get(job_id) or self.add(await self._store.get(job_id))

    def add(self, job: Job) -> JobInfo:
        if job.id not in self._info:
            info = JobInfo.of(job)
            while self._info and self._bytes + info.size_in_bytes > _MOST_BYTES:
                self._bytes -= self._info.pop(next(iter(self._info))).size_in_bytes
            self._info[job.id] = info
            self._bytes += info.size_in_bytes
        return self._info[job.id]
