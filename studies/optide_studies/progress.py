"""How far a study is, on stderr: a bar on a terminal, and a line now and then in a pipe."""

import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from optide.printing import note

_SECONDS_BETWEEN_LINES = 10


class StudyProgress:
    """Use it in a `with`. `earlier` runs were finished before this call began."""

    def __init__(self, total: int, earlier: int, *, quiet: bool) -> None:
        self._total, self._earlier, self._quiet = total, earlier, quiet
        console = Console(stderr=True)
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}"),
            console=console,
            transient=True,
            refresh_per_second=2,
            disable=quiet or not console.is_terminal,
        )
        self._task = self._bar.add_task("", total=total, completed=earlier)
        self._first_end: float | None = None
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def update(self, finished: int) -> None:
        """`finished` counts this call's runs."""
        now, done = time.monotonic(), self._earlier + finished
        if finished and self._first_end is None:
            self._first_end = now  # Start-up and compilation say nothing of the pace.
        text = f"{done:,} of {self._total:,} runs"
        if self._first_end is not None and finished > 1 and done < self._total:
            left = (now - self._first_end) / (finished - 1) * (self._total - done)
            text += f", about {timedelta(seconds=round(left))} left"
        self._bar.update(self._task, completed=done, description=text)
        due = now - self._last_line >= _SECONDS_BETWEEN_LINES
        if self._bar.disable and not self._quiet and due:
            self._last_line = now
            note(text)
