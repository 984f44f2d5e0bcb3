"""A file to read, and how to say what is wrong with it."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from optide.errors import InvalidSpec, quote

_LARGEST_FILE = 60 * 2**20  # It has to fit in one request.
_MOST_LISTED = 8


@dataclass(frozen=True)
class Source:
    """A CSV file or a workbook."""

    label: str
    """What errors call it: a field of the request, or a file's name."""
    content: bytes
    sheet: str = ""
    encoding: str = ""

    def __post_init__(self) -> None:
        if len(self.content) > _LARGEST_FILE:
            raise self.error(
                f"it is larger than the limit of {_LARGEST_FILE >> 20} MiB; "
                "delete unused columns, or save it as XLSX"
            )

    @classmethod
    def from_file(cls, path: Path, sheet: str = "", encoding: str = "") -> Self:
        with path.open("rb") as file:
            return cls(str(path), file.read(_LARGEST_FILE + 1), sheet, encoding)

    def error(self, reason: str) -> ValueError:
        return InvalidSpec(f"{self.label}: {reason}")


def folded(text: str) -> str:
    """A name as it is compared: whatever its letter case, width, spacing or invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return " ".join(text.casefold().split())


def listed(names: Sequence[str], most: int = _MOST_LISTED) -> str:
    """Some of a user's names, for a message."""
    shown = ", ".join(map(quote, names[:most]))
    rest = len(names) - most
    return f"{shown} and {rest} more" if rest > 0 else shown


def row_numbers(rows: Sequence[int]) -> str:
    """Such as `row 7`, or the first few of many."""
    shown = ", ".join(map(str, rows[:5]))
    return f"row {shown}" if len(rows) == 1 else f"rows {shown}" + ", ..." * (len(rows) > 5)


def counted(count: int, noun: str) -> str:
    """Such as `1 row` or `1,200 rows`."""
    return f"{count:,} {noun}" + "s" * (count != 1)
