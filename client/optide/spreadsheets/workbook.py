"""A workbook's sheets as CSV, converted by a process of its own.

A workbook of a few kilobytes can ask its reader for gigabytes, and the reader then
aborts. So this file is also a script, which runs under limits and imports nothing of Optide.
"""

import contextlib
import csv
import importlib.util
import io
import json
import re
import subprocess
import sys
import zipfile

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # XLSX and ODS; XLS.
MOST_CELLS = 25_000_000
_MOST_SHEETS = 50
_MOST_PARTS = 2000
_LARGEST_UNPACKED = 256 * 2**20
_MOST_MEMORY = 2**30
_MOST_CPU_SECONDS = 60
_LONGEST_WAIT = 300
_TOO_LARGE = "it is too large to read; delete unused rows, columns and sheets, or save it as CSV"
_UNREADABLE = "it is not a readable workbook; remove any password, and save it as XLSX or CSV"
_NO_READER = "a workbook needs an extra; install optide-client[workbooks], or save it as CSV"


class UnreadableWorkbook(Exception):
    """Its text gives the cause and the fix."""


def sheets_as_csv(content: bytes) -> dict[str, str]:
    """The visible sheets by name, each from its cell A1."""
    if not importlib.util.find_spec("python_calamine"):
        raise UnreadableWorkbook(_NO_READER)
    try:
        done = subprocess.run(
            [sys.executable, "-P", __file__],
            input=content,
            capture_output=True,
            timeout=_LONGEST_WAIT,
        )
    except subprocess.TimeoutExpired:
        raise UnreadableWorkbook(_TOO_LARGE) from None
    if done.returncode:
        over_a_limit = done.returncode < 0 or re.search(b"MemoryError|limit exceeded", done.stderr)
        raise UnreadableWorkbook(_TOO_LARGE if over_a_limit else _UNREADABLE)
    return dict(json.loads(done.stdout))


def _convert(content: bytes) -> dict[str, str]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    file = _repacked(content) if content.startswith(SIGNATURES[0]) else io.BytesIO(content)
    workbook = CalamineWorkbook.from_filelike(file)
    file.close()
    sheets: dict[str, str] = {}
    cells = letters = 0
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.start is None or sheet.end is None:
            continue
        cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
        if cells > MOST_CELLS or len(sheets) == _MOST_SHEETS:
            raise MemoryError
        text, margin = io.StringIO(), [""] * sheet.start[1]
        writer = csv.writer(text)
        for row in sheet.iter_rows():
            letters += writer.writerow(margin + [_whole(cell) for cell in row])
            if letters > _LARGEST_UNPACKED // 4:  # One long shared string can fill every cell.
                raise MemoryError
        sheets[about.name] = text.getvalue()
    return sheets


def _whole(cell: object) -> object:
    """A workbook stores the student number 2024001 as 2024001.0."""
    return int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 1e18 else cell


def _repacked(content: bytes) -> io.BytesIO:
    """The same archive, but with each error such as #DIV/0! as text. It would read as a blank."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
        parts = source.infolist()
        if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > _LARGEST_UNPACKED:
            raise MemoryError
        for part in parts:
            data = source.read(part)
            if "worksheets/" in part.filename:
                data = data.replace(b' t="e"', b' t="str"')
            target.writestr(part.filename, data)
    file.seek(0)
    return file


def _limit_resources() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has each.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (_MOST_CPU_SECONDS, _MOST_CPU_SECONDS))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))


if __name__ == "__main__":
    _limit_resources()
    sys.stdout.write(json.dumps(_convert(sys.stdin.buffer.read())))
