"""CODEQ's two steps, and the two that HCODEQ adds."""

import itertools

import numpy as np
import pytest

from optide_engine import minimize, objective
from optide_engine.algorithms.codeq import CodeqParameters, TentMap, exclude_worst, quantum_step
from optide_engine.algorithms.hcodeq import Descent, HcodeqParameters, diversity, migrate
from tests.engine.recording import sphere


def test_a_trial_moves_along_one_difference_by_an_exponential_length(make_search, batches):
    search = make_search(sphere, [(-100, 100)] * 3)
    for _ in range(300):
        quantum_step(search, np.eye(3), np.ones(3))
    steps = np.array([batch[0] - [1, 0, 0] for batch in batches])
    assert not steps[:, 0].any() and np.array_equal(steps[:, 1], -steps[:, 2])
    lengths = np.abs(steps[:, 1])
    assert (lengths.mean(), lengths.std()) == pytest.approx((1, 1), rel=0.2)


def test_the_tent_map_follows_equation_6_and_never_sticks():
    chaos = TentMap(np.random.default_rng(1))
    chaos.peak, chaos.value = 0.4, 0.1
    assert [chaos.advance() for _ in range(3)] == pytest.approx([0.25, 0.625, 0.625])
    chaos.peak = 0.5  # Doubling shifts a float's bits out within 53 steps.
    assert all(0 < chaos.advance() < 1 for _ in range(500))


@pytest.mark.parametrize(("opposition", "low", "high"), [("centred", 2, 10), ("printed", 2, 20)])
def test_the_newcomer_opposes_the_worst_or_stays_near_the_best(
    make_search, batches, opposition, low, high
):
    search = make_search(lambda x: np.abs(x[:, 0] + 100), [(-200, 220)])
    p, chaos = CodeqParameters(opposition=opposition), TentMap(search.rng)
    for _ in range(300):
        population = np.array([[-100.0], [-99.0], [18.0]])
        exclude_worst(search, p, population, np.array([0.0, 1.0, 118.0]), chaos)
        newcomer = batches[-1][0, 0]
        assert population[2, 0] == (newcomer if abs(newcomer + 100) < 118 else 18)
    newcomers = np.concatenate(batches).ravel()
    opposed = newcomers[(newcomers >= low) & (newcomers <= high)]
    assert len(opposed) / 300 == pytest.approx(0.5, abs=0.1)
    assert (opposed.min(), opposed.max()) == pytest.approx((low, high), abs=0.7)
    assert (np.abs(newcomers + 100) <= 1).mean() == pytest.approx(1 / 6, abs=0.07)


@pytest.mark.parametrize("algorithm", ["codeq", "hcodeq"])
def test_moving_the_box_moves_the_path_with_it(trace, algorithm):
    here = trace(algorithm, sphere, [(-4, 4)] * 2, 100)
    there = trace(algorithm, lambda x: sphere(x - 16), [(12, 20)] * 2, 100)
    assert np.concatenate(there) - 16 == pytest.approx(np.concatenate(here), abs=1e-5)


def test_a_generation_of_codeq_is_its_trials_and_one_newcomer(trace):
    asked = trace("codeq", sphere, [(-4, 4)] * 2, 999, generations=3)
    assert [len(batch) for batch in asked] == [10, 10, 1, 10, 1, 10, 1]


@pytest.mark.parametrize(("migration", "share"), [("collapsed", 0.25), ("printed", 0.5)])
def test_diversity_counts_far_coordinates_or_as_printed_near_ones(make_search, migration, share):
    search = make_search(sphere, [(0, 100)] * 2)
    population = np.array([[50.1, 0.5], [50, 0], [50, 9]])
    p = HcodeqParameters(migration=migration)
    assert diversity(search, p, population, np.array([1.0, 0.0, 2.0])) == share


def test_migration_keeps_only_the_best_and_covers_the_box(make_search):
    search = make_search(sphere, [(0, 10)])
    population, fitness = np.full((2000, 1), 2.0), np.full(2000, 4.0)
    fitness[7] = 3.0
    migrate(search, population, fitness)
    assert (population[7, 0], fitness[7]) == (2, 3)
    assert np.array_equal(np.delete(fitness, 7), np.delete(sphere(population), 7))
    assert np.histogram(population, 5, (0, 10))[0] == pytest.approx([400] * 5, rel=0.15)


@pytest.mark.parametrize("scale", [1, 1e-12])
def test_descent_doubles_a_good_length_and_halves_a_bad_one(make_search, scale):
    search = make_search(lambda x: scale * sphere(x), [(-50, 50)])
    descent, position, path = Descent(search, scaled=True), np.array([38.0]), []
    for _ in range(3):
        position, _ = descent.step(position, scale * position[0] ** 2)
        path.append(position[0])
    assert path == pytest.approx([28, 8, -2])


def test_the_printed_descent_steps_by_the_gradient(make_search):
    search = make_search(lambda x: 0.1 * sphere(x), [(-50, 50)])
    position, _ = Descent(search, scaled=False).step(np.array([10.0]), 10.0)
    assert position == pytest.approx([8], abs=1e-4)


def test_a_failed_descent_is_not_repeated(make_search):
    search = make_search(lambda x: np.abs(x[:, 0]), [(-1, 1)])
    descent = Descent(search, scaled=True)
    for _ in range(3):
        assert descent.step(np.zeros(1), 0.0)[1] == 0
    assert search.spent == 1 + 10


def successes(name, **parameters):
    problem = objective(f"hcodeq/{name}")
    options = {"parameters": {"generations": 300, **parameters}, "algorithm": "hcodeq"}
    target = problem.optimum_value + 1e-5
    runs = (minimize(problem, problem.bounds, target=target, seed=s, **options) for s in range(10))
    return sum(run.fun <= target for run in runs)


@pytest.mark.parametrize(
    ("name", "size", "removal"),
    [
        ("de-jong-5", 5, {"diversity_tolerance": 0}),
        ("goldstein-price", 10, {"acceleration": "none"}),
    ],
)
def test_migration_and_acceleration_each_decide_success(name, size, removal):
    assert successes(name, population_size=size) >= 8
    assert successes(name, population_size=size, **removal) <= 5


def test_only_a_generation_without_progress_ends_in_a_gradient(trace):
    countdown = itertools.count(0, -1)
    improving = trace("hcodeq", lambda x: np.full(len(x), next(countdown)), [(0, 1)] * 3, 65)
    flat = trace("hcodeq", lambda x: np.zeros(len(x)), [(0, 1)] * 3, 65)
    assert 3 not in map(len, improving) and len(flat[3]) == 3
