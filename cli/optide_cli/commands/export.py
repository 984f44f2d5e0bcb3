"""Write every evaluation of a job as CSV or JSON Lines, in the order asked.

A catalogue job keeps none, so a worker runs it again to produce them.
In CSV, text that a spreadsheet would run as a formula gets an apostrophe.
"""

import argparse
from pathlib import Path

from optide_cli.exports import export
from optide_cli.options import LOCAL_FIRST, add_server_arguments, open_job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="the job's id or name")
    parser.add_argument(
        "--output", "-o", type=Path, metavar="FILE", help="where to write (default: stdout)"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument(
        "--format",
        type=str.lower,
        choices=("csv", "jsonl"),
        help="the default is by the file's ending, and csv for stdout",
    )
    form.add_argument(
        "--json", dest="format", action="store_const", const="jsonl", help="--format jsonl"
    )
    add_server_arguments(parser, default=LOCAL_FIRST)


def run(arguments: argparse.Namespace) -> int:
    from optide.files.exports import check_destination

    if arguments.output:
        check_destination(arguments.output, arguments.format)
    with open_job(arguments, arguments.job) as job:
        export(job, arguments.output, arguments.format)
    return 0
