"""Stop jobs at once, and print the best point that each had found.

A job that has already ended stays as it is. With --json there is one line per
job.
"""

import argparse
from typing import TYPE_CHECKING

from optide_cli.options import LOCAL_FIRST, add_json_argument, add_server_arguments, for_each_job

if TYPE_CHECKING:
    from optide import Job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("jobs", nargs="+", metavar="JOB", help="a job's id or name")
    add_json_argument(parser)
    add_server_arguments(parser, default=LOCAL_FIRST)


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.results import print_result

    def cancel(job: "Job") -> None:
        print_result(job.cancel(), as_json=arguments.json)

    return for_each_job(arguments, cancel)
