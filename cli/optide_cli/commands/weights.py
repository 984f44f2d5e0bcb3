"""Fit the weights of an assessment index to a questionnaire.

The survey is a CSV file or a workbook with a row per respondent, such as an
export from Google Forms, Qualtrics or SurveyMonkey. Its columns say how much
each thing matters: as ratings, percentages or fractions. They make a flat
index, unless they are the paper's L1..L4 and L11..L43 or you give --tree.
Each guess about the file is stated, with the flag that overrules it.

  optide weights export.csv
  optide weights --sample --report report.html     try it on synthetic answers
  optide weights --template survey.xlsx            a blank survey to fill in
  optide weights survey.xlsx --report report.html
  optide weights survey.xlsx --marks marks.xlsx --scores scores.xlsx
"""

import argparse
import contextlib
import csv
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from optide.errors import InvalidSpec
from optide.parsing import to_whole
from optide.printing import note
from optide_cli.errors import USAGE, CommandError
from optide_cli.options import add_json_argument, add_server_arguments, open_client

if TYPE_CHECKING:
    from optide_weights import Result

_STANDARD_OUTPUT = Path("-")
_FLAGS = {
    "authority": "--group",
    "max_evaluations": "--max-evaluations",
    "columns": "--columns",
    "missing": "--missing",
    "scale": "--scale",
    "keep_rows": "--keep-rows",
}
_HINTS = {"every group's authority": "--group NAME=AUTHORITY", "the sheet to read": "--sheet"}
"""The flag for the fix that a message ends in."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", nargs="?", type=Path, help="a CSV, XLSX, XLS or ODS file")
    parser.add_argument("--sample", action="store_true", help="fit the synthetic sample instead")
    _add_guess_arguments(parser)
    _add_index_arguments(parser)
    _add_result_arguments(parser)
    files = parser.add_argument_group("files to start from (.csv or .xlsx; without FILE, printed)")
    for flag, what in (
        ("--template", "a blank survey"),
        ("--write-tree", "the tree of indexes, to edit for --tree"),
        ("--write-sample", "the synthetic sample survey"),
    ):
        files.add_argument(
            flag, metavar="FILE", nargs="?", type=Path, const=_STANDARD_OUTPUT, help=f"write {what}"
        )
    rare = parser.add_argument_group("rarely needed")
    rare.add_argument("--sheet", default="", help="the survey's sheet, if several have the columns")
    rare.add_argument("--marks-sheet", default="", metavar="SHEET", help="the same for the marks")
    rare.add_argument("--encoding", default="", help="the CSV files' code page, such as gbk")
    rare.add_argument("--max-evaluations", metavar="N", help="each search's budget")
    rare.add_argument("--seed", default=0, metavar="N", help="(default: 0)")
    add_server_arguments(parser, default="no server is used")


def _add_guess_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("overruling a guess (lists have commas between their items)")
    for flag, items, what in (
        ("--columns", "NAMES", "the ratings: headings, a grid's question, or letters such as C:F"),
        ("--missing", "CODES", "numbers or words that mean no answer; `none` stops the guessing"),
        ("--scale", "WORDS", "the answers of a scale, lowest first, which count as 1, 2 and so on"),
        ("--keep-rows", "ROWS", "rows that are respondents, though they look like totals"),
    ):
        group.add_argument(flag, metavar=items, type=_items, action="extend", help=what)


def _items(text: str) -> list[str]:
    """An item that has a comma goes in quotation marks, as in a CSV file."""
    (items,) = csv.reader([" ".join(text.split())], skipinitialspace=True)
    return [item for item in items if item]


def _add_index_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("your own index")
    group.add_argument(
        "--tree", metavar="FILE", type=Path, help="a sheet with the columns index, parent and title"
    )
    group.add_argument(
        "--group",
        metavar="NAME=AUTHORITY",
        type=_group,
        action="append",
        default=[],
        help="a group and how much its answers count; give it once for every group "
        "(default: teacher=0.6 and student=0.4, or else one group)",
    )
    group.add_argument(
        "--authority-per",
        choices=("respondent", "group"),
        default="respondent",
        help="whether each respondent has the group's authority, as in the paper and by default, "
        "or the group's members share it",
    )
    group.add_argument(
        "--unconstrained",
        action="store_true",
        help="do not make siblings sum to 1, as in the paper",
    )


def _add_result_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_argument(parser)
    group = parser.add_argument_group("results")
    group.add_argument(
        "--report",
        metavar="FILE",
        type=Path,
        help="write a page with a chart (.html), or its figures (.xlsx or .csv)",
    )
    group.add_argument(
        "--marks",
        metavar="FILE",
        type=Path,
        help="score students: a row for each, with a mark for every lowest index",
    )
    group.add_argument(
        "--scores",
        metavar="FILE",
        type=Path,
        help="write the scores (.xlsx or .csv), not print them",
    )


def _group(text: str) -> tuple[str, float]:
    name, _, authority = text.rpartition("=")
    try:
        number = float(authority.strip("% ").replace(",", "."))
    except ValueError:
        name = ""
    if not name.strip():
        raise argparse.ArgumentTypeError(f"write it like teacher=0.6, not {text!r}")
    return name.strip(), number / 100 if "%" in authority else number


def run(arguments: argparse.Namespace) -> int:
    if arguments.template == _STANDARD_OUTPUT and arguments.survey:
        arguments.template, arguments.survey = arguments.survey, None
    try:
        _parse_counts(arguments)
        _check_usage(arguments)
        _check_outputs(arguments)
    except InvalidSpec as error:
        raise CommandError(str(error), USAGE) from None
    if arguments.survey or arguments.sample:
        _fit_and_print(arguments)
    else:
        _write_templates(arguments)
    return 0


def _fit_and_print(arguments: argparse.Namespace) -> None:
    # Imported late, so that --help need not wait for NumPy.
    from optide_cli.weights_output import print_scores, print_weights, print_weights_json

    result = _fit(arguments)
    scores = arguments.marks and result.score(
        arguments.marks, sheet=arguments.marks_sheet, encoding=arguments.encoding
    )
    if arguments.json:
        note(*result.notices)
        print_weights_json(result)
    else:
        print_weights(result)
    if arguments.report:
        _write(result.write_report, arguments.report)
    if scores:
        if arguments.scores:
            _write(scores.write, arguments.scores)
        else:
            print_scores(scores)
        note(*scores.notices)


def _fit(arguments: argparse.Namespace) -> "Result":
    import optide_weights

    with open_client(arguments) if arguments.server else contextlib.nullcontext() as client:
        try:
            return optide_weights.fit(
                arguments.survey,
                sample=arguments.sample,
                tree=arguments.tree,
                authority=dict(arguments.group),
                authority_per_group=arguments.authority_per == "group",
                unconstrained=arguments.unconstrained,
                columns=arguments.columns,
                missing=arguments.missing,
                scale=arguments.scale,
                keep_rows=arguments.keep_rows,
                sheet=arguments.sheet,
                encoding=arguments.encoding,
                max_evaluations=arguments.max_evaluations,
                seed=arguments.seed,
                client=client,
                in_process=client is None,
            )
        except InvalidSpec as error:
            raise CommandError(_with_flags(str(error))) from None


def _with_flags(message: str) -> str:
    """A message names a keyword of `fit`, where this user knows a flag."""
    field, colon, reason = message.partition(": ")
    hint = next((f" with {flag}" for end, flag in _HINTS.items() if reason.endswith(end)), "")
    return f"{_FLAGS.get(field, field)}{colon}{reason}{hint}"


def _write_templates(arguments: argparse.Namespace) -> None:
    from optide_weights import write_sample, write_template, write_tree
    from optide_weights.arguments import to_tree
    from optide_weights.groups import checked_authority

    # A wrong --tree or --group is refused even if the file that is asked for does not use it.
    to_tree(arguments.tree, arguments.encoding)
    checked_authority(dict(arguments.group))
    tree = {"tree": arguments.tree, "encoding": arguments.encoding}
    if arguments.template:
        _write(write_template, arguments.template, authority=dict(arguments.group), **tree)
    if arguments.write_tree:
        _write(write_tree, arguments.write_tree, **tree)
    if arguments.write_sample:
        _write(write_sample, arguments.write_sample)


def _write(writer: Callable[..., None], path: Path, **options: object) -> None:
    if path == _STANDARD_OUTPUT:
        writer(sys.stdout, **options)
    else:
        writer(path, **options)
        note(f"Wrote {path}.")


def _parse_counts(arguments: argparse.Namespace) -> None:
    arguments.seed = to_whole("--seed", arguments.seed)
    if arguments.max_evaluations is not None:
        arguments.max_evaluations = to_whole("--max-evaluations", arguments.max_evaluations)


def _check_usage(arguments: argparse.Namespace) -> None:
    writes = bool(arguments.template or arguments.write_tree or arguments.write_sample)
    if bool(arguments.survey) + arguments.sample + writes != 1:
        raise CommandError(
            "give one of: a survey's file, --sample to try it out, or --template FILE to begin",
            USAGE,
        )
    if writes and (arguments.report or arguments.marks):
        raise CommandError("--report and --marks need a survey's file", USAGE)
    if arguments.scores and not arguments.marks:
        raise CommandError("--scores needs --marks, the file of the students' marks", USAGE)
    if arguments.json and arguments.marks and not arguments.scores:
        raise CommandError("with --json, --marks needs --scores, the file to write", USAGE)
    if len(dict(arguments.group)) < len(arguments.group):
        raise CommandError("--group names a group twice", USAGE)


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse before the work what could not be written after it, or would destroy an input."""
    from optide_weights.arguments import REPORT_SUFFIXES, SHEET_SUFFIXES, to_output

    taken = [path for path in (arguments.survey, arguments.tree, arguments.marks) if path]
    for name in ("report", "scores", "template", "write_tree", "write_sample"):
        path = getattr(arguments, name)
        if path is None or (path == _STANDARD_OUTPUT and name not in ("report", "scores")):
            continue
        to_output(path, REPORT_SUFFIXES if name == "report" else SHEET_SUFFIXES, taken)
        taken.append(path)
