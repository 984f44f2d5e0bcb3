"""The numbers in a table, however they are written."""

import contextlib
import itertools
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optide_engine.arrays import Floats
from optide_engine.errors import quote
from optide_weights.spreadsheets.source import folded
from optide_weights.spreadsheets.table import Table, letters
from optide_weights.spreadsheets.words import families_of, is_no_answer, labelled_number

MOST_NUMBERS = 5_000_000
_CELLS_AT_ONCE = 50_000
_MOST_REMEMBERED = 200_000
_LONGEST_NUMBER = 60
_LARGEST = 1e300  # So that a sum of many is finite.
_LONGEST_WORDS = 200
_MOST_CELLS_NAMED = 10
_BLANK, _NO_ANSWER, _NOT_A_NUMBER = math.nan, math.inf, -math.inf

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
    """NaN for a blank. `25%` is 25."""
    percent: NDArray[np.bool_]
    """Which were written with a percent sign."""
    unanswered: NDArray[np.bool_]
    """Which of the blanks were written out, as `N/A` is."""
    texts: list[list[str]]
    """For each of the columns that were asked for as text, its cells."""

    def rows_where(self, chosen: NDArray[np.bool_]) -> list[int]:
        return [self.rows[at] for at in np.flatnonzero(chosen)]

    def without(self, rows: Collection[int]) -> "Numbers":
        if not rows:
            return self
        kept = ~np.isin(self.rows, list(rows))
        texts = [list(itertools.compress(column, kept)) for column in self.texts]
        arrays = self.values[kept], self.percent[kept], self.unanswered[kept]
        return Numbers(self.rows_where(kept), *arrays, texts)


class Parser(dict[str, float]):
    """Maps a cell's text to its number, and learns from it which mark the decimals have.

    A blank is NaN, "no answer" is infinity, and any other text is minus infinity.
    """

    def __init__(
        self, steps: Mapping[str, int] | None = None, missing: Collection[str] = ()
    ) -> None:
        """`steps` are the words of a scale, and `missing` further words for "no answer"."""
        self.steps, self.missing = steps or {}, missing
        self.has_decimal_commas = False
        self.doubtful: dict[str, str] = {}  # By mark, the first text such as 1,250 or 1.250.

    def is_answer(self, cell: str, *, blanks_too: bool = False) -> bool:
        """Whether a cell is a number or a step of a usual scale or, if wanted, "no answer"."""
        if self[cell] == _NOT_A_NUMBER:
            return bool(families_of(folded(cell[:_LONGEST_WORDS])))
        return math.isfinite(self[cell]) or (blanks_too and self[cell] == _NO_ANSWER)

    def values_of(self, cells: list[str]) -> Floats:
        plain = _PLAIN["," if self.has_decimal_commas else "."]
        short = max(map(len, cells), default=0) <= _LONGEST_NUMBER
        if short and not self.steps and plain.fullmatch("".join(cells)):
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
        if text in self.steps or not text:
            number = self.steps.get(text, _BLANK)
        elif not abs(number := self._number(text, cell)) <= _LARGEST:
            number = self._worded(text)
        self[cell] = number
        return number

    def _number(self, text: str, cell: str) -> float:
        if len(text) > _LONGEST_NUMBER:
            return _NOT_A_NUMBER
        if either := _EITHER.fullmatch(text):
            self.doubtful.setdefault(either[1], cell)
            return float(text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if _DECIMAL.fullmatch(text):
            self.has_decimal_commas |= "," in text
            return float(text.replace(",", "."))
        fraction = _FRACTION.fullmatch(text)
        return int(fraction[1]) / int(fraction[2]) if fraction else _NOT_A_NUMBER

    def _worded(self, text: str) -> float:
        if len(text) > _LONGEST_WORDS:
            return _NOT_A_NUMBER
        number, label = labelled_number(text) or (_NOT_A_NUMBER, text)
        if any(words in self.missing or is_no_answer(words) for words in (text, label)):
            # "0 - None" is a rating.
            return number if label == "none" and label != text else _NO_ANSWER
        return self.steps.get(label, self.steps.get(str(number), number))


def read_numbers(
    table: Table, names: Sequence[str], text_places: Sequence[int], parser: Parser, hint: str = ""
) -> Numbers:
    """Read the named columns. The first cell that is no number is refused, with the `hint`."""
    places = [table.place(name) for name in names]
    reader, remaining = _Reader(table, names, parser, hint), table.rows()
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
    read = np.concatenate(values).reshape(shape)
    unanswered = read == _NO_ANSWER
    read[unanswered] = _BLANK
    return Numbers(numbers, read, np.concatenate(percent).reshape(shape), unanswered, texts)


def refuse_negative(table: Table, names: Sequence[str], numbers: Numbers, hint: str = "") -> None:
    for row, column in np.argwhere(numbers.values < 0)[:1]:
        raise table.error(
            numbers.rows[row],
            names[column],
            f"{numbers.values[row, column]:g} is negative; write a number of 0 or more, or leave "
            f"the cell empty{hint}",
        )


def cell_names(
    table: Table, names: Sequence[str], numbers: Numbers, chosen: NDArray[np.bool_]
) -> str:
    """Such as `B2, C7`, or the first few of many."""
    cells = np.argwhere(chosen)
    shown = (
        f"{letters(table.place(names[column]))}{numbers.rows[row]}"
        for row, column in cells[:_MOST_CELLS_NAMED]
    )
    return ", ".join(shown) + ", ..." * (len(cells) > _MOST_CELLS_NAMED)


class _Reader:
    """Reads batches of a table's cells, and says where a bad one is."""

    def __init__(self, table: Table, names: Sequence[str], parser: Parser, hint: str) -> None:
        self._table, self._names, self._parser, self._hint = table, names, parser, hint
        self._first_seen: dict[str, tuple[int, str]] = {}

    def read(self, rows: list[int], cells: list[str]) -> Floats:
        values = self._parser.values_of(cells)

        def locate(at: int) -> tuple[int, str]:
            return rows[at // len(self._names)], self._names[at % len(self._names)]

        for at in np.flatnonzero(values == _NOT_A_NUMBER)[:1]:
            raise self._table.error(
                *locate(at),
                f"{quote(cells[at])} is not a number; write a number of 0 or more, or leave "
                f"the cell empty{self._hint}",
            )
        for mark in self._parser.doubtful.keys() - self._first_seen.keys():
            self._first_seen[mark] = locate(cells.index(self._parser.doubtful[mark]))
        return values

    def refuse_doubtful(self) -> None:
        """Refuse 1,250 unless other cells have decimal commas, and 1.250 if they do."""
        mark = "." if self._parser.has_decimal_commas else ","
        if mark in self._parser.doubtful:
            raise self._table.error(
                *self._first_seen[mark],
                f"in {quote(self._parser.doubtful[mark])}, {mark!r} may mark thousands or "
                "decimals; write it without a thousands separator, and with the decimal mark of "
                "the others",
            )


def _percent_signs(cells: list[str]) -> NDArray[np.bool_]:
    joined = "".join(cells)
    if "%" not in joined and "\uff05" not in joined:
        return np.zeros(len(cells), np.bool_)
    return np.array(["%" in cell or "\uff05" in cell for cell in cells])
