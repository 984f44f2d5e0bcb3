"""HIDE: whom a mutant follows, and how the population starts."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from optide_engine import InvalidProblem, algorithms
from optide_engine.algorithms.hide import move_leaders, nearest_leaders
from tests.engine.recording import sphere

BOX = [(-100, 100)] * 8


def is_among(rows, candidates):
    return cdist(rows, candidates).min(axis=1) < 1e-9


@pytest.mark.parametrize("global_share", [1, 0])
def test_mutants_follow_equation_3_and_then_equation_4(trace, global_share):
    settings = {"global_share": global_share, "scale_factor": 1e-3, "crossover_rate": 1}
    population, trials = trace("hide", sphere, BOX, 200, **settings)
    leaders = population[cdist(population, population[:5]).argmin(axis=1)]
    if global_share:
        others = leaders - (trials - population[sphere(population).argmin()]) / 1e-3
    else:
        others = population - (trials - leaders) / 1e-3
    assert is_among(others, population).mean() > 0.9  # The rest were repaired.


def test_the_global_leader_leads_for_its_share_of_the_budget(trace):
    asked = trace("hide", sphere, BOX, 1000, scale_factor=0, crossover_rate=0, global_share=0.35)
    # With F = 0 a trial's one new coordinate is its base's. Before the switch that is the best's.
    followed = []
    for generation in range(1, 6):
        before = np.concatenate(asked[:generation])
        best = before[sphere(before).argmin()]
        followed.append((asked[generation] == best).any(axis=1).all())
    assert followed == [True, True, True, False, False]


def test_a_leader_moves_only_to_a_better_member_of_its_own():
    leaders, leader_fitness = np.array([[0.0], [10.0], [99.0]]), np.array([5.0, 1.0, 7.0])
    population, fitness = np.array([[1.0], [2.0], [3.0], [9.0]]), np.array([4.0, 2.0, 3.0, 1.5])
    nearest = nearest_leaders(population, leaders, np.ones(1))
    move_leaders(leaders, leader_fitness, population, fitness, nearest)
    assert (leaders.ravel().tolist(), leader_fitness.tolist()) == ([2, 10, 99], [2, 1, 7])


def test_nearness_does_not_depend_on_units():
    leaders = np.array([[0.9, 0.0], [0.0, 100.0]])
    assert nearest_leaders(np.zeros((1, 2)), leaders, np.array([1.0, 1000.0])).tolist() == [1]


@pytest.mark.parametrize(("given", "rate"), [({}, 0.27), ({"crossover_rate": 0.9}, 0.9)])
def test_the_share_of_coordinates_from_the_mutant(trace, given, rate):
    population, trials = trace("hide", sphere, [(-1, 1)] * 200, 200, **given)
    assert (population != trials).mean() == pytest.approx(rate, abs=0.02)


def test_the_printed_start_is_one_cluster_whatever_the_box(trace):
    (printed,) = trace("hide", sphere, BOX, 100, start="printed")
    (uniform,) = trace("hide", sphere, BOX, 100)
    assert printed.std(axis=0).mean() == pytest.approx(2**0.5, rel=0.25)
    assert uniform.std(axis=0).min() > 45


def test_initial_points_join_the_printed_start_which_gathers_around_the_best(trace):
    given = [[60.0] * 8, [-30.0] * 8]
    settings = {"start": "printed", "scale_factor": 0, "crossover_rate": 0}
    _, rest, trials = trace("hide", sphere, BOX, 200, given, **settings)
    assert len(rest) == 98 and np.abs(rest + 30).max() < 8
    assert (trials[1] == 60).sum() == 7


def test_there_are_no_more_leaders_than_members():
    with pytest.raises(InvalidProblem, match="at least 9 for 9 leaders"):
        algorithms.find("hide").configure({"population_size": 8, "leaders": 9})
