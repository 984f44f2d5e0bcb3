"""Are `jde`, `jade` and `lshade` statistically level with other people's implementations?

Each runs beside a peer with the same settings, on CEC2014 at D=10 with 100,000 evaluations.
pygmo's jDE uses pygmo's own CEC2014; minionpy's JADE and L-SHADE call Optide's, which is faster.
A pair is level if the signed-rank test over the functions' mean errors finds no difference, and
rank-sum tests with Holm's correction find one on at most a tenth of the functions.
"""

import argparse
import sys
from collections import Counter

import minionpy
import numpy as np
import pygmo

import optide_engine
from optide_studies.statistics import ALPHA, rank_sum_verdicts, signed_ranks

DIMENSION = 10
BUDGET = 100_000
FLOOR = 1e-8
FUNCTIONS = range(1, 31)


def pygmo_jde(number, _objective, seed):
    population = pygmo.population(pygmo.cec2014(number, DIMENSION), 100, seed=seed)
    # Variant 7 is rand/1/bin, and adaptation 1 is Brest's.
    method = pygmo.sade(BUDGET // 100 - 1, variant=7, variant_adptv=1, ftol=0, xtol=0, seed=seed)
    return pygmo.algorithm(method).evolve(population).champion_f[0]


def minion(algorithm, **options):
    def run(_number, objective, seed):
        solved = objective.optimum_value + FLOOR
        return (
            minionpy.Minimizer(
                lambda points: objective(points).tolist(),
                objective.bounds,
                algo=algorithm,
                maxevals=BUDGET,
                seed=seed,
                callback=lambda result: result.fun <= solved,
                options={"x_tol": -1.0, "bound_strategy": "reflect-random", **options},
            )
            .optimize()
            .fun
        )

    return run


PEERS = {
    "jde": ("pygmo", pygmo_jde),
    "jade": ("minionpy", minion("JADE", population_size=100, minimum_population_size=100)),
    "lshade": ("minionpy", minion("LSHADE", population_size=18 * DIMENSION)),
}


def errors(algorithm, number, runs):
    """Optide's errors and the peer's, one per run."""
    objective = optide_engine.objective(f"cec2014/f{number}", DIMENSION)
    settings = {"max_evaluations": BUDGET, "target": objective.optimum_value + FLOOR}
    seeds = range(1, runs + 1)
    ours = [
        optide_engine.minimize(
            objective, objective.bounds, algorithm=algorithm, seed=seed, **settings
        ).fun
        for seed in seeds
    ]
    theirs = [PEERS[algorithm][1](number, objective, seed) for seed in seeds]
    both = np.array([ours, theirs]) - objective.optimum_value
    return np.where(both <= FLOOR, 0.0, both)


def is_level(algorithm, runs):
    print(f"\n{algorithm}: mean error of Optide, of {PEERS[algorithm][0]}, and Optide's verdict")
    samples = [errors(algorithm, number, runs) for number in FUNCTIONS]
    verdicts = rank_sum_verdicts([(ours, theirs) for ours, theirs in samples])
    means = np.mean(samples, axis=2)
    for number, (ours, theirs), verdict in zip(FUNCTIONS, means, verdicts, strict=True):
        print(f"f{number:<3}{ours:11.3e}{theirs:11.3e}  {verdict}")
    counts, overall = Counter(verdicts), signed_ranks(*means.T)
    level = overall.p >= ALPHA and counts["win"] + counts["loss"] <= len(FUNCTIONS) / 10
    print(
        f"{algorithm}: {counts['win']} better, {counts['tie']} level, {counts['loss']} worse; "
        f"R+ {overall.plus:g}, R- {overall.minus:g}, p = {overall.p:.2g}: "
        + ("level" if level else "NOT level"),
        flush=True,
    )
    return level


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=8)
    parser.add_argument("--algorithms", nargs="+", choices=PEERS, default=list(PEERS))
    arguments = parser.parse_args()
    results = [is_level(algorithm, arguments.runs) for algorithm in arguments.algorithms]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
