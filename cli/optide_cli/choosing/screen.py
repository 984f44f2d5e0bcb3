"""Showing a choice: the candidates side by side, the favourite so far, and the keys."""

from typing import Any

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from optide import Task
from optide.printing import by_name, printable
from optide.v1 import job_pb2

_DEFAULT_PROMPT = "Which do you prefer?"


class Screen:
    """Draws on stderr, so that stdout holds the result alone."""

    def __init__(self, page_url: str | None) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._page_url = page_url

    def __enter__(self) -> "Screen":
        self._console.set_alt_screen(True)
        return self

    def __exit__(self, *exception: object) -> None:
        self._console.set_alt_screen(False)

    def show(self, job: job_pb2.Job, task: Task, news: str) -> None:
        budget = f" of {job.spec.max_evaluations:,}" if job.spec.max_evaluations else ""
        prompt = printable(job.spec.comparison.prompt or _DEFAULT_PROMPT)
        lines: list[Text | Table] = [
            Text.assemble((prompt, "bold"), (f"  choice {job.evaluations + 1:,}{budget}", "dim")),
            _candidates(task),
        ]
        if task.favourite is not None:
            values = (f"{name} {value}" for name, value in _cells(task.favourite).items())
            lines.append(Text(f"Favourite so far: {', '.join(values)}"))
        if any(candidate.preview.image for candidate in task.record.candidates):
            where = self._page_url or f"/choose/{job.id} on the server's web address"
            lines.append(Text(printable(f"These have pictures, at {where}")))
        self._console.clear()
        self._console.print(
            Group(*lines, _legend(len(task.points)), Text(printable(news), "yellow"))
        )


def _candidates(task: Task) -> Table:
    table = Table(box=box.ROUNDED, border_style="dim")
    table.add_column(style="dim", overflow="fold")
    for number in range(1, len(task.points) + 1):
        table.add_column(str(number), header_style="bold cyan", overflow="fold", min_width=8)
    previews = [candidate.preview.text for candidate in task.record.candidates]
    if any(previews):
        texts = ("\n".join(map(printable, text.expandtabs().splitlines())) for text in previews)
        table.add_row("", *map(Text, texts), end_section=True)
    points = [_cells(point) for point in task.points]
    for name in points[0]:
        cells = [point[name] for point in points]
        table.add_row(Text(name), *map(Text, cells), style="dim" if len(set(cells)) == 1 else None)
    return table


def _legend(count: int) -> Text:
    keys = {
        f"1-{count}": "choose",
        "0": "can't tell",
        "u": "undo",
        "f": "finish with one of these",
        "q": "quit for now",
    }
    entries = (Text.assemble((key, "bold cyan"), f" {action}") for key, action in keys.items())
    return Text("   ").join(entries)


def _cells(point: Any) -> dict[str, str]:
    return {
        printable(name): f"{value:.5g}" if isinstance(value, float) else printable(value)
        for name, value in by_name(point).items()
    }
