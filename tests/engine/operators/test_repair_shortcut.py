"""The quick test against the narrowest bounds never changes an answer."""

import numpy as np
import pytest

from optide_engine.operators import repair


@pytest.mark.parametrize("upper", [(1.0, 1.0), (1.0, 3.0), (3.0, 1.0)])
@pytest.mark.parametrize("lower", [(0.0, 0.0), (-2.0, 0.0), (0.0, -2.0)])
def test_each_coordinate_answers_to_its_own_bounds(lower, upper):
    lower, upper = np.array(lower), np.array(upper)
    parents = np.full((40, 2), 0.5)
    for value in -3.0, -1.0, 0.0, 1.0, 2.0, 4.0, np.nan:
        for row, column in (0, 0), (17, 1), (39, 1):
            trials = parents.copy()
            trials[row, column] = value
            inside = lower[column] <= value <= upper[column]
            assert repair.all_inside(trials, lower, upper) == inside
            repair.halfway(trials, parents, lower, upper)
            crossed = upper[column] if value > upper[column] else lower[column]
            assert trials[row, column] == (value if inside else (0.5 + crossed) / 2)
