"""Answer a comparison job in the terminal: which of these do you prefer?

Give a job's id, or a problem file with [variables] to start a new job.

  1 to 4  choose that candidate      u  undo the last choice
  0       can't tell                 f  finish with one of these
  q       quit for now; the job waits, and this says how to continue
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optide.printing import note
from optide_cli.errors import INTERRUPTED, USAGE, CommandError
from optide_cli.interrupts import as_keyboard_interrupts
from optide_cli.options import add_json_argument, add_server_arguments, open_client, open_job
from optide_cli.problems.settings import (
    BUDGET,
    FRESH,
    NAME,
    SEED,
    add_flags,
    add_pairs_flag,
    search_flags,
)

if TYPE_CHECKING:
    from optide import Job

_FLAGS = (BUDGET, SEED, NAME, FRESH)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="JOB|FILE.toml", help="a job's id, or a problem file")
    new = parser.add_argument_group("a new job (these override the file; its budget is in choices)")
    add_flags(new, _FLAGS)
    add_pairs_flag(new, "--parameter", "set a parameter; see `optide algorithms ide`")
    add_pairs_flag(new, "--label", "label the job, for `optide jobs --label`")
    add_json_argument(parser)
    add_server_arguments(parser, default="your local server")


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.results import require_kind

    with as_keyboard_interrupts():
        if arguments.problem.lower().endswith(".toml") or Path(arguments.problem).is_file():
            problem = _read(Path(arguments.problem), arguments)
            with open_client(arguments, local=True, queues=["remote"]) as client:
                return _choose(client.submit(**problem), arguments)
        if search_flags(arguments, _FLAGS):
            raise CommandError("a job's settings cannot change; give its id alone", USAGE)
        with open_job(arguments, arguments.problem) as job:
            require_kind(job, "comparison")
            return _choose(job, arguments)


def _read(path: Path, arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `Client.submit`."""
    from optide import Comparison, Program, read_problem

    problem = read_problem(path, **search_flags(arguments, _FLAGS))
    objective = problem.pop("function") or Comparison()
    if isinstance(objective, Program) or problem.keys() & {"workers", "equality_tolerance"}:
        raise CommandError(f"{path} has keys for a program; remove them, or use `optide run`")
    return {"objective": objective, **problem}


def _choose(job: "Job", arguments: argparse.Namespace) -> int:
    from optide_cli.choosing.conversation import converse
    from optide_cli.results import print_result

    if result := converse(job):
        return print_result(
            result, as_json=arguments.json, with_id=bool(arguments.server or job.name)
        )
    server = f" --server {arguments.server}" if arguments.server else ""
    note("Your choices are kept. To continue:", f"  optide choose {job.id}{server}")
    return INTERRUPTED
