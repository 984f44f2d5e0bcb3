"""How a study's errors speak to its caller, who wrote either Python or a command line."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from optide.errors import InvalidSpec, OptideError
from optide.parsing import refusal


class InvalidArgument(InvalidSpec):
    """A mistake in the call itself, and not in a study file or a name from the catalogue."""


class Wording(NamedTuple):
    """The parts of a message that depend on the caller. The defaults are Python's."""

    argument: Callable[[str], str] = "`{}`".format
    """How the caller writes one of `compare`'s keywords."""
    compare: str = "call of `compare`"
    list_objectives: str = "`optide.Client.objectives`"
    how_to_go_on: str = "Finished runs are kept. To go on, call `compare` with the same arguments."


PYTHON = Wording()


def to_path(field: str, value: object) -> Path:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise refusal(field, "a path, as text or a Path", value)
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises for a name like ~old)


@contextlib.contextmanager
def explaining_file_errors() -> Iterator[None]:
    """Raise an `OptideError` for a file that cannot be read or written."""
    try:
        yield
    except OSError as error:
        if isinstance(error, OptideError):
            raise
        cause = error.strerror or str(error)
        explained = OptideError(f"{error.filename}: {cause}" if error.filename else cause)
        for note in getattr(error, "__notes__", ()):
            explained.add_note(note)
        raise explained from error
