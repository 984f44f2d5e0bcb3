"""Mapping unbounded samples into the cube."""

import numpy as np
import pytest

from optide_engine.cma.bounds import inverse_transform, transform


def test_the_bounds_transformation_covers_the_cube_without_a_jump():
    mapped = transform(np.linspace(-3, 3, 60_001))
    assert 0 <= mapped.min() < 1e-6 and 1 - 1e-6 < mapped.max() <= 1
    assert np.abs(np.diff(mapped)).max() < 1.001e-4


def test_the_inverse_leads_back_to_each_point():
    points = np.linspace(0, 1, 1001)
    assert transform(inverse_transform(points)) == pytest.approx(points, abs=1e-12)
