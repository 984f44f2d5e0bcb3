"""The calls of a program during one run, and the count of those that failed."""

import signal
import threading
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from optide.errors import ProgramError, notices
from optide.printing import by_name, json_text, printable, shown
from optide.problem.answers import Answer
from optide.problem.space import Space
from optide.programs import placeholders
from optide.programs.answers import Unreadable, read_answer
from optide.programs.processes import Ending, Processes

if TYPE_CHECKING:
    from optide.programs.program import Program

_LINES_SHOWN = 20
_LONGEST_LINE = 300


class Calls:
    """Any thread may call it with a point. After `close`, no call is left running."""

    def __init__(self, program: "Program", space: Space | None = None) -> None:
        self._program = program
        self._space = space
        self._processes = Processes(program.folder, program.timeout)
        self._lock = threading.Lock()
        self._failures = self._failures_in_a_row = 0
        self._last_stderr: list[str] = []

    def __call__(self, point: Any) -> Answer:
        if self._space and isinstance(point, np.ndarray):  # An Integer must not arrive as 3.0.
            point = self._space.values(point.tolist())
        values = by_name(point)
        words = placeholders.fill(self._program.words, values)
        ending = self._processes.call(words, json_text(point) + "\n")
        try:
            answer = self._read(ending)
        except Unreadable as error:
            return self._fail(values, str(error), ending.stderr)
        self._failures_in_a_row = 0
        return answer

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process, as in a user's own executor, gets the program without this run."""
        return _itself, (self._program,)

    def close(self) -> None:
        self._processes.close()
        if self._failures > 1:
            notices.warning("%s of the program's calls failed.", f"{self._failures:,}")

    def _read(self, ending: Ending) -> Answer:
        if ending.timed_out:
            raise Unreadable(f"passed its time-out of {self._program.timeout:g} s")
        if ending.status < 0:
            number = -ending.status
            raise Unreadable(f"was killed by signal {number} ({signal.strsignal(number)})")
        if ending.status:
            raise Unreadable(f"exited with status {ending.status}")
        return read_answer(ending.stdout)

    def _fail(self, values: Mapping[str, object], cause: str, stderr: str) -> Answer:
        lines = [line.expandtabs()[:_LONGEST_LINE] for line in stderr.rstrip().splitlines()]
        lines = lines[-_LINES_SHOWN:]
        where = ", ".join(f"{name}={shown(value)}" for name, value in values.items())
        with self._lock:
            repeated = len(lines) > 1 and lines == self._last_stderr
            quoted = ["(the same stderr as last time)"] if repeated else lines
            headline = f"At {where[:_LONGEST_LINE]} the program {cause}"
            notices.warning("%s", "\n  | ".join(map(printable, [headline, *quoted])))
            self._last_stderr = lines
            self._failures += 1
            self._failures_in_a_row += 1
            if 0 < (most := self._program.max_failures) <= self._failures_in_a_row:
                raise ProgramError(
                    f"{most:,} in a row of the program's calls failed; mend it, or raise "
                    "max_failures"
                )
        return Answer(None, error=": ".join([cause, *lines[-1:]]))


def _itself(program: "Program") -> "Program":
    return program
