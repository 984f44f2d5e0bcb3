"""Writing a job's evaluations, a page at a time, so that any number of them fits in memory."""

import contextlib
import csv
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from optide import Job
from optide.files.cells import spreadsheet_text
from optide_cli.errors import USAGE, CommandError
from optide_cli.output import json_text, note, printable

_FORMATS = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}


def check_destination(path: Path, form: str | None = None) -> None:
    """Refuse now a file that could not be written after hours of work."""
    if path.is_dir():
        raise CommandError(f"{path} is a folder; name a file in it", USAGE)
    if form is None and path.suffix.lower() not in _FORMATS:
        raise CommandError(f"{path} must end in .csv or .jsonl, to say which to write", USAGE)
    if not path.parent.is_dir():
        raise CommandError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if _is_special(path) else path.parent, os.W_OK):
        raise CommandError(f"cannot write {path}: permission denied")


def save(job: Job, path: Path, form: str | None = None) -> None:
    """Write to a file, which keeps what it held unless every row arrives."""
    form = form or _FORMATS[path.suffix.lower()]
    # Excel takes a file without the mark for a legacy code page, and other readers trip on it.
    marked = form == "csv" and not all(text.isascii() for text in _texts(job))
    with (
        _replacing(path) as draft,
        draft.open("w", encoding="utf-8-sig" if marked else "utf-8", newline="") as file,
    ):
        count = write(job, file, form)
    note(f"Wrote {count:,} evaluation{'' if count == 1 else 's'} to {path}.")


def write(job: Job, file: TextIO, form: str) -> int:
    """Write the rows as `csv` or `jsonl`, and return how many there were."""
    if job.record.notice:
        note(job.record.notice)
    if form == "csv":
        return _write_csv(job.evaluations(), file)
    count = 0
    for row in job.evaluations():
        file.write(json_text(row) + "\n")
        count += 1
    return count


def _write_csv(rows: Iterable[dict[str, Any]], file: TextIO) -> int:
    on_terminal = file.isatty()

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        return spreadsheet_text(printable(value) if on_terminal else value)

    writer = csv.writer(file)
    count = width = 0
    for row in rows:
        if not count:
            writer.writerow(map(cell, row))
            width = len(row)
        elif len(row) != width:
            raise CommandError("the job's first constraints came during the export; try again")
        writer.writerow(map(cell, row.values()))
        count += 1
    return count


def _texts(job: Job) -> Iterator[str]:
    for variable in job.record.spec.variables:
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
