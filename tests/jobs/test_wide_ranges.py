"""The notice about a range that the search may not have resolved."""

import pytest

import optide


@pytest.mark.parametrize(
    ("upper", "optimum", "starts", "is_doubted"),
    [(1e20, 1, [], True), (1e10, 1, [], True), (1e10, 4e9, [], False), (1e20, 1, [[0]], False)],
)
def test_a_huge_range_with_no_start_gets_a_notice(upper, optimum, starts, is_doubted):
    settings = {"initial_points": starts, "max_evaluations": 50, "seed": 1, "in_process": True}
    result = optide.minimize(lambda x: (x[0] - optimum) ** 2, [(0, upper)], **settings)
    assert ("may not have resolved" in result.notice) == is_doubted
