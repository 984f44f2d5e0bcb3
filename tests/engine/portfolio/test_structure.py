"""What a few evaluations tell of an objective."""

import numpy as np
import pytest

from optide_engine.portfolio import structure


@pytest.mark.parametrize("seed", range(5))
def test_groups_are_found_in_oblique_coordinates(cube_of, seed):
    mixing = np.eye(6) + np.random.default_rng(seed).uniform(-0.4, 0.4, (6, 6))

    def function(points):
        a, b, c, d, e, f = (points @ mixing).T
        return np.cos(5 * a) + np.sin(3 * b * c) + np.sin(d * e + e * f + d * f)

    groups = structure.find_groups(cube_of(function, 6), np.full(6, 0.4))
    moved = {tuple(np.flatnonzero(np.abs(group @ mixing).max(axis=0) > 1e-3)) for group in groups}
    assert moved == {(0,), (1, 2), (3, 4, 5)}


@pytest.mark.parametrize(
    ("function", "smooth", "separable"),
    [
        (lambda x: 1e6 + (x**2).sum(axis=1), True, True),
        (lambda x: x.sum(axis=1) ** 2, True, False),
        (lambda x: (x + 0.1 * np.sin(1e4 * x)).sum(axis=1), False, True),
        (lambda x: np.floor(10 * x).sum(axis=1) ** 2, False, False),
    ],
)
def test_smoothness_and_separability_are_told_apart(cube_of, function, smooth, separable):
    cube = cube_of(function, 6)
    points = cube.sample(8)
    assert structure.is_smooth(cube, points, function(points)) == smooth
    assert structure.is_separable(cube, points, function(points)) == separable
