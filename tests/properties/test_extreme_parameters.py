"""Every numeric parameter, at its extremes, is refused or runs."""

import contextlib

import pytest

import optide
from optide_engine import algorithms
from optide_engine.parameters import describe

EXTREMES = (-1e308, 5e-324, 2**31, 2**53, 1e308)


@pytest.mark.parametrize("name", algorithms.names())
def test_an_algorithm_refuses_a_value_or_runs_with_it(name):
    for info in describe(algorithms.find(name).parameters):
        for value in EXTREMES if info.kind in ("integer", "number") else ():
            options = {"algorithm": name, "parameters": {info.name: value}, "seed": 1}
            with contextlib.suppress(optide.InvalidSpec):
                result = optide.minimize(
                    "sphere", dimension=3, max_evaluations=300, in_process=True, **options
                )
                assert result.success, options
