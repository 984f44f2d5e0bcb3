"""The rows of a person's table that are no experiments: units, notes, totals and averages."""

import math
import re
from collections.abc import Collection

import numpy as np

from optide.spreadsheets.numbers import Numbers, bare
from optide.spreadsheets.table import Table
from optide.spreadsheets.totals import SUMMARY, labelled_totals, unlabelled_totals
from optide.warm_start.cells import number_in
from optide.warm_start.headings import Layout
from optide.warm_start.rows import Rows

Row = tuple[int, list[str]]
"""Its number, and its cells."""

# These may be an operator's name or a run's too, so they count only at the foot of a table.
_AT_THE_FOOT = re.compile(r"(max|min|sd|std|n|best|worst|highest|lowest|range|target)\.?:?")


def has_settings(cells: list[str], layout: Layout, reader: Rows) -> bool:
    """Whether any variable has a value. An empty cell, which may be an option, is not enough."""
    places = list(enumerate(layout.variables))
    return any(
        cells[at].strip() and reader.is_setting(each, cells[at]) for each, at in places
    ) or all(reader.is_setting(each, cells[at]) for each, at in places)


def notes_among(rows: list[Row], layout: Layout, result: int, reader: Rows) -> set[int]:
    """The rows with no settings, and those that lack both some settings and their result."""
    notes = set()
    for number, cells in rows:
        if _is_exported(cells, layout):
            continue
        has_result = number_in(cells[result], reader.parser) is not None
        has_gap = _has_gap(cells, layout, reader)
        if has_settings(cells, layout, reader):
            is_note = has_gap and not has_result
        else:
            is_note = has_gap or not has_result
        if is_note:
            notes.add(number)
    return notes


def totals_among(
    table: Table, rows: list[Row], layout: Layout, result: int, reader: Rows, notes: Collection[int]
) -> set[int]:
    """The rows that sum up others. Their numbers may well lie within the bounds."""
    labels = {
        number: _label(cells, layout, reader)
        for number, cells in rows
        if not _is_exported(cells, layout)
    }
    if not labels:
        return set()
    totals = {row for row in labelled_totals(table, reader.parser, _no_rating) if labels.get(row)}
    totals |= {number for number, cells in rows if _is_labelled_late(cells, layout, reader)}
    for number, _ in reversed(rows):
        label = labels.get(number, "")
        if _AT_THE_FOOT.fullmatch(label) and list(labels.values()).count(label) == 1:
            totals.add(number)
        elif number not in totals and number not in notes:
            break
    rest = [row for row in rows if row[0] not in totals and row[0] not in notes]
    return totals | (_unlabelled(rest, layout, result, reader) & labels.keys())


def _has_gap(cells: list[str], layout: Layout, reader: Rows) -> bool:
    return any(
        not cells[at].strip() and not reader.is_setting(each, cells[at])
        for each, at in enumerate(layout.variables)
    )


def _is_labelled_late(cells: list[str], layout: Layout, reader: Rows) -> bool:
    """After the numbers, `Average` may be a comment, but not in a row that lacks a setting."""
    labels = (SUMMARY.fullmatch(bare(cells[at])) for at in layout.others)
    return _has_gap(cells, layout, reader) and any(labels)


def _no_rating(label: str) -> bool:
    return False


def _is_exported(cells: list[str], layout: Layout) -> bool:
    return layout.feasible is not None and bool(cells[layout.feasible].strip())


def _label(cells: list[str], layout: Layout, reader: Rows) -> str:
    """The row's first words, unless they are an option, as `mean` or `max` may be."""
    filled = [at for at, cell in enumerate(cells) if cell.strip()]
    for at in filled[:2]:
        if number_in(cells[at], reader.parser) is None:
            is_option = at in layout.variables and reader.is_setting(
                layout.variables.index(at), cells[at]
            )
            return "" if is_option else bare(cells[at])
    return ""


def _unlabelled(rows: list[Row], layout: Layout, result: int, reader: Rows) -> set[int]:
    """The rows that have the sum or the mean of each column, and no date, name or run number."""
    places = [*layout.variables, result]
    found = (number_in(cells[at], reader.parser) for _, cells in rows for at in places)
    values = np.array([math.nan if each is None else each for each in found])
    values = np.where(np.isfinite(values), values, math.nan).reshape(len(rows), len(places))
    others = [at for at in layout.others if at != result]
    records = [
        "".join(cells[at].strip() for at in others if not SUMMARY.fullmatch(bare(cells[at])))
        for _, cells in rows
    ]
    unmarked = np.zeros(values.shape, np.bool_)
    numbers = Numbers([number for number, _ in rows], values, unmarked, unmarked, [records])
    sums = set(unlabelled_totals(numbers, ()))
    # With nothing else to go by, a sum might be a real run of a response that is linear.
    return {
        number
        for number, record, value in zip(numbers.rows, records, values[:, -1], strict=True)
        if number in sums and not record and (any(records) or value < np.nanmax(values[:, -1]))
    }
