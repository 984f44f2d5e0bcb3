"""The look that all figures share: a journal's page width, and legible in grey."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

PAGE_WIDTH = 7.0

# Okabe and Ito's colours, which readers with colour blindness can tell apart, less the yellow.
_COLOURS = ["#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222", "#888888"]
_DASHES = ["-", (0, (4, 1.3)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (2.2, 1.2))]
_FALLBACK_FONTS = ["Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC"]
_LEGEND_CHARACTERS = 110
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.labelsize": 8.5,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "svg.hashsalt": "optide",  # The same results give the same file.
}


class ReportFigure(NamedTuple):
    """A figure of the report. `name` is its file's stem."""

    name: str
    title: str
    caption: str
    figure: Figure


@contextlib.contextmanager
def paper_style() -> Iterator[None]:
    """Make and save figures within this. It sets aside the user's own Matplotlib settings."""
    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed)]
    style: Any = {**_STYLE, "font.family": fonts}
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(style)
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def line_style(index: int) -> dict[str, Any]:
    """The same for an algorithm in every figure, with the control on top."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "zorder": 2 if index else 3,
    }


def literal(text: str) -> str:
    """Matplotlib would read what lies between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def panels(
    count: int, columns: int, labels: Sequence[str], x_label: str, y_label: str
) -> tuple[Figure, list[Axes]]:
    """A grid of plots under one legend."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    per_line = max(1, _LEGEND_CHARACTERS // (max(map(len, labels)) + 10))
    legend_lines = math.ceil(len(labels) / per_line)
    panel_height = {1: 3.3, 2: 2.3}.get(columns, 1.75)
    height = rows * panel_height + 0.4 + 0.18 * legend_lines
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    grid = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for index, axes in enumerate(grid):
        axes.set_xlabel(x_label if index + columns >= count else "")
        axes.set_ylabel("" if index % columns else y_label)
    figure.legend(
        [Line2D([], [], **line_style(index)) for index in range(len(labels))],
        [literal(label) for label in labels],
        loc="outside upper center",
        ncols=math.ceil(len(labels) / legend_lines),
    )
    return figure, grid


def count_evaluations(axes: Axes, most: float) -> None:
    """A linear axis with ticks such as 50k."""
    axes.set_xlim(0, most)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=True))
    axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))


def scale_errors(axes: Axes, lowest: float, highest: float) -> None:
    """Logarithmic, unless the values are not all above 0 or lie too close together for that."""
    if lowest > 0 and highest > 30 * lowest:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(ticker.LogLocator(numticks=6))
        axes.yaxis.set_minor_locator(ticker.NullLocator())
