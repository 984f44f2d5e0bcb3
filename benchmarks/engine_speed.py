"""Evaluations per second of the engine on one core, beside pygmo, minionpy and SciPy.

Run it as `python -m benchmarks.engine_speed [--only PART] [--json FILE]`; it prints Markdown.
Both sides get the same population and budget, and pay for their objective. They take turns, and
each keeps its least CPU time, so that compiling and a busy machine count against neither.
"""

import argparse
import functools
import json
import platform
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import minionpy
import numpy as np
import pygmo
import scipy.optimize
import threadpoolctl

import optide
import optide_engine

Search = Callable[[], int]
"""Runs one whole search and returns how many evaluations it made."""

POPULATION = 100
SCALE_FACTOR = 0.5
CROSSOVER_RATE = 0.9
LSHADE_POPULATION_PER_VARIABLE = 18
CEC_FUNCTIONS = range(1, 31)
PLAIN_FUNCTIONS = {
    "sphere": lambda x: float((x * x).sum()),
    "Rosenbrock": scipy.optimize.rosen,
    "Rastrigin": lambda x: float((x * x - 10 * np.cos(2 * np.pi * x)).sum()),
    "Ackley": lambda x: float(
        -20 * np.exp(-0.2 * np.sqrt((x * x).mean())) - np.exp(np.cos(2 * np.pi * x).mean())
    ),
    "running sums": lambda x: float((np.cumsum(x) ** 2).sum()),
    "absolute values": lambda x: float(np.abs(x).sum()),
}


class Settings(NamedTuple):
    evaluations: int
    repeats: int


class Row(NamedTuple):
    work: str
    peer: str
    microseconds: float
    peer_microseconds: float
    least_ratio: float | None = None
    """Over the functions of a suite."""

    @property
    def ratio(self) -> float:
        return self.peer_microseconds / self.microseconds


def optide_search(function: Any, bounds: Any, algorithm: str, budget: int, **settings: Any) -> int:
    return optide_engine.minimize(
        function, bounds, algorithm=algorithm, parameters=settings, max_evaluations=budget, seed=1
    ).nfev


def optide_de(function: Any, bounds: Any, population: int, budget: int) -> Search:
    return functools.partial(
        optide_search,
        function,
        bounds,
        "de",
        budget,
        population_size=population,
        strategy="rand/1",
        scale_factor=SCALE_FACTOR,
        crossover_rate=CROSSOVER_RATE,
    )


def pygmo_de(function: Any, population: int, budget: int) -> Search:
    rand_1_bin = 7

    def search() -> int:
        method = pygmo.de(
            budget // population - 1, SCALE_FACTOR, CROSSOVER_RATE, rand_1_bin, 0, 0, seed=1
        )
        start = pygmo.population(function, population, seed=1)
        return int(pygmo.algorithm(method).evolve(start).problem.get_fevals())

    return search


def minionpy_lshade(number: int, dimension: int, population: int, budget: int) -> Search:
    function = minionpy.CEC2017Functions(number, dimension)
    options = {"population_size": population, "x_tol": -1.0, "f_tol": -1.0}
    bounds = [(-100.0, 100.0)] * dimension

    def search() -> int:
        method = minionpy.LSHADE(function, bounds, maxevals=budget, seed=1, options=options)
        return int(method.optimize().nfev)

    return search


def scipy_de_on_sphere(bounds: Any, budget: int) -> Search:
    start = np.random.default_rng(1).uniform(*np.transpose(bounds), (POPULATION, len(bounds)))

    def search() -> int:
        result = scipy.optimize.differential_evolution(
            lambda x: (x * x).sum(axis=0),
            bounds,
            strategy="rand1bin",
            maxiter=budget // POPULATION - 1,
            mutation=SCALE_FACTOR,
            recombination=CROSSOVER_RATE,
            tol=0,
            polish=False,
            init=start,
            vectorized=True,
            updating="deferred",
            rng=1,
        )
        return int(result.nit + 1) * POPULATION

    return search


def microseconds_each(ours: Search, theirs: Search, repeats: int) -> tuple[float, float]:
    """The least CPU time per evaluation of each search."""

    def timed(search: Search) -> float:
        start = time.process_time()
        evaluations = search()
        return 1e6 * (time.process_time() - start) / evaluations

    ours()
    turns = [(timed(ours), timed(theirs)) for _ in range(repeats)]
    return min(turn[0] for turn in turns), min(turn[1] for turn in turns)


def suite_row(work: str, peer: str, times: list[tuple[float, float]]) -> Row:
    ours, theirs = map(statistics.geometric_mean, zip(*times, strict=True))
    return Row(work, peer, ours, theirs, min(slow / fast for fast, slow in times))


def against_pygmo(name: str, peer: Any, population: int, settings: Settings) -> tuple[float, float]:
    problem = optide_engine.objective(name, pygmo.problem(peer).get_nx())
    ours = optide_de(problem, problem.bounds, population, settings.evaluations)
    theirs = pygmo_de(peer, population, settings.evaluations)
    return microseconds_each(ours, theirs, settings.repeats)


def cec2014_rows(settings: Settings) -> Iterator[Row]:
    for dimension in 30, 10:
        times = {
            k: against_pygmo(f"cec2014/f{k}", pygmo.cec2014(k, dimension), POPULATION, settings)
            for k in CEC_FUNCTIONS
        }
        yield suite_row(f"`de`, CEC2014, D={dimension}", "pygmo", list(times.values()))
        if dimension == 30:
            yield Row("`de`, CEC2014 F9, D=30", "pygmo", *times[9])


def cec2017_rows(settings: Settings) -> Iterator[Row]:
    dimension = 30
    population = LSHADE_POPULATION_PER_VARIABLE * dimension
    times = []
    for number in CEC_FUNCTIONS:
        problem = optide_engine.objective(f"cec2017/f{number}", dimension)
        ours = functools.partial(
            optide_search,
            problem,
            problem.bounds,
            "lshade",
            settings.evaluations,
            population_size=population,
        )
        theirs = minionpy_lshade(number, dimension, population, settings.evaluations)
        times.append(microseconds_each(ours, theirs, settings.repeats))
    yield suite_row("`lshade`, CEC2017, D=30", "minionpy", times)


def sphere_rows(settings: Settings) -> Iterator[Row]:
    bounds = [(-100.0, 100.0)] * 30
    ours = optide_de(lambda x: (x * x).sum(axis=1), bounds, POPULATION, settings.evaluations)
    theirs = scipy_de_on_sphere(bounds, settings.evaluations)
    times = microseconds_each(ours, theirs, settings.repeats)
    yield Row("`de`, a NumPy sphere, D=30", "SciPy, vectorized", *times)


def in_process_rows(settings: Settings) -> Iterator[Row]:
    """Each side's defaults, on functions of one point. SciPy's 100 generations are 15,000 calls."""
    bounds = [(-4.0, 6.0)] * 10

    def ours(function: Any) -> int:
        return optide.minimize(
            function, bounds, in_process=True, max_evaluations=15_000, seed=1
        ).nfev

    def theirs(function: Any) -> int:
        options = {"maxiter": 99, "tol": 0, "polish": False, "rng": 1}
        return int(scipy.optimize.differential_evolution(function, bounds, **options).nfev)

    times = [
        microseconds_each(
            functools.partial(ours, each), functools.partial(theirs, each), settings.repeats
        )
        for each in PLAIN_FUNCTIONS.values()
    ]
    yield suite_row("`auto` in process, six plain functions, D=10", "SciPy", times)


def scaling_rows(settings: Settings) -> Iterator[Row]:
    sizes = [(dimension, POPULATION) for dimension in (10, 30, 100, 300, 1000)]
    sizes += [(30, population) for population in (30, 300, 1000, 10_000)]
    for dimension, population in sizes:
        generations = max(20, settings.evaluations // population)
        whole = settings._replace(evaluations=generations * population)
        times = against_pygmo("rastrigin", pygmo.rastrigin(dimension), population, whole)
        yield Row(f"`de`, Rastrigin, D={dimension}, population {population}", "pygmo", *times)


PARTS = {
    "cec2014": cec2014_rows,
    "cec2017": cec2017_rows,
    "sphere": sphere_rows,
    "in-process": in_process_rows,
    "scaling": scaling_rows,
}


def markdown(row: Row) -> str:
    least = f" (least {row.least_ratio:.1f})" if row.least_ratio else ""
    times = f"{row.microseconds:.3f} | {row.peer_microseconds:.2f}"
    return f"| {row.work} | {row.peer} | {times} | {row.ratio:.1f}{least} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run only this part")
    parser.add_argument("--evaluations", type=int, default=30_000, help="budget of each search")
    parser.add_argument("--repeats", type=int, default=3, help="turns that each side takes")
    parser.add_argument("--json", type=Path, help="also write the rows to this file")
    arguments = parser.parse_args()
    settings = Settings(arguments.evaluations, arguments.repeats)
    peers = ", ".join(f"{peer.__name__} {peer.__version__}" for peer in (pygmo, minionpy, scipy))
    print(f"{platform.machine()}, Python {platform.python_version()}, {peers}\n")
    print("| work | peer | Optide, µs per evaluation | peer, µs | ratio |\n|---|---|---|---|---|")
    rows = []
    with threadpoolctl.threadpool_limits(1):
        for part in arguments.only or PARTS:
            for row in PARTS[part](settings):
                print(markdown(row), flush=True)
                rows.append({**row._asdict(), "ratio": row.ratio})
    if arguments.json:
        arguments.json.write_text(json.dumps(rows, indent=2) + "\n")


if __name__ == "__main__":
    main()
