"""A job's progress for a person: a bar in a terminal or a notebook, and plain lines in a pipe."""

import html
import importlib.util
import math
import sys
import threading
import time
from typing import Any, Self

from optide.printing import printable
from optide.results import FINAL_STATES, Progress

_FIRST_GAP, _LONGEST_GAP = 1.0, 60.0


class ProgressDisplay:
    """Shows each `Progress` that it is given, on stderr. Any thread may update it.

    Example:
        with ProgressDisplay("rastrigin", total=20_000) as display:
            for progress in job.watch():
                display.update(progress)
    """

    def __init__(self, title: str, total: int | None = None) -> None:
        self._title = printable(title)
        self._total = total
        self._view: _Bar | _Notebook | _Lines | None = None
        self._has_ended = False
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        view = _Notebook if _in_notebook() else _Bar if _can_draw_bar() else _Lines
        self._view = view(self._title, self._total)
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            view, self._view = self._view, None
            if view:
                view.close()

    def update(self, progress: Progress) -> None:
        with self._lock:
            if self._view and not self._has_ended:
                self._has_ended = progress.record.state in FINAL_STATES
                self._view.show(progress, _describe(progress, self._total))


class _Lines:
    """Ever fewer lines, so that a week's log stays readable."""

    def __init__(self, title: str, total: int | None) -> None:
        self._title = title
        self._due, self._gap = -math.inf, _FIRST_GAP
        self._unshown = self._shown = ""

    def show(self, progress: Progress, summary: str) -> None:
        if progress.message and progress.record.state not in FINAL_STATES:
            print(printable(progress.message), file=sys.stderr, flush=True)
        self._unshown = summary
        if progress.evaluations and time.monotonic() >= self._due:
            self._due = time.monotonic() + self._gap
            self._gap = min(self._gap * 1.2, _LONGEST_GAP)
            self.close()

    def close(self) -> None:
        if self._unshown not in ("", self._shown):
            self._shown = self._unshown
            print(f"{self._title}: {self._unshown}", file=sys.stderr, flush=True)
        self._unshown = ""


class _Bar:
    def __init__(self, title: str, total: int | None) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", style="bold", markup=False),
            progress.BarColumn(bar_width=24),
            progress.TextColumn("{task.fields[summary]}", markup=False),
            progress.TimeRemainingColumn(elapsed_when_finished=True),
            console=console.Console(stderr=True),
            redirect_stdout=sys.stdout.isatty(),  # Or prints would miss their file.
        )
        self._row = self._bar.add_task(title, total=total, summary="starting")
        self._bar.start()

    def show(self, progress: Progress, summary: str) -> None:
        if progress.record.state in FINAL_STATES:
            self._bar.update(self._row, total=progress.evaluations)  # No time remains.
        elif progress.message:
            self._bar.console.print(printable(progress.message), markup=False, highlight=False)
        self._bar.update(self._row, completed=progress.evaluations, summary=summary)

    def close(self) -> None:
        self._bar.stop()


class _Notebook:
    """Plain HTML, which needs no widget extension."""

    def __init__(self, title: str, total: int | None) -> None:
        self._title, self._total = title, total
        self._news = ""
        display = sys.modules["IPython.display"].display
        self._handle: Any = display(self._bundle(0, "starting"), raw=True, display_id=True)

    def show(self, progress: Progress, summary: str) -> None:
        self._news = progress.message or self._news
        self._handle.update(self._bundle(progress.evaluations, summary), raw=True)

    def close(self) -> None:
        """The last state stays in the cell."""

    def _bundle(self, done: int, summary: str) -> dict[str, str]:
        amount = f' value="{done}" max="{self._total}"' if self._total else ""
        return {
            "text/plain": f"{self._title}: {summary}",
            "text/html": f"<b>{html.escape(self._title)}</b> <progress{amount}></progress> "
            f"{html.escape(summary)}<br><small>{html.escape(self._news)}</small>",
        }


def _describe(progress: Progress, total: int | None) -> str:
    if progress.state == "QUEUED":
        return "waiting for a worker"
    count = f"{progress.evaluations:,}" + (f"/{total:,}" if total else "")
    if progress.best_value is None:
        return count
    return f"{count}  best {progress.best_value:.8g}{'' if progress.feasible else ' (infeasible)'}"


def _can_draw_bar() -> bool:
    """The SDK alone does not bring Rich, which would add a seventh to its size."""
    return bool(sys.stderr and sys.stderr.isatty() and importlib.util.find_spec("rich"))


def _in_notebook() -> bool:
    if "IPython.display" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")
