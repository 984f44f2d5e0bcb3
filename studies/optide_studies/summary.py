"""A study's result for a program: the standings, and each run's numbers."""

from pathlib import Path
from typing import Any

import numpy as np

from optide_studies import statistics, tables
from optide_studies.plan import Case
from optide_studies.results import Results
from optide_studies.study_result import StudyResult


def summarize(results: Results, report: Path) -> StudyResult:
    samples = results.samples()
    errors = {
        (each.runs[0].algorithm.label, each.case.label, each.case.dimension): each.errors
        for each in samples
    }
    runs = [row for sample in samples for row in sample.rows()]
    too_few = any(tables.too_few_runs(results, len(cases)) for cases in results.dimensions.values())
    return StudyResult(results.study.title, report, standings(results), errors, runs, too_few)


def standings(results: Results) -> list[dict[str, Any]]:
    """One row per dimension and algorithm. Wins and losses are the control's, against it."""
    rows = []
    for dimension in sorted({case.dimension for case in results.study.cases}):
        cases = [case for case in results.study.cases if case.dimension == dimension]
        rows += _standings(results, cases)
    return rows


def _standings(results: Results, cases: list[Case]) -> list[dict[str, Any]]:
    ranks = statistics.friedman(results.mean_errors(cases)).ranks
    verdicts = [[], *tables.verdicts_by_rival(results, cases, corrected=True)]
    rows = []
    for algorithm, rank, against in zip(results.algorithms, ranks, verdicts, strict=True):
        costs = results.class_costs(cases, algorithm)
        row = {
            "dimension": cases[0].dimension,
            "algorithm": algorithm.label,
            "mean_rank": float(rank),
            "successes": int(np.isfinite(costs).sum()),
            "runs": costs.size,
        }
        if against:
            row |= {"wins": against.count("win"), "ties": against.count("tie")}
            row |= {"losses": against.count("loss")}
        rows.append(row)
    return rows
