"""Writing rows as a CSV file or a workbook, by the file's suffix."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from optide.files.cells import spreadsheet_text

Rows = Sequence[Sequence[Any]]
_WIDEST_COLUMN = 40


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def write_rows(path: Path, rows: Rows) -> None:
    """Write rows. Text stays text, even if it looks like a formula."""
    if is_workbook(path):
        workbook = new_workbook()
        add_sheet(workbook, "Sheet1", rows)
        workbook.save(path)
        return
    # Without the byte-order mark, Excel takes the file for the local code page.
    plain = all(str(cell).isascii() for row in rows for cell in row)
    with path.open("w", encoding="ascii" if plain else "utf-8-sig", newline="") as file:
        write_csv(file, rows)


def write_csv(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(spreadsheet_text, row) for row in rows)


def new_workbook() -> Any:
    """An empty workbook that streams its rows."""
    import openpyxl

    return openpyxl.Workbook(write_only=True)


def add_sheet(workbook: Any, name: str, rows: Rows) -> Any:
    """Add a sheet whose first row is bold and stays in view."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet = workbook.create_sheet(name)
    sheet.freeze_panes = "A2"
    for number, cells in enumerate(zip(*rows[:50], strict=False), start=1):
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        width = min(max(longest + 2, 10), _WIDEST_COLUMN)
        sheet.column_dimensions[get_column_letter(number)].width = width

    def text_cell(text: str, bold: bool) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type = "s"
        if bold:
            cell.font = Font(bold=True)
        return cell

    for number, row in enumerate(rows):
        sheet.append([text_cell(c, number == 0) if c and isinstance(c, str) else c for c in row])
    return sheet
