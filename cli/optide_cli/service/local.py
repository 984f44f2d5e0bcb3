"""The local server, as the SDK starts it: `python -m optide_cli.service.local FOLDER QUEUES FATE`.

All of a user's scripts and commands on one machine share it, and it ends with the last of them.
"""

import contextlib
import fcntl
import os
import shutil
import sys
from collections.abc import AsyncIterator
from pathlib import Path

from optide.transport import state
from optide_cli.errors import CommandError
from optide_cli.output import print_json
from optide_cli.service.assembly import allow_many_connections
from optide_cli.service.lifetime import run_until_stopped
from optide_jobs.start_up import long_lived
from optide_jobs.store.connection import check_store, connect
from optide_server.settings import Settings
from optide_worker.data_folder import DataFolder
from optide_worker.embedded_valkey import embedded_valkey
from optide_worker.supervisor import supervise_workers


@contextlib.asynccontextmanager
async def running_local_server(folder: Path, queues: list[str]) -> AsyncIterator[None]:
    """`queues` are those whose first worker starts at once."""
    allow_many_connections()
    with DataFolder(folder / "data").claimed() as data:
        async with embedded_valkey(data, "second") as redis_url:
            check_store(redis_url)
            async with _serving(folder, data, redis_url, queues):
                yield
    state.remove_data(folder)  # It is empty, but its log would slow the next start.


@contextlib.asynccontextmanager
async def _serving(
    folder: Path, data: DataFolder, redis_url: str, queues: list[str]
) -> AsyncIterator[None]:
    async with supervise_workers(redis_url, queues, 1, "info", on_demand=True):
        with long_lived():  # These are slow, so they load while the workers do.
            from optide_jobs.store.archive import RETENTION_SECONDS, Archive
            from optide_jobs.store.transfer import Transfer
            from optide_server.history import History
            from optide_server.server import serving
            from optide_worker.adoption import Adoption

        root = state.root_of(folder)
        transfer = Transfer(connect(redis_url), Archive(state.archive_file(root)), folder.name)
        history = History(transfer, Adoption(root, folder))
        await history.open()
        settings = Settings(
            data.sockets / "grpc.sock",
            data.sockets / "http.sock",
            catalogue_retention_seconds=RETENTION_SECONDS,
            remote_retention_seconds=RETENTION_SECONDS,
            keeps_named_jobs=True,
            pauses="idle",
        )
        async with serving(settings, redis_url, history) as addresses:
            print_json(addresses._asdict())
            sys.stdout.flush()
            yield
    await history.close()


def main() -> None:
    folder, queues, is_kept = Path(sys.argv[1]), sys.argv[2].split(), sys.argv[3] == "kept"
    clients = state.open_lock(folder / state.CLIENTS_LOCK)
    is_alone = False

    def await_last_client() -> None:
        """A new client then waits for this lock, which goes with this process."""
        nonlocal is_alone
        fcntl.flock(clients, fcntl.LOCK_EX)
        is_alone = True

    try:
        run_until_stopped(running_local_server(folder, queues), "info", await_last_client)
    except CommandError as error:
        sys.exit(str(error))
    if is_alone and not is_kept:
        shutil.rmtree(state.root_of(folder), ignore_errors=True)
    os._exit(0)  # The last client is waiting, and taking Numba apart is slow.


if __name__ == "__main__":
    main()
