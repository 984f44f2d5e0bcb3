"""Noisy values and noisy constraints, judged by the functions without their noise."""

import numpy as np
import pytest

from optide_engine import Variable, minimize

LINE, SQUARE = [(0, 1)], [(-5, 5)] * 2


def bowl(x):
    return (x**2).sum(axis=1)


def first(x):
    return x[:, 0]


def at_least_half(x):
    return 0.5 - x[:, 0]


def blurred(function, deviation, seed):
    rng = np.random.default_rng([seed, round(1_000 * deviation)])
    return lambda x: function(x) + rng.normal(0, deviation, len(x))


def solve(function, bounds, budget, seed, **options):
    return minimize(function, bounds, noisy=True, max_evaluations=budget, seed=seed, **options)


@pytest.mark.parametrize("algorithm", ["auto", "de", "lshade", "cma-es"])
def test_a_noisy_constraint_is_truly_met_with_a_small_margin(algorithm):
    for seed in range(3):
        constraints = [blurred(at_least_half, 0.1, seed)]
        result = solve(first, LINE, 1_500, seed, constraints=constraints, algorithm=algorithm)
        assert result.feasible and 0.5 < result.x[0] < 0.6


def test_each_constraint_has_the_margin_of_its_own_noise():
    constraints = [
        blurred(lambda x: 1 - x[:, 0], 0.3, 1),
        blurred(lambda x: 1 - x[:, 1], 0.02, 1),
        lambda x: 1 - x[:, 2],
    ]
    result = solve(blurred(bowl, 0.1, 1), [(-5, 5)] * 3, 3_000, 1, constraints=constraints)
    assert result.feasible and not result.notice
    assert (result.x >= 1).all() and (result.x < [1.3, 1.08, 1.05]).all()


def test_an_exact_constraint_beside_a_noisy_value_has_no_margin():
    result = solve(blurred(first, 0.1, 1), LINE, 1_500, 1, constraints=[at_least_half])
    assert 0.5 <= result.x[0] < 0.505 and not result.notice


def test_a_constraint_that_is_met_only_within_its_noise_is_not_established():
    constraints = [blurred(lambda x: 0 * first(x), 0.1, 1)]
    result = solve(first, LINE, 300, 1, constraints=constraints)
    assert "Feasibility is not established: constraint 0" in result.notice


@pytest.mark.parametrize(("tolerance", "is_met"), [(1e-4, False), (0.1, True)])
def test_a_noisy_equality_is_met_only_if_it_can_be_measured(tolerance, is_met):
    equalities = [blurred(lambda x: x.sum(axis=1) - 1, 0.05, 1)]
    result = solve(bowl, SQUARE, 1_500, 1, equalities=equalities, equality_tolerance=tolerance)
    assert result.x == pytest.approx([0.5, 0.5], abs=0.08)
    assert result.feasible == is_met == ("equality_tolerance" not in result.notice)


def test_the_mean_is_unbiased_and_its_error_covers_the_truth():
    results = [
        solve(blurred(lambda x: 0 * first(x), 2, seed), LINE, 400, seed, algorithm="de")
        for seed in range(60)
    ]
    values, errors = np.array([(each.fun, each.fun_error) for each in results]).T
    assert abs(values.mean()) < 3 * values.std() / np.sqrt(len(values))
    assert (np.abs(values) < 2 * errors).mean() > 0.8 and np.median(errors) < 1.3 * values.std()


@pytest.mark.parametrize(
    ("bounds", "options", "reason"),
    [
        (SQUARE, {"stall_evaluations": 10}, "stalled"),
        (SQUARE, {"target": 3}, "target"),
        ([(1, 1)], {}, "exhausted"),
        (SQUARE, {}, "max_evaluations"),
    ],
)
def test_every_ending_reports_the_last_draws_of_its_point(bounds, options, reason):
    noisy, draws = blurred(bowl, 2, 1), []

    def function(x):
        draws.extend(zip(x.tolist(), values := noisy(x), strict=True))
        return values

    result = solve(function, bounds, 600, 1, algorithm="de", **options)
    last = [value for x, value in draws if x == result.x.tolist()][-result.repeats :]
    assert result.stop_reason == reason and result.repeats >= 5 and "draw" not in result.notice
    assert result.fun == pytest.approx(np.mean(last))
    assert result.fun_error == pytest.approx(np.std(last, ddof=1) / np.sqrt(len(last)))


@pytest.mark.parametrize("budget", range(1, 13))
def test_a_tiny_budget_says_how_little_is_known(budget):
    result = solve(blurred(bowl, 2, 1), SQUARE, budget, 1)
    assert result.nfev == budget
    assert (result.fun_error is None) == ("single draw" in result.notice) == (budget < 3)
    assert budget < 3 or f"only {result.repeats} evaluations" in result.notice


def test_a_winner_that_often_fails_has_a_notice():
    rng = np.random.default_rng(1)

    def function(x):
        return np.where(first(x) == 0, np.where(rng.random(len(x)) < 0.8, np.nan, 0.9), 1.0)

    result = solve(function, [Variable(0, 1, "categorical")], 1_000, 1)
    assert result.fun == 0.9 and result.fun_error == 0
    assert any(f"({rate}%)" in result.notice for rate in range(65, 95))


def test_luck_does_not_reach_a_target_below_the_minimum():
    for seed in range(8):
        result = solve(blurred(first, 1, seed), LINE, 500, seed, algorithm="de", target=-0.1)
        assert result.stop_reason == "max_evaluations"


@pytest.mark.parametrize("size", [np.finfo(float).max, 1e300, 1e-200])
def test_draws_of_any_size_have_a_mean_and_an_error(size):
    draws = np.resize([1.0, 0.5, -1.0], 60)
    rows = iter(size * draws)
    result = solve(lambda x: np.array([next(rows) for _ in x]), LINE, 60, 1, algorithm="de")
    last = draws[-result.repeats :]
    assert result.success and result.fun / size == pytest.approx(last.mean())
    assert result.fun_error / size == pytest.approx(last.std(ddof=1) / np.sqrt(len(last)))


@pytest.mark.parametrize("algorithm", ["auto", "de"])
@pytest.mark.parametrize(
    ("chance", "passed", "failed", "least", "most"),
    [
        (lambda x: 0.5 * (1 - x), -0.05, 0.95, 0.9, 1),
        (lambda x: 1 / (1 + np.exp(30 * (x - 0.4))), -1, np.inf, 0.5, 0.85),
    ],
)
def test_a_constraint_that_fails_at_random_is_kept_clear_of(
    algorithm, chance, passed, failed, least, most
):
    rng = np.random.default_rng(1)
    constraints = [lambda x: np.where(rng.random(len(x)) < chance(first(x)), failed, passed)]
    for seed in range(2):
        result = solve(first, LINE, 500, seed, constraints=constraints, algorithm=algorithm)
        assert result.feasible and least <= result.x[0] <= most
