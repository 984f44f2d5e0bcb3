"""Solve a catalogue objective, or a problem file that names your own program.

  optide run cec2014/f9 --dimension 10 --algorithm hdemr --seed 1
  optide run problem.toml --workers 4 --export evaluations.csv

Without a server, the job runs on your local server, which keeps it.

Ctrl-C cancels a catalogue job and prints the best so far. A problem file's job
stays open instead. The same command goes on with it if it has a name, and
--resume does if not, with no evaluation repeated. With a larger budget, either
also goes on with a job that has ended.
"""

import argparse
from pathlib import Path

from optide.problem.options import CHECKS
from optide_cli.options import add_json_argument, add_quiet_argument, add_server_arguments
from optide_cli.problems.settings import CALLS, SEARCH, add_flags, add_pairs_flag, flag_type


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s OBJECTIVE|FILE.toml [options]"
    parser.add_argument(
        "problem",
        nargs="?",
        metavar="OBJECTIVE|FILE.toml",
        help="a name from `optide objectives`, or a problem file",
    )
    search = parser.add_argument_group("the search (these override a problem file)")
    add_flags(search, SEARCH)
    add_pairs_flag(search, "--parameter", "set one of the algorithm's parameters")
    add_pairs_flag(search, "--label", "label the job, for `optide jobs --label`")

    catalogue = parser.add_argument_group("a catalogue objective")
    dimension = flag_type(CHECKS["dimension"])
    catalogue.add_argument("--dimension", type=dimension, metavar="N", help="how many variables")
    add_pairs_flag(catalogue, "--objective-parameter", "set one of the objective's parameters")

    add_flags(parser.add_argument_group("a problem file's program"), CALLS)

    job = parser.add_argument_group("the job and its result")
    mode = job.add_mutually_exclusive_group()
    mode.add_argument("--resume", metavar="JOB", help="go on with this job")
    mode.add_argument(
        "--detach", action="store_true", help="only submit the job to a server, and print its id"
    )
    mode.add_argument(
        "--check",
        action="store_true",
        help="only call a problem file's program once, and show what was sent and read",
    )
    job.add_argument(
        "--export",
        type=Path,
        metavar="FILE",
        help="at the end, write every evaluation to a .csv or .jsonl file",
    )
    add_json_argument(job)
    add_quiet_argument(job)
    add_server_arguments(parser, local=True)


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.problems.checking import check
    from optide_cli.problems.plan import make_plan
    from optide_cli.problems.solving import solve

    return (check if arguments.check else solve)(make_plan(arguments), arguments)
