"""Runs a long-running command until it is told to stop."""

import argparse
import asyncio
import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager

from optide_cli.errors import CommandError
from optide_jobs import logs
from optide_jobs.errors import StartError


def require_posix() -> None:
    if os.name != "posix":
        raise CommandError("servers and workers need Linux or macOS; use WSL, or a remote server")


def run_until_stopped(
    service: AbstractAsyncContextManager[None], log_level: str, wait: Callable[[], None] | None
) -> int:
    """Stay inside `service` until a signal comes, or `wait` returns on a thread of its own."""
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")  # Children are started fresh.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # A pool would only slow the start.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    logs.configure(log_level)
    try:
        asyncio.run(_run(service, wait))
    except StartError as error:
        raise CommandError(str(error)) from None
    return 0


def run_command(service: AbstractAsyncContextManager[None], arguments: argparse.Namespace) -> int:
    wait = _await_end_of_stdin if arguments.stop_with_stdin else None
    return run_until_stopped(service, arguments.log_level, wait)


async def _run(service: AbstractAsyncContextManager[None], wait: Callable[[], None] | None) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # As by nohup.
            loop.add_signal_handler(number, stop.set)
    if wait:
        threading.Thread(target=_stop_after, args=(wait, loop, stop), daemon=True).start()
    async with service:
        await stop.wait()


def _stop_after(
    wait: Callable[[], None], loop: asyncio.AbstractEventLoop, stop: asyncio.Event
) -> None:
    wait()
    with contextlib.suppress(RuntimeError):  # The loop has already ended.
        loop.call_soon_threadsafe(stop.set)


def _await_end_of_stdin() -> None:
    while os.read(sys.stdin.fileno(), 1024):
        pass
