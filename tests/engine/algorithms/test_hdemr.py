"""HDEMR: its criterion, its restarts, and results that plain DE does not reach."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from optide_engine import minimize, objective
from optide_engine.algorithms.hdemr import Archive, HdemrParameters, contracted, reinitialize
from optide_engine.operators.contraction import all_within, entropy

BOX = [(-10, 10), (0, 1000)]


def bowl(points):
    return (points[:, 0] / 10) ** 2 + (points[:, 1] / 500 - 1) ** 2


def terraces(points):
    """Flat almost everywhere, so every local search fails."""
    return np.floor(20 * bowl(points))


@pytest.mark.parametrize(
    ("fitness", "bits"),
    [
        ([5, 5, 5, 5], 0),
        ([0, 0, 1, 1], 1),
        ([0, 1, 2, 3], 2),
        ([0, 0.1, 0.2, 1], 2 - 0.75 * math.log2(3)),
        ([0, 1e-300, 2e-300, 3e-300], 2),
        ([math.inf] * 4, 0),
        ([0, 1, 2, math.inf], math.inf),
        ([0, 1, 2, 1e130], math.inf),
    ],
)
def test_entropy(fitness, bits):
    assert entropy(np.array(fitness, dtype=float)) == pytest.approx(bits)


def test_the_diameter_is_measured_in_the_unit_cube():
    unit, width = np.random.default_rng(1).random((12, 3)), np.array([1e-3, 1, 1e3])
    diameter = pdist(unit).max()
    assert all_within(unit * width, width, 1.001 * diameter)
    assert not all_within(unit * width, width, 0.999 * diameter)


def test_either_measure_is_enough_for_contraction(make_search):
    search, p = make_search(bowl, BOX), HdemrParameters()
    wide, even = search.sample(30), np.arange(30.0)
    assert not contracted(search, p, wide, even)
    assert contracted(search, p, wide, even % 7)  # 2.8 bits
    assert not contracted(search, p, wide, even % 9)  # 3.2 bits, which is 2.2 nats
    assert contracted(search, p, wide / 200, even)


def test_the_entropy_threshold_follows_the_population_unless_given(make_search):
    search = make_search(bowl, BOX)
    population, fitness = search.sample(10), np.arange(10.0) % 5  # 2.3 bits
    assert not contracted(search, HdemrParameters(), population, fitness)
    assert contracted(search, HdemrParameters(entropy_threshold=3), population, fitness)


def test_each_trial_draws_its_own_crossover_rate(trace):
    population, trials = trace("hdemr", bowl, [(0, 1)] * 1000, 400, population_size=200)
    rates = (population != trials).mean(axis=1)
    assert (rates.mean(), rates.std()) == pytest.approx((0.8, 0.1), abs=0.02)


def archive_of(positions):
    archive = Archive(2)
    for position in np.array(positions):
        archive.add(position)
    return archive


def test_the_model_has_the_archives_mean_and_sample_deviation(make_search):
    search, optima = make_search(bowl, BOX), [[0.30, 0.80], [0.34, 0.78], [0.38, 0.82]]
    p = HdemrParameters(population_size=4000)
    unit = search.to_unit(reinitialize(search, p, archive_of(optima), restarts=9))
    assert unit.mean(axis=0) == pytest.approx([0.34, 0.80], abs=0.003)
    assert unit.std(axis=0) == pytest.approx([0.04, 0.02], rel=0.05)


@pytest.mark.parametrize(
    ("optima", "restarts", "restart"),
    [
        ([[0.3, 0.8], [0.34, 0.78]], 8, "model"),
        ([[0.3, 0.8], [0.34, 0.78]], 99, "uniform"),
        ([[0.3, 0.8]], 9, "model"),
        ([[0.3, 0.8]] * 5, 9, "model"),
    ],
    ids=["early", "HDE", "one optimum", "collapsed"],
)
def test_other_restarts_are_uniform(make_search, optima, restarts, restart):
    search, p = make_search(bowl, BOX), HdemrParameters(population_size=1000, restart=restart)
    unit = search.to_unit(reinitialize(search, p, archive_of(optima), restarts))
    assert unit.std(axis=0) == pytest.approx([12**-0.5] * 2, rel=0.1)


def test_what_follows_a_failed_local_search(trace):
    def spreads(**parameters):
        asked = trace("hdemr", terraces, BOX, 6000, uniform_restarts=4, **parameters)
        after = [asked[i + 1] for i, batch in enumerate(asked[:-2]) if len(batch) == 5]
        return np.array([batch[:, 0].std() for batch in after])

    model = spreads()
    assert len(model) > 10 and model[:4].min() > 4 > model[4:].max()
    assert spreads(restart="uniform").min() > 4
    assert 1 <= len(spreads(restart="none")) <= 3  # Only a new best is searched from again.


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "budget", "error", "runs"),
    [
        (3, 3_000, 1e-4, 13),
        (1, 30_000, 1e-6, 13),
        (4, 50_000, 1e-6, 20),
        (8, 100_000, 1e-6, 13),
        (11, 100_000, 250, 13),
    ],
)
def test_it_reaches_errors_on_cec2014_that_plain_de_does_not(function, budget, error, runs):
    problem = objective(f"cec2014/f{function}", 10)
    options = {"max_evaluations": budget, "target": problem.optimum_value + error}
    results = (
        minimize(problem, problem.bounds, algorithm="hdemr", seed=seed, **options)
        for seed in range(25)
    )
    successes = (result for result in results if result.stop_reason == "target")
    assert len(list(itertools.islice(successes, runs))) == runs
