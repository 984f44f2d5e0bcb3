"""The figures that follow runs through their evaluations."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from optide_engine.arrays import Floats
from optide_studies import drawing
from optide_studies.drawing import ReportFigure, line_style, literal
from optide_studies.plan import Case
from optide_studies.results import Results, Sample

_PANELS_PER_FIGURE = 15
_CLASSES_PER_FIGURE = 6
_STEPS = 160
_TARGETS = 10.0 ** (np.arange(10, -41, -1) / 5)


def convergence(results: Results, cases: list[Case]) -> Iterator[ReportFigure]:
    """A page of panels at a time."""
    pages = math.ceil(len(cases) / _PANELS_PER_FIGURE)
    caption = "The median error of the runs, in a band from the lower to the upper quartile."
    caption += " An error of 0 is drawn at the lowest level of its panel."
    for page in range(pages):
        shown = cases[page * _PANELS_PER_FIGURE : (page + 1) * _PANELS_PER_FIGURE]
        columns = 2 if len(cases) == 4 else 3
        figure, grid = drawing.panels(len(shown), columns, _labels(results), "evaluations", "error")
        for axes, case in zip(grid, shown, strict=True):
            _convergence_panel(axes, results.row(case))
        dimension, part = cases[0].dimension, f" ({page + 1} of {pages})" * (pages > 1)
        name = f"convergence-d{dimension}" + f"-{page + 1}" * (pages > 1)
        yield ReportFigure(name, f"Convergence, D = {dimension}{part}", caption, figure)


def quartiles(sample: Sample, evaluations: Floats) -> Floats:
    """The lower quartile, the median and the upper quartile; NaN while one is not finite."""
    with np.errstate(invalid="ignore"):
        found = np.quantile(sample.errors_at(evaluations), [0.25, 0.5, 0.75], axis=0)
    return np.where(np.isfinite(found), found, np.nan)


def _convergence_panel(axes: Axes, samples: list[Sample]) -> None:
    case = samples[0].case
    longest = max(ended.evaluations for sample in samples for ended in sample.finished)
    # The first few evaluations are chance, and their errors would flatten all that follows.
    evaluations = np.linspace(max(1, longest / _STEPS), longest, _STEPS)
    bands = np.array([quartiles(sample, evaluations) for sample in samples])
    if case.optimum is None:
        axes.set_ylabel("value")
    elif (bands == 0).any() and (bands > 0).any():
        bottom = samples[0].floor or bands[bands > 0].min() / 10
        bands = np.maximum(bands, bottom)
    for index, (lower, median, upper) in enumerate(bands):
        style = line_style(index)
        axes.fill_between(evaluations, lower, upper, color=style["color"], alpha=0.15, linewidth=0)
        axes.plot(evaluations, median, **style)
    if np.isfinite(bands).any():
        drawing.scale_errors(axes, np.nanmin(bands), np.nanmax(bands))
    drawing.count_evaluations(axes, longest)
    axes.set_title(literal(case.label))


def targets_reached(results: Results, cases: list[Case]) -> ReportFigure | None:
    """The empirical distribution of the evaluations that it takes to reach a target."""
    cases = [case for case in cases if case.optimum is not None]
    if not cases:
        return None
    dimension = cases[0].dimension
    # Past the target at which runs stop, nothing is known.
    lowest = max(case.target_error if case.stops_at_target else 0 for case in cases)
    targets = _TARGETS[: max(1, int((0.999 * lowest <= _TARGETS).sum()))]
    figure, (axes,) = drawing.panels(
        1, 1, _labels(results), "evaluations", "share of targets reached"
    )
    longest = max(sample.budget for case in cases for sample in results.row(case))
    for index, algorithm in enumerate(results.algorithms):
        samples = [results[case, algorithm] for case in cases]
        costs = np.concatenate([sample.evaluations_to(targets).ravel() for sample in samples])
        budget = max(sample.budget for sample in samples)
        evaluations = np.geomspace(min(max(1, longest / 1_000), budget), budget, 2 * _STEPS)
        axes.plot(evaluations, reached(costs, evaluations) / len(costs), **line_style(index))
    axes.set(xscale="log", ylim=(0, min(1.01, max(0.1, 1.1 * axes.dataLim.ymax))))
    axes.margins(x=0)
    caption = (
        f"The share of targets that a run has reached, over all runs on {len(cases)} "
        f"objective{'s' * (len(cases) > 1)}. The {len(targets)} targets are errors from "
        f"{targets[0]:g} down to {targets[-1]:.2g}, evenly spaced in the logarithm."
    )
    return ReportFigure(
        f"targets-d{dimension}", f"Targets reached, D = {dimension}", caption, figure
    )


def reached(costs: Floats, evaluations: Floats) -> Floats:
    """How many of the costs are within each number of evaluations."""
    return np.sort(costs).searchsorted(evaluations, side="right").astype(np.float64)


def operational_zones(results: Results) -> Iterator[ReportFigure]:
    """After Sergeyev, Kvasov and Mukhametzhanov, "Operational Zones for Comparing Metaheuristic
    and Deterministic One-Dimensional Global Optimization Algorithms", 2017."""
    classes = list(results.classes.items())
    pages = math.ceil(len(classes) / _CLASSES_PER_FIGURE)
    caption = (
        "How many functions of a class are solved within a number of evaluations. One run gives a "
        "line, its operational characteristic. Several give a zone from the worst to the best, "
        "with their mean as the line."
    )
    for page in range(pages):
        shown = classes[page * _CLASSES_PER_FIGURE : (page + 1) * _CLASSES_PER_FIGURE]
        figure, grid = drawing.panels(
            len(shown), 2, _labels(results), "evaluations", "functions solved"
        )
        for axes, ((dimension, gkls_class), cases) in zip(grid, shown, strict=True):
            _zone_panel(axes, results, cases)
            axes.set_title(literal(f"{gkls_class}, D = {dimension}"))
        name = "operational-zones" + f"-{page + 1}" * (pages > 1)
        part = f" ({page + 1} of {pages})" * (pages > 1)
        yield ReportFigure(name, f"Operational characteristics and zones{part}", caption, figure)


def _zone_panel(axes: Axes, results: Results, cases: list[Case]) -> None:
    tables = [results.class_costs(cases, algorithm) for algorithm in results.algorithms]
    budgets = [sample.budget for sample in results.row(cases[0])]
    first = min(max(budgets), *(table.min() for table in tables)) / 1.5
    last = 1.5 * max(table.max() for table in tables)
    for index, (table, budget) in enumerate(zip(tables, budgets, strict=True)):
        evaluations = np.geomspace(min(first, budget), min(last, budget), 2 * _STEPS)
        solved = np.array([reached(costs, evaluations) for costs in table])
        style = line_style(index)
        zone = solved.min(axis=0), solved.max(axis=0)
        axes.fill_between(
            evaluations, *zone, step="post", color=style["color"], alpha=0.18, linewidth=0
        )
        axes.step(evaluations, solved.mean(axis=0), where="post", **style)
    axes.set(xscale="log", ylim=(0, 1.02 * len(cases)))
    axes.margins(x=0)
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))


def _labels(results: Results) -> list[str]:
    return [algorithm.label for algorithm in results.algorithms]
