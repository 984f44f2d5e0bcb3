"""Demšar's diagram of mean ranks, with the Bonferroni-Dunn interval around the control."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optide_engine.arrays import Floats
from optide_studies import statistics
from optide_studies.drawing import PAGE_WIDTH, ReportFigure, line_style, literal
from optide_studies.plan import Case
from optide_studies.results import Results

_ROW_INCHES = 0.2


def diagram(results: Results, cases: list[Case]) -> ReportFigure | None:
    labels = [algorithm.label for algorithm in results.algorithms]
    if len(labels) < 2 or len(cases) < 2:
        return None
    friedman = statistics.friedman(results.mean_errors(cases))
    difference = statistics.critical_difference(len(labels), len(cases))
    rows = math.ceil(len(labels) / 2)
    figure = Figure(figsize=(PAGE_WIDTH, _ROW_INCHES * (rows + 4.6)))
    margin = min(0.38, 0.1 + 0.009 * max(map(len, labels)))
    axes = figure.add_axes((margin, 0, 1 - 2 * margin, 1))
    axes.set(xlim=(1, len(labels)), ylim=(rows + 1.4, -3.2))
    axes.set_axis_off()
    _scale(axes, len(labels))
    _interval(axes, friedman.ranks[0], difference, len(labels))
    _names(axes, labels, friedman.ranks)
    caption = (
        f"Mean ranks on {len(cases)} objectives; 1 is best. An algorithm outside the bar differs "
        f"from {labels[0]} by the Bonferroni-Dunn test at {statistics.ALPHA}, whose critical "
        f"difference (CD) is {difference:.2f}."
    )
    if friedman.p >= statistics.ALPHA:
        caption += f" Friedman's test finds no difference among them (p = {friedman.p:.2g})."
    dimension = cases[0].dimension
    title = f"Critical difference, D = {dimension}"
    return ReportFigure(f"critical-difference-d{dimension}", title, caption, figure)


def _scale(axes: Axes, count: int) -> None:
    ranks = np.arange(1, count + 1)
    axes.hlines(0, 1, count, color="black", linewidth=0.8)
    axes.vlines(ranks, 0, -0.35, color="black", linewidth=0.8, clip_on=False)
    axes.vlines(ranks[1:] - 0.5, 0, -0.2, color="black", linewidth=0.6)
    for rank in ranks.tolist():
        axes.text(rank, -0.5, str(rank), ha="center", va="bottom")


def _interval(axes: Axes, centre: float, difference: float, count: int) -> None:
    """The ruler above the scale, and the bar on it. Both stop where the scale does."""
    end = min(1 + difference, count)
    axes.plot([1, end], [-1.9, -1.9], color="black", linewidth=0.8)
    ends = [1, end] if 1 + difference <= count else [1]
    axes.vlines(ends, -2.1, -1.7, color="black", linewidth=0.8, clip_on=False)
    axes.text((1 + end) / 2, -2.1, f"CD = {difference:.2f}", ha="center", va="bottom")
    bar = [max(1, centre - difference), min(count, centre + difference)]
    axes.plot(bar, [0.6, 0.6], color="black", linewidth=3, solid_capstyle="butt", zorder=4)


def _names(axes: Axes, labels: list[str], ranks: Floats) -> None:
    """The better half leads to the left and the worse to the right, so that no lines cross."""
    count = len(labels)
    for place, index in enumerate(ranks.argsort(kind="stable").tolist()):
        left = place < count / 2
        row = 1.6 + (place if left else count - 1 - place)
        edge = 1 - 0.02 * (count - 1) if left else count + 0.02 * (count - 1)
        rank, colour = ranks[index], line_style(index)["color"]
        axes.plot([rank, rank, edge], [0, row, row], color=colour, linewidth=1, clip_on=False)
        axes.annotate(
            f"{literal(labels[index])} ({rank:.2f})",
            (edge, row),
            xytext=(-3 if left else 3, 0),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
            fontweight="normal" if index else "bold",
            annotation_clip=False,
        )
