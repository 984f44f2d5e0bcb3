"""Whatever the variables, the objective and the lanes, the budget is spent within the bounds."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from optide_engine import Variable, minimize
from optide_engine.space import Space
from tests.engine.recording import Recorded

CONTINUOUS = [
    Variable(-3, 8),
    Variable(1e-9, 1e3, log=True),
    Variable(1e12, 1e12 + 1),
    Variable(-1e150, 1e150),
]
DISCRETE = [
    Variable(0, 1, "integer"),
    Variable(-(10**9), 10**9, "integer"),
    Variable(1, 500, "integer", log=True),
    Variable(0, 6, "categorical"),
]
FUNCTIONS = [
    lambda u: ((u - 0.3) ** 2).sum(axis=1),
    lambda u: -u.sum(axis=1),
    lambda u: np.floor(3 * u).sum(axis=1),
    lambda u: np.sin(1e5 * u.sum(axis=1)),
    lambda u: np.zeros(len(u)),
    lambda u: np.where(u[:, 0] < 0.6, np.nan, u.sum(axis=1)),
    lambda u: np.where(np.sin(1e9 * u.sum(axis=1)) > 0.5, np.inf, np.abs(u - 0.5).max(axis=1)),
    lambda u: 1.7e308 * np.cos(9 * u.sum(axis=1)),
    lambda u: 1e-310 * u.prod(axis=1),
]
CONDITIONS = st.lists(st.sampled_from([lambda u: 0.5 - u.mean(axis=1), *FUNCTIONS]), max_size=2)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    algorithm=st.sampled_from(
        ["auto", "auto", "auto", "bayesian", "brent-step", "cma-es", "lsrtde", "quasi-newton"]
    ),
    variables=st.one_of(
        st.lists(st.sampled_from(kinds), min_size=1, max_size=5)
        for kinds in (CONTINUOUS[:2], CONTINUOUS + DISCRETE)
    ),
    objective=st.sampled_from(FUNCTIONS),
    constraints=st.just([]) | CONDITIONS,
    lanes=st.sampled_from([1, 1, 3, 8, 200]),
    budget=st.sampled_from([2, 40, 150, 2_500]),
    noisy=st.sampled_from([False, False, True]),
    seed=st.integers(0, 1_000),
)
def test_any_problem(algorithm, variables, objective, constraints, lanes, budget, noisy, seed):
    space = Space(variables)

    def on_unit_cube(function):
        return lambda x: function((space.encode(x) - space.lower) / (space.upper - space.lower))

    function = Recorded(on_unit_cube(objective))
    result = minimize(
        function,
        variables,
        algorithm=algorithm,
        parameters={"parallelism": lanes},
        constraints=[on_unit_cube(each) for each in constraints],
        max_evaluations=budget,
        noisy=noisy,
        seed=seed,
    )
    assert not space.faults(function.points).any()
    assert len(function.points) == result.nfev
    assert result.nfev == budget or result.stop_reason == "exhausted"
