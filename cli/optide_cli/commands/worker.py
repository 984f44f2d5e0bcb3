"""Run workers for a service whose Redis they can reach, from any machine.

They join at once, and hand their jobs back when stopped. Each flag has a
variable; put a URL with a password in OPTIDE_REDIS_URL, not on the command line.
"""

import argparse
import contextlib
from collections.abc import AsyncIterator

from optide.printing import note
from optide_cli.errors import USAGE, CommandError
from optide_cli.service.flags import add_flag, add_worker_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flag(parser, "--redis-url", "the Redis that the servers use", metavar="URL")
    add_worker_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.redis_url:
        raise CommandError("name the servers' Redis with --redis-url or OPTIDE_REDIS_URL", USAGE)
    from optide_cli.service.lifetime import require_posix, run_command

    require_posix()
    return run_command(_working(arguments), arguments)


@contextlib.asynccontextmanager
async def _working(arguments: argparse.Namespace) -> AsyncIterator[None]:
    from optide_jobs.store.connection import check_store, without_password
    from optide_worker.supervisor import supervise_workers

    url, queues, count = arguments.redis_url, arguments.queues, arguments.workers
    check_store(url)
    async with supervise_workers(url, queues, count, arguments.log_level):
        note(f"Workers on {without_password(url)}: {count} for {' and '.join(queues)} jobs.")
        yield
