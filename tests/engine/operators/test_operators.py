"""The steps that algorithms share."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from optide_engine.operators import repair
from optide_engine.operators.archive import Archive
from optide_engine.operators.crossover import CROSSOVERS, binomial, exponential
from optide_engine.operators.mutation import STRATEGIES, mutate, smallest_population
from optide_engine.operators.pbest import current_to_pbest
from optide_engine.operators.randomness import distinct_others
from optide_engine.operators.reduction import fittest
from optide_engine.operators.selection import select
from optide_engine.operators.success_history import RunningMeans, SuccessHistory

seeded = settings(derandomize=True, deadline=None, max_examples=40)


def stream(seed=1):
    return np.array([seed], dtype=np.uint64)


def floats(*numbers):
    return np.array(numbers, dtype=np.float64)


@seeded
@given(st.integers(1, 5), st.integers(1, 20), st.integers(0, 2**64 - 1))
def test_random_others_differ_from_each_other_and_from_the_target(count, spare, seed):
    size = count + spare
    for target, others in enumerate(distinct_others(size, count, stream(seed)).tolist()):
        assert len({target, *others} & set(range(size))) == count + 1


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_mutant_follows_the_formula_of_its_name(strategy):
    # With unit vectors as members, a mutant's coordinates are the weights of the members.
    size, scale = 400, 0.25
    target, best = 5, 0
    weights = mutate(np.eye(size), np.arange(size, dtype=float), strategy, scale, stream())[target]
    base, differences = strategy.split("/")
    current, leader, others = {
        "rand": (0, 0, [1]),
        "best": (0, 1, []),
        "current-to-best": (1 - scale, scale, []),
        "current-to-rand": (1 - scale, 0, [scale]),
        "rand-to-best": (0, scale, [1 - scale]),
    }[base]
    assert (weights[target], weights[best]) == (current, leader)
    rest = np.delete(weights, [target, best])
    assert sorted(rest[rest != 0]) == sorted(others + [scale, -scale] * int(differences))
    assert smallest_population(strategy) == 1 + np.count_nonzero(rest)


@pytest.mark.parametrize("cross", CROSSOVERS.values())
def test_a_trial_takes_one_coordinate_at_rate_0_and_all_at_rate_1(cross):
    targets, mutants = np.zeros((200, 6)), np.ones((200, 6))
    least = cross(targets, mutants, 0.0, stream())
    assert (least.sum(axis=1) == 1).all() and least.any(axis=0).all()
    assert cross(targets, mutants, 1.0, stream()).all() and not targets.any()


def test_binomial_crossover_takes_each_members_own_share():
    trials = binomial(np.zeros((2, 20_000)), np.ones((2, 20_000)), floats(0.2, 0.7), stream())
    assert trials.mean(axis=1) == pytest.approx([0.2, 0.7], abs=0.01)


def test_exponential_crossover_takes_one_run_of_geometric_length():
    trials = exponential(np.zeros((5_000, 40)), np.ones((5_000, 40)), 0.5, stream())
    assert ((trials != np.roll(trials, 1, axis=1)).sum(axis=1) == 2).all()
    assert trials.sum(axis=1).mean() == pytest.approx(2, abs=0.1)


def test_repair_goes_halfway_from_the_parent_to_the_bound():
    trials = floats(-7, 0.3, 9, math.nan)[None]
    repair.halfway(trials, np.full((1, 4), 0.5), np.zeros(4), np.ones(4))
    assert trials.tolist() == [[0.25, 0.3, 0.75, 0.25]]


def test_redrawing_is_uniform_and_moves_only_strays():
    trials = np.tile(floats(9, 2.5), (2_000, 1))
    repair.redraw(trials, floats(2, 2), floats(3, 3), stream())
    assert stats.kstest(trials[:, 0] - 2, "uniform").pvalue > 0.01 and set(trials[:, 1]) == {2.5}


@pytest.mark.parametrize(("strict", "expected"), [(False, [1, 1, 0]), (True, [1, 0, 0])])
def test_selection_takes_a_tie_unless_strict(strict, expected):
    population, fitness = np.zeros((3, 1)), floats(math.inf, 1, 1)
    replaced = select(population, fitness, np.ones((3, 1)), floats(0, 1, math.inf), strict=strict)
    assert replaced.tolist() == population.ravel().tolist() == expected
    assert fitness.tolist() == [0, 1, 1]


@seeded
@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=20), st.data())
def test_the_fittest_keep_their_own_fitness(values, data):
    count = data.draw(st.integers(1, len(values)))
    members, fitness = fittest(floats(*values)[:, None], floats(*values), count)
    assert sorted(fitness) == sorted(values)[:count] and (members.ravel() == fitness).all()


def test_settings_are_truncated_cauchy_and_clipped_normal():
    scales, rates = SuccessHistory(1, 0.4, 0.6).draw(20_000, stream())
    cauchy = stats.cauchy(0.4, 0.1)
    below_one = (cauchy.cdf(scales[scales < 1]) - cauchy.cdf(0)) / (cauchy.cdf(1) - cauchy.cdf(0))
    assert stats.kstest(below_one, "uniform").pvalue > 0.01 and scales.min() > 0
    assert (scales == 1).mean() == pytest.approx(cauchy.sf(1) / cauchy.sf(0), rel=0.1)
    assert stats.kstest(rates, stats.norm(0.6, 0.1).cdf).pvalue > 0.01


@pytest.mark.parametrize(("lehmer", "rate"), [(False, 0.7), (True, 0.52 / 0.7)])
def test_the_history_weighs_successes_by_their_gain(lehmer, rate):
    history = SuccessHistory(2, lehmer_rates=lehmer)
    history.learn(floats(0.2, 0.6), floats(0.4, 0.8), floats(0, math.nan))
    history.learn(floats(0.2, 0.6, 0.9), floats(0.4, 0.8, 0.1), floats(1, 3, -5))
    assert history.scales == pytest.approx([0.28 / 0.5, 0.5])
    assert history.rates == pytest.approx([rate, 0.5]) and history.slot == 1


def test_an_infinite_gain_leaves_the_history_finite():
    history = SuccessHistory(1)
    history.learn(floats(0.2, 0.6), floats(0.4, 0.8), floats(math.inf, 1))
    assert (history.scales[0], history.rates[0]) == pytest.approx((0.2, 0.4))


def test_a_rate_of_zero_is_terminal():
    history = SuccessHistory(1)
    history.learn(floats(0.5), floats(0), floats(1))
    history.learn(floats(0.5), floats(0.9), floats(1))
    assert not history.draw(1_000, stream())[1].any()


def test_running_means_move_by_the_learning_rate_and_ignore_the_size_of_a_gain():
    means = RunningMeans(0.1)
    means.learn(floats(0.2, 0.8, 1), floats(0.8, 1, 0), floats(1, 99, 0))
    assert (means.scales[0], means.rates[0]) == pytest.approx((0.45 + 0.068, 0.45 + 0.09))


@seeded
@given(st.integers(0, 12), st.integers(0, 12), st.lists(st.booleans(), max_size=30))
def test_the_archive_holds_different_beaten_members_up_to_its_capacity(first, second, beaten):
    archive, smaller = Archive(max(first, second), 1), min(first, second)
    archive.add(np.arange(len(beaten), dtype=float)[:, None], floats(*beaten), stream())
    assert archive.count == min(max(first, second), sum(beaten))
    archive.resize(smaller, stream())
    held = set(archive.rows[: archive.count].ravel())
    assert len(held) == min(smaller, sum(beaten)) and held <= set(np.flatnonzero(beaten))


def test_pbest_pulls_towards_the_best_share_and_only_subtracts_archived_members():
    size, members = 200, np.eye(400)
    archive = Archive(size, 400)
    archive.add(members[size:], np.ones(size), stream())
    fitness = np.arange(size, dtype=float)
    weights = current_to_pbest(members[:size], fitness, archive, np.ones(size), 0.05, stream())
    assert weights[:, :10].sum(axis=1).mean() == pytest.approx(1, abs=0.1)
    assert weights[:, :10].sum(axis=0).min() > 5
    assert weights[:, size:].max() == 0
    assert weights[:, size:].sum() == pytest.approx(-size / 2, rel=0.2)
