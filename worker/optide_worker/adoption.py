"""Takes into the archive the jobs that a server has left in its own Valkey.

That is a local server of an earlier release, or one on another machine that was killed. Its folder
goes only once every job is in the archive, so an adoption that is cut short is just done again.
"""

import asyncio
import contextlib
import logging
import shutil
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import redis

from optide.transport import state
from optide_jobs.errors import ServiceError, StartError
from optide_jobs.store.archive import Archive
from optide_jobs.store.connection import FORMAT_VERSION, connect
from optide_jobs.store.transfer import Transfer
from optide_worker.data_folder import DataFolder
from optide_worker.embedded_valkey import embedded_valkey

_logger = logging.getLogger(__name__)


class Adoption:
    def __init__(self, root: Path, own_folder: Path) -> None:
        self._root = root
        self._passed_over = {own_folder}
        self._task: asyncio.Task[None] | None = None

    async def __call__(self) -> None:
        """Calls share one round, which outlives any that is cancelled."""
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._adopt_all())
        await asyncio.shield(self._task)

    async def _adopt_all(self) -> None:
        for folder in self._folders():
            try:
                with state.if_abandoned(folder) as is_abandoned:
                    if is_abandoned and (folder / "data").is_dir():
                        await self._adopt(folder)
            except (OSError, StartError, ServiceError, redis.RedisError, sqlite3.Error) as error:
                self._passed_over.add(folder)
                _logger.warning("the jobs in %s stay there: %s", folder, error)

    def _folders(self) -> Iterator[Path]:
        others = (data.parent for data in state.local_folder(self._root).glob("*/data"))
        released = (each for each in state.temporary_folders(self._root) if state.is_to_keep(each))
        return (folder for folder in [*others, *released] if folder not in self._passed_over)

    async def _adopt(self, folder: Path) -> None:
        with DataFolder(folder / "data").claimed() as data:
            async with embedded_valkey(data, "always") as url:
                await asyncio.to_thread(self._copy_jobs, url, folder.name)
        state.remove_data(folder)
        if folder.parent != state.local_folder(self._root):  # Clients may wait on its locks.
            shutil.rmtree(folder, ignore_errors=True)

    def _copy_jobs(self, url: str, holder: str) -> None:
        archive = Archive(state.archive_file(self._root))
        with contextlib.closing(archive), connect(url) as client:
            if int(client.get("optide:format") or 0) > FORMAT_VERSION:
                raise StartError("a later release wrote them")
            transfer = Transfer(client, archive, holder)
            for job_id in transfer.ids("all"):
                # After an adoption that was cut short, either copy may have gone on.
                stored, left = archive.get(job_id), transfer.row(job_id)
                is_stale = stored and stored.job.evaluations >= left.job.evaluations
                if not stored or stored.holder == holder or not (is_stale or stored.holder):
                    transfer.save(job_id)
            for job_id in archive.held_by(holder):
                archive.release(job_id)
