"""Follow a job to its end, and print its result.

Ctrl-C stops the watching and not the job. The exit status is 0 if the job
succeeded with a feasible point.
"""

import argparse

from optide.printing import note
from optide_cli.errors import INTERRUPTED
from optide_cli.options import (
    LOCAL_FIRST,
    add_json_argument,
    add_quiet_argument,
    add_server_arguments,
    open_job,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="the job's id or name")
    add_json_argument(parser)
    add_quiet_argument(parser)
    add_server_arguments(parser, default=LOCAL_FIRST)


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.results import print_result

    with open_job(arguments, arguments.job) as job:
        try:
            result = job.result(progress=not arguments.quiet)
        except KeyboardInterrupt:
            note(f"Stopped watching. Job {job.id} goes on; `optide cancel` would end it.")
            return INTERRUPTED
        return print_result(result, as_json=arguments.json)
