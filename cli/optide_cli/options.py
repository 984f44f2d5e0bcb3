"""The flags that several commands share, and the client that they describe."""

import argparse
import contextlib
import os
import shlex
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from optide.printing import note
from optide_cli.errors import FAILURE, CommandError

if TYPE_CHECKING:
    from optide import Client, Job

DEFAULT_SERVER = "127.0.0.1:50051"


def add_server_arguments(
    parser: argparse.ArgumentParser, *, local: bool = False, default: str = DEFAULT_SERVER
) -> None:
    """Add --server, --token and --tls-ca. The keywords tell the help what happens without them."""
    if local:
        default = "a local server for this command"
    group = parser.add_argument_group("server")
    group.add_argument(
        "--server",
        metavar="HOST:PORT",
        default=os.environ.get("OPTIDE_SERVER") or None,
        help=f"the server's gRPC address (default: $OPTIDE_SERVER, else {default})",
    )
    group.add_argument(
        "--token", help="a bearer token (default: $OPTIDE_TOKEN, which `ps` does not show)"
    )
    group.add_argument(
        "--tls-ca",
        metavar="FILE",
        help="use TLS, trusting the certificates in this file (default: $OPTIDE_TLS_CA)",
    )


def add_json_argument(parser: argparse._ActionsContainer) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print JSON, for a program to read")


def add_quiet_argument(parser: argparse._ActionsContainer) -> None:
    """Add --quiet."""
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def open_client(
    arguments: argparse.Namespace,
    *,
    local: bool = False,
    queues: Sequence[str] = ("catalogue", "remote"),
) -> "Client":
    """A client of the server that the flags name. Use it in a `with`.

    Where they name none, it is that of a local server if `local`, else of the default address.
    A local server starts a worker for each of `queues`.
    """
    from optide import Client  # Imported late, so that --help need not wait for gRPC and NumPy.

    if local and not arguments.server:
        return Client.local(queues=queues)
    return Client(arguments.server or DEFAULT_SERVER, arguments.token, tls=arguments.tls_ca)


@contextlib.contextmanager
def open_job(arguments: argparse.Namespace, job_id: str) -> Iterator["Job"]:
    """A job by its id. With no server named, it may be one that a local run left open."""
    from optide import Client, NotFound, Unreachable

    client = None
    if not arguments.server:
        with contextlib.suppress(NotFound):
            client = Client.local(job=job_id)
    with client or open_client(arguments) as client:
        try:
            job = client.job(job_id)
        except Unreachable:
            if arguments.server:
                raise
            raise CommandError(
                f"no local run has left a job {job_id} open, and no server is at "
                f"{DEFAULT_SERVER}; check the id, or name the job's server with --server"
            ) from None
        yield job


def for_each_job(arguments: argparse.Namespace, action: Callable[["Job"], None]) -> int:
    """Act on each of `arguments.jobs`. An unknown id is reported, and does not stop the rest."""
    from optide import NotFound

    status = 0
    for job_id in arguments.jobs:
        try:
            with open_job(arguments, job_id) as job:
                action(job)
        except (NotFound, CommandError) as error:
            note(f"optide: {error}")
            status = FAILURE
    return status


def retyped(arguments: argparse.Namespace) -> str:
    """The command line, fit to print and to paste: a token is not repeated."""
    words = ["optide", *arguments.typed]
    for index, word in enumerate(words):
        if arguments.token and arguments.token in (word, word.removeprefix("--token=")):
            words[index] = word.removesuffix(arguments.token) + "TOKEN"
    return shlex.join(words)
