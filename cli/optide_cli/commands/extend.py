"""Give a job more evaluations or more time. One that has ended goes on.

  optide extend wing --max-evaluations 800

The amounts are new totals, and no answered point is asked again. This only
changes the job. For a problem file, `optide run` with the larger budget both
extends its job and answers it.
"""

import argparse
import shlex

from optide.printing import note
from optide_cli.errors import USAGE, CommandError
from optide_cli.options import LOCAL_FIRST, add_json_argument, add_server_arguments, open_job
from optide_cli.output import print_json
from optide_cli.problems.settings import Setting, add_flags, given_flags

_LIMITS = (
    Setting("max_evaluations", "N", "the new budget, which counts the evaluations so far"),
    Setting("max_duration", "TIME", "the new duration, which counts the time so far"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="the job's id or name")
    add_flags(parser, _LIMITS)
    add_json_argument(parser)
    add_server_arguments(parser, default=LOCAL_FIRST)


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.results import summary_of

    if not (limits := given_flags(arguments, _LIMITS)):
        raise CommandError("give the new total, as --max-evaluations or --max-duration", USAGE)
    with open_job(arguments, arguments.job) as job:
        record = job.extend(**limits).record
    word = shlex.quote(record.name or record.id)
    if arguments.json:
        print_json(summary_of(record))
    elif record.stop_reason:
        note(f"Job {word} has ended, and had that much already.")
    else:
        budget = f" of {record.spec.max_evaluations:,}" if record.spec.max_evaluations else ""
        step = f"Follow it with `optide watch {word}`."
        if record.spec.HasField("remote"):
            step = f"Answer it with `optide run FILE.toml --resume {word}`, or from Python."
        note(f"Job {word} is open, with {record.evaluations:,}{budget} evaluations made. {step}")
    return 0
