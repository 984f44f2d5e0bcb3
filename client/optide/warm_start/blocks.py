"""Tables that follow one another on a sheet, each under a header of its own."""

from collections.abc import Sequence

from optide.spreadsheets.source import listed
from optide.spreadsheets.table import Table
from optide.warm_start.asides import Row, has_settings
from optide.warm_start.cells import number_in
from optide.warm_start.headings import Layout, find_variables, key
from optide.warm_start.rows import Rows, is_no_result


class Blocks:
    """Reads the rows with their cells in the order of the first header."""

    def __init__(self, table: Table, layout: Layout, reader: Rows) -> None:
        self._table, self._layout, self._reader = table, layout, reader
        self._keys = list(map(key, table.header.cells))
        self._orders: dict[int, list[int]] = {}
        self.rows: list[Row] = []
        self._read()

    def place(self, row: int, place: int) -> int:
        """Where a cell of `rows` is in the file."""
        return self._orders[row][place] if row in self._orders else place

    def _read(self) -> None:
        order: list[int] | None = None
        units: list[list[str]] = []  # What is above the first experiment may be repeated.
        has_begun = False
        unknown: Row | None = None
        for number, written in self._table.rows(with_headers=True):
            cells = [written[at] for at in order] if order else written
            if self._is_header(written):
                order = self._order(written)
                unknown = None if order else (number, written)
                continue
            if has_settings(cells, self._layout, self._reader):
                if unknown:
                    raise self._other_header(*unknown)
                has_begun = True
            elif not has_begun:
                units.append(sorted(cells))
            elif self._is_all_words(cells) and sorted(cells) not in units:
                unknown = unknown or (number, written)
            if order:
                self._orders[number] = order
            self.rows.append((number, cells))

    def _is_header(self, cells: list[str]) -> bool:
        """Whether it has no numbers, and repeats headings. Options may be named like those."""
        if any(number_in(cell, self._reader.parser) is not None for cell in cells):
            return False
        variables = list(enumerate(self._layout.variables))
        if all(self._reader.is_setting(each, cells[at]) for each, at in variables):
            return False
        named = find_variables(list(self._table.header.places), cells)
        places = {at for each in named.values() for at in each}
        places |= {at for at, cell in enumerate(cells) if cell.strip() and key(cell) in self._keys}
        is_whole = len(named) == len(variables) and sum(bool(each.strip()) for each in cells) > 1
        return is_whole or (bool(named) and len(places) > 1)

    def _is_all_words(self, cells: list[str]) -> bool:
        """As a header in other words is, and a title or a note is not."""
        parser = self._reader.parser
        words = [at for at, cell in enumerate(cells) if not is_no_result(cell, parser)]
        has_numbers = any(number_in(cell, parser) is not None for cell in cells)
        return not has_numbers and set(self._layout.variables) < set(words)

    def _order(self, cells: list[str]) -> list[int] | None:
        """Where the first header's columns are under this one; `None` if it has others."""
        keys = list(map(key, cells))
        if sorted(keys) != sorted(self._keys):
            return None
        places: dict[str, list[int]] = {}
        for at, each in enumerate(keys):
            places.setdefault(each, []).append(at)
        return [places[each].pop(0) for each in self._keys]

    def _other_header(self, number: int, cells: Sequence[str]) -> ValueError:
        return self._table.source.error(
            f"row {number} looks like another header, with {listed(list(filter(None, cells)))}, so "
            "the rows under it may hold other things; give it the headings of row "
            f"{self._table.header.number}, delete it, or move its rows to a file of their own"
        )
