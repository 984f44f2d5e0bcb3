"""The paths that a program's settings may name."""

import os
from pathlib import Path, PurePosixPath, PureWindowsPath

from optide.errors import InvalidSpec
from optide.parsing import refusal

StrPath = str | os.PathLike[str]


def to_path(field: str, given: object) -> str:
    text = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise refusal(field, "a file's name, in quotes", given)
    return text


def to_inner_path(field: str, given: object) -> str:
    """A file within a call's folder, in its one spelling."""
    text = to_path(field, given)
    if not is_inner(text) or not Path(text).parts:
        raise InvalidSpec(
            f"{field}: {text!r} is not within the call's folder; give a relative path without '..'"
        )
    return Path(text).as_posix()


def source_path(name: str, folder: Path) -> Path:
    """One of the user's own files, which may be anywhere."""
    return folder / os.path.expanduser(name)  # noqa: PTH111  It leaves ~unknown alone.


def is_inner(text: str) -> bool:
    """On any system, so that a problem file means the same on each."""
    paths = PurePosixPath(text), PureWindowsPath(text)
    return not any(path.anchor or ".." in path.parts for path in paths)
