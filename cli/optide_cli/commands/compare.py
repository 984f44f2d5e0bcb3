"""Compare algorithms on benchmark suites, and write a paper's tables and figures.

  optide compare --algorithms hdemr,lshade --objectives cec2014 \\
      --dimension 10 --runs 25 --out results
  optide compare study.toml --out results

The others are tested against the first algorithm. Flags override a study file.
After an interruption, the same command goes on and repeats no finished run.
"""

import argparse
import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

from optide.cores import usable_cores
from optide_cli.errors import INTERRUPTED, USAGE, CommandError
from optide_cli.interrupts import as_keyboard_interrupts
from optide_cli.options import (
    add_json_argument,
    add_quiet_argument,
    add_server_arguments,
    open_client,
    retyped,
)
from optide_cli.output import note, print_json, printable

if TYPE_CHECKING:
    from optide import Client
    from optide_cli.studies.logbook import Logbook
    from optide_cli.studies.plan import Study

_LISTS = ("algorithms", "objectives", "dimensions")
_NUMBERS = ("runs", "max_evaluations", "target_error", "seed")
_MOST_DEFAULT_WORKERS = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", nargs="?", type=Path, metavar="STUDY", help="a TOML study file")
    add("--out", required=True, type=Path, metavar="DIR", help="the folder for the results")
    add("--algorithms", action="append", metavar="A,B", help="names, or a study's labels")
    add(
        "--objectives",
        action="append",
        metavar="A,B",
        help="names, suites such as cec2014, or ranges such as cec2014/f1..f3",
    )
    add(
        "--dimension",
        "--dimensions",
        dest="dimensions",
        action="append",
        metavar="D",
        help="one, or several such as 10,30",
    )
    add("--runs", metavar="N", help="runs of each algorithm on each objective (default: 25)")
    add("--max-evaluations", metavar="N", help="a run's budget (default: 10,000 per variable)")
    add("--target-error", metavar="E", help="the error that is a success (default: 1e-8)")
    add("--seed", metavar="N", help="the first run's seed (default: 1)")
    add("--workers", type=int, metavar="N", help="of a local server (default: one per core)")
    add_json_argument(parser)
    add_quiet_argument(parser)
    add_server_arguments(parser, private=True)


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.studies.logbook import Logbook, sole_use
    from optide_cli.studies.study import read_study

    if arguments.workers is not None and (arguments.server or arguments.workers < 1):
        raise CommandError("--workers takes 1 or more, and only where no server is named", USAGE)
    study = read_study(arguments.study, _flags(arguments))
    if arguments.out.exists() and not arguments.out.is_dir():
        raise CommandError(f"--out {arguments.out} is a file; name a folder", USAGE)
    arguments.out.mkdir(parents=True, exist_ok=True)
    with sole_use(arguments.out):
        return _finish(study, Logbook(arguments.out), arguments)


def _finish(study: "Study", logbook: "Logbook", arguments: argparse.Namespace) -> int:
    how_to_go_on = f"Finished runs are kept. To go on: {retyped(arguments)}"
    try:
        with as_keyboard_interrupts():
            _run_the_rest(study, logbook, arguments)
            _report(study, logbook, arguments)
    except KeyboardInterrupt:
        note("Interrupted.", how_to_go_on)
        return INTERRUPTED
    except Exception as error:
        if logbook.outcomes:
            error.add_note(how_to_go_on)
        raise
    return 0


def _flags(arguments: argparse.Namespace) -> dict[str, object]:
    given = {key: value for key, value in vars(arguments).items() if value is not None}
    lists = {
        key: [word.strip() for word in ",".join(given[key]).split(",") if word.strip()]
        for key in _LISTS
        if key in given
    }
    return {**lists, **{key: given[key] for key in _NUMBERS if key in given}}


def _run_the_rest(study: "Study", logbook: "Logbook", arguments: argparse.Namespace) -> None:
    from optide_cli.studies.execution import Execution
    from optide_cli.studies.progress import StudyProgress

    runs = {run.key: run for run in study.runs()}
    rest = [run for key, run in runs.items() if key not in logbook.outcomes]
    earlier = len(runs) - len(rest)
    if not arguments.quiet:
        note(f"{study.title}: {earlier:,} of {len(runs):,} runs are done.")
    if rest:
        progress = StudyProgress(len(runs), earlier, quiet=arguments.quiet)
        with _client(arguments, logbook, len(rest)) as client, progress:
            Execution(client, logbook, private=not arguments.server).complete(rest, progress)


def _client(arguments: argparse.Namespace, logbook: "Logbook", runs: int) -> "Client":
    from optide import Client, NotFound

    if arguments.server:
        return open_client(arguments)
    workers = min(arguments.workers or min(usable_cores(), _MOST_DEFAULT_WORKERS), runs)
    # The service of a killed command is still on disk, with runs that may have finished unlogged.
    with contextlib.suppress(NotFound):
        return Client.local(workers=workers, queues=("catalogue",), job=logbook.private_job)
    return Client.local(workers=workers, queues=("catalogue",))


def _report(study: "Study", logbook: "Logbook", arguments: argparse.Namespace) -> None:
    from optide_cli.studies.report import write_report
    from optide_cli.studies.results import Results
    from optide_cli.studies.summary import print_standings, standings

    if not arguments.quiet:
        note("Writing the tables and figures.")
    results = Results(study, logbook.outcomes)
    page = write_report(results, arguments.out)
    if arguments.json:
        print_json({"report": str(page), "standings": standings(results)})
    else:
        print_standings(results)
        print(f"\nReport: {printable(page)}")
