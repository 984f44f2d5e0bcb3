"""Hadamard local search, alone and inside DE and jDE."""

import numpy as np
import pytest
from scipy.linalg import hadamard

from optide_engine import InvalidProblem, algorithms
from optide_engine.operators.hadamard import HadamardParameters, hadamard_search, make_offspring
from optide_engine.operators.mutation import STRATEGIES
from tests.engine.recording import sphere

BOTH = pytest.mark.parametrize("algorithm", ["de-hls", "jde-hls"])


def offspring_of(dimension, order, count=1, trial=0.0):
    """A target of -1s and a mutant of +1s make offspring that spell out the signs."""
    ones, stream = np.ones((1, dimension)), np.array([7], dtype=np.uint64)
    return make_offspring(-ones, ones, trial * ones, np.zeros(count, np.int64), order, stream)[0]


@pytest.mark.parametrize("order", [2, 4, 8, 16])
def test_offspring_are_the_matrixs_rows_over_consecutive_blocks(order):
    offspring = offspring_of(30, order)
    starts = np.r_[True, np.diff(offspring).any(axis=0)]
    assert np.array_equal(offspring[:, starts], hadamard(order))


def test_every_gap_is_cut_equally_often():
    cuts = np.diff(offspring_of(10, 4, count=2000)[1::4]) != 0
    assert (cuts.sum(axis=1) == 3).all()
    assert cuts.mean(axis=0) == pytest.approx([3 / 9] * 9, abs=0.04)


def test_the_failed_trial_is_not_evaluated_again():
    assert np.array_equal(offspring_of(4, 4, trial=1.0), hadamard(4)[1:])


def test_a_failed_target_takes_its_best_offspring_whole(make_search):
    search = make_search(sphere, [(-9, 9)] * 4)
    population = np.array([[5.0, 1, 6, 2], [5, 1, 6, 2], [0, 0, 0, 1]])
    mutants, fitness = np.tile([3.0, 7, 4, 8], (3, 1)), sphere(population)
    p, replaced = HadamardParameters(local_search_rate=1), np.array([False, True, False])
    hadamard_search(search, p, population, fitness, mutants, mutants, replaced)
    assert population.tolist() == [[3, 1, 4, 2], [5, 1, 6, 2], [0, 0, 0, 1]]
    assert np.array_equal(fitness, sphere(population)) and search.spent == 6


@BOTH
@pytest.mark.parametrize(("dimension", "order", "each"), [(40, 4, 4), (40, 16, 16), (11, 16, 8)])
def test_a_tenth_of_failed_trials_get_a_batch_of_offspring(
    trace, algorithm, dimension, order, each
):
    settings = {"population_size": 3000, "order": order}
    if algorithm == "de-hls":
        settings["crossover_rate"] = 0.5
    asked = trace(algorithm, lambda x: np.zeros(len(x)), [(0, 1)] * dimension, 12_000, **settings)
    assert len(asked[2]) == pytest.approx(300 * each, rel=0.15)


@BOTH
@pytest.mark.parametrize(("dimension", "rate"), [(1, 1), (8, 0)])
def test_one_variable_or_a_rate_of_0_leaves_plain_generations(trace, algorithm, dimension, rate):
    settings = {"population_size": 10, "local_search_rate": rate}
    asked = trace(algorithm, sphere, [(-1, 1)] * dimension, 200, **settings)
    assert {len(batch) for batch in asked} == {10}


@BOTH
def test_each_strategy_gives_its_own_trials(trace, algorithm):
    trials = [trace(algorithm, sphere, [(-1, 1)] * 4, 200, strategy=s)[1] for s in STRATEGIES]
    assert len({batch.tobytes() for batch in trials}) == len(STRATEGIES)
    with pytest.raises(InvalidProblem, match="at least 6 for rand/2"):
        algorithms.find(algorithm).configure({"strategy": "rand/2", "population_size": 5})


def test_jde_hls_adapts_its_crossover_rate(trace):
    def rastrigin(x):
        return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)

    def lowest(**settings):
        asked = trace("jde-hls", rastrigin, [(-5, 4)] * 10, 40_000, **settings)
        return rastrigin(np.concatenate(asked)).min()

    assert lowest() < 1e-2 and lowest(crossover_rate_change=0) > 1


@pytest.mark.parametrize("repair", ["redraw", "clip"])
def test_jde_hls_repairs_as_it_is_told(trace, repair):
    points = np.concatenate(trace("jde-hls", sphere, [(0, 1)] * 4, 300, repair=repair))
    assert (points == 0).any() == (repair == "clip")
