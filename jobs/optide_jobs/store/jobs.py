"""Jobs in Redis, as a server sees them."""

import hashlib
import secrets
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import redis.asyncio

from optide.v1.job_pb2 import Convergence, Job
from optide.v1.service_pb2 import CreateJobRequest, Queue
from optide.v1.spec_pb2 import JobSpec
from optide_jobs.spec.extension import Extension
from optide_jobs.spec.resolve import Resolved, check_duration
from optide_jobs.store import scripts, views
from optide_jobs.store.journal import Entries
from optide_jobs.store.scripts import Argument

Pauses = Literal["never", "outage", "idle"]
"""When durations stand still: while no server runs, or also while nobody works on a job."""


class Page(NamedTuple):
    """Jobs by their serials, newest first."""

    jobs: list[tuple[int, Job]]
    end: int
    """The serial to go on from; 0 if there are no more."""

    @classmethod
    def from_reply(cls, reply: Any) -> "Page":
        snapshots, last = reply
        jobs = [(int(views.Snapshot(*each).serial), views.job_of(each)) for each in snapshots]
        return cls(jobs, int(last or 0))


def digest(*parts: str | bytes) -> str:
    """Stands for users' text in a key, so that no text can mean anything there."""
    hashed = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else part
        hashed.update(len(data).to_bytes(8) + data)
    return hashed.hexdigest()[:32]


def _digest_of(request: CreateJobRequest) -> str:
    spec = request.spec.SerializeToString(deterministic=True)
    return digest(spec, request.name) if request.name else digest(spec)


def indexes_of(
    owner: str | None, labels: Iterable[tuple[str, str]], state: str | None = None
) -> list[str]:
    """The lists that such a job is in."""
    by_owner = [] if owner is None else [f"owner:{digest(owner)}"]
    by_label = [f"label:{digest(key, value)}" for key, value in labels]
    return ["all", *by_owner, *by_label, *([f"state:{state}"] if state else [])]


class JobStore:
    """Each method is one atomic step. An unknown job raises `ServiceError`."""

    def __init__(self, client: redis.asyncio.Redis) -> None:
        self.client = client

    async def _run(self, script: str, *arguments: Argument) -> Any:
        return await scripts.run_async(self.client, script, *arguments)

    async def create(
        self,
        resolved: Resolved,
        request: CreateJobRequest,
        *,
        owner: str,
        origin: str,
        most_active: int,
        retention_seconds: float | None,
    ) -> Job | None:
        """`None` if another job has the name."""
        spec, template = resolved.spec, resolved.new_job(origin)
        template.id, template.owner = secrets.token_hex(8), owner
        template.fingerprints.update(request.fingerprints)
        name_key = request.name and digest(owner, request.name)
        fields: dict[str, Argument] = {
            "template": template.SerializeToString(),
            "queue": "catalogue" if resolved.plan.objective else "remote",
            "indexes": " ".join(indexes_of(owner, spec.labels.items())),
        }
        if request.name:
            fields |= {"name": request.name, "name_key": name_key}
        if spec.asynchronous:
            fields["asynchronous"] = 1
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
            request.request_id and digest(owner, request.request_id),
            _digest_of(request),
            most_active,
            spec.SerializeToString(),
            name_key,
            int(request.fresh),
            *(part for field in fields.items() for part in field),
        )
        return views.job_of(snapshot) if snapshot else None

    async def made_by(self, owner: str, request: CreateJobRequest) -> Job | None:
        """The job that this very request made before."""
        key = digest(owner, request.request_id)
        snapshot = await self._run("read_request", key, _digest_of(request))
        return views.job_of(snapshot) if snapshot else None

    async def named(self, owner: str, name: str) -> str:
        """The id of the job that has this name; empty if none has."""
        job_id: bytes = await self._run("read_name", digest(owner, name)) or b""
        return job_id.decode()

    async def extend(self, job_id: str, extension: Extension, most_active: int) -> Job:
        """Check the extension against the job as it stands, until no other change comes between."""
        while True:
            stored = views.Snapshot(*(await self._run("read", job_id))[0])
            job, template = views.job_of(stored), Job.FromString(stored.template)
            extension.check(job)
            if not extension.changes(job):
                return job
            spec = await self.full_spec(job_id)
            extension.apply(spec)
            extension.apply(template.spec)
            has_duration = spec.HasField("max_duration")
            if snapshot := await self._run(
                "extend",
                *(job_id, stored.template, stored.stop_reason),
                *(template.SerializeToString(), spec.SerializeToString()),
                check_duration("max_duration", spec.max_duration) if has_duration else "",
                int(spec.max_evaluations != job.spec.max_evaluations),
                most_active,
                extension.describe(job),
            ):
                return views.job_of(snapshot)

    async def get(self, job_id: str) -> Job:
        return views.job_of((await self._run("read", job_id))[0])

    async def full_spec(self, job_id: str) -> JobSpec:
        return JobSpec.FromString(await self._run("read_spec", job_id))

    async def convergence(self, job_id: str) -> Convergence:
        snapshot, stored = await self._run("read", job_id, "convergence")
        return views.convergence_of(stored, views.job_of(snapshot))

    async def page(self, indexes: Sequence[str], before: int | None, size: int) -> Page:
        """The jobs that are in all these indexes, and older than the serial `before`."""
        start = "inf" if before is None else before
        return Page.from_reply(await self._run("list", start, size, *indexes))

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

    async def reconcile(self, pauses: Pauses) -> bool:
        """Do what is due, and say whether more is."""
        return bool(await self._run("reconcile", pauses))

    async def status(self) -> tuple[list[Queue], dict[str, int]]:
        """The queues, and the counters that all servers and workers share."""
        stored, counters = await self._run("status")
        queues = [
            Queue(name=name.decode(), depth=depth, workers=workers, busy_workers=busy)
            for name, depth, workers, busy in stored
        ]
        pairs = zip(counters[::2], counters[1::2], strict=True)
        return queues, {name.decode(): int(amount) for name, amount in pairs}
