"""Many evaluators whose calls take uneven times, on a simulated clock."""

import heapq
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.answers import solvers
from benchmarks.answers.case import Case, score
from benchmarks.answers.suites import SUITES
from optide_engine import algorithms
from optide_engine.arrays import Floats
from optide_engine.asynchronous.run import AsynchronousRun
from optide_engine.problem import Problem
from optide_engine.space import Space

# Nothing was tuned on runs from here on. Keep it so.
_FIRST_RUN = 101
_MEAN_CALLS = 100

Clock = Callable[[], float]
"""Draws the time of a call."""


class Row(NamedTuple):
    suite: str
    dimension: int
    evaluators: int
    runs: int = 5


ROWS = [
    Row("bbob", 10, 4, runs=15),
    Row("bbob", 10, 16, runs=10),
    Row("bbob", 10, 64),
    Row("constrained", 0, 16),
    Row("mixed-integer", 6, 16),
    Row("tuning", 8, 4),
    Row("noisy", 5, 16),
]


def _clock(case: Case) -> Clock:
    rng = np.random.default_rng([case.seed, 2])
    return lambda: rng.lognormal(-0.5, 1)


def asynchronous(case: Case, evaluators: int) -> tuple[float, float]:
    """The error when the time is up, and the share of the evaluators' time that was used."""
    auto, function, clock = algorithms.find("auto"), case.observed(), _clock(case)
    budget = evaluators * _MEAN_CALLS
    problem = Problem(Space(case.variables), case.seed, budget, noisy=bool(case.noise))
    run = AsynchronousRun(problem, lambda search: auto.run(search, auto.configure({})))
    run.start()
    now, busy, out = 0.0, 0.0, list[tuple[float, int, Floats]]()
    while True:
        while len(out) < evaluators and (asked := run.ask()):
            heapq.heappush(out, (end := now + clock(), *asked))
            busy += min(end, _MEAN_CALLS) - now
        if not out or out[0][0] > _MEAN_CALLS:
            break
        now, number, point = heapq.heappop(out)
        run.tell(number, case.outcomes(point[None], function(point[None])).row(0))
    run.close()
    best = run.ledger.best
    return case.error(best and best.point), busy / evaluators / (_MEAN_CALLS if out else now)


def in_batches(case: Case, evaluators: int) -> tuple[float, float]:
    """The same, with as many batches of one call each as fit, and a budget of just those."""
    clock, now, busy, budget = _clock(case), 0.0, 0.0, 0
    while now + max(times := [clock() for _ in range(evaluators)]) <= _MEAN_CALLS:
        now, busy, budget = now + max(times), busy + sum(times), budget + evaluators
    point = solvers.optide("auto", case, budget, parameters={"parallelism": evaluators})
    return case.error(point), busy / evaluators / now


def in_equal_batches(case: Case, evaluators: int) -> float:
    """The error if every call takes the mean time."""
    budget, parameters = evaluators * _MEAN_CALLS, {"parallelism": evaluators}
    return case.error(solvers.optide("auto", case, budget, parameters=parameters))


def one_at_a_time(case: Case, evaluators: int) -> float:
    """The error if one evaluator makes all their calls, which takes that much longer."""
    return case.error(solvers.optide("auto", case, evaluators * _MEAN_CALLS))


def _cells(row: Row) -> Iterator[str]:
    def cases() -> Iterator[Case]:
        return iter(SUITES[row.suite](row.dimension, range(_FIRST_RUN, _FIRST_RUN + row.runs)))

    yield from (row.suite, str(row.dimension or "2-13"), str(row.evaluators), str(row.runs))
    for simulate in (asynchronous, in_batches):
        errors, busy = zip(*(simulate(case, row.evaluators) for case in cases()), strict=True)
        yield f"{score(errors):.3f} ({np.mean(busy):.0%} busy)"
    for solve in (in_equal_batches, one_at_a_time):
        yield f"{score([solve(case, row.evaluators) for case in cases()]):.3f}"


def report() -> None:
    ways = "asynchronous | batches | batches of equal calls | one at a time"
    print(f"| suite | D | evaluators | runs | {ways} |")
    print("|---" * 8 + "|")
    for row in ROWS:
        print(f"| {' | '.join(_cells(row))} |", flush=True)
