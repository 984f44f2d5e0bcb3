"""Show a server's version, and each queue with its workers."""

import argparse

from optide.printing import note, printable
from optide_cli.options import add_json_argument, add_server_arguments, open_client
from optide_cli.output import print_json

_COLUMNS = {"name": "QUEUE", "depth": "QUEUED JOBS", "workers": "WORKERS", "busy_workers": "BUSY"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_argument(parser)
    add_server_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.tables import print_table

    with open_client(arguments) as client:
        status, address = client.status(), client.address
    queues = [{field: getattr(queue, field) for field in _COLUMNS} for queue in status.queues]
    if arguments.json:
        print_json({"version": status.version, "queues": queues})
        return 0
    print(printable(f"Optide {status.version} at {address}"))
    headers = list(_COLUMNS.values())
    print_table(headers, [list(queue.values()) for queue in queues], right=headers[1:])
    for queue in status.queues:
        if queue.depth and not queue.workers:
            note(f"No worker serves the {queue.name} queue; start one with `optide worker`.")
    return 0
