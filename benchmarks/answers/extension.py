"""A run whose budget was extended, beside one that had the whole budget from the start."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from benchmarks.answers import solvers
from benchmarks.answers.case import score
from benchmarks.answers.suites import SUITES

# Nothing was tuned on runs from here on. Keep it so.
_FIRST_RUN = 31


class Row(NamedTuple):
    algorithm: str
    suite: str
    dimension: int
    budgets: Sequence[int]
    runs: int = 3


ROWS = [
    Row("auto", "bbob", 10, (500, 2_000), runs=5),
    Row("auto", "bbob", 10, (200, 500)),
    Row("auto", "bbob", 5, [round(150 * 1.1**step) for step in range(21)]),
    Row("auto", "bbob", 5, (60, 100)),
    Row("auto", "bbob", 5, range(100, 301, 10)),
    Row("auto", "noisy", 5, (500, 2_000)),
    Row("auto", "noisy", 5, range(100, 301, 10)),
    Row("lshade", "bbob", 10, (10_000, 40_000)),
]


def measure(row: Row, earlier_budgets: Sequence[int]) -> float:
    cases = SUITES[row.suite](row.dimension, range(_FIRST_RUN, _FIRST_RUN + row.runs))
    solve = functools.partial(solvers.optide, row.algorithm, earlier_budgets=earlier_budgets)
    return score([case.error(solve(case, row.budgets[-1])) for case in cases])


def report() -> None:
    print("| algorithm | suite | D | budgets | runs | extended | from the start | ratio |")
    print("|---" * 8 + "|")
    for row in ROWS:
        *earlier, last = row.budgets
        extended, whole = measure(row, earlier), measure(row, ())
        steps = f" in {len(earlier)} steps" if len(earlier) > 1 else ""
        print(
            f"| `{row.algorithm}` | {row.suite} | {row.dimension} "
            f"| {earlier[0]:,} to {last:,}{steps} | {row.runs} "
            f"| {extended:.3f} | {whole:.3f} | {extended / whole:.2f} |",
            flush=True,
        )
