"""A table in a CSV file or a workbook: its header, and its rows with their numbers."""

import csv
import io
import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from optide.errors import quote
from optide.spreadsheets.decoding import decode
from optide.spreadsheets.header import MOST_COLUMNS, Columns, Header
from optide.spreadsheets.source import Source, folded, listed
from optide.spreadsheets.workbook import (
    MOST_CELLS,
    SIGNATURES,
    UnreadableWorkbook,
    sheets_as_csv,
)

MOST_ROWS = 250_000
_CELLS_TO_GUESS_FROM = 100_000
_MOST_LINES = 2**21  # A spreadsheet may write out its million empty rows.
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Table:
    """Rows under a header that has the required columns."""

    source: Source
    header: Header
    guessed_encoding: str
    text: bytes
    """The whole sheet, as CSV in UTF-8."""
    further_header: tuple[list[str], ...] = ()
    """The rows under the header that belong to it."""
    left_out: frozenset[int] = frozenset()
    """The numbers of the rows to pass over."""
    spread: tuple[dict[int, str], ...] = ()
    """Columns of which a row fills one, and which are read as the first of them. Each has the
    answer that it stands for, or none if its cells say it."""

    def placed(self, places: dict[str, list[int]]) -> "Table":
        """The same table with other names for its columns."""
        return replace(self, header=replace(self.header, places=places))

    def first_rows(self) -> list[list[str]]:
        """Enough rows to tell what the columns hold."""
        count = max(_CELLS_TO_GUESS_FROM // len(self.header.cells), 100)
        return [cells for _, cells in itertools.islice(self.rows(), count)]

    def place(self, name: str) -> int:
        """Which cell of a row holds the column."""
        return self.header.places[name][0]

    def other_places(self) -> list[int]:
        """The columns that have a heading, but not one that was asked for."""
        known = {self.place(name) for name in self.header.places}
        cells = enumerate(self.header.cells)
        return [place for place, cell in cells if cell.strip() and place not in known]

    def error(self, row: int, name: str, reason: str) -> ValueError:
        """The error for one cell."""
        return self.source.error(
            f"row {row}, column {name} (cell {letters(self.place(name))}{row}): {reason}"
        )

    def rows(self, *, with_headers: bool = False) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not empty, with its number, and at least as wide as the header."""
        width, first = len(self.header.cells), self.header.cells
        count = 0
        for number, cells in self._records():
            # Files that were joined end to end repeat their header.
            if not "".join(cells).strip() or (cells == first and not with_headers):
                continue
            if len(cells) != width:
                self._check_width(number, cells)
                cells = cells[:width] + [""] * (width - len(cells))
            if number in self.left_out or cells in self.further_header:
                continue
            for options in self.spread:
                chosen = [
                    option or cells[at] for at, option in options.items() if cells[at].strip()
                ]
                cells[min(options)] = " and ".join(chosen)
            count += 1
            if count > MOST_ROWS:
                raise self.source.error(f"it has more than the limit of {MOST_ROWS:,} rows")
            yield number, cells

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        text, separator, number = lines(self.text), self.header.separator, self.header.number
        title = csv.reader(text, delimiter=separator, skipinitialspace=True)
        for _ in range(number):
            next(title)
        try:
            # Unless strict, one stray quotation mark would silently swallow the rows after it.
            for cells in csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True):
                number += 1
                yield number, cells
        except csv.Error:
            raise self.source.error(
                f"row {number + 1} has a stray quotation mark or an endless cell; remove it"
            ) from None

    def _check_width(self, number: int, cells: list[str]) -> None:
        width = len(self.header.cells)
        if "".join(cells[width:]).strip():
            raise self.source.error(
                f"row {number} has {len(cells)} cells under {width} headings; give each column a "
                f"heading, and put quotation marks around a cell that has {self.header.separator!r}"
            )


@dataclass(frozen=True)
class Sheets:
    """A file's sheets by name, each as CSV in UTF-8. A CSV file has one, with no name."""

    source: Source
    texts: dict[str, bytes]
    guessed_encoding: str

    @property
    def separators(self) -> str:
        return "," if self.source.content.startswith(SIGNATURES) else _SEPARATORS

    def several(self, names: list[str]) -> ValueError:
        """The error for sheets that would all do."""
        return self.source.error(
            f"the sheets {listed(names)} all have the columns; "
            "put the rows on one sheet, or name the sheet to read"
        )


def open_table(source: Source, columns: Columns) -> Table:
    """Find the table that has these columns."""
    table = closest_table(read_sheets(source, columns.required), columns)
    check_header(table, columns)
    return table


def closest_table(sheets: Sheets, columns: Columns) -> Table:
    """The table that has these columns or, failing that, the most of them."""
    tables = {
        name: Table(
            sheets.source,
            _best_header(text, columns, sheets.separators),
            sheets.guessed_encoding,
            text,
        )
        for name, text in sheets.texts.items()
    }
    complete = [name for name, table in tables.items() if not columns.missing(table.header)]
    # A sheet of results has the indexes too, but not the optional columns.
    most = max((len(tables[name].header.places) for name in complete), default=0)
    complete = [name for name in complete if len(tables[name].header.places) == most]
    if len(complete) > 1:
        raise sheets.several(complete)
    closest = max(tables.values(), key=lambda table: len(table.header.places))
    return tables[complete[0]] if complete else closest


def read_sheets(source: Source, expected: Collection[str]) -> Sheets:
    """The sheets to consider. Finding an `expected` word settles a CSV file's code page."""
    if source.content.startswith(SIGNATURES):
        sheets, guess = _sheets(source), ""
    else:
        text, guess = decode(source, expected)
        # Old tools pad with NUL, end a file with Ctrl-Z, or double the carriage returns.
        text = text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
        sheets = {"": text.replace("\r\r\n", "\n")}
    if not any(text.strip() for text in sheets.values()):
        raise source.error("it is empty")
    texts = {name: text.encode(errors="replace") for name, text in sheets.items()}
    return Sheets(source, texts, guess)


def _sheets(source: Source) -> dict[str, str]:
    try:
        sheets = sheets_as_csv(source.content)
    except UnreadableWorkbook as error:
        raise source.error(str(error)) from None
    chosen = {name: text for name, text in sheets.items() if folded(name) == folded(source.sheet)}
    if source.sheet and not chosen:
        raise source.error(f"it has no sheet {quote(source.sheet)}, but {listed(list(sheets))}")
    return chosen or sheets


def _best_header(text: bytes, columns: Columns, separators: str) -> Header:
    start = text[: 2**20]
    headers = (columns.best_header(lines(start), separator) for separator in separators)
    return max(headers, key=lambda header: len(header.places))


def check_header(table: Table, columns: Columns) -> None:
    """Refuse a table that lacks a column or has one twice."""
    header, error = table.header, table.source.error
    if not header.places:
        raise error(
            f"no row names the columns {listed(columns.required)}; "
            "give a CSV or XLSX file with those headings"
        )
    if missing := columns.missing(header):
        raise error(
            f"row {header.number}, the header, has no column {listed(missing)}; "
            "add it, or correct its heading"
        )
    for name, places in header.places.items():
        if len(places) > 1:
            raise error(
                f"row {header.number}, the header, has the column {quote(name)} in both "
                f"{letters(places[0])} and {letters(places[1])}; rename or delete one"
            )
    check_size(table)


def check_size(table: Table) -> None:
    header, text, error = table.header, table.text, table.source.error
    if (
        len(header.cells) > MOST_COLUMNS
        or text.count(header.separator.encode()) > MOST_CELLS
        or max(text.count(b"\n"), text.count(b"\r")) > _MOST_LINES
    ):
        raise error(
            f"it is over the limit of {MOST_COLUMNS:,} columns, {MOST_ROWS:,} rows or "
            f"{MOST_CELLS:,} cells; delete those that are not used"
        )


def lines(text: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", errors="replace", newline="")


def letters(place: int) -> str:
    """A column as a spreadsheet names it: A, B, ..., Z, AA."""
    rest, last = divmod(place, 26)
    return (letters(rest - 1) if rest else "") + chr(ord("A") + last)
