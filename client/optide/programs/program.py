"""`optide.Program`: a command, the files that it reads and writes, and how it is called."""

import contextlib
import dataclasses
import hashlib
import json
import os
import re
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from optide.errors import InvalidSpec
from optide.parsing import naming, refusal, to_list
from optide.problem.answers import Answer
from optide.problem.options import Seconds, checked
from optide.problem.space import Space
from optide.programs import placeholders
from optide.programs.calls import Calls
from optide.programs.inputs import Inputs, to_files
from optide.programs.outputs import to_outputs
from optide.programs.paths import StrPath, source_path
from optide.programs.processes import require_program
from optide.programs.scripts import find_scripts, has_folder
from optide.programs.templates import check_templates, to_templates

Word = str | float | os.PathLike[str]

_SHELL_OPERATOR = re.compile(r"\|\|?|&&?|;|<|\d?>>?(&\d)?")


class Program:
    """An executable to use as the function of `minimize`, `maximize` or `Job.evaluate`.

    It runs once for each point, and `workers=N` runs N at once. Its answer is in its `outputs`,
    or else is the last line that it prints: a number, or JSON such as
    `{"value": 1.5, "constraints": [-0.2]}`. A call that crashes, passes its time-out or gives no
    answer is a failed point.

    With `templates`, `files` or `outputs`, each call runs in a folder of its own. Those of the
    best point and of failed calls are kept, under `optide-calls` in `folder`.

    Args:
        command: The program and its arguments, as text or as a list of words. Each `{name}`
            becomes that variable's value, and variables without names are `{x0}`, `{x1}` and so
            on. The whole point is also JSON on standard input. No shell is involved.
        folder: Where the program and its files are, and where it runs unless each call has a
            folder of its own. By default, the current folder.
        templates: The files to write for each call, each with the template whose placeholders
            are filled in: `{"input.txt": "input.template"}`.
        files: Other files and folders to copy for each call, by name or with wildcards. `[]`
            asks for an empty folder.
        outputs: Where the results are, by name: each has a `pattern` or a JSON `key`, and a
            `file` unless it is in standard output. The one named `value` is the objective. One
            with `at_least`, `at_most` or `equals` is a constraint, and any other is a metric.
        timeout: How long one call may take: seconds, or text such as "10m".
        max_failures: Raise `OptideError` at this many failed calls in a row, so that a broken
            program does not use up the budget. 0 never does. By default 50, and fewer until a
            call has answered: 10, or 5 that end well and cannot be read.

    Attributes:
        best_folder: After a run, the kept folder of its best point, or `None`.

    Example:
        program = optide.Program(
            "./solver input.txt",
            templates={"input.txt": "input.template"},
            outputs={"value": {"file": "result.txt", "pattern": "drag = (.+)"}},
        )
        result = optide.minimize(program, {"angle": (0, 15)}, workers=4)
    """

    def __init__(
        self,
        command: StrPath | Sequence[Word],
        *,
        folder: StrPath | None = None,
        templates: Mapping[str, StrPath] | None = None,
        files: Iterable[StrPath] | None = None,
        outputs: Mapping[str, Mapping[str, Any]] | None = None,
        timeout: Seconds | None = None,
        max_failures: int | None = None,
    ) -> None:
        if not isinstance(folder, str | os.PathLike | None):
            raise refusal("folder", "a path", folder)
        self.words = _words(command)
        self.folder = None if folder is None else Path(folder).absolute()
        self.templates = {} if templates is None else to_templates(templates)
        self.files = [] if files is None else to_files(files)
        self.outputs = [] if outputs is None else to_outputs(outputs)
        self._has_own_folders = any(each is not None for each in (templates, files, outputs))
        self.timeout: float | None = None if timeout is None else checked("timeout", timeout)
        self.max_failures: int | None = (
            None if max_failures is None else checked("max_failures", max_failures)
        )
        self.best_folder: Path | None = None

    def __repr__(self) -> str:
        return f"Program({shlex.join(self.words)!r})"

    def __call__(self, point: Any) -> Answer:
        """Run it once, at a point that is a dict or a list."""
        with contextlib.closing(Calls(self)) as calls:
            return calls.answer(point).answer

    def fingerprint(self) -> str:
        """A short digest of the command, the scripts it names, the templates and the outputs."""
        folder = self.folder or Path()
        scripts = find_scripts(self.words, folder)
        made = {*self.templates, *(each.file for each in self.outputs)}
        parts = [
            self.words,
            [
                _digest(path)
                for at, path in scripts.items()
                if Path(self.words[at]).as_posix() not in made
            ],
            {name: _digest(source_path(each, folder)) for name, each in self.templates.items()},
            list(map(dataclasses.astuple, self.outputs)),
        ]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]

    def inputs(self) -> Inputs | None:
        """What each call's own folder gets. `None` if the calls share one."""
        folder = self.folder or Path.cwd()
        if not folder.is_dir():
            raise InvalidSpec(f"folder: there is no folder {folder}; create it first")
        return Inputs(folder, self.templates, self.files) if self._has_own_folders else None

    def check(self, space: Space) -> None:
        """Refuse a misspelt placeholder or a missing file, before a job depends on it."""
        extremes = placeholders.extremes(space)
        placeholders.check(self.words, list(extremes))
        with naming("command"):
            for each in placeholders.of_variables(self.words, extremes):
                placeholders.check_format(each, extremes[each.name])
        paths = [*self.templates, *self.files, *(each.file or "" for each in self.outputs)]
        for each in placeholders.of_variables(paths, extremes):
            raise InvalidSpec(f"a file's name has {each}, but must be the same in every call")
        if inputs := self.inputs():
            check_templates(inputs.templates, self.words, extremes)
        if not (has_folder(self.words[0]) and Path(self.words[0]).as_posix() in self.templates):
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
