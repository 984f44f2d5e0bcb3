"""Where a survey's answers are: under a tree's indexes, or under an office's own questions."""

import collections
import contextlib
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from optide.spreadsheets.header import Columns
from optide.spreadsheets.source import counted, folded, listed, row_numbers
from optide.spreadsheets.table import (
    Sheets,
    Table,
    check_header,
    closest_table,
    letters,
    read_sheets,
)
from optide_engine.errors import InvalidProblem, quote
from optide_weights.ratings import choose_ratings
from optide_weights.spreadsheets.discovery import discover_tables
from optide_weights.spreadsheets.exports import Export, Heading, previews, read_export
from optide_weights.spreadsheets.numbers import Parser
from optide_weights.spreadsheets.rankings import find_rankings, with_points
from optide_weights.spreadsheets.source import Source
from optide_weights.spreadsheets.summaries import total_rows
from optide_weights.topics import doubtful_ratings
from optide_weights.tree import GROUP_COLUMN, LONGEST_TEXT, Index, Tree, read_tree

KEEP_HINT = "if that is wrong, give --keep-rows"
# More of the paper's names than its first level has are no coincidence.
_LEAST_OF_THE_PAPER = 5
_MOST_RATINGS = 40


@dataclass(frozen=True)
class Choices:
    """What the user says of a survey's file, so that it need not be guessed."""

    columns: Sequence[str] = ()
    missing: Sequence[str] = ()
    scale: Sequence[str] = ()
    keep_rows: Collection[int] = ()

    def parser(self) -> Parser:
        steps = {folded(word): step for step, word in enumerate(self.scale, start=1)}
        return Parser(steps, {folded(code) for code in self.missing})

    def missing_numbers(self) -> list[float]:
        return [code for code in map(Parser().__getitem__, self.missing) if math.isfinite(code)]


@dataclass(frozen=True)
class Layout:
    """A table of respondents, whose header has a place for each of the tree's questions."""

    table: Table
    tree: Tree
    headings: list[Heading]
    notices: list[str]
    ignored: dict[str, list[int]]
    """By the reason, which may be empty, the places of the other columns."""
    own_questions: bool


def find_layout(
    source: Source, tree: Tree | None, choices: Choices, groups: Collection[str]
) -> Layout:
    """Without a tree, a file has the paper's or else a flat one."""
    expected = tree or read_tree(None)
    # With one group, "Group size" is not taken for the column of groups.
    group = [GROUP_COLUMN]
    columns = Columns(expected.questions(), group, wanted=group * (len(groups) != 1))
    sheets = read_sheets(source, [*columns.required, *groups, *choices.columns, *choices.scale])
    if choices.columns:
        return _own_layout(sheets, choices)
    table = closest_table(sheets, columns)
    if columns.missing(table.header) or GROUP_COLUMN not in table.header.places:
        export = None
        with contextlib.suppress(InvalidProblem):  # It comes again below, if it matters.
            export = _export_with(sheets, columns)
        if export:
            return _tree_layout(export, expected, columns, choices)
    found = table.header.places.keys() - {GROUP_COLUMN}
    numbered_on = "l5" in map(folded, table.header.cells) and columns.missing(table.header)
    if tree or (len(found) >= _LEAST_OF_THE_PAPER and not numbered_on):
        check_header(table, columns)
        return _tree_layout(read_export(table), expected, columns, choices)
    return _own_layout(sheets, choices)


def _export_with(sheets: Sheets, columns: Columns) -> Export | None:
    """The table whose header of several rows names the columns, or most of them."""
    for export in map(read_export, discover_tables(sheets).values()):
        places = columns.places([heading.name for heading in export.headings])
        if export.table.further_header and 2 * len(places) > len(columns.required):
            return replace(export, table=export.table.placed(places))
    return None


def _respondents(export: Export, choices: Choices) -> Export:
    table, notices = export.table, export.notices.copy()
    totals = total_rows(table), "what is labelled as a total, an average or the like"
    for found, what in (previews(export), totals):
        if rows := [number for number in found if number not in choices.keep_rows]:
            table = replace(table, left_out=table.left_out | set(rows))
            notices.append(f"Left out {what} ({row_numbers(rows)}); {KEEP_HINT}.")
    return Export(table, export.headings, notices)


def _tree_layout(export: Export, tree: Tree, columns: Columns, choices: Choices) -> Layout:
    check_header(export.table, columns)
    export = _respondents(export, choices)
    headings = export.headings
    used = {places[0] for places in export.table.header.places.values()}
    ignored = [place for place, each in enumerate(headings) if each.name and place not in used]
    return Layout(export.table, tree, headings, export.notices, {"": ignored}, own_questions=False)


def _own_layout(sheets: Sheets, choices: Choices) -> Layout:
    """The flat index of the sheet that has ratings or, of several, has the most rows."""
    layouts, refusals = {}, []
    for name, table in discover_tables(sheets).items():
        try:
            layouts[name] = _flat_layout(_respondents(read_export(table), choices), choices)
        except InvalidProblem as refusal:
            refusals.append(refusal)
    if not layouts:
        raise next(iter(refusals), None) or sheets.source.error(
            "no row names the columns; give a CSV or XLSX file with a heading over each question"
        )
    name = max(layouts, key=lambda name: layouts[name].table.text.count(b"\n"))
    layout = layouts[name]
    if len(alike := [each for each in layouts if layouts[each].tree == layout.tree]) > 1:
        raise sheets.several(alike)
    if len(layouts) + len(refusals) > 1:
        layout.notices.insert(0, f"Read the sheet {quote(name)}; for another, give --sheet.")
    return layout


def _flat_layout(export: Export, choices: Choices) -> Layout:
    export, places, ignored = _ratings_or_ranking(export, choices)
    table, headings = export.table, export.headings
    _check_count(export, places, ignored)
    names = _distinct_names([headings[place] for place in places], places)
    found = {name: [place] for name, place in zip(names, places, strict=True)}
    all_names = [heading.name for heading in headings]
    if groups := [at for at, name in enumerate(all_names) if folded(name) == GROUP_COLUMN]:
        found[GROUP_COLUMN] = groups
    tree = Tree(tuple(Index(name, "", "", 0) for name in names))
    notices = export.notices + (not choices.columns) * [
        f"Took {counted(len(names), 'column')} for the ratings of a flat index, where more means "
        f"more important: {listed(names, _MOST_RATINGS)}. To choose others, give --columns."
    ]
    return Layout(table.placed(found), tree, headings, notices, ignored, own_questions=True)


def _ratings_or_ranking(
    export: Export, choices: Choices
) -> tuple[Export, list[int], dict[str, list[int]]]:
    """The places of the ratings and of the other columns. With no ratings, a ranking will do."""
    headings, rows = export.headings, export.table.first_rows()
    if not rows:
        raise export.table.source.error("it has no answers yet; fill in a row for each respondent")
    named = [at for at, each in enumerate(headings) if each.name]
    if choices.columns:
        places = list(dict.fromkeys(p for name in choices.columns for p in _named(export, name)))
        ignored = {"": [at for at in named if at not in places]}
    else:
        places, ignored = choose_ratings(headings, rows, choices.parser())
    rankings = find_rankings(headings, rows, places if choices.columns else named)
    if choices.columns or choices.scale:
        rankings = [each for each in rankings if each.places == places and not choices.scale]
    elif len(places) >= 2:
        doubts = doubtful_ratings(headings, rows, places, choices.parser())
        return replace(export, notices=export.notices + doubts), places, ignored
    if not rankings:
        return export, places, ignored
    if len(rankings) > 1:
        raise export.table.source.error(
            f"it has the rankings {listed([each.question for each in rankings])}; "
            "choose one with --columns"
        )
    export = with_points(export, rankings[0])
    others = [at for at in named if at not in rankings[0].places]
    return export, list(range(len(headings), len(export.headings))), {"": others}


def _named(export: Export, wanted: str) -> list[int]:
    """The columns that a heading, a grid's question or letters such as `C` or `C:F` stand for."""
    key, cells = folded(wanted), export.table.header.cells
    named = [(at, heading) for at, heading in enumerate(export.headings) if heading.name]
    if grid := [at for at, heading in named if key and key == folded(heading.grid)]:
        return grid
    places = [at for at, each in named if key in map(folded, (each.name, each.text, cells[at]))]
    if len(places) > 1:
        raise export.table.source.error(
            f"the columns {listed([letters(at) for at in places])} are all called "
            f"{quote(wanted)}; give --columns the letter of one"
        )
    by_letters = {letters(at).lower(): at for at in range(len(cells))}
    ends = [by_letters.get(part.strip(), -1) for part in key.split(":")]
    if not places and len(ends) <= 2 and min(ends) >= 0:
        places = [at for at, _ in named if min(ends) <= at <= max(ends)]
    if not places:
        raise export.table.source.error(
            f"it has no column {quote(wanted)}, but {listed([each.name for _, each in named])}; "
            "give --columns a heading, or letters such as C or C:F"
        )
    return places


def _check_count(export: Export, places: list[int], ignored: dict[str, list[int]]) -> None:
    error, names = export.table.source.error, [heading.name for heading in export.headings]
    if len(places) > _MOST_RATINGS:
        raise error(
            f"it has {len(places)} columns of ratings, and a flat index has at most "
            f"{_MOST_RATINGS}; choose some with --columns, or gather them with --tree"
        )
    if len(places) < 2:
        seen = "".join(
            f"; {listed([names[at] for at in others])}: {reason}"
            for reason, others in ignored.items()
            if reason
        )
        raise error(
            f"it has {counted(len(places), 'column')} of ratings, and weights need two{seen}; "
            "name the ratings with --columns, and their words, lowest first, with --scale"
        )


def _distinct_names(headings: list[Heading], places: list[int]) -> list[str]:
    """Two grids may have the same rows, and two columns the same heading."""
    uses = collections.Counter(folded(heading.name) for heading in headings)
    names = [(h.name if uses[folded(h.name)] == 1 else h.text)[:LONGEST_TEXT] for h in headings]
    uses = collections.Counter(map(folded, [GROUP_COLUMN, *names]))
    return [
        name if uses[folded(name)] == 1 else f"{name} (column {letters(place)})"
        for name, place in zip(names, places, strict=True)
    ]
