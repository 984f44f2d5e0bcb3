"""Checks of the arguments that the public functions share, and the errors that they raise."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import cast

from optide.errors import InvalidSpec, OptideError, quote
from optide.parsing import refusal, to_mapping, to_number, to_text
from optide_engine.errors import InvalidProblem
from optide_weights.spreadsheets.source import Source
from optide_weights.tree import Tree, read_tree

FilePath = str | os.PathLike[str]
SHEET_SUFFIXES = (".xlsx", ".csv")
REPORT_SUFFIXES = (".html", ".htm", *SHEET_SUFFIXES)


@contextlib.contextmanager
def sdk_errors() -> Iterator[None]:
    """Raise the engine's refusals and the system's errors as the SDK's. Also a decorator."""
    try:
        yield
    except InvalidProblem as error:
        raise InvalidSpec(str(error)) from None
    except (OptideError, BrokenPipeError):  # Some of the SDK's own errors are an OSError too.
        raise
    except OSError as error:
        cause = error.strerror or str(error)
        raise OptideError(f"{error.filename}: {cause}" if error.filename else cause) from error


def to_path(field: str, value: object) -> Path:
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or not name or "\0" in name:
        raise refusal(field, "a file's path", value)
    return Path(name)


def to_source(field: str, path: object, sheet: str | None, encoding: str | None) -> Source:
    return Source.from_file(
        to_path(field, path),
        "" if sheet is None else to_text("sheet", sheet),
        "" if encoding is None else to_text("encoding", encoding),
    )


def to_tree(path: FilePath | None, encoding: str | None) -> Tree:
    return read_tree(None if path is None else to_source("tree", path, None, encoding))


def to_authority(value: object) -> dict[str, float]:
    given = {} if value is None else to_mapping("authority", value)
    return {name: to_number(f"authority[{quote(name)}]", each) for name, each in given.items()}


def to_texts(field: str, value: object) -> list[str]:
    """One word or number, or several."""
    if value is None:
        return []
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return [
        to_text(field, each) if isinstance(each, str) else f"{to_number(field, each):.15g}"
        for each in (cast(Iterable[object], value) if several else [value])
    ]


def to_output(value: object, suffixes: Sequence[str], keep: Iterable[Path] = ()) -> Path:
    """The path of a file to write, which is none of the files to `keep`."""
    path = to_path("path", value)
    if path.suffix.lower() not in suffixes:
        raise InvalidSpec(f"{path}: end the name in one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise OptideError(f"{path}: there is no folder {path.parent}; create it first")
    if any(_same_file(path, other) for other in keep):
        raise InvalidSpec(f"{path} would be overwritten; choose another name")
    return path


def _same_file(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.samefile(other)
    return path.resolve() == other.resolve()
