"""The line search, on functions whose minimum is known."""

import pytest

from optide_engine.local.line_search import step_length


@pytest.mark.parametrize("batch", [1, 4, 8])
@pytest.mark.parametrize("lowest", [1e-4, 0.3, 1, 40])
def test_a_line_search_ends_near_the_minimum(batch, lowest):
    length = step_length(lambda t: t * (t - 2 * lowest), -2 * lowest, batch, first=1, longest=100)
    assert length == pytest.approx(lowest, rel=0.5)


def test_a_line_search_stays_put_if_nothing_is_lower():
    assert step_length(lambda lengths: lengths, -1, 1, first=1, longest=100) == 0
