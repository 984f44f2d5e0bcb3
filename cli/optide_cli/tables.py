"""Tables: fitted to the width of a terminal, and one whole line per row in a pipe."""

import sys
from collections.abc import Collection, Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from optide.printing import printable

_GAP = 2
_NARROWEST_WRAPPED = 20


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, right: Collection[str] = ()
) -> None:
    """Print rows under their headers. `right` names the columns to align as numbers."""
    lines = [[printable(cell) for cell in row] for row in (headers, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    flush_right = [header in right for header in headers]
    console = Console()
    room = console.width - sum(widths[:-1]) - _GAP * (len(widths) - 1)
    # Only the last column wraps, so that an id or a number can always be copied whole.
    if sys.stdout.isatty() and room >= min(widths[-1], _NARROWEST_WRAPPED):
        console.print(_fitted(lines, flush_right))
        return
    for line in lines:
        print((" " * _GAP).join(map(_padded, line, widths, flush_right)).rstrip())


def _fitted(lines: list[list[str]], flush_right: list[bool]) -> Table:
    table = Table(box=None, pad_edge=False)
    for index, header in enumerate(lines[0]):
        table.add_column(
            Text(header),
            justify="right" if flush_right[index] else "left",
            no_wrap=index < len(flush_right) - 1,
            overflow="fold",
        )
    for line in lines[1:]:
        table.add_row(*map(Text, line))
    return table


def _padded(cell: str, width: int, flush_right: bool) -> str:
    padding = " " * (width - cell_len(cell))
    return padding + cell if flush_right else cell + padding
