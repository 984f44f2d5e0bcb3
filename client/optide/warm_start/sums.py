"""Rows with no label that sum up others. Their settings were never run, and they tend to win."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from optide.spreadsheets.numbers import NumberParser, bare
from optide.spreadsheets.totals import SUMMARY
from optide.warm_start.asides import Row
from optide.warm_start.cells import number_in
from optide.warm_start.headings import Layout
from optide.warm_start.rows import Rows

_MOST_DECIMALS = 9


@dataclass
class _Column:
    """What some rows have in one column."""

    filled: int = 0
    count: int = 0
    total: float = 0.0
    least: float = math.inf
    most: float = -math.inf
    last: float | None = None

    def add(self, cell: str, number: float | None) -> None:
        self.filled += bool(cell.strip())
        self.last = number
        if number is not None:
            self.count, self.total = self.count + 1, self.total + number
            self.least, self.most = min(self.least, number), max(self.most, number)

    def ways(self, number: float) -> set[str]:
        """How this number sums up the column, to the digits that it has."""
        if self.count < 2:
            return set()
        is_between = self.least < number < self.most and abs(number - self.total / self.count) > 1
        if is_between and not math.isclose(number, self.total, rel_tol=1e-3):
            return set()  # As in nearly every row, so it is worth being quick.
        places = range(_MOST_DECIMALS)
        decimals = next((n for n in places if round(number, n) == number), _MOST_DECIMALS)
        ways = {
            "sum": math.isclose(number, self.total, rel_tol=1e-3),
            "mean": abs(number - self.total / self.count) <= 0.51 * 10.0**-decimals,
            "least": number == self.least,
            "most": number == self.most,
        }
        return {way for way, holds in ways.items() if holds}


class _Block:
    """The rows that a later one may sum up."""

    def __init__(self, layout: Layout, result: int) -> None:
        self._variables, self._result = layout.variables, result
        self._others = [at for at in layout.others if at != result]
        self._columns = {at: _Column() for at in (*self._variables, result, *self._others)}
        self._size = 0

    def add(self, cells: list[str], numbers: list[float | None]) -> None:
        self._size += 1
        for at, column in self._columns.items():
            column.add(cells[at], numbers[at])

    def verdict(self, cells: list[str], numbers: list[float | None]) -> str:
        """`total` if the row also lacks what the others have, `unclear` if not, or nothing."""
        first = next((at for at in self._variables if cells[at].strip()), self._result)
        if not (self._ways(first, numbers) and self._ways(self._result, numbers)):
            return ""
        given = [at for at in (*self._variables, self._result) if cells[at].strip()]
        ways = [self._ways(at, numbers) for at in given]
        is_sum = all(each & {"sum", "mean"} for each in ways)
        varies = any(self._columns[at].least < self._columns[at].most for at in given[:-1])
        if not (varies and (is_sum or set.intersection(*ways))) or self._has_record(cells, numbers):
            return ""
        blank = (at for at in self._columns if not cells[at].strip())
        if any(self._columns[at].filled == self._size for at in blank):
            return "total"
        return "unclear" if is_sum else ""

    def _ways(self, at: int, numbers: list[float | None]) -> set[str]:
        return set() if (number := numbers[at]) is None else self._columns[at].ways(number)

    def _has_record(self, cells: list[str], numbers: list[float | None]) -> bool:
        """A date, a name or a measurement of its own, or the next run's number."""
        for at in self._others:
            last = self._columns[at].last
            is_next = last is not None and numbers[at] == last + 1
            is_usual = 2 * self._columns[at].filled >= self._size
            is_own = cells[at].strip() and not SUMMARY.fullmatch(bare(cells[at]))
            if is_own and is_usual and (is_next or not self._ways(at, numbers)):
                return True
        return False


def sums_among(
    rows: list[Row], layout: Layout, result: int, reader: Rows
) -> tuple[set[int], int | None]:
    """The totals, and a row that may be one or an experiment, if it could be the best."""
    if layout.feasible is not None:  # In an export, a row is an evaluation by its own word.
        return set(), None
    verdicts = dict(_verdicts(rows, layout, result, reader.parser))
    if rows and not verdicts:
        verdicts = dict(_verdict_on_first(rows, layout, result, reader.parser))
    totals = {number for number, each in verdicts.items() if each == "total"}
    if len(totals) == len(verdicts):
        return totals, None
    values = {
        number: value
        for number, cells in rows
        if number not in totals and reader.is_inside(cells, layout)
        if (value := _finite(cells[result], reader.parser)) is not None
    }
    ends = min(values.values(), default=0), max(values.values(), default=0)
    return totals, next((each for each in verdicts if values.get(each) in ends), None)


def _verdicts(
    rows: list[Row], layout: Layout, result: int, parser: NumberParser
) -> Iterator[tuple[int, str]]:
    whole, recent, previous = _Block(layout, result), _Block(layout, result), 0
    for number, cells in rows:
        numbers = [_finite(cell, parser) for cell in cells]
        verdict = whole.verdict(cells, numbers) or recent.verdict(cells, numbers)
        if verdict:
            yield number, verdict
        # A blank line or a subtotal ends a group of rows.
        if verdict == "total" or abs(number - previous) > 1:
            recent = _Block(layout, result)
        if verdict != "total":
            whole.add(cells, numbers)
            recent.add(cells, numbers)
        previous = number


def _verdict_on_first(
    rows: list[Row], layout: Layout, result: int, parser: NumberParser
) -> Iterator[tuple[int, str]]:
    """A total may stand above its rows."""
    below = _Block(layout, result)
    for _, cells in reversed(rows[1:]):
        below.add(cells, [_finite(cell, parser) for cell in cells])
    number, cells = rows[0]
    if verdict := below.verdict(cells, [_finite(cell, parser) for cell in cells]):
        yield number, verdict


def _finite(cell: str, parser: NumberParser) -> float | None:
    number = number_in(cell, parser)
    return number if number is not None and math.isfinite(number) else None
