"""A study's tables, before they take a format."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Floats
from optide_studies import statistics
from optide_studies.plan import Case
from optide_studies.results import Results, Sample, mean
from optide_studies.statistics import ALPHA, Verdict

MINUS = "\N{MINUS SIGN}"
TOO_FEW_RUNS = "With so few runs, even a clear difference can show as level."
_MARKS = {"win": "+", "tie": "=", "loss": MINUS}


class Cell(NamedTuple):
    text: str
    bold: bool = False


@dataclass(frozen=True)
class Table:
    """The first `text_columns` are aligned left, and the rest as numbers."""

    title: str
    caption: str
    headers: list[str]
    rows: list[list[Cell]]
    footer: list[list[Cell]] = field(default_factory=list)
    text_columns: int = 1


def settings_table(results: Results) -> Table:
    study, rows = results.study, []
    for each in study.algorithms:
        settings = {**each.parameters, "max_evaluations": each.max_evaluations}
        given = [f"{key} = {_typed(value)}" for key, value in settings.items() if value is not None]
        rows.append(_cells([each.label, each.name, ", ".join(given) or "defaults", each.runs]))
    notices = dict.fromkeys(case.notice for case in study.cases if case.notice)
    caption = " ".join([f"Seeds count up from {study.seed}, one for each run.", *notices])
    return Table("Algorithms", caption, ["label", "algorithm", "settings", "runs"], rows, [], 3)


def defaults_table(results: Results) -> Table | None:
    """A paper must state its settings, and a later release may have other defaults."""
    rows = [
        _cells([name, key, "by the problem" if value is None else _typed(value)])
        for name, defaults in {each.name: each.defaults for each in results.algorithms}.items()
        for key, value in defaults.items()
    ]
    caption = "What each parameter was, unless the table of algorithms gives another value."
    headers = ["algorithm", "parameter", "default"]
    return Table("Defaults", caption, headers, rows, text_columns=2) if rows else None


def error_table(results: Results, cases: list[Case]) -> Table:
    control, *rivals = results.algorithms
    verdicts = verdicts_by_rival(results, cases, corrected=True)
    rows = []
    for index, case in enumerate(cases):
        marks = ["", *(f" {_MARKS[column[index]]}" for column in verdicts)]
        cells = _spreads([sample.errors for sample in results.row(case)])
        cells = [Cell(cell.text + mark, cell.bold) for cell, mark in zip(cells, marks, strict=True)]
        rows.append([Cell(case.label + ("*" if case.optimum is None else "")), *cells])
    caption = (
        f"Mean ± standard deviation of the error after at most {_budgets(cases)} evaluations; "
        "the lowest mean is bold."
    )
    if results.study.error_floor:
        caption += f" An error of {results.study.error_floor:g} or less counts as 0."
    if any(case.optimum is None for case in cases):
        caption += " A starred objective has no known optimum, so its values are shown."
    footer = []
    if rivals:
        caption += (
            f" {control.label} is better than (+), level with (=) or worse than ({MINUS}) a rival "
            f"by Wilcoxon's rank-sum test at {ALPHA}, with Holm's correction over the objectives."
        )
        if too_few_runs(results, len(cases)):
            caption += f" {TOO_FEW_RUNS}"
        raw = verdicts_by_rival(results, cases, corrected=False)
        footer = [
            _cells([f"+ / = / {MINUS}", "", *map(tally, verdicts)]),
            _cells(["without Holm", "", *map(tally, raw)]),
        ]
    title = f"Errors, D = {cases[0].dimension}"
    return Table(title, caption, ["objective", *_labels(results)], rows, footer)


def verdicts_by_rival(
    results: Results, cases: list[Case], *, corrected: bool
) -> list[list[Verdict]]:
    """How the control fares against each rival, case by case."""
    control, *rivals = results.algorithms
    return [
        statistics.rank_sum_verdicts(
            [(results[c, control].rounded_errors, results[c, rival].rounded_errors) for c in cases],
            corrected=corrected,
        )
        for rival in rivals
    ]


def tally(verdicts: Iterable[Verdict]) -> str:
    counts = Counter(verdicts)
    return f"{counts['win']} / {counts['tie']} / {counts['loss']}"


def rank_table(results: Results, cases: list[Case]) -> Table | None:
    """The tests across objectives."""
    control, *rivals = results.algorithms
    if not rivals or len(cases) < 2:
        return None
    means = results.mean_errors(cases)
    friedman = statistics.friedman(means)
    tests = [statistics.signed_ranks(means[:, 0], column) for column in means.T[1:]]
    adjusted = statistics.holm([test.p for test in tests])
    against = [[Cell("")] * 4] + [
        [
            *_cells([f"{test.plus:g}", f"{test.minus:g}", f"{test.p:.2g}"]),
            Cell(f"{p:.2g}", p < ALPHA),
        ]
        for test, p in zip(tests, adjusted, strict=True)
    ]
    rows = [
        [Cell(label), Cell(f"{rank:.2f}", rank == friedman.ranks.min()), *cells]
        for label, rank, cells in zip(_labels(results), friedman.ranks, against, strict=True)
    ]
    caption = (
        f"Friedman's mean ranks of the mean errors on {len(cases)} objectives (chi-squared "
        f"{friedman.statistic:.2f}, p = {friedman.p:.2g}), and Wilcoxon's signed-rank test of "
        f"{control.label} against each rival. R+ sums the ranks where {control.label} is better. "
        f"Holm's correction is over the rivals, and bold under {ALPHA}."
    )
    headers = ["algorithm", "mean rank", "R+", f"R{MINUS}", "p", "p, Holm"]
    return Table(f"Ranks, D = {cases[0].dimension}", caption, headers, rows)


def success_table(results: Results, cases: list[Case]) -> Table | None:
    solved = [c for c in cases if any(np.isfinite(each.costs).any() for each in results.row(c))]
    if not solved:
        return None
    rows = [_cells([case.label, *map(_successes, results.row(case))]) for case in solved]
    caption = (
        f"Runs that reached an error of {_targets(cases)} and, in brackets, the mean evaluations "
        "that those took."
    )
    if len(solved) < len(cases):
        caption += " Objectives on which no run did are left out."
    headers = ["objective", *_labels(results)]
    return Table(f"Successes, D = {cases[0].dimension}", caption, headers, rows)


def class_tables(results: Results) -> list[Table]:
    """GKLS, a class at a time."""
    cost_rows, error_rows = [], []
    for (dimension, gkls_class), cases in results.classes.items():
        name = Cell(f"{gkls_class}, D = {dimension}")
        means, notes = [], []
        for algorithm in results.algorithms:
            costs = results.class_costs(cases, algorithm)
            means.append(np.minimum(costs, results[cases[0], algorithm].budget).mean())
            failures = np.isinf(costs).sum()
            notes.append(f" ({failures:,} of {costs.size:,} failed)" if failures else "")
        pairs = zip(means, notes, strict=True)
        cost_rows.append([name, *(Cell(f"{m:,.1f}{note}", m == min(means)) for m, note in pairs)])
        pooled = [[results[case, each].errors for case in cases] for each in results.algorithms]
        error_rows.append([name, *_spreads([np.concatenate(errors) for errors in pooled])])
    everything = [case for cases in results.classes.values() for case in cases]
    cost_caption = (
        f"Mean evaluations to reach an error of {_targets(everything)}, over a class's functions "
        f"and runs. A failure counts as the whole budget, {_budgets(everything)}."
    )
    error_caption = "Mean ± standard deviation of the error, over a class's functions and runs."
    headers = ["class", *_labels(results)]
    return [
        Table("Evaluations on GKLS", cost_caption, headers, cost_rows),
        Table("Errors on GKLS", error_caption, headers, error_rows),
    ]


def _spreads(samples: Sequence[Floats]) -> list[Cell]:
    means = [mean(errors) for errors in samples]
    cells = []
    for errors, average in zip(samples, means, strict=True):
        text = f"{average:.2e}"
        if len(errors) > 1 and math.isfinite(average):
            # `hypot` neither overflows nor underflows, and errors can be as small as 1e-300.
            text += f" ± {math.hypot(*errors - average) / math.sqrt(len(errors) - 1):.2e}"
        # Means that print alike are bold alike.
        cells.append(Cell(text, len(means) > 1 and f"{average:.2e}" == f"{min(means):.2e}"))
    return cells


def _successes(sample: Sample) -> str:
    costs = sample.costs[np.isfinite(sample.costs)]
    return f"{len(costs)}/{len(sample.runs)}" + (f" ({costs.mean():,.0f})" if len(costs) else "")


def too_few_runs(results: Results, objectives: int) -> bool:
    """Whether even samples that do not overlap would fail Holm's first step."""
    control, *rivals = (algorithm.runs for algorithm in results.algorithms)
    return any(2 * objectives / math.comb(control + runs, runs) >= ALPHA for runs in rivals)


def _budgets(cases: list[Case]) -> str:
    return " or ".join(f"{budget:,}" for budget in sorted({c.max_evaluations for c in cases}))


def _targets(cases: list[Case]) -> str:
    return " or ".join(f"{error:g}" for error in sorted({case.target_error for case in cases}))


def _typed(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _labels(results: Results) -> list[str]:
    return [algorithm.label for algorithm in results.algorithms]


def _cells(texts: Iterable[object]) -> list[Cell]:
    return [Cell(str(text)) for text in texts]
