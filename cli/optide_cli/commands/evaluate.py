"""Answer a job's points by running a program on this machine, until the job ends.

  optide evaluate JOB --workers 4 -- ./simulate --rate {rate}
  optide evaluate JOB --problem problem.toml

Each {name} becomes that variable's value, and the whole point is JSON on the
program's standard input. No shell is involved. The last line of its output is
a number, or JSON such as {"value": 1.5, "constraints": [-0.2]}.

A problem file gives the program with its templates, files and outputs. Its
settings for the search are not used, as the job has its own.

Any number of these may serve one job, and may come and go. On Ctrl-C or
SIGTERM, one hands its points back at once.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optide_cli.errors import USAGE, CommandError
from optide_cli.interrupts import as_keyboard_interrupts
from optide_cli.options import (
    LOCAL_FIRST,
    add_json_argument,
    add_quiet_argument,
    add_server_arguments,
    open_job,
    retyped,
)
from optide_cli.problems.settings import CALLS, add_flags, given_flags

if TYPE_CHECKING:
    from optide import Job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s JOB [options] (--problem FILE.toml | -- PROGRAM [ARGUMENT ...])"
    parser.add_argument(
        "job", metavar="JOB", help="the id or name of a job with a remote objective"
    )
    parser.add_argument(
        "--problem", type=Path, metavar="FILE.toml", help="use this problem file's program"
    )
    parser.set_defaults(program=[])
    add_flags(parser, CALLS)
    add_json_argument(parser)
    add_quiet_argument(parser)
    add_server_arguments(parser, default=LOCAL_FIRST)


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.problems.answering import answer
    from optide_cli.results import print_result, require_kind

    problem = _problem(arguments)
    with as_keyboard_interrupts(), open_job(arguments, arguments.job) as job:
        require_kind(job, "remote")
        if arguments.problem:
            _check_variables(job, problem, arguments.problem)
        program, workers, again = problem["function"], problem.get("workers", 1), retyped(arguments)
        result = answer(job, program, workers=workers, progress=not arguments.quiet, again=again)
        return print_result(result, as_json=arguments.json)


def _problem(arguments: argparse.Namespace) -> dict[str, Any]:
    from optide import Program, read_problem

    if arguments.program and arguments.problem:
        raise CommandError("give --problem, or a program after --, and not both", USAGE)
    if not (arguments.program or arguments.problem):
        raise CommandError(
            "give the program after --, as in: -- ./simulate --rate {rate}; or give --problem",
            USAGE,
        )
    flags = given_flags(arguments, CALLS)
    if arguments.program:
        return {"workers": flags.pop("workers", 1), "function": Program(arguments.program, **flags)}
    problem = read_problem(arguments.problem, **flags)
    if not isinstance(problem["function"], Program):
        raise CommandError(f'{arguments.problem} has no command; add command = "./simulate"')
    return problem


def _check_variables(job: "Job", problem: dict[str, Any], path: Path) -> None:
    """Another problem's program would give this job answers that mean nothing."""
    from optide.problem.space import Space

    names = Space.from_spec(job.record.spec).column_names
    if set(names) != set(problem["bounds"]):
        raise CommandError(
            f"job {job.id} has other variables than {path} ({', '.join(names[:10])}); check both"
        )
