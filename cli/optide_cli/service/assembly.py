"""The whole service under one process: Valkey, the workers and the server."""

import argparse
import contextlib
import dataclasses
import os
import resource
from collections.abc import AsyncIterator
from pathlib import Path

import platformdirs

from optide.files.text import read_text
from optide.printing import note
from optide_cli.output import print_json
from optide_jobs.limits import Limits
from optide_jobs.start_up import long_lived
from optide_jobs.store import scripts
from optide_jobs.store.connection import check_store, connect, without_password
from optide_server.settings import Endpoint, Settings
from optide_server.tokens import Token, parse_tokens
from optide_worker.data_folder import DataFolder
from optide_worker.embedded_valkey import embedded_valkey
from optide_worker.supervisor import supervise_workers

_OPEN_FILES = 65_536
_LARGEST_TOKENS_FILE = 2**20


@contextlib.asynccontextmanager
async def running_service(arguments: argparse.Namespace) -> AsyncIterator[None]:
    """The parts stop in reverse: no new calls, then the workers hand back, then Valkey syncs."""
    folder = DataFolder(arguments.data_dir or platformdirs.user_data_path("optide") / "service")
    settings = _settings(arguments, folder)
    allow_many_connections()
    async with contextlib.AsyncExitStack() as stack:
        if not arguments.redis_url or isinstance(settings.grpc, Path):
            stack.enter_context(folder.claimed())
        redis_url = arguments.redis_url or await stack.enter_async_context(
            embedded_valkey(folder, arguments.fsync)
        )
        check_store(redis_url)
        if settings.pauses != "never":  # Before a worker can find a duration to be over.
            with connect(redis_url) as client:
                scripts.run(client, "reconcile", settings.pauses)
        await stack.enter_async_context(
            supervise_workers(redis_url, arguments.queues, arguments.workers, arguments.log_level)
        )
        with long_lived():
            from optide_server.server import serving  # Slow, so it loads while the workers do.

        grpc, http = await stack.enter_async_context(serving(settings, redis_url))
        store = without_password(redis_url)
        if arguments.json:
            print_json({"grpc": grpc, "http": http, "redis_url": store})
        else:
            note(
                f"Optide is serving gRPC on {grpc}",
                *([f"The dashboard and REST are on {http}"] if http else []),
                f"Its data is in {store if arguments.redis_url else folder.path}. Ctrl-C stops it.",
            )
        yield


def _settings(arguments: argparse.Namespace, folder: DataFolder) -> Settings:
    is_private = arguments.grpc == "private"
    limits = {
        limit.name: getattr(arguments, f"max_{limit.name}") for limit in dataclasses.fields(Limits)
    }
    return Settings(
        grpc=folder.sockets / "grpc.sock"
        if is_private
        else Endpoint.parse(arguments.grpc, "--grpc"),
        http=None if arguments.http == "off" else Endpoint.parse(arguments.http, "--http"),
        tokens=_tokens(arguments.tokens_file),
        allow_anonymous=arguments.allow_anonymous,
        tls_certificate=arguments.tls_cert,
        tls_key=arguments.tls_key,
        limits=Limits(**limits),
        catalogue_retention_seconds=arguments.keep_catalogue_jobs,
        remote_retention_seconds=arguments.keep_remote_jobs,
        pauses="outage" if is_private else "never",
    )


def _tokens(file: Path | None) -> tuple[Token, ...]:
    if file:
        return parse_tokens(read_text(file, _LARGEST_TOKENS_FILE), str(file))
    if text := os.environ.get("OPTIDE_TOKENS"):
        return parse_tokens(text.replace(",", "\n"), "OPTIDE_TOKENS")
    return ()


def allow_many_connections() -> None:
    """Each watcher may be a connection, and the usual soft limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
