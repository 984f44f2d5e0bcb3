"""Finding a table whose headings are not known beforehand."""

import contextlib
import csv
import itertools

from optide.spreadsheets.header import MOST_COLUMNS, MOST_ROWS_ABOVE, Header
from optide.spreadsheets.source import folded
from optide.spreadsheets.table import Sheets, Table, check_size, lines
from optide_weights.spreadsheets.exports import is_survey_monkey
from optide_weights.spreadsheets.numbers import Parser
from optide_weights.spreadsheets.words import families_of, labelled_number


def discover_tables(sheets: Sheets) -> dict[str, Table]:
    """By name, each sheet that has a row of headings."""
    tables = {}
    for name, text in sheets.texts.items():
        found = filter(None, (_header(text[: 2**20], each) for each in sheets.separators))
        if best := max(found, key=lambda pair: pair[0], default=None):
            tables[name] = Table(sheets.source, best[1], sheets.guessed_encoding, text)
            check_size(tables[name])
    return tables


def _header(text: bytes, separator: str) -> tuple[tuple[float, int], Header] | None:
    """How well the separator suits the file, and the header that it gives."""
    rows: list[list[str]] = []
    reader = csv.reader(lines(text), delimiter=separator, skipinitialspace=True)
    with contextlib.suppress(csv.Error):  # With the wrong separator, a cell may seem never to end.
        rows.extend(itertools.islice(reader, MOST_ROWS_ABOVE))
    filled = [[cell for cell in row[:MOST_COLUMNS] if cell.strip()] for row in rows]
    at = _header_row(rows, filled)
    if at is None:
        return None
    below = [len(row) == len(rows[at]) for row in rows[at + 1 :] if any(row)]
    above = [cell for row in filled[:at] for cell in row]
    regular = round(sum(below) / max(len(below), 1), 1)
    return (regular, len(filled[at])), Header(at + 1, rows[at], separator, above, {})


def _header_row(rows: list[list[str]], filled: list[list[str]]) -> int | None:
    """The first row that is about as full as any or, if that has answers, the one before it."""
    # Not the very fullest, which may be a row with a stray separator.
    counts = sorted(len(cells) for cells in filled if cells)
    full = counts[len(counts) * 3 // 4] if counts else 0
    least = max(2, min(full - 1, full * 0.75), full // 2 + 1)
    last = None
    for at, cells in enumerate(filled):
        answers = [cell for cell in cells if Parser().is_answer(cell)]
        if last is None:
            answers = [cell for cell in answers if not _is_numbered_question(cell)]
        if len(cells) >= 2 and 2 * len(answers) < len(cells):
            last = at
        if len(cells) >= least or is_survey_monkey(rows[at]):
            return last
    return None


def _is_numbered_question(cell: str) -> bool:
    """`1. Price` is one, and `1. Not important` is an answer."""
    parts = labelled_number(folded(cell[:200]))
    return parts is not None and not families_of(parts[1])
