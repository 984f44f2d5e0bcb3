"""Run the service: gRPC, REST and the dashboard, with workers and storage.

Alone, it starts an embedded Valkey and one worker per core for each queue, on
loopback. Each flag has a variable: OPTIDE_DATA_DIR for --data-dir, and so on.
Tokens may also come from OPTIDE_TOKENS, with commas between the lines.
"""

import argparse
import dataclasses
from pathlib import Path

from optide_cli.options import add_json_argument
from optide_cli.service.flags import (
    add_flag,
    add_switch,
    add_worker_flags,
    one_of,
    retention,
    whole,
)
from optide_jobs.limits import Limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    place = "HOST:PORT"
    add_flag(parser, "--grpc", "or `private` for a Unix socket", "127.0.0.1:50051", metavar=place)
    add_flag(parser, "--http", "or `off`", "127.0.0.1:8080", metavar=place)
    add_worker_flags(parser)
    add_json_argument(parser)

    storage = parser.add_argument_group("storage")
    meaning = "the embedded Valkey's folder (default: in the user's data directory)"
    add_flag(storage, "--data-dir", meaning, convert=Path, metavar="DIR")
    add_flag(storage, "--redis-url", "use this Redis, not the embedded Valkey", metavar="URL")
    meaning = "sync the embedded log each `second`, or `always`"
    add_flag(storage, "--fsync", meaning, "second", one_of("second", "always"), "WHEN")
    meaning = "how long a finished catalogue job stays"
    add_flag(storage, "--keep-catalogue-jobs", meaning, "7d", retention, "TIME")
    meaning = "how long a finished job with paid answers stays"
    add_flag(storage, "--keep-remote-jobs", meaning, "forever", retention, "TIME")

    access = parser.add_argument_group("access")
    add_flag(access, "--tokens-file", "lines of OWNER TOKEN [admin]", convert=Path, metavar="FILE")
    add_switch(access, "--allow-anonymous", "listen beyond loopback without tokens")
    add_flag(access, "--tls-cert", "a PEM certificate for both ports", convert=Path, metavar="FILE")
    add_flag(access, "--tls-key", "its private key", convert=Path, metavar="FILE")

    limits = parser.add_argument_group("limits")
    for limit in dataclasses.fields(Limits):
        flag = "--max-" + limit.name.replace("_", "-")
        add_flag(limits, flag, limit.metadata["description"], str(limit.default), whole(1), "N")


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.service.lifetime import require_posix, run_command

    require_posix()
    from optide_cli.service.assembly import running_service

    return run_command(running_service(arguments), arguments)
