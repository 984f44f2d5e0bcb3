"""Scores `auto` beside its peers, and prints one Markdown table per group of rows."""

import argparse
import json
from pathlib import Path
from typing import NamedTuple

from benchmarks.answers import extension, overhead, solvers, uneven
from benchmarks.answers.case import score
from benchmarks.answers.suites import SUITES
from optide_engine.blas import one_blas_thread


class Row(NamedTuple):
    suite: str
    dimension: int
    budget: int
    first_run: int
    last_run: int
    peers: tuple[str, ...]


_LOCAL = ("scipy-slsqp", "pycma-ipop")
_GLOBAL = ("minion-rdex", "minion-lsrtde")
_ROBUST = ("scipy-de", "optuna")
_AWKWARD = {"noisy": 5, "stepped": 5, "mixed-integer": 6, "constrained": 0}

GROUPS = {
    "main": [
        Row("bbob", 10, 1_000, 1, 5, (*_LOCAL, "pycma-lq", "scipy-de")),
        Row("bbob", 10, 10_000, 1, 5, ("pycma-ipop", "scipy-de")),
        Row("cec2017", 10, 100_000, 1, 3, (*_GLOBAL, "minion-arrde", "minion-jso")),
    ],
    # Nothing was tuned on these. Keep it so.
    "held-out": [
        Row("bbob", 3, 300, 21, 23, _LOCAL),
        Row("bbob", 5, 10_000, 21, 21, _LOCAL),
        Row("bbob", 20, 1_000, 21, 22, _LOCAL),
        Row("bbob", 40, 10_000, 21, 21, _LOCAL),
        Row("cec2014", 10, 10_000, 1, 1, (*_LOCAL, *_GLOBAL)),
        Row("cec2014", 10, 100_000, 1, 2, _GLOBAL),
        Row("cec2014", 30, 300_000, 1, 1, _GLOBAL[:1]),
    ],
    # Runs from 21 on are held out here too. Optuna's cost grows with the square of the budget.
    "awkward": [
        *(Row(suite, size, 200, 1, 3, _ROBUST) for suite, size in _AWKWARD.items()),
        *(Row(suite, size, 500, 21, 21, _ROBUST) for suite, size in _AWKWARD.items()),
        Row("noisy", 5, 10_000, 21, 22, ("scipy-de",)),
        Row("stepped", 5, 10_000, 21, 30, ("scipy-de",)),  # A run scores nearly all or nothing.
        Row("mixed-integer", 6, 10_000, 21, 22, ("scipy-de",)),
        Row("constrained", 0, 10_000, 21, 21, ("scipy-de",)),
        *(Row("tuning", 8, budget, 1, 3, _ROBUST) for budget in (30, 100)),
        Row("tuning", 12, 300, 21, 21, _ROBUST),
    ],
}


def measure(name: str, row: Row, kept: Path | None) -> float:
    """One solver's score. A peer's errors are read from the folder `kept` if they are there."""
    label = f"{name}_{row.suite}_{row.dimension}_{row.budget}_{row.first_run}-{row.last_run}"
    file = kept / f"{label}.json" if kept and name in solvers.PEERS else None
    errors: dict[str, list[float]] = json.loads(file.read_text()) if file and file.exists() else {}
    if not errors:
        solve = solvers.find(name)
        for case in SUITES[row.suite](row.dimension, range(row.first_run, row.last_run + 1)):
            errors.setdefault(case.name, []).append(case.error(solve(case, row.budget)))
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(errors))
    return score([error for runs in errors.values() for error in runs])


def report(rows: list[Row], algorithms: list[str], kept: Path | None) -> None:
    print(f"| suite | D | budget | runs | {' | '.join(algorithms)} | to the best peer | peers |")
    print("|---" * (6 + len(algorithms)) + "|")
    for row in rows:
        ours = [measure(name, row, kept) for name in algorithms]
        peers = sorted(((measure(name, row, kept), name) for name in row.peers), reverse=True)
        cells = (
            row.suite,
            str(row.dimension or "2-13"),
            f"{row.budget:,}",
            f"{row.first_run}-{row.last_run}",
            *(f"{each:.3f}" for each in ours),
            f"{ours[0] / peers[0][0]:.2f} x",
            ", ".join(f"{name} {each:.3f}" for each, name in peers),
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.answers", description=__doc__)
    everything = [*GROUPS, "extension", "uneven", "overhead"]
    parser.add_argument("--groups", nargs="+", choices=everything, default=everything)
    parser.add_argument(
        "--algorithms", nargs="+", default=["auto"], help="Optide's; 'auto*8' sets a parallelism"
    )
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the peers' results")
    options = parser.parse_args()
    with one_blas_thread:
        for group in options.groups:
            print(f"\n### {group}\n")
            if group == "overhead":
                overhead.report()
            elif group == "extension":
                extension.report()
            elif group == "uneven":
                uneven.report()
            else:
                report(GROUPS[group], options.algorithms, options.keep)


if __name__ == "__main__":
    main()
