"""The bounded L-BFGS-B search and its finite differences."""

import numpy as np
import pytest

from optide_engine import Variable
from optide_engine.local.differences import Differences
from optide_engine.local.lbfgsb import lbfgsb
from optide_engine.outcomes import Outcomes

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]


def valley(points):
    return (((points - 0.3) @ ROTATION) ** 2 * np.geomspace(1, 1e6, 6)).sum(axis=1)


def search_from(search, start, **options):
    start = np.array(start, dtype=float)
    return lbfgsb(search, start, search.evaluate(start[None])[0], **options)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-12, 0), (1e200, 0), (1, 1e3)])
def test_an_ill_conditioned_valley_is_solved_at_any_scale_and_offset(make_search, scale, offset):
    search = make_search(lambda x: valley(x) * scale + offset, [(-1, 1)] * 6)
    position, _ = search_from(search, [-0.9] * 6)
    assert position == pytest.approx([0.3] * 6, abs=1e-5)


def test_the_variables_units_do_not_matter(make_search):
    units = np.geomspace(1e-9, 1e9, 6)
    search = make_search(lambda x: valley(x / units), [(-unit, unit) for unit in units])
    position, _ = search_from(search, -0.9 * units)
    assert position / units == pytest.approx([0.3] * 6, abs=1e-5)


def test_a_narrow_box_far_from_zero_still_has_a_gradient(make_search):
    search = make_search(lambda x: (x[:, 0] - 1e12 - 0.25) ** 2, [(1e12, 1e12 + 1)])
    assert search_from(search, [1e12 + 0.9])[1] < 1e-6


def test_each_gradient_is_one_batch_and_their_number_is_limited(make_search, batches):
    search_from(make_search(valley, [(-1, 1)] * 6), [-0.9] * 6, most_gradients=7)
    assert [len(batch) for batch in batches[1:]] == [13] * 7


def test_it_reaches_a_corner_without_leaving_the_box(make_search):
    search = make_search(lambda x: np.sqrt(x[:, 0]) - x[:, 1], [(0, 1), (0.1, 0.3)])
    assert search_from(search, [0.7, 0.2])[0] == pytest.approx([0, 0.3], abs=1e-15)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.where(x[:, 0] < 0.5, np.nan, x[:, 0]),
        lambda x: Outcomes(x[:, 0].copy(), 0.5 - x),
    ],
    ids=["failed", "infeasible"],
)
def test_it_steps_back_from_a_wall_and_closes_in_on_it(make_search, function):
    position, fitness = search_from(make_search(function, [(0, 1)]), [0.9])
    assert 0.5 <= position[0] == fitness < 0.51


def test_an_infeasible_start_descends_to_a_feasible_point(make_search):
    search = make_search(lambda x: Outcomes(x[:, 0].copy(), 0.5 - x), [(0, 1)])
    position, fitness = search_from(search, [0.1])
    assert position[0] == fitness >= 0.5


@pytest.mark.parametrize(("value", "cost"), [(np.nan, 0), (3.0, 5)], ids=["failed", "flat"])
def test_with_no_slope_the_start_is_returned_at_once(make_search, value, cost):
    search = make_search(lambda x: np.full(len(x), value), [(0, 1)] * 2)
    assert search_from(search, [0.2, 0.4])[0].tolist() == [0.2, 0.4]
    assert search.spent == 1 + cost


def test_discrete_variables_are_neither_probed_nor_moved(make_search, batches):
    search = make_search(lambda x: (x**2).sum(axis=1), [Variable(0, 9, "integer"), (-1, 1)])
    assert search_from(search, [4, 0.8])[0] == pytest.approx([4, 0], abs=1e-7)
    assert {len(batch) for batch in batches[1:]} == {3}


@pytest.mark.parametrize("corner", [[0.0, 0.0], [0.5, 2.0], [1.0, 4.0]])
def test_gradients_are_right_on_the_bounds_too(make_search, corner):
    differences = Differences(make_search(lambda x: x @ [3.0, -2.0], [(0, 1), (0, 4)]))
    fitness, gradients = differences.central(np.array(corner))
    assert gradients == pytest.approx([3, -2])
    assert differences.forward(np.array(corner), fitness) == pytest.approx([3, -2])
