"""Draw how jobs converged: the best value against the evaluations.

Where the optimum is known, the error is drawn. Several jobs share one figure,
and a job that is still running is drawn as far as it has come.
"""

import argparse
import contextlib
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING

from optide.printing import printable
from optide_cli.errors import USAGE, CommandError
from optide_cli.options import add_json_argument, add_server_arguments, open_job
from optide_cli.output import print_json
from optide_studies.plotting import SUFFIXES, plot

if TYPE_CHECKING:
    from optide import Job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("jobs", nargs="+", metavar="JOB", help="a job's id")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="a .png, .svg or .pdf file (default: JOB.png)"
    )
    add_json_argument(parser)
    add_server_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.out and arguments.out.suffix.lower() not in SUFFIXES:
        raise CommandError(f"--out {arguments.out} must end in .png, .svg or .pdf", USAGE)
    with contextlib.closing(_jobs(arguments)) as jobs:
        path = plot(jobs, arguments.out)
    if arguments.json:
        print_json({"path": str(path)})
    else:
        print(printable(path))
    return 0


def _jobs(arguments: argparse.Namespace) -> Generator["Job", None, None]:
    """Open one at a time, as each may need a local server of its own."""
    for job_id in arguments.jobs:
        with open_job(arguments, job_id) as job:
            yield job
