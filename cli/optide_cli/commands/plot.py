"""Draw how jobs converged: the best value against the evaluations.

Where the optimum is known, the error is drawn. Several jobs share one figure,
and a job that is still running is drawn as far as it has come.
"""

import argparse
from pathlib import Path

from optide.printing import printable
from optide_cli.errors import USAGE, CommandError
from optide_cli.options import LOCAL_FIRST, JobFinder, add_json_argument, add_server_arguments
from optide_cli.output import print_json
from optide_studies.plotting import SUFFIXES, plot


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("jobs", nargs="+", metavar="JOB", help="a job's id or name")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="a .png, .svg or .pdf file (default: JOB.png)"
    )
    add_json_argument(parser)
    add_server_arguments(parser, default=LOCAL_FIRST)


def run(arguments: argparse.Namespace) -> int:
    if arguments.out and arguments.out.suffix.lower() not in SUFFIXES:
        raise CommandError(f"--out {arguments.out} must end in .png, .svg or .pdf", USAGE)
    with JobFinder(arguments) as finder:
        path = plot(map(finder.find, arguments.jobs), arguments.out)
    if arguments.json:
        print_json({"path": str(path)})
    else:
        print(printable(path))
    return 0
