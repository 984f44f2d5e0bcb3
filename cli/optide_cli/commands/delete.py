"""Remove jobs for good, with their events and their evaluations.

A job that has not ended is stopped first. To keep its evaluations, run
`optide export` before this.
"""

import argparse
from typing import TYPE_CHECKING

from optide.printing import note
from optide_cli.options import LOCAL_FIRST, add_server_arguments, for_each_job

if TYPE_CHECKING:
    from optide import Job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("jobs", nargs="+", metavar="JOB", help="a job's id or name")
    add_server_arguments(parser, default=LOCAL_FIRST)


def run(arguments: argparse.Namespace) -> int:
    return for_each_job(arguments, _delete)


def _delete(job: "Job") -> None:
    job.delete()
    note(f"Deleted job {job.id}.")
