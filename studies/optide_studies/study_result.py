"""What `compare` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optide_engine.arrays import Floats


@dataclass(frozen=True, eq=False)
class StudyResult:
    """The numbers of a finished study, and where its report is.

    `standings` and `runs` are lists of dicts, which `pandas.DataFrame` takes as they are.

    Attributes:
        title: The report's heading.
        report: The path of `report.html`. The study's other files are beside it.
        standings: One dict for each dimension and algorithm, with `dimension`, `algorithm` (its
            label), `mean_rank` (over the objectives; 1 is best), `successes` and `runs`. Each
            algorithm but the first also has `wins`, `ties` and `losses`: on how many objectives
            *the first algorithm* is better than it, level with it, and worse.
        errors: An array with each run's final error, in the order of the seeds, for each
            `(algorithm, objective, dimension)`; the first two are labels. An error is the best
            value less the optimum, or the value itself where no optimum is known. It is 0 at or
            under `error_floor`, and infinite if every evaluation failed.
        runs: One dict for each run, as in `runs.csv`: `algorithm`, `objective`, `dimension`,
            `run`, `seed`, `evaluations`, `value`, `error`, `success` (None where no optimum is
            known), `evaluations_to_target` (None without a success) and `job_id`.
        too_few_runs: True if there are so few runs that even a clear difference counts as a tie.
    """

    title: str
    report: Path
    standings: list[dict[str, Any]]
    errors: dict[tuple[str, str, int], Floats] = field(repr=False)
    runs: list[dict[str, Any]] = field(repr=False)
    too_few_runs: bool
