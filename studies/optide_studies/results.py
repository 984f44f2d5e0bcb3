"""A finished study's numbers, arranged for its tables and figures."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from optide_engine.arrays import Floats
from optide_studies.plan import Algorithm, Case, Run, Study
from optide_studies.run_log import FinishedRun

# A GKLS class with more functions than this is reported as a whole, as its authors do.
_MOST_OF_A_CLASS_SHOWN = 10


@dataclass(frozen=True)
class Sample:
    """The runs of one algorithm on one case."""

    case: Case
    runs: list[Run]
    finished: list[FinishedRun]
    floor: float

    @property
    def errors(self) -> Floats:
        """Each run's last error, or its value where the optimum is unknown."""
        return self._errors(np.array([ended.value for ended in self.finished]))

    @property
    def rounded_errors(self) -> Floats:
        """For the tests: runs that end in one local minimum differ only in their last bits."""
        errors = self.errors
        if self.case.optimum is None or not self.floor:
            return errors
        with np.errstate(over="ignore"):
            steps = np.rint(errors / self.floor)
        return np.where(np.isfinite(steps), steps * self.floor, errors)

    @property
    def costs(self) -> Floats:
        """The evaluations that each run took to succeed; +inf if it never did."""
        return self.evaluations_to(np.array([self.case.target_error]))[:, 0]

    @property
    def budget(self) -> int:
        return self.runs[0].budget

    def rows(self) -> Iterator[dict[str, Any]]:
        """One for each run, with the columns of `runs.csv`."""
        numbers = self.errors.tolist(), self.costs.tolist()
        for run, ended, error, cost in zip(self.runs, self.finished, *numbers, strict=True):
            solved = math.isfinite(cost)
            yield {
                "algorithm": run.algorithm.label,
                "objective": self.case.label,
                "dimension": self.case.dimension,
                "run": run.number,
                "seed": run.seed,
                "evaluations": ended.evaluations,
                "value": ended.value,
                "error": error,
                "success": None if self.case.optimum is None else solved,
                "evaluations_to_target": int(cost) if solved else None,
                "job_id": ended.job_id,
            }

    def errors_at(self, evaluations: Floats) -> Floats:
        """One row per run; +inf before its first value."""
        rows = []
        for ended in self.finished:
            when, values = ended.history.T
            rows.append(np.append(math.inf, values)[when.searchsorted(evaluations, side="right")])
        return self._errors(np.array(rows))

    def evaluations_to(self, errors: Floats) -> Floats:
        """When each run (a row) first had each of these errors or less; +inf for never."""
        if self.case.optimum is None:
            return np.full((len(self.runs), len(errors)), math.inf)
        rows = []
        for ended in self.finished:
            when, values = ended.history.T
            rows.append(np.append(when, math.inf)[(-values).searchsorted(-self._values(errors))])
        return np.array(rows)

    def _values(self, errors: Floats) -> Floats:
        # Values are compared as a job compares them with its target. Subtracting first would
        # round differently, and count a run that stopped at its target as a failure.
        return (self.case.optimum or 0.0) + errors

    def _errors(self, values: Floats) -> Floats:
        if self.case.optimum is None:
            return values
        return np.where(values <= self.case.optimum + self.floor, 0.0, values - self.case.optimum)


class Results:
    """Index it with a case and an algorithm."""

    def __init__(self, study: Study, finished: Mapping[str, FinishedRun]) -> None:
        self.study, self.algorithms = study, study.algorithms
        self._samples = {}
        for case in study.cases:
            for algorithm in study.algorithms:
                runs = study.runs_of(algorithm, case)
                sample = Sample(case, runs, [finished[run.key] for run in runs], study.error_floor)
                self._samples[case, algorithm] = sample
        self.classes: dict[tuple[int, str], list[Case]] = defaultdict(list)
        """The GKLS functions, by dimension and class."""
        self.dimensions: dict[int, list[Case]] = defaultdict(list)
        """The cases that have rows of their own."""
        cases = sorted(study.cases, key=lambda case: case.dimension)
        for case in cases:
            if case.gkls_class:
                self.classes[case.dimension, case.gkls_class].append(case)
        for case in cases:
            if (
                len(self.classes.get((case.dimension, case.gkls_class), ()))
                <= _MOST_OF_A_CLASS_SHOWN
            ):
                self.dimensions[case.dimension].append(case)

    def __getitem__(self, key: tuple[Case, Algorithm]) -> Sample:
        return self._samples[key]

    def samples(self) -> list[Sample]:
        return list(self._samples.values())

    def row(self, case: Case) -> list[Sample]:
        return [self[case, algorithm] for algorithm in self.algorithms]

    def mean_errors(self, cases: list[Case]) -> Floats:
        """For the tests: one row per case and one column per algorithm."""
        return np.array([[mean(each.rounded_errors) for each in self.row(case)] for case in cases])

    def class_costs(self, cases: list[Case], algorithm: Algorithm) -> Floats:
        """The evaluations to success, with one row per run and one column per function."""
        return np.column_stack([self[case, algorithm].costs for case in cases])


def mean(errors: Floats) -> float:
    """Exact for equal errors and blind to their order, so that rounding never breaks a tie."""
    return float(errors[0]) if (errors == errors[0]).all() else math.fsum(errors) / len(errors)
