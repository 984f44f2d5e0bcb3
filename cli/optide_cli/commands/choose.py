"""Answer a comparison job in the terminal: which of these do you prefer?

Give a job's id, or a problem file with [variables] to start a new job.

  1 to 4  choose that candidate      u  undo the last choice
  0       can't tell                 f  finish with one of these
  q       quit for now; the job waits, and this says how to continue
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from optide_cli.errors import INTERRUPTED, USAGE, CommandError
from optide_cli.interrupts import as_keyboard_interrupts
from optide_cli.options import add_json_argument, add_server_arguments, open_client, open_job
from optide_cli.output import note
from optide_cli.problems.settings import BUDGET, SEED, add_flags, add_pairs_flag, given_flags

if TYPE_CHECKING:
    from optide import Job
    from optide.v1.spec_pb2 import JobSpec

_FLAGS = (BUDGET, SEED)
_ONLY_FOR_PROGRAMS = ("command", "workers", "timeout", "max_failures", "equality_tolerance")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="JOB|FILE.toml", help="a job's id, or a problem file")
    new = parser.add_argument_group("a new job (these override the file; its budget is in choices)")
    add_flags(new, _FLAGS)
    add_pairs_flag(new, "--parameter", "set a parameter; see `optide algorithms ide`")
    add_pairs_flag(new, "--label", "label the job, for `optide jobs --label`")
    add_json_argument(parser)
    add_server_arguments(parser, default="a local server for a new job")


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.problems.problem_file import is_problem_file
    from optide_cli.results import require_kind

    with as_keyboard_interrupts():
        if is_problem_file(arguments.problem):
            spec = _read_spec(Path(arguments.problem), arguments)
            with open_client(arguments, private=True, queues=["remote"]) as client:
                return _choose(client.submit(spec), arguments)
        if given_flags(arguments, _FLAGS) or arguments.parameter or arguments.label:
            raise CommandError("a job's settings cannot change; give its id alone", USAGE)
        with open_job(arguments, arguments.problem) as job:
            require_kind(job, "comparison")
            return _choose(job, arguments)


def _read_spec(path: Path, arguments: argparse.Namespace) -> "JobSpec":
    from optide_cli.problems.problem_file import read_problem
    from optide_cli.problems.specs import build_spec, with_flags

    settings = with_flags(read_problem(path), arguments, _FLAGS)
    for key in _ONLY_FOR_PROGRAMS:
        if key in settings:
            raise CommandError(f"{path}: {key} is for a program; remove it, or use `optide run`")
    return build_spec(settings, comparison={"prompt": settings.get("prompt", "")})


def _choose(job: "Job", arguments: argparse.Namespace) -> int:
    from optide_cli.choosing.conversation import converse
    from optide_cli.results import print_result

    if result := converse(job):
        return print_result(result, as_json=arguments.json, with_id=bool(arguments.server))
    server = f" --server {arguments.server}" if arguments.server else ""
    note("Your choices are kept. To continue:", f"  optide choose {job.id}{server}")
    return INTERRUPTED
