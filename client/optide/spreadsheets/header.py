"""Finding the row that names the columns, and which column is which."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from optide.spreadsheets.source import folded

MOST_COLUMNS = 2000
MOST_ROWS_ABOVE = 100


@dataclass(frozen=True)
class Header:
    """A row that may be the header."""

    number: int
    """Its row number, from 1."""
    cells: list[str]
    separator: str
    above: list[str]
    """The text of the cells in the rows above it."""
    places: dict[str, list[int]]
    """For each wanted name that it has, the columns that bear it."""


class Columns:
    """The names that a table should have. A heading may go on after one, as in `L1: Ethics`."""

    def __init__(
        self, required: Sequence[str], optional: Sequence[str] = (), wanted: Sequence[str] = ()
    ) -> None:
        """An `optional` name must be the whole heading; a `wanted` one may be absent too."""
        self.required = required
        self._names = {folded(name): name for name in (*required, *optional, *wanted)}
        longest_first = sorted(map(folded, (*required, *wanted)), key=len, reverse=True)
        names = "|".join(map(re.escape, longest_first))
        # In brackets at the end is how form builders export a grid of questions.
        self._within = re.compile(rf"({names})(?![\w]|[.\-]\d)|.*\[({names})\]$")

    def missing(self, header: Header) -> list[str]:
        return [name for name in self.required if name not in header.places]

    def best_header(self, lines: Iterator[str], separator: str) -> Header:
        """The first row that has all the required names or, failing that, the most."""
        best = Header(0, [], separator, [], {})
        above: list[str] = []
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            for number, cells in enumerate(itertools.islice(rows, MOST_ROWS_ABOVE), start=1):
                places = self.places(cells[:MOST_COLUMNS])
                if len(places) > len(best.places):
                    best = Header(number, cells, separator, above.copy(), places)
                    if not self.missing(best):
                        break
                above += filter(str.strip, cells[:MOST_COLUMNS])
        except csv.Error:  # With the wrong separator, a quoted cell may seem never to end.
            pass
        return best

    def places(self, cells: list[str]) -> dict[str, list[int]]:
        """For each wanted name among these headings, the columns that bear it."""
        exact: dict[str, list[int]] = {}
        partial: dict[str, list[int]] = {}
        for place, cell in enumerate(cells):
            heading = folded(cell[:1000])
            if heading in self._names:
                exact.setdefault(self._names[heading], []).append(place)
            elif match := self._within.match(heading):
                partial.setdefault(self._names[match[1] or match[2]], []).append(place)
        return partial | exact
