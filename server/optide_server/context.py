"""What a handler works with."""

from dataclasses import dataclass, field

import redis.asyncio

from optide.parsing import is_job_id, normal_name
from optide_jobs.errors import unknown_job
from optide_jobs.store.jobs import JobStore, digest
from optide_jobs.store.tasks import TaskStore
from optide_server.feeds import Feeds
from optide_server.history import History
from optide_server.job_info import JobInfo, JobInfoCache
from optide_server.settings import Settings
from optide_server.signals import Signals
from optide_server.tokens import Caller


class Services:
    """One server's parts. Without a history, any number of servers can share their Redis."""

    def __init__(
        self, settings: Settings, client: redis.asyncio.Redis, history: History | None
    ) -> None:
        self.settings = settings
        self.history = history
        self.jobs = JobStore(client)
        self.tasks = TaskStore(client)
        self.signals = Signals(client)
        self.job_infos = JobInfoCache(self.jobs)
        self.feeds = Feeds(self.jobs, self.signals)


@dataclass(frozen=True)
class Context:
    """One call. The jobs that it uses stay in Redis until it is closed."""

    services: Services
    caller: Caller
    _held: list[str] = field(default_factory=list)

    async def job(self, id_or_name: str) -> JobInfo:
        """The one way to a job. Another owner's is as absent as one that never was."""
        # Nothing but an id may become part of a key.
        job_id = id_or_name if is_job_id(id_or_name) else await self.named(id_or_name)
        if not job_id:
            raise unknown_job(id_or_name)
        await self._hold(job_id)
        info = await self.services.job_infos.get(job_id)
        if not self.caller.may_see(info.owner):
            raise unknown_job(id_or_name)
        return info

    async def named(self, name: str) -> str:
        """The id of the caller's job of this name; empty if there is none."""
        name = normal_name(name)
        if history := self.services.history:
            await self._hold(await history.find("name_key", digest(self.caller.owner, name)))
        job_id = await self.services.jobs.named(self.caller.owner, name)
        await self._hold(job_id)
        return job_id

    async def recall(self, request_id: str) -> None:
        """Bring back any job that a request with this id made."""
        if request_id and (history := self.services.history):
            await self._hold(await history.find("request", digest(self.caller.owner, request_id)))

    def close(self) -> None:
        while self._held and self.services.history:
            self.services.history.release(self._held.pop())

    async def _hold(self, job_id: str) -> None:
        if job_id and self.services.history:
            self._held.append(job_id)
            await self.services.history.hold(job_id)
