"""Rows that sum up the others: totals, averages and the like."""

import collections
import itertools
import re
from collections.abc import Callable, Collection

import numpy as np

from optide.problem.arrays import Floats
from optide.spreadsheets.numbers import NumberParser, Numbers
from optide.spreadsheets.source import folded
from optide.spreadsheets.table import Table

_WORDS = (
    *("total", "subtotal", "sum", "average", "avg", "mean", "median", "count", "minimum"),
    *("maximum", "standard deviation", "std dev", "std. dev.", "stdev", "variance", "summe"),
    *("gesamt", "mittelwert", "durchschnitt", "moyenne", "somme", "promedio", "suma", "totale"),
    *("média", "totaal", "итого", "всего", "среднее", "合计", "总计", "合計", "总分", "平均"),
)
SUMMARY = re.compile(
    r"((class|grand|overall|column|row|group|weighted|sub|teachers?|students?)[ _-])?"
    rf"({'|'.join(map(re.escape, _WORDS))})[s分值]?"
    r"([ _](scores?|marks?|ratings?|points|responses|of all( \w+)?))?( ?\(.*\))? ?[:=]?"
)
# These are people's names and initials too, so they count only beside another such row.
_DOUBTFUL = {"max", "min", "sd", "std", "n", "mode"}
_NUMBER = re.compile(r"\s*[\d.,]*\s*")
_MOST_AT_THE_END = 3
_MOST_SUBTOTALS = 1000


def labelled_totals(
    table: Table, parser: NumberParser, is_rating: Callable[[str], bool]
) -> list[int]:
    """The rows whose first words are such as `Total` or `Class average`."""
    text = table.text.decode(errors="replace").casefold()
    if not any(word in text for word in _WORDS):
        return []
    labels = [(number, *_label(cells, parser)) for number, cells in table.rows()]
    found = collections.Counter(place for _, place, label in labels if SUMMARY.fullmatch(label))
    # Beside "Good" and "Poor", "Average" is somebody's answer.
    answers = {
        at
        for _, at, label in labels
        if at in found and label != "average" and (label.endswith(" average") or is_rating(label))
    }
    rows: list[int] = []
    after_one = False
    for number, place, label in labels:
        is_total = bool(SUMMARY.fullmatch(label)) and (label != "average" or place not in answers)
        if after_one := is_total or (after_one and label in _DOUBTFUL):
            rows.append(number)
    return rows


def unlabelled_totals(numbers: Numbers, keep: Collection[int]) -> list[int]:
    """The rows that hold the sum or the mean of each column."""
    subtotals = _subtotals(numbers)
    rows = sorted(subtotals + _totals_at_an_end(numbers.without(subtotals)))
    return [row for row in rows if row not in keep]


@np.errstate(all="ignore")
def _subtotals(numbers: Numbers) -> list[int]:
    """The rows that add up those since the last such row, which are three or more."""
    values = np.nan_to_num(numbers.values)
    sums = values.sum(axis=1)
    rows, start = [], 0
    high = np.flatnonzero(sums > (2 * np.median(sums) if len(sums) else 0))
    for at in high[:_MOST_SUBTOTALS]:
        likely = at - start >= 3 and np.isclose(sums[at], sums[start:at].sum(), rtol=1e-3)
        if likely and _sums_up(numbers.values[at], numbers.values[start:at], nameless=False):
            rows.append(numbers.rows[at])
            start = at + 1
    return rows


def _totals_at_an_end(numbers: Numbers) -> list[int]:
    values, count = numbers.values, len(numbers.rows)
    ends = [range(count - size, count) for size in range(_MOST_AT_THE_END, 0, -1)]
    for end in (*ends, range(1)):
        if count - len(end) >= 3:
            others = values[1:] if end.start == 0 else values[: end.start]
            if all(_sums_up(values[at], others, _is_nameless(numbers, at)) for at in end):
                return [numbers.rows[at] for at in end]
    return []


def _label(cells: list[str], parser: NumberParser) -> tuple[int, str]:
    """A row's first words, unless they come after its numbers, as a comment does."""
    filled = ((place, cell[:50]) for place, cell in enumerate(cells) if cell.strip())
    for place, cell in itertools.islice(filled, 2):
        if not _NUMBER.fullmatch(cell):
            label = folded(cell)
            is_remark = SUMMARY.fullmatch(label) and _has_records(cells[place + 1 :], parser)
            return place, "" if is_remark else label
    return 0, ""


def _has_records(cells: list[str], parser: NumberParser) -> bool:
    """Whether there is a time, an id or much text, as a respondent has and a total has not."""
    texts = [cell for cell in cells if np.isneginf(parser[cell])]
    return len(texts) > 1 or any(
        re.search(r"\d[-/:.]\d+[-/:.]\d|\d:\d\d|@", text) for text in texts
    )


def _is_nameless(numbers: Numbers, at: int) -> bool:
    """Whether the row alone has no name, group or the like."""
    return not any(column[at] for column in numbers.texts) and any(
        column.count("") <= _MOST_AT_THE_END for column in numbers.texts
    )


@np.errstate(all="ignore")
def _sums_up(row: Floats, others: Floats, nameless: bool) -> bool:
    given = ~np.isnan(row)
    if not given.all():
        row, others = row[given], others[:, given]
    counts = (~np.isnan(others)).sum(axis=0)
    if len(row) < 2 or counts.min() < 2:
        return False
    sums = np.nansum(others, axis=0)
    if np.allclose(row, sums, rtol=1e-3, atol=0) and (row > np.nanmax(others, axis=0)).any():
        return True
    # A real answer can be near the mean, so a mean must also be written unlike the answers.
    decimals = _decimals(row)
    if decimals <= _decimals(others) and not nameless:
        return False
    return bool((np.abs(row - sums / counts) <= 0.51 * 10.0**-decimals).all())


def _decimals(values: Floats) -> int:
    some = values.ravel()[:10_000]
    return next((n for n in range(6) if not (np.abs(some - some.round(n)) > 1e-9).any()), 6)
