"""`optide.Program`: a command with placeholders, and the settings for calling it."""

import contextlib
import hashlib
import json
import os
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from optide.errors import InvalidSpec
from optide.parsing import refusal, to_list
from optide.problem.answers import Answer
from optide.problem.options import DEFAULT_MAX_FAILURES, Seconds, checked
from optide.problem.space import Space
from optide.programs import placeholders
from optide.programs.calls import Calls
from optide.programs.processes import require_program
from optide.programs.scripts import find_scripts

Word = str | float | os.PathLike[str]

_SHELL_OPERATOR = re.compile(r"\|\|?|&&?|;|<|\d?>>?(&\d)?")


class Program:
    """An executable to use as the function of `minimize`, `maximize` or `Job.evaluate`.

    It runs once for each point, and `workers=N` runs N at once. The last line that it prints is
    its answer: a number, or JSON such as `{"value": 1.5, "constraints": [-0.2]}`. A call that
    crashes, passes its time-out or prints no answer is a failed point.

    Args:
        command: The program and its arguments, as text or as a list of words. Each `{name}`
            becomes that variable's value, and variables without names are `{x0}`, `{x1}` and so
            on. The whole point is also JSON on standard input. No shell is involved.
        folder: Where it runs. By default, the current folder.
        timeout: How long one call may take: seconds, or text such as "10m".
        max_failures: Raise `OptideError` at this many failed calls in a row, so that a broken
            program does not use up the budget. 0 never does.

    Example:
        program = optide.Program("./simulate --rate {rate}", timeout="10m")
        result = optide.minimize(program, {"rate": (0, 1)}, workers=4)
    """

    def __init__(
        self,
        command: str | os.PathLike[str] | Sequence[Word],
        *,
        folder: str | os.PathLike[str] | None = None,
        timeout: Seconds | None = None,
        max_failures: int = DEFAULT_MAX_FAILURES,
    ) -> None:
        if not isinstance(folder, str | os.PathLike | None):
            raise refusal("folder", "a path", folder)
        self.words = _words(command)
        self.folder = None if folder is None else Path(folder).absolute()
        self.timeout: float | None = None if timeout is None else checked("timeout", timeout)
        self.max_failures: int = checked("max_failures", max_failures)

    def __repr__(self) -> str:
        return f"Program({shlex.join(self.words)!r})"

    def __call__(self, point: Any) -> Answer:
        """Run it once, at a point that is a dict or a list."""
        with contextlib.closing(Calls(self)) as calls:
            return calls(point)

    def fingerprint(self) -> str:
        """A short digest of the command, and of the scripts that it names."""
        scripts = find_scripts(self.words, self.folder or Path())
        parts = [self.words, list(map(_digest, scripts.values()))]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]

    def check(self, space: Space) -> None:
        """Refuse a misspelt placeholder or a missing program, before a job depends on it."""
        placeholders.check(self.words, space.column_names)
        require_program(self.words[0], self.folder)


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # A program may be executable and not readable.
        return ""


def _words(command: object) -> list[str]:
    if isinstance(command, str):
        words = _split(command)
    else:
        listed = [command] if isinstance(command, os.PathLike) else command
        words = list(map(_word, to_list("command", listed, "text, or a list of words")))
    if not words or not words[0].strip():
        raise InvalidSpec('command: it is empty; give a program, as in "./simulate {x}"')
    return words


def _word(given: object) -> str:
    if isinstance(given, Path) and not given.parent.name and not given.is_absolute():
        return os.path.join(given.parent, given.name)  # noqa: PTH118  A Path drops its "./".
    if isinstance(given, bool) or not isinstance(given, str | int | float | os.PathLike):
        raise refusal("command", "a list of words in quotes", given)
    return os.fspath(given) if isinstance(given, os.PathLike) else str(given)


def _split(line: str) -> list[str]:
    """Split text as a shell would, though no shell runs it."""
    # In a Windows path, a backslash is not an escape.
    escaped = line.replace("\\", "\\\\") if sys.platform == "win32" else line
    splitter = shlex.shlex(escaped.replace("\\\n", " "), posix=True)
    splitter.whitespace_split, splitter.commenters = True, ""
    splitter.whitespace += "\u00a0\u202f\u3000"  # Pasted from a web page, they look like spaces.
    try:
        words = list(splitter)
    except ValueError as error:
        raise InvalidSpec(f"command: cannot be split into words ({error}); give a list") from None
    for word in filter(_SHELL_OPERATOR.fullmatch, words):
        raise InvalidSpec(f"command: has {word!r}, but no shell runs it; put the steps in a script")
    return words
