"""What the first sample tells of the values."""

import numpy as np
import pytest

from optide_engine.sampling import precision
from optide_engine.unit_cube import EPSILON


def test_the_rounding_of_values_is_recognized():
    values = np.random.default_rng(1).lognormal(size=6)
    assert precision(values) == EPSILON
    assert precision(values.astype(np.float32).astype(float)) == pytest.approx(2**-23)
    assert precision(np.array([float(f"{value:g}") for value in values])) == 1e-6
