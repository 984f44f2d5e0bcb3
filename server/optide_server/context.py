"""What a handler works with."""

from dataclasses import dataclass

import redis.asyncio

from optide_jobs.errors import unknown_job
from optide_jobs.store.jobs import JobStore
from optide_jobs.store.tasks import TaskStore
from optide_server.feeds import Feeds
from optide_server.job_info import JobInfo, JobInfoCache
from optide_server.settings import Settings
from optide_server.signals import Signals
from optide_server.tokens import Caller


class Services:
    """One server's parts. All that matters is in Redis, so any number of servers can share it."""

    def __init__(self, settings: Settings, client: redis.asyncio.Redis) -> None:
        self.settings = settings
        self.jobs = JobStore(client)
        self.tasks = TaskStore(client)
        self.signals = Signals(client)
        self.job_infos = JobInfoCache(self.jobs)
        self.feeds = Feeds(self.jobs, self.signals)


@dataclass(frozen=True)
class Context:
    """One call."""

    services: Services
    caller: Caller

    async def job(self, job_id: str) -> JobInfo:
        """The one way to a job. Another owner's is as absent as one that never was."""
        info = await self.services.job_infos.get(job_id)
        if not self.caller.may_see(info.owner):
            raise unknown_job(job_id)
        return info
