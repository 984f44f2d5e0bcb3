"""Each model, on synthetic data whose truth is known."""

import numpy as np
import pytest

from optide_engine.surrogate.gaussian_process import GaussianProcess
from optide_engine.surrogate.quadratic import QuadraticModel


def test_a_gaussian_process_learns_what_matters_and_sees_through_noise():
    rng = np.random.default_rng(1)
    points = np.column_stack([rng.random((80, 2)), rng.integers(3, size=(80, 2))])
    truth = np.sin(6 * points[:, 0]) + (points[:, 2] == 1)
    values = truth + rng.normal(0, 0.2, 80)
    model = GaussianProcess(np.array([False, False, True, True]), noise=1e-4)
    for _ in range(60):
        model.fit(points, values)
    assert (model.length_scales[[1, 3]] > 3 * model.length_scales[[0, 2]]).all()
    assert np.std(model.smoothed - truth) < 0.7 * np.std(values - truth)


def test_the_quadratic_model_finds_the_minimum_of_a_quadratic():
    rng = np.random.default_rng(1)
    points, minimum, mixing = rng.random((30, 3)), rng.random(3), rng.normal(size=(3, 3))
    model = QuadraticModel(3)
    model.update(points, (((points - minimum) @ mixing) ** 2).sum(axis=1), points[0], np.eye(3))
    assert model.optimum() == pytest.approx(minimum, abs=1e-5)
    assert model.kendall_tau() == 1
