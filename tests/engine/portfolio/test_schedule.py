"""Dividing the budget among methods."""

import numpy as np
import pytest

from optide_engine.portfolio.schedule import Schedule


def test_the_budget_moves_to_the_method_that_improves(cube_of):
    cube, turns = cube_of(lambda points: points[:, 0], 1), []

    def method(name, places):
        for place in places:
            cube.evaluate(np.array([[place]]))
            turns.append(name)
            yield

    schedule = Schedule(cube)
    schedule.add(method("stuck", np.ones(400)), 1)
    schedule.add(method("improving", np.linspace(1, 0, 400)), 1)
    schedule.run(400)
    assert turns.count("improving") == pytest.approx(300, abs=5)
