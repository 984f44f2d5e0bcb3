"""Compare algorithms on benchmark suites, and write a paper's tables and figures.

  optide compare --algorithms hdemr,lshade --objectives cec2014 \\
      --dimension 10 --runs 25 --out results
  optide compare study.toml --out results

The others are tested against the first algorithm. Flags override a study file.
After an interruption, the same command goes on and repeats no finished run.
"""

import argparse
from pathlib import Path

from optide.printing import note, printable
from optide_cli.errors import INTERRUPTED, USAGE, CommandError
from optide_cli.interrupts import as_keyboard_interrupts
from optide_cli.options import (
    add_json_argument,
    add_quiet_argument,
    add_server_arguments,
    open_client,
    retyped,
)
from optide_cli.output import print_json
from optide_studies import StudyResult
from optide_studies.errors import InvalidArgument, Wording

_LISTS = ("algorithms", "objectives", "dimensions")
_NUMBERS = ("runs", "max_evaluations", "target_error", "seed")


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
    add_server_arguments(parser, local=True)


def run(arguments: argparse.Namespace) -> int:
    if arguments.workers is not None and (arguments.server or arguments.workers < 1):
        raise CommandError("--workers takes 1 or more, and only where no server is named", USAGE)
    wording = Wording(
        argument=lambda keyword: f"--{keyword.replace('_', '-')}",
        compare="`optide compare`",
        list_objectives="`optide objectives`",
        how_to_go_on=f"Finished runs are kept. To go on: {retyped(arguments)}",
    )
    try:
        with as_keyboard_interrupts():
            _print(_compare(arguments, wording), as_json=arguments.json)
    except InvalidArgument as error:
        raise CommandError(str(error), USAGE) from None
    except KeyboardInterrupt:
        note("Interrupted.", wording.how_to_go_on)
        return INTERRUPTED
    return 0


def _compare(arguments: argparse.Namespace, wording: Wording) -> StudyResult:
    from optide_studies.reading import read_study
    from optide_studies.running import run_study

    return run_study(
        read_study(arguments.study, _flags(arguments), wording),
        arguments.out,
        connect=(lambda: open_client(arguments)) if arguments.server else None,
        workers=arguments.workers,
        progress=not arguments.quiet,
        wording=wording,
    )


def _flags(arguments: argparse.Namespace) -> dict[str, object]:
    given = {key: value for key, value in vars(arguments).items() if value is not None}
    lists = {
        key: [word.strip() for word in ",".join(given[key]).split(",") if word.strip()]
        for key in _LISTS
        if key in given
    }
    return {**lists, **{key: given[key] for key in _NUMBERS if key in given}}


def _print(result: StudyResult, *, as_json: bool) -> None:
    if as_json:
        print_json({"report": str(result.report), "standings": result.standings})
    else:
        _print_standings(result)
        print(f"\nReport: {printable(result.report)}")


def _print_standings(result: StudyResult) -> None:
    from optide_cli.tables import print_table
    from optide_studies.tables import TOO_FEW_RUNS

    control = result.standings[0]["algorithm"]
    headers = ["D", "algorithm", "mean rank", "successes", f"{control} wins / ties / loses"]
    rows = [
        [
            row["dimension"],
            row["algorithm"],
            f"{row['mean_rank']:.2f}",
            f"{row['successes']:,} of {row['runs']:,}",
            "{wins} / {ties} / {losses}".format(**row) if "wins" in row else "",
        ]
        for row in result.standings
    ]
    shown = len(headers) - all(row["algorithm"] == control for row in result.standings)
    print_table(headers[:shown], (row[:shown] for row in rows), right=["D", *headers[2:4]])
    if result.too_few_runs:
        print(TOO_FEW_RUNS)
