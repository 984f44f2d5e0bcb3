"""Answer a job's points by running a program on this machine, until the job ends.

  optide evaluate JOB --workers 4 -- ./simulate --rate {rate}

Each {name} becomes that variable's value, and the whole point is JSON on the
program's standard input. No shell is involved. The last line of its output is
a number, or JSON such as {"value": 1.5, "constraints": [-0.2]}.

Any number of these may serve one job, and may come and go.
"""

import argparse

from optide_cli.errors import USAGE, CommandError
from optide_cli.interrupts import as_keyboard_interrupts
from optide_cli.options import (
    add_json_argument,
    add_quiet_argument,
    add_server_arguments,
    open_job,
    retyped,
)
from optide_cli.problems.settings import CALLS, add_flags, given_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s JOB [options] -- PROGRAM [ARGUMENT ...]"
    parser.add_argument("job", metavar="JOB", help="the id of a job with a remote objective")
    parser.set_defaults(program=[])
    add_flags(parser, CALLS)
    add_json_argument(parser)
    add_quiet_argument(parser)
    add_server_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from optide import Program
    from optide_cli.problems.answering import answer
    from optide_cli.results import print_result, require_kind

    if not arguments.program:
        raise CommandError("give the program after --, as in: -- ./simulate --rate {rate}", USAGE)
    with as_keyboard_interrupts(), open_job(arguments, arguments.job) as job:
        require_kind(job, "remote")
        flags = given_flags(arguments, CALLS)
        workers = flags.pop("workers", 1)
        program, again = Program(arguments.program, **flags), retyped(arguments)
        result = answer(job, program, workers=workers, progress=not arguments.quiet, again=again)
        return print_result(result, as_json=arguments.json)
