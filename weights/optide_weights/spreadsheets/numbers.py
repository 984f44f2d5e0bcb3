"""The numbers in a table, however they are written."""

import contextlib
import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optide_engine.arrays import Floats
from optide_engine.errors import quote
from optide_weights.spreadsheets.source import folded
from optide_weights.spreadsheets.table import Table

MOST_NUMBERS = 5_000_000
_CELLS_AT_ONCE = 50_000
_MOST_REMEMBERED = 200_000
_LONGEST_NUMBER = 60
_BLANK, _NOT_A_NUMBER = math.nan, -math.inf

_PLAIN = {mark: re.compile(f"[0-9{mark}]*") for mark in ".,"}
_DECIMAL = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?")
_FRACTION = re.compile(r"(\d+) ?[/\u2044] ?([1-9]\d*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}([ '\u2019.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # A thousand and more, or one and a bit?
_KEPT_AS_TEXT = re.compile(r"^'|^=\"(.*)\"$")


@dataclass(frozen=True)
class Numbers:
    """Some columns of a table, a row for each that is not empty."""

    rows: list[int]
    """The row numbers."""
    values: Floats
    """0 or more, or NaN for a blank. `25%` is 25."""
    percent: NDArray[np.bool_]
    """Which were written with a percent sign."""
    texts: list[list[str]]
    """For each of the columns that were asked for as text, its cells."""


def read_numbers(table: Table, names: Sequence[str], text_places: Sequence[int]) -> Numbers:
    """Read the named columns. The first cell that is negative or no number is refused."""
    places = [table.place(name) for name in names]
    reader, remaining = _Reader(table, names), table.rows()
    numbers: list[int] = []
    values, percent = [np.empty(0)], [np.empty(0, np.bool_)]
    texts: list[list[str]] = [[] for _ in text_places]
    while batch := list(itertools.islice(remaining, _CELLS_AT_ONCE // len(table.header.cells))):
        rows = [number for number, _ in batch]
        numbers += rows
        if len(numbers) * (len(names) + len(texts)) > MOST_NUMBERS:
            raise table.source.error(f"it has more than the limit of {MOST_NUMBERS:,} entries")
        cells = [row[place] for _, row in batch for place in places]
        values.append(reader.read(rows, cells))
        percent.append(_percent_signs(cells))
        for column, place in zip(texts, text_places, strict=True):
            column += [row[place].strip() for _, row in batch]
    reader.refuse_doubtful()
    shape = (len(numbers), len(names))
    return Numbers(
        numbers,
        np.concatenate(values).reshape(shape),
        np.concatenate(percent).reshape(shape),
        texts,
    )


class _Reader(dict[str, float]):
    """Maps a cell's text to its number, and learns from it which mark the decimals have."""

    def __init__(self, table: Table, names: Sequence[str]) -> None:
        self._table, self._names = table, names
        self._has_decimal_commas = False
        self._doubtful: dict[str, str] = {}  # By mark, the first text such as 1,250 or 1.250.
        self._first_seen: dict[str, tuple[int, str]] = {}

    def read(self, rows: list[int], cells: list[str]) -> Floats:
        values = self._values(cells)

        def locate(at: int) -> tuple[int, str]:
            return rows[at // len(self._names)], self._names[at % len(self._names)]

        for at in np.flatnonzero((values < 0) | np.isinf(values))[:1]:
            fault = "is not a number" if np.isinf(values[at]) else "is negative"
            raise self._table.error(
                *locate(at),
                f"{quote(cells[at])} {fault}; write a number of 0 or more, or leave the cell empty",
            )
        for mark in self._doubtful.keys() - self._first_seen.keys():
            self._first_seen[mark] = locate(cells.index(self._doubtful[mark]))
        return values

    def refuse_doubtful(self) -> None:
        """Refuse 1,250 unless other cells have decimal commas, and 1.250 if they do."""
        mark = "." if self._has_decimal_commas else ","
        if mark in self._doubtful:
            raise self._table.error(
                *self._first_seen[mark],
                f"in {quote(self._doubtful[mark])}, {mark!r} may mark thousands or decimals; "
                "write it without a thousands separator, and with the decimal mark of the others",
            )

    def _values(self, cells: list[str]) -> Floats:
        if _PLAIN["," if self._has_decimal_commas else "."].fullmatch("".join(cells)):
            with contextlib.suppress(ValueError):
                return np.array([float(cell.replace(",", ".") or _BLANK) for cell in cells])
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        return np.array([self[cell] for cell in cells])

    def __missing__(self, cell: str) -> float:
        text = cell
        if not _DECIMAL.fullmatch(text[:_LONGEST_NUMBER]) or len(text) > _LONGEST_NUMBER:
            text = _KEPT_AS_TEXT.sub(r"\1", folded(cell)).replace("\u2212", "-")
            text = text.strip("% ") or text
        number = self[cell] = self._parse(text, cell) if text else _BLANK
        return number

    def _parse(self, text: str, cell: str) -> float:
        if len(text) > _LONGEST_NUMBER:
            return _NOT_A_NUMBER
        if either := _EITHER.fullmatch(text):
            self._doubtful.setdefault(either[1], cell)
            return float(text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if _DECIMAL.fullmatch(text):
            self._has_decimal_commas |= "," in text
            return float(text.replace(",", "."))
        fraction = _FRACTION.fullmatch(text)
        return int(fraction[1]) / int(fraction[2]) if fraction else _NOT_A_NUMBER


def _percent_signs(cells: list[str]) -> NDArray[np.bool_]:
    joined = "".join(cells)
    if "%" not in joined and "\uff05" not in joined:
        return np.zeros(len(cells), np.bool_)
    return np.array(["%" in cell or "\uff05" in cell for cell in cells])
