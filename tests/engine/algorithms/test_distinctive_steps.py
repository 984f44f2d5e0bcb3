"""Each test runs a whole algorithm, and fails if the step that sets it apart is taken out."""

import importlib
import itertools

import numpy as np
import pytest

from optide_engine import minimize, objective
from optide_engine.algorithms import lshade_epsin, oxde, sade
from tests.engine.recording import Recorded, sphere


def run(name, budget, function=sphere, dimension=10, **parameters):
    recorded = Recorded(function)
    box = [(-5, 6)] * dimension
    minimize(recorded, box, algorithm=name, parameters=parameters, max_evaluations=budget, seed=1)
    return recorded


@pytest.fixture
def spy(monkeypatch):
    """Lists the arguments of each call that an algorithm makes to one of its steps."""

    def watch(name, step):
        module = importlib.import_module(f"optide_engine.algorithms.{name.replace('-', '_')}")
        original, calls = getattr(module, step), []

        def watched(*arguments, **options):
            calls.append([a.copy() if isinstance(a, np.ndarray) else a for a in arguments])
            return original(*arguments, **options)

        monkeypatch.setattr(module, step, watched)
        return calls

    return watch


def valley(points):
    """Rewards only moves in all coordinates at once, and so a high CR."""
    return points.sum(axis=1) ** 2 + 1e3 * (np.diff(points) ** 2).sum(axis=1)


def test_jde_learns_a_low_rate_where_variables_separate_and_a_high_one_in_a_valley(spy):
    calls = spy("jde", "binomial")
    run("jde", 15_000, objective("rastrigin", 10))
    assert calls[-1][2].mean() < 0.4
    run("jde", 15_000, valley)
    assert calls[-1][2].mean() > 0.55


@pytest.mark.parametrize("name", ["jade", "shade", "lshade", "lshade-epsin"])
def test_the_jade_family_archives_parents_and_learns_its_rate(name, spy):
    calls = spy(name, "pbest_generation")
    run(name, 60_000, valley)
    *_, archive, _, rates, _ = calls[len(calls) // 2]
    assert archive.count > 0 and rates.mean() > 0.65


def test_jade_can_do_without_its_archive(spy):
    calls = spy("jade", "pbest_generation")
    run("jade", 500, archive=False)
    assert calls[-1][3].count == 0


def test_shade_draws_a_share_for_each_member(spy):
    calls = spy("shade", "pbest_generation")
    run("shade", 200)
    assert np.sort(calls[0][-1])[[0, -1]] == pytest.approx([0.02, 0.2], abs=0.01)


@pytest.mark.parametrize("name", ["lshade", "lshade-epsin"])
def test_the_population_shrinks_in_a_straight_line_and_the_archive_with_it(name, spy):
    calls = spy(name, "pbest_generation")
    sizes = run(name, 10_000, **({"walk_steps": 0} if "epsin" in name else {})).sizes
    planned = 180 - 176 * np.cumsum(sizes) / 10_000
    assert sizes[0] == 180 and sizes[2:-1] == pytest.approx(planned[1:-2], abs=0.51)
    assert len(calls[-1][3].rows) <= 11


def test_epsin_follows_two_waves_in_the_first_half_only(spy):
    calls = spy("lshade-epsin", "pbest_generation")
    run("lshade-epsin", 10_000)
    swings = [np.abs(call[4] - 0.5).max() for call in calls]
    last = lshade_epsin.planned_generations(180, 10_000)
    assert all(swing <= 0.5 * age / last + 1e-9 for age, swing in enumerate(swings[:35], 1))
    assert 10 < sum(swing < 1e-9 for swing in swings[:35]) < 25
    assert min(swings[45:60]) > 0.25


@pytest.mark.parametrize(("dimension", "generations"), [(10, 2163), (30, 2745), (100, 3401)])
def test_epsin_plans_as_many_generations_as_its_authors(dimension, generations):
    planned = lshade_epsin.planned_generations(18 * dimension, 10_000 * dimension)
    assert planned == pytest.approx(generations, abs=2)


def test_epsin_walks_once_when_twenty_members_are_left():
    sizes = run("lshade-epsin", 10_000, walk_steps=5).sizes
    start = sizes.index(10)
    assert sizes[start - 1 : start + 7] == [21, *[10] * 6, 20]


def test_sade_favours_the_strategy_that_succeeds_and_the_median_of_its_rates():
    experience = sade.Experience(2, 4)
    for rate in (0.1, 0.7, 0.9):
        experience.learn(np.arange(4), np.full(4, rate), np.array([False, True, False, False]))
    assert experience.chances == pytest.approx(np.array([0.01, 1.01, 0.01, 0.01]) / 1.04)
    assert experience.mean_rates == pytest.approx([0.5, 0.8, 0.5, 0.5])


def test_sade_acts_on_its_experience_after_the_learning_period(spy):
    samples, crossings = spy("sade", "universal_sample"), spy("sade", "binomial")
    run("sade", 5_000, valley, learning_period=10)
    assert set(samples[9][0]) == {0.25} and np.ptp(samples[-1][0]) > 0.1
    assert abs(crossings[-1][2].mean() - 0.5) > 0.07


def test_universal_sampling_gives_each_its_expected_count():
    drawn = sade.universal_sample(np.array([0.1, 0.2, 0.3, 0.4]), 50, np.random.default_rng(1))
    assert np.bincount(drawn).tolist() == [5, 10, 15, 20]


def test_code_keeps_the_best_of_three_trials_and_crosses_only_two(spy):
    calls = spy("code", "mutate")
    parents, trials, _ = run("code", 210, dimension=200).batches
    family = np.concatenate([parents, trials]).reshape(4, 30, 200)
    assert np.array_equal(sphere(calls[1][0]), (family**2).sum(axis=2).min(axis=0))
    changed = (family[1:] != parents).mean(axis=2)
    assert changed[2].min() == 1
    for shares in changed[:2]:  # The pool has low rates and a high one, and nothing between.
        assert set(np.digitize(shares, [0.45, 0.7])) == {0, 2}


def test_mpede_gives_the_spare_members_to_the_strategy_that_gained_most(spy):
    generations, choices = spy("mpede", "_generation"), spy("mpede", "best_strategy")
    run("mpede", 30_000, objective("rastrigin", 10), reward_period=2)
    for (gains, _), generation in zip(choices, generations[2::2], strict=False):
        sizes = [len(group) for group in generation[-1]]
        assert sorted(sizes) == [50, 50, 150] and np.argmax(sizes) == gains.argmax()
    assert len({gains.argmax() for gains, _ in choices}) > 1
    assert all(means.scales[0] != 0.5 for means in generations[-1][-2])


def test_ode_opposes_in_the_box_at_first_and_in_the_populations_range_later(spy):
    calls = spy("ode", "oppose")
    batches = run("ode", 4_000, jumping_rate=1).batches
    assert batches[1] == pytest.approx(1 - batches[0])
    population = calls[-1][1]
    assert batches[-1] == pytest.approx(population.min(0) + population.max(0) - population)
    assert sphere(calls[1][1]).max() <= np.median(sphere(np.concatenate(batches[:2])))


def test_oxde_keeps_the_best_of_nine_offspring_for_one_member(spy):
    crossings, mutations = spy("oxde", "orthogonal_crossover"), spy("oxde", "mutate")
    batches = run("oxde", 30 + 38 * 20).batches
    for step, batch in enumerate(batches[1:-1]):
        before, after = mutations[step][0], mutations[step + 1][0]
        (chosen,) = np.flatnonzero((before == crossings[step][0]).all(axis=1))
        family = np.array([before[chosen], batch[chosen], *batch[30:]])
        assert len(family) == 10 and sphere(after)[chosen] == sphere(family).min()


@pytest.mark.parametrize("dimension", [2, 4, 9])
def test_orthogonal_offspring_pair_every_level_of_any_two_blocks(dimension):
    ends = np.zeros(dimension), np.full(dimension, 2.0)
    offspring = oxde.orthogonal_crossover(*ends, np.random.default_rng(1))
    blocks = np.unique(offspring, axis=1).T
    assert len(blocks) == min(dimension, 4)
    for first, second in itertools.combinations(blocks, 2):
        assert set(zip(first, second, strict=True)) == set(itertools.product(range(3), repeat=2))


@pytest.mark.parametrize("velocity", ["gaussian", "constricted"])
def test_pso_de_flies_the_worse_half_towards_the_best_and_evolves_every_memory(velocity, spy):
    calls = spy("pso-de", "evolve_bests")
    function = run("pso-de", 450, velocity=velocity)
    assert function.sizes == [100, 50, 300]
    ranked = function.batches[0][sphere(function.batches[0]).argsort()]
    moves, ways = function.batches[1] - ranked[50:], ranked[0] - ranked[50:]
    assert (moves * ways > 0).all()
    remembered = np.minimum(sphere(ranked[50:]), sphere(function.batches[1]))
    assert sorted(calls[0][2]) == sorted([*sphere(ranked[:50]), *remembered])
