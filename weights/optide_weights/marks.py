"""Students' marks on one scale, without the rows that are no students."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from optide.spreadsheets.numbers import Numbers
from optide.spreadsheets.source import counted, folded, listed, row_numbers
from optide.spreadsheets.table import Table, letters
from optide.spreadsheets.totals import unlabelled_totals
from optide_engine.arrays import Floats
from optide_weights.outliers import off_the_scale
from optide_weights.spreadsheets.numbers import Parser, read_numbers, refuse_negative
from optide_weights.spreadsheets.summaries import FULL_MARKS, labelled_rows, total_rows

_MOST_WARNINGS = 10
_OUT_OF = re.compile(r"(?:out of |\bmax\.? ?|[ (]/ ?)(\d+)\)?$|\((\d+) ?(?:points|pts|marks)\)$")
_FRACTION = re.compile(r"\d ?[/\u2044] ?\d")
# These are people's names too, so the marks must bear them out.
_EXTREMES = ((("max", "high", "best"), np.fmax), (("min", "low"), np.fmin))


def read_students(table: Table, leaves: list[str]) -> tuple[Numbers, list[str]]:
    """A row for each student, and a sentence for each guess and each doubtful mark."""
    label, full_rows = table.source.label, labelled_rows(table, FULL_MARKS)
    totals = [row for row in total_rows(table) if row not in full_rows]
    students = replace(table, left_out=frozenset(totals + full_rows))
    numbers = read_numbers(students, leaves, table.other_places(), Parser())
    totals += _extreme_rows(numbers)
    totals = sorted(totals + unlabelled_totals(numbers.without(totals), keep=()))
    numbers = numbers.without(totals)
    refuse_negative(table, leaves, numbers)
    if not numbers.rows:
        raise table.source.error("it has no marks yet; fill in a row for each student")
    full = _full_marks(table, leaves, full_rows)
    _refuse_mixed_scales(students, numbers, leaves, full)
    notices = []
    if totals:
        notices.append(
            f"{label}: left out a total, an average or the like ({row_numbers(totals)})."
        )
    if full_rows:
        notices.append(f"{label}: took {row_numbers(full_rows)} for the full marks, not a student.")
    written = numbers.values
    if len(set(full[full > 0])) > 1:
        numbers = replace(numbers, values=np.where(numbers.percent, written, 100 * written / full))
        scales = ", ".join(f"{name} out of {top:g}" for name, top in zip(leaves, full, strict=True))
        notices.append(f"{label}: counted each mark as a percentage, with {scales}.")
    return numbers, _warnings(table, numbers, leaves, written, full) + notices


def _extreme_rows(numbers: Numbers) -> list[int]:
    """The rows such as `Max` that repeat the highest or lowest mark of each column."""
    rows: set[int] = set()
    for words, extreme in _EXTREMES if len(numbers.rows) > 3 else ():
        equal = numbers.values == extreme.reduce(numbers.values)
        for at in np.flatnonzero(equal.all(axis=1) & (equal.sum(axis=0) > 1).all()):
            if any(column[at].casefold().rstrip(".:") in words for column in numbers.texts):
                rows.add(numbers.rows[at])
    return sorted(rows)


def _full_marks(table: Table, leaves: list[str], rows: list[int]) -> Floats:
    """What each column is out of, by such a row or by its heading; NaN if neither says."""
    full = np.full(len(leaves), np.nan)
    stated = [cells for number, cells in table.rows() if number in rows] if rows else []
    for at, name in enumerate(leaves):
        place = table.place(name)
        tops = {Parser()[cells[place]] for cells in stated}
        if match := _OUT_OF.search(folded(table.header.cells[place][-100:])):
            tops.add(float(match[1] or match[2]))
        if len(tops := {top for top in tops if 0 < top < np.inf}) > 1:
            raise table.source.error(
                f"column {name} is out of both {min(tops):g} and {max(tops):g}; keep one of them"
            )
        full[at] = min(tops, default=np.nan)
    if len(set(full[full > 0])) > 1 and np.isnan(full).any():
        unknown = [name for name, top in zip(leaves, full, strict=True) if np.isnan(top)]
        raise table.source.error(
            f"its columns have different full marks, and those of {listed(unknown)} are not "
            "given; put them all in a row labelled 'Out of'"
        )
    return full


def _refuse_mixed_scales(table: Table, numbers: Numbers, leaves: list[str], full: Floats) -> None:
    bare = ~numbers.percent & (numbers.values > 0)
    for row, column in np.argwhere(bare & (numbers.values <= 1) & numbers.percent.any())[:1]:
        raise table.error(
            numbers.rows[row],
            leaves[column],
            "other marks have a percent sign, so its scale is unclear; write them all alike",
        )
    fractions = _fractions(table, numbers, leaves)
    if (numbers.values[~fractions] > 1).any() or len(set(full[full > 0])) > 1:
        for row, column in np.argwhere(fractions)[:1]:
            raise table.error(
                numbers.rows[row],
                leaves[column],
                "it is a fraction, unlike other marks or the full marks, so its scale is unclear; "
                "write them all alike",
            )


def _fractions(table: Table, numbers: Numbers, leaves: list[str]) -> NDArray[np.bool_]:
    """Which marks are written as `17/20`."""
    if not _FRACTION.search(table.text.decode(errors="replace")):
        return np.zeros(numbers.values.shape, np.bool_)
    places, rows = list(map(table.place, leaves)), set(numbers.rows)
    students = (cells for number, cells in table.rows() if number in rows)
    return np.array([[bool(_FRACTION.search(cells[at])) for at in places] for cells in students])


def _warnings(
    table: Table, numbers: Numbers, leaves: list[str], written: Floats, full: Floats
) -> list[str]:
    label, values = table.source.label, numbers.values
    over = (written > full) & ~numbers.percent
    high = off_the_scale(values) & (np.isnan(full) | numbers.percent) | over
    usual = np.where(high, np.nan, values)
    tops = np.fmax.reduce(usual, initial=0)
    low_columns = _low_columns(tops, len(values)) & (not (full > 0).all())
    cells = np.argwhere(high | (_shares(written) & ~low_columns))
    warnings = [
        f"Warning: {label}: row {numbers.rows[row]}, column {leaves[column]} (cell "
        f"{letters(table.place(leaves[column]))}{numbers.rows[row]}): {written[row, column]:g} is "
        + (
            f"above the full marks, {full[column]:g}"
            if over[row, column]
            else f"out of the range of the other marks, which go up to {tops.max():g}"
        )
        + ". The score counts it, so check it."
        for row, column in cells[:_MOST_WARNINGS]
    ]
    if (rest := len(cells) - _MOST_WARNINGS) > 0:
        warnings.append(f"Warning: {label} has {counted(rest, 'more such mark')}.")
    if names := [leaves[at] for at in np.flatnonzero(low_columns)]:
        warnings.append(
            f"Warning: {label}: the marks of {listed(names)} "
            f"go up to {tops[low_columns].max():g} and others to {tops.max():g}, and all count as "
            "written. If their scales differ, give the full marks in a row labelled 'Out of'."
        )
    return warnings


def _low_columns(tops: Floats, students: int) -> NDArray[np.bool_]:
    """The columns that seem to be out of less. Few students may all do badly on one index."""
    share = 0.55 if students >= 5 else 0.25
    return (tops > 0) & (tops <= share * float(tops.max()))


def _shares(marks: Floats) -> NDArray[np.bool_]:
    """The marks such as 0.85 in a column of much higher ones, where they may mean 85%."""
    tops: Floats = np.fmax.reduce(marks, initial=0)
    small = (marks > 0) & (marks <= 1)
    # Out of 10 or 20, a half or a quarter of a point is a usual mark.
    finer = marks % 0.25 > 0
    unusual: NDArray[np.bool_] = finer & ~(finer & ~small).any(axis=0)
    return small & ((tops > 30) | ((tops > 2) & unusual))
