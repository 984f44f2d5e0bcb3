"""The number in a cell, however it is written."""

import contextlib
import itertools
import math
import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optide.errors import quote
from optide.problem.arrays import Floats
from optide.spreadsheets.source import folded

BLANK, NO_ANSWER, NOT_A_NUMBER = math.nan, math.inf, -math.inf
LONGEST_WORDS = 200

_MOST_REMEMBERED = 200_000
_LONGEST_NUMBER = 60
_LARGEST = 1e300  # So that a sum of many is finite.

_PLAIN = {mark: re.compile(f"[0-9{mark}]*") for mark in ".,"}
_DECIMAL = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?")
_FRACTION = re.compile(r"(\d+) ?[/\u2044] ?([1-9]\d*)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '\u2019.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # A thousand and more, or one and a bit?
_KEPT_AS_TEXT = re.compile(r"^'|^=\"(.*)\"$")
_NOTHING = re.compile(
    r"[-\u2013\u2014.?/]|-{2,3}|#?n[/.\\]? ?a\.?|<na>|nan|null|none|nil|blank|missing|skip(ped)?"
    r"|#(div/0|value|ref|num|null|spill|calc|error)!|#name\?|err:\d{3}|dk|k\. ?a\.|nsp"
    r"|not applicable|does( not|n't) apply|no (answer|opinion|response)|not answered|unknown"
    r"|(i )?(don'?t|do not) know|(i'm |i am )?(not |un)sure|can('t|not) (say|judge)|refused"
    r"|(i )?prefer not to (say|answer)|keine angabe|weiss nicht|不适用|不知道"
)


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


class NumberParser(dict[str, float]):
    """Maps a cell's text to its number, and learns from it which mark the decimals have.

    A blank is NaN, "no answer" is infinity, and any other text is minus infinity.
    """

    def __init__(self) -> None:
        self.has_decimal_commas = False
        self.doubtful: dict[str, str] = {}  # By mark, the first text such as 1,250 or 1.250.

    def ambiguity(self) -> tuple[str, str] | None:
        """A cell such as 1,250 unless others have decimal commas, or 1.250 if they do; and why."""
        mark = "." if self.has_decimal_commas else ","
        if (cell := self.doubtful.get(mark)) is None:
            return None
        return cell, (
            f"in {quote(cell)}, {mark!r} may mark thousands or decimals; write it without a "
            "thousands separator, and with the decimal mark of the others"
        )

    def values_of(self, cells: list[str]) -> Floats:
        plain = _PLAIN["," if self.has_decimal_commas else "."]
        short = max(map(len, cells), default=0) <= _LONGEST_NUMBER
        if short and plain.fullmatch("".join(cells)):
            with contextlib.suppress(ValueError):
                return np.array([float(cell.replace(",", ".") or BLANK) for cell in cells])
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        return np.array([self[cell] for cell in cells])

    def __missing__(self, cell: str) -> float:
        text = cell
        if not _DECIMAL.fullmatch(text[:_LONGEST_NUMBER]) or len(text) > _LONGEST_NUMBER:
            text = bare(cell)
            text = text.strip("% ") or text
        self[cell] = number = self._read(text, cell)
        return number

    def _read(self, text: str, cell: str) -> float:
        if not text:
            return BLANK
        if abs(number := self._number(text, cell)) <= _LARGEST:
            return number
        return self._worded(text) if len(text) <= LONGEST_WORDS else NOT_A_NUMBER

    def _number(self, text: str, cell: str) -> float:
        if len(text) > _LONGEST_NUMBER:
            return NOT_A_NUMBER
        if either := _EITHER.fullmatch(text):
            self.doubtful.setdefault(either[1], cell)
            return float(text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if _DECIMAL.fullmatch(text):
            self.has_decimal_commas |= "," in text
            return float(text.replace(",", "."))
        fraction = _FRACTION.fullmatch(text)
        return int(fraction[1]) / int(fraction[2]) if fraction else NOT_A_NUMBER

    def _worded(self, text: str) -> float:
        return NO_ANSWER if is_no_answer(text) else NOT_A_NUMBER


def bare(cell: str) -> str:
    """A cell's text, folded, and without what makes a spreadsheet keep it as text."""
    return _KEPT_AS_TEXT.sub(r"\1", folded(cell)).replace("\u2212", "-")


def is_no_answer(text: str) -> bool:
    """Such as `n/a`, `#div/0!` or `don't know / no opinion`."""
    text = text.replace("\u2019", "'")
    parts = re.split(r" ?/ | or |(?<=\w\w)/| \(", text.rstrip(")"))
    return bool(_NOTHING.fullmatch(text)) or all(map(_NOTHING.fullmatch, parts))
