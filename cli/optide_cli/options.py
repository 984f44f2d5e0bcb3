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
LOCAL_FIRST = f"your local jobs, then {DEFAULT_SERVER}"


def add_server_arguments(
    parser: argparse.ArgumentParser, *, local: bool = False, default: str = DEFAULT_SERVER
) -> None:
    """Add --server, --token and --tls-ca. The keywords tell the help what happens without them."""
    if local:
        default = "your local server"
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
    queues: Sequence[str] = (),
) -> "Client":
    """A client of the server that the flags name. Use it in a `with`.

    Where they name none, it is that of the local server if `local`, else of the default address.
    `queues` says which of the local server's workers are sure to be needed.
    """
    from optide import Client  # Imported late, so that --help need not wait for gRPC and NumPy.

    if local and not arguments.server:
        return Client.local(keep=True, queues=queues)
    return Client(arguments.server or DEFAULT_SERVER, arguments.token, tls=arguments.tls_ca)


class JobFinder(contextlib.ExitStack):
    """Finds jobs by id or name: on the server named, or else locally, then on the default one."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        super().__init__()
        self._arguments = arguments

    def find(self, job: str) -> "Job":
        """The job can be used for as long as this is open."""
        from optide import Client, NotFound, Unreachable

        if not self._arguments.server:
            with contextlib.suppress(NotFound):
                return self._through(Client.local(job=job, keep=True), job)
        try:
            return self._through(open_client(self._arguments), job)
        except Unreachable:
            if self._arguments.server:
                raise
            raise CommandError(
                f"there is no local job {job!r}, and no server is at {DEFAULT_SERVER}; see "
                "`optide jobs`, or name the job's server with --server"
            ) from None

    def _through(self, client: "Client", job: str) -> "Job":
        return self.enter_context(client).job(job)


@contextlib.contextmanager
def open_job(arguments: argparse.Namespace, job: str) -> Iterator["Job"]:
    with JobFinder(arguments) as finder:
        yield finder.find(job)


def for_each_job(arguments: argparse.Namespace, action: Callable[["Job"], None]) -> int:
    """Act on each of `arguments.jobs`. An unknown id is reported, and does not stop the rest."""
    from optide import NotFound

    status = 0
    with JobFinder(arguments) as finder:
        for job in arguments.jobs:
            try:
                action(finder.find(job))
            except (NotFound, CommandError) as error:
                note(f"optide: {error}")
                status = FAILURE
    return status


def retyped(arguments: argparse.Namespace, *, without: str | None = None) -> str:
    """The command line, fit to print and to paste: a token is not repeated."""
    words = ["optide", *(word for word in arguments.typed if word != without)]
    for index, word in enumerate(words):
        if arguments.token and arguments.token in (word, word.removeprefix("--token=")):
            words[index] = word.removesuffix(arguments.token) + "TOKEN"
    return shlex.join(words)
