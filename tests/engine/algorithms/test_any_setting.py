"""Whatever their parameters, the papers' algorithms keep to the budget and the box."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optide_engine import Variable, algorithms, minimize
from optide_engine.parameters import describe
from tests.engine.recording import Recorded, sphere

SPACES = [
    [Variable(-3, 9)] * 5,
    [Variable(1e-9, 1e9, log=True), Variable(0, 5, "integer"), Variable(1e12, 1e12 + 1)],
    [Variable(-1e150, 1e150), Variable(0, 1e-150)],
    [Variable(0, 99, "integer")] * 4,
]
FUNCTIONS = [sphere, lambda x: np.where(np.sin(9 * x[:, 0]) > 0, np.nan, x[:, 0])]


def values(info):
    if info.name == "population_size":
        return st.integers(6, 12)
    if info.choices:
        return st.sampled_from(info.choices)
    if info.name in ("leaders", "uniform_restarts"):
        return st.integers(int(info.minimum), 6)
    if info.name == "generations":
        return st.none()
    return st.sampled_from([info.minimum, info.default, info.maximum or 99])


@pytest.mark.parametrize("name", ["hdemr", "hide", "codeq", "hcodeq", "de-hls", "jde-hls", "ide"])
@settings(derandomize=True, deadline=None, max_examples=25)
@given(data=st.data(), space=st.sampled_from(SPACES), function=st.sampled_from(FUNCTIONS))
def test_the_budget_is_spent_inside_the_box(name, data, space, function):
    declared = describe(algorithms.find(name).parameters)
    parameters = data.draw(st.fixed_dictionaries({info.name: values(info) for info in declared}))
    recorded = Recorded(function)
    minimize(recorded, space, algorithm=name, parameters=parameters, max_evaluations=200, seed=1)
    assert len(recorded.points) == 200
    assert (recorded.points >= [variable.lower for variable in space]).all()
    assert (recorded.points <= [variable.upper for variable in space]).all()
