"""Writing a job's evaluations, a row at a time, so that any number of them fits in memory."""

import contextlib
import csv
import io
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO

from optide.errors import InvalidSpec, Misused, OptideError, quote
from optide.files.cells import spreadsheet_text
from optide.printing import json_text, printable
from optide.v1 import spec_pb2

Write = Callable[[dict[str, Any]], object]

_FORMATS = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}


def check_destination(path: Path, form: str | None = None) -> None:
    """Refuse now a file that could not be written after hours of work."""
    if path.is_dir():
        raise Misused(f"{path} is a folder; name a file in it")
    if form is None and path.suffix.lower() not in _FORMATS:
        raise Misused(f"{path} must end in .csv or .jsonl, to say which to write")
    if not path.parent.is_dir():
        raise InvalidSpec(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if _is_special(path) else path.parent, os.W_OK):
        raise InvalidSpec(f"cannot write {path}: permission denied")


@contextlib.contextmanager
def writer(
    file: str | os.PathLike[str] | TextIO, form: str | None, spec: spec_pb2.JobSpec
) -> Iterator[Write]:
    """A function that writes one row of this job as `csv` or `jsonl`."""
    if form not in (None, *_FORMATS.values()):
        raise Misused(f'format: give "csv" or "jsonl", not {quote(form)}')
    if not isinstance(file, str | os.PathLike):
        if isinstance(file, io.RawIOBase | io.BufferedIOBase) or not hasattr(file, "write"):
            raise Misused(f"file: give a path, or a file open for text, not {quote(file)}")
        yield _row_writer(file, form or "csv")
        return
    check_destination(path := Path(file), form)
    form = form or _FORMATS[path.suffix.lower()]
    with _replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as opened:
        write = _row_writer(opened, form)
        yield _marking(opened, write, spec) if form == "csv" else write


def _marking(file: TextIO, write: Write, spec: spec_pb2.JobSpec) -> Write:
    """Excel takes a file without the mark for a legacy code page, and other readers trip on it."""
    is_first = True

    def marking(row: dict[str, Any]) -> object:
        nonlocal is_first
        if is_first and not all(text.isascii() for text in (*row, *_texts(spec))):
            file.write("\ufeff")
        is_first = False
        return write(row)

    return marking


def _row_writer(file: TextIO, form: str) -> Write:
    return _Csv(file).write if form == "csv" else lambda row: file.write(json_text(row) + "\n")


class _Csv:
    def __init__(self, file: TextIO) -> None:
        self._writer = csv.writer(file)
        self._on_terminal = file.isatty()
        self._width = 0

    def write(self, row: dict[str, Any]) -> None:
        if not self._width:
            self._writer.writerow(map(self._cell, row))
            self._width = len(row)
        elif len(row) != self._width:
            raise OptideError("the job's first constraints came during the export; try again")
        self._writer.writerow(map(self._cell, row.values()))

    def _cell(self, value: object) -> object:
        if not isinstance(value, str):
            return value
        return spreadsheet_text(printable(value) if self._on_terminal else value)


def _texts(spec: spec_pb2.JobSpec) -> Iterator[str]:
    for variable in spec.variables:
        yield variable.name
        yield from (choice.string_value for choice in variable.categorical.choices)


def _is_special(path: Path) -> bool:
    """Whether it is a link, a pipe or a device, which a rename would replace."""
    return path.is_symlink() or (path.exists() and not path.is_file())


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    if _is_special(path):
        yield path
        return
    draft = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
