"""Jobs in Redis, as a server sees them."""

import hashlib
import secrets
from collections.abc import Iterable, Sequence
from typing import Any

import redis.asyncio

from optide.v1.job_pb2 import Convergence, Job
from optide.v1.service_pb2 import Queue
from optide.v1.spec_pb2 import JobSpec
from optide_jobs.spec.resolve import Resolved, check_duration
from optide_jobs.store import scripts, views
from optide_jobs.store.journal import Entries
from optide_jobs.store.scripts import Argument


def digest(*parts: str | bytes) -> str:
    """Stands for users' text in a key, so that no text can mean anything there."""
    hashed = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else part
        hashed.update(len(data).to_bytes(8) + data)
    return hashed.hexdigest()[:32]


def _digest_of(spec: JobSpec) -> str:
    return digest(spec.SerializeToString(deterministic=True))


def _indexes(owner: str | None, labels: Iterable[tuple[str, str]]) -> list[str]:
    by_owner = [] if owner is None else [f"owner:{digest(owner)}"]
    return ["all", *by_owner, *(f"label:{digest(key, value)}" for key, value in labels)]


class JobStore:
    """Each method is one atomic step. An unknown job raises `ServiceError`."""

    def __init__(self, client: redis.asyncio.Redis) -> None:
        self.client = client

    async def _run(self, script: str, *arguments: Argument) -> Any:
        return await scripts.run_async(self.client, script, *arguments)

    async def create(
        self,
        resolved: Resolved,
        *,
        owner: str,
        origin: str,
        request_id: str,
        submitted: JobSpec,
        most_active: int,
        retention_seconds: float | None,
    ) -> Job:
        spec, template = resolved.spec, resolved.new_job(origin)
        template.id, template.owner = secrets.token_hex(8), owner
        fields: dict[str, Argument] = {
            "template": template.SerializeToString(),
            "queue": "catalogue" if resolved.plan.objective else "remote",
            "indexes": " ".join(_indexes(owner, spec.labels.items())),
        }
        if resolved.shape:
            fields["shape"] = resolved.shape
        if retention_seconds is not None:
            fields["retention"] = int(retention_seconds * 1000)
        if spec.HasField("max_duration"):
            fields["duration"] = check_duration("max_duration", spec.max_duration)
        if spec.remote.HasField("evaluation_timeout"):
            fields["evaluation_timeout"] = check_duration("remote", spec.remote.evaluation_timeout)
        snapshot = await self._run(
            "create",
            template.id,
            owner,
            request_id and digest(owner, request_id),
            _digest_of(submitted),
            most_active,
            spec.SerializeToString(),
            *(part for field in fields.items() for part in field),
        )
        return views.job_of(snapshot)

    async def made_by(self, owner: str, request_id: str, submitted: JobSpec) -> Job | None:
        """The job that this very request made before."""
        snapshot = await self._run("read_request", digest(owner, request_id), _digest_of(submitted))
        return views.job_of(snapshot) if snapshot else None

    async def get(self, job_id: str) -> Job:
        return views.job_of((await self._run("read", job_id))[0])

    async def full_spec(self, job_id: str) -> JobSpec:
        return JobSpec.FromString(await self._run("read_spec", job_id))

    async def convergence(self, job_id: str) -> Convergence:
        snapshot, stored = await self._run("read", job_id, "convergence")
        return views.convergence_of(stored, views.job_of(snapshot))

    async def page(
        self,
        owner: str | None,
        state: str | None,
        labels: Sequence[tuple[str, str]],
        before: int | None,
        size: int,
    ) -> tuple[list[Job], str]:
        """Jobs older than the serial `before`, and the serial to go on from, if there are more."""
        indexes = _indexes(owner, labels) + ([f"state:{state}"] if state else [])
        start = "inf" if before is None else before
        snapshots, last = await self._run("list", start, size, *indexes)
        return [views.job_of(snapshot) for snapshot in snapshots], last.decode()

    async def events(self, job_id: str, after: int) -> tuple[list[views.StoredEvent], Job | None]:
        """The events after this number, and the job if it has ended."""
        stored, snapshot = await self._run("read_events", job_id, after)
        events = [views.StoredEvent(*event) for event in stored]
        return events, views.job_of(snapshot) if snapshot else None

    async def journal(self, job_id: str, first: int, size: int) -> Entries:
        return Entries.from_reply(first, await self._run("read_journal", job_id, first, size, 1))

    async def metric_names(self, job_id: str) -> list[str]:
        _, names = await self._run("read", job_id, "metric_names")
        return sorted(names.decode().split("\n")[:-1])

    async def rerun_page(self, job_id: str, first: int, size: int) -> bytes | None:
        """A catalogue job's points with their values; `None` until a worker has made them."""
        page: bytes | None = await self._run("request_page", job_id, first, size)
        return page

    async def cancel(self, job_id: str) -> Job:
        return views.job_of(await self._run("stop", job_id, "CANCELLED", "cancelled", ""))

    async def finish(self, job_id: str, best: bytes) -> Job:
        return views.job_of(await self._run("stop", job_id, "SUCCEEDED", "finished", best))

    async def undo(self, job_id: str, request_id: str) -> Job:
        return views.job_of(await self._run("undo", job_id, request_id and digest(request_id)))

    async def delete(self, job_id: str) -> None:
        await self._run("delete", job_id)

    async def reconcile(self) -> bool:
        """Do what is due, and say whether more is."""
        return bool(await self._run("reconcile"))

    async def status(self) -> tuple[list[Queue], dict[str, int]]:
        """The queues, and the counters that all servers and workers share."""
        stored, counters = await self._run("status")
        queues = [
            Queue(name=name.decode(), depth=depth, workers=workers, busy_workers=busy)
            for name, depth, workers, busy in stored
        ]
        pairs = zip(counters[::2], counters[1::2], strict=True)
        return queues, {name.decode(): int(amount) for name, amount in pairs}
