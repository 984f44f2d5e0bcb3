"""SciPy's DIRECT inside a search."""

import sys

import numpy as np
import pytest
import scipy.optimize

from optide_engine import minimize, objective
from tests.engine.recording import Recorded, sphere


@pytest.mark.parametrize("locally_biased", [False, True])
def test_as_published_it_asks_for_the_points_that_scipy_does(locally_biased):
    problem = objective("gkls/hard/3", 2)
    ours, theirs = Recorded(problem), Recorded(problem)
    parameters = {"offset_free": False, "locally_biased": locally_biased}
    minimize(ours, problem.bounds, algorithm="direct", parameters=parameters, max_evaluations=300)
    scipy.optimize.direct(
        lambda x: theirs(x[None])[0], problem.bounds, maxfun=300, locally_biased=locally_biased
    )
    assert ours.points == pytest.approx(theirs.points[:300])


def test_it_goes_on_in_other_boxes_when_scipy_gives_up(monkeypatch):
    monkeypatch.setattr("optide_engine.algorithms.direct._MOST_RECTANGLES", 50)
    function = Recorded(lambda points: sphere(points - 0.3))
    result = minimize(function, [(0, 1)] * 2, algorithm="direct", max_evaluations=1_000, seed=1)
    assert result.nfev == 1_000 and len(np.unique(function.points, axis=0)) == 1_000


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("calls", [1, 21, 22, 40])
def test_a_search_that_ends_early_frees_its_tables(calls):
    def end_early():
        function = Recorded(lambda _: [-len(function.batches)])
        box = [(0, 1)] * 10
        minimize(function, box, algorithm="direct", max_evaluations=10**6, target=-calls)
        with open("/proc/self/statm") as pages:  # noqa: PTH123
            return int(pages.read().split()[0])

    sizes = [end_early() for _ in range(4)]
    assert sizes[-1] - sizes[1] < 25_000  # One set of tables is over 50,000 pages of 4 KiB.
