"""Telling the user of a program's failed calls, and deciding when there are too many."""

import threading
from collections.abc import Mapping, Sequence

from optide.errors import ProgramError, notices
from optide.printing import printable, shown
from optide.problem.options import DEFAULT_MAX_FAILURES
from optide.programs.processes import Ending

# A program that has yet to answer is more likely broken than unlucky. One that ends well and is
# unreadable is the likeliest, as a crash may depend on the point.
FIRST_UNREADABLE, FIRST_FAILED = 5, 10

_LINES_SHOWN = 20
_LONGEST_LINE = 300


class Failures:
    """Any thread may use it. Calls are numbered from 0, as they start."""

    def __init__(self, max_failures: int | None) -> None:
        self.count = 0
        self._most = max_failures
        self._lock = threading.Lock()
        self._in_a_row = 0
        self._has_answered = False
        self._first: dict[int, bool] = {}
        """Of the first calls, those that failed, and whether each ended well."""
        self._last_lines: dict[str, list[str]] = {}

    def answered(self) -> None:
        self._has_answered, self._in_a_row = True, 0

    def failed(
        self,
        number: int,
        values: Mapping[str, object],
        cause: str,
        ending: Ending,
        remarks: Sequence[str],
    ) -> None:
        """Show the failure. Raises `ProgramError` if the run should pause."""
        where = ", ".join(f"{name}={shown(value)}" for name, value in values.items())
        lines = [f"At {where[:_LONGEST_LINE]} the program {cause}"]
        with self._lock:
            lines += self._quoted("stderr", ending.stderr)
            if printed := self._quoted("stdout", ending.stdout):
                lines += ["  Its standard output ended with:", *printed]
            lines += [f"  {each}" for each in remarks]
            notices.warning("%s", "\n".join(map(printable, lines)))
            self.count += 1
            self._in_a_row += 1
            if number < FIRST_FAILED:
                self._first[number] = not (ending.status or ending.timed_out)
            self._check()

    def _quoted(self, stream: str, text: str) -> list[str]:
        lines = last_lines(text)
        is_repeated = len(lines) > 1 and lines == self._last_lines.get(stream)
        self._last_lines[stream] = lines
        shown = [f"(the same {stream} as last time)"] if is_repeated else lines
        return [f"  | {line}" for line in shown]

    def _check(self) -> None:
        most = DEFAULT_MAX_FAILURES if self._most is None else self._most
        if 0 < most <= self._in_a_row:
            raise ProgramError(
                f"{most:,} in a row of the program's calls failed; mend it, or raise max_failures"
            )
        # By their start, since with several workers a quick failure overtakes a slow answer.
        are_unreadable = all(map(self._first.get, range(FIRST_UNREADABLE)))
        count = FIRST_UNREADABLE if are_unreadable else FIRST_FAILED
        if self._most is None and not self._has_answered and len(self._first) >= count:
            raise ProgramError(
                f"the program's first {count} calls in a row failed; mend it, or set max_failures "
                "if that is to be expected"
            )


def last_lines(text: str) -> list[str]:
    lines = text.rstrip().splitlines()[-_LINES_SHOWN:]
    return [line[:_LONGEST_LINE].expandtabs()[:_LONGEST_LINE] for line in lines]


def summary(cause: str, ending: Ending) -> str:
    """For the job's record: the cause, and the last line of each stream."""
    ends = [line for text in (ending.stderr, ending.stdout) for line in last_lines(text)[-1:]]
    return ": ".join([cause, *(end for end in ends if end.strip()[:60] not in cause)])
