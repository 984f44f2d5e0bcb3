"""The ratings and marks in a table, as numbers."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from optide.spreadsheets.numbers import (
    BLANK,
    LONGEST_WORDS,
    NO_ANSWER,
    NOT_A_NUMBER,
    NumberParser,
    Numbers,
)
from optide.spreadsheets.source import folded
from optide.spreadsheets.table import Table, letters
from optide_engine.arrays import Floats
from optide_engine.errors import quote
from optide_weights.spreadsheets.words import families_of, labelled_number, means_no_answer

MOST_NUMBERS = 5_000_000
_CELLS_AT_ONCE = 50_000
_MOST_CELLS_NAMED = 10


class Parser(NumberParser):
    """Reads ratings in words too."""

    def __init__(
        self, steps: Mapping[str, int] | None = None, missing: Collection[str] = ()
    ) -> None:
        """`steps` are the words of a scale, and `missing` further words for "no answer"."""
        super().__init__()
        self.steps, self.missing = steps or {}, missing

    def is_answer(self, cell: str, *, blanks_too: bool = False) -> bool:
        """Whether a cell is a number or a step of a usual scale or, if wanted, "no answer"."""
        if self[cell] == NOT_A_NUMBER:
            return bool(families_of(folded(cell[:LONGEST_WORDS])))
        return math.isfinite(self[cell]) or (blanks_too and self[cell] == NO_ANSWER)

    def values_of(self, cells: list[str]) -> Floats:
        return np.array([self[cell] for cell in cells]) if self.steps else super().values_of(cells)

    def _read(self, text: str, cell: str) -> float:
        return self.steps[text] if text in self.steps else super()._read(text, cell)

    def _worded(self, text: str) -> float:
        number, label = labelled_number(text) or (NOT_A_NUMBER, text)
        if any(words in self.missing or means_no_answer(words) for words in (text, label)):
            # "0 - None" is a rating.
            return number if label == "none" and label != text else NO_ANSWER
        return self.steps.get(label, self.steps.get(str(number), number))


def read_numbers(
    table: Table,
    names: Sequence[str],
    text_places: Sequence[int],
    parser: Parser,
    hint: str = "",
    recode: Mapping[str, Callable[[str], str]] | None = None,
) -> Numbers:
    """Read the named columns. The first cell that is no number is refused, with the `hint`.

    For some of the columns, `recode` gives what to read in place of a cell.
    """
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
        for name, function in (recode or {}).items():
            column_cells = slice(names.index(name), None, len(names))
            cells[column_cells] = map(function, cells[column_cells])
        values.append(reader.read(rows, cells))
        percent.append(_percent_signs(cells))
        for column, place in zip(texts, text_places, strict=True):
            column += [row[place].strip() for _, row in batch]
    reader.refuse_doubtful()
    shape = (len(numbers), len(names))
    read = np.concatenate(values).reshape(shape)
    unanswered = read == NO_ANSWER
    read[unanswered] = BLANK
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

        for at in np.flatnonzero(values == NOT_A_NUMBER)[:1]:
            raise self._table.error(
                *locate(at),
                f"{quote(cells[at])} is not a number; write a number of 0 or more, or leave "
                f"the cell empty{self._hint}",
            )
        for cell in self._parser.doubtful.values() - self._first_seen.keys():
            self._first_seen[cell] = locate(cells.index(cell))
        return values

    def refuse_doubtful(self) -> None:
        if found := self._parser.ambiguity():
            raise self._table.error(*self._first_seen[found[0]], found[1])


def _percent_signs(cells: list[str]) -> NDArray[np.bool_]:
    joined = "".join(cells)
    if "%" not in joined and "\uff05" not in joined:
        return np.zeros(len(cells), np.bool_)
    return np.array(["%" in cell or "\uff05" in cell for cell in cells])
