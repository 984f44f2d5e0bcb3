"""Constraints as people give them, through each way in."""

import math

import numpy as np
import pytest
from scipy import optimize, sparse

import optide
from tests.client.functions import BOX, DE, Recorded, sphere

SIZES = optide.Choice([10, 20, 40, 80])
SHARES = np.array([40, 25, 15, 10, 6, 4])
WEIGHTS = np.array([0.3, 0.2, 0.15, 0.1, 0.1, 0.08, 0.05, 0.02])


@pytest.mark.parametrize(
    "constraint",
    [
        optimize.LinearConstraint([[1, 1]], ub=60),
        optimize.LinearConstraint(sparse.csr_array([[1, 1]]), 60, 60),
        optimize.Bounds([0, 0], [40, 20]),
    ],
)
def test_a_linear_constraint_sees_options_as_the_numbers_they_are(minimize, constraint):
    result = minimize(math.prod, [SIZES] * 2, constraints=constraint, maximize=True, seed=1)
    assert (result.fun, result.feasible) == (800, True)


def test_a_linear_constraint_cannot_use_options_that_are_not_numbers(minimize):
    bounds = {"size": SIZES, "kind": optide.Choice(["a", "b"])}
    unused = optimize.LinearConstraint([[1, 0]], lb=15)
    assert minimize(lambda p: p["size"], bounds, constraints=unused).fun == 20
    with pytest.raises(optide.InvalidSpec, match="uses 'kind'"):
        minimize(pytest.fail, bounds, constraints=optimize.LinearConstraint([[1, 1]], lb=15))


@pytest.mark.parametrize("outside", [-math.inf, math.inf])
def test_minus_infinity_meets_a_constraint_and_infinity_violates_it(minimize, outside):
    def constraint(x):
        return 2 - 1 / x[0] if x[0] > 0 else outside

    options = {"constraints": [constraint], "max_evaluations": 200, "seed": 1}
    result = minimize(lambda x: (x[0] + 1) ** 2, [(-3, 3)], **options)
    assert result.success and result.x == pytest.approx([-1 if outside < 0 else 0], abs=0.02)


def test_a_point_that_violates_a_constraint_without_end_is_still_reported(minimize):
    result = minimize(sphere, BOX, constraints=[lambda x: math.inf], max_evaluations=5, **DE)
    assert (result.feasible, result.constraints) == (False, (math.inf,))


@pytest.mark.parametrize("failure", ["nan", "exception", "answer"])
def test_a_failed_points_constraints_lead_to_where_the_function_is_defined(minimize, failure):
    def margin(x):
        return np.abs(x - 3).sum() - 0.05

    def function(x):
        if margin(x) > 0 and failure == "exception":
            raise ValueError
        value = math.nan if margin(x) > 0 else sphere(x)
        return optide.Answer(value, margin(x)) if failure == "answer" else value

    constraints = None if failure == "answer" else [margin]
    options = {"on_error": "skip", "max_evaluations": 800, **DE, "algorithm": "jade"}
    result = minimize(function, BOX, constraints=constraints, **options)
    assert result.success and result.fun < 17.8


def test_a_constraint_may_be_undefined_where_the_function_failed(minimize):
    options = {"constraints": [lambda x: math.sqrt(x[0]) - 9], "max_evaluations": 60, **DE}
    assert minimize(lambda x: x[0] if x[0] >= 0 else math.nan, BOX, **options).success


def gap(x):
    return math.sqrt(x[1] - x[0]) + (x[0] - 1) ** 2


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": [lambda x: x[0] - x[1], lambda x: gap(x) - 30], "keep_feasible": True},
        {"constraints": optimize.LinearConstraint([[-1, 1]], lb=0, keep_feasible=True)},
        {"constraints": optimize.NonlinearConstraint(np.diff, 0, np.inf, keep_feasible=True)},
    ],
)
def test_the_function_is_never_called_where_it_is_ruled_out(minimize, options):
    function = Recorded(lambda x: optide.Answer(gap(x), constraints=[x[1] - 4]))
    result = minimize(function, BOX, max_evaluations=250, **options, **DE)
    assert result.nfev == function.started == 250 and result.record.ruled_out > 10
    assert result.success and result.fun == gap(result.x) < 0.5


def test_ruled_out_points_are_no_evaluations_in_any_view(client):
    options = {"constraints": [lambda x: x[:, 0] - x[:, 1]], "keep_feasible": True, **DE}
    options |= {"vectorized": True, "max_evaluations": 55}
    result = client.minimize(lambda rows: list(map(gap, rows)), BOX, **options)
    job = client.job(result.job_id)
    rows = {row["number"]: row for row in job.evaluations()}
    assert len(rows) == 55 and all(row["feasible"] for row in rows.values())
    assert rows[result.record.best.evaluation]["value"] == result.fun
    assert job.convergence()[-1][0] <= 55 == list(job.watch())[-1].evaluations
    here = optide.minimize(lambda rows: list(map(gap, rows)), BOX, in_process=True, **options)
    assert here.record.best == result.record.best


@pytest.mark.parametrize("bounds", [BOX, [optide.Integer(0, 3)] * 2])
def test_with_no_feasible_point_the_search_ends_and_says_so(minimize, bounds):
    options = {"constraints": [lambda x: 1 + sphere(x)], "keep_feasible": True, "algorithm": "de"}
    result = minimize(pytest.fail, bounds, **options)
    assert (result.success, result.feasible, result.nfev, result.x) == (False, False, 0, None)
    assert "No feasible point" in result.message


def test_keep_feasible_needs_a_constraint_function(minimize):
    with pytest.raises(optide.InvalidSpec, match="keep_feasible: needs functions"):
        minimize(sphere, BOX, keep_feasible=True)


def test_a_stated_equality_holds_at_every_point(minimize):
    function = Recorded(lambda x: sphere(x - SHARES))
    total = optimize.LinearConstraint(np.ones(6), 100, 100)
    bounds = [optide.Integer(0, 100)] * 6
    result = minimize(function, bounds, constraints=total, target=0, seed=1)
    assert (result.fun, result.equalities) == (0, (0,))
    assert set(map(sum, function.points)) == {100}


def test_noisy_weights_sum_to_one(minimize):
    noise = np.random.default_rng(1)
    result = minimize(
        lambda w: sphere(w - WEIGHTS) + noise.normal(0, 0.01),
        [(0, 1)] * 8,
        equalities=[lambda w: w.sum() - 1],
        noisy=True,
        max_evaluations=400,
        seed=1,
    )
    assert result.feasible and result.x.sum() == pytest.approx(1, abs=1e-9)
    assert sphere(result.x - WEIGHTS) < 0.008


def test_equalities_that_cannot_hold_give_the_least_violation(minimize):
    odd = optimize.LinearConstraint([[2, 4]], 7, 7)
    result = minimize(sphere, [optide.Integer(0, 5)] * 2, constraints=odd, seed=1)
    assert not result.success and abs(result.equalities[0]) == 1


def at_least(lowest):
    return lambda x: lowest - x[0]


def with_own(*lowest):
    return lambda x: optide.Answer(sphere(x), constraints=[each - x[1] for each in lowest])


@pytest.mark.parametrize("source", ["job", "export"])
@pytest.mark.parametrize(
    ("before", "after", "best"),
    [
        ((sphere, [at_least(1)]), (sphere, [at_least(2)]), (2, 0)),
        ((sphere, [at_least(2)]), (sphere, [at_least(1)]), (1, 0)),
        ((sphere, []), (sphere, [at_least(2)]), (2, 0)),
        ((sphere, [at_least(1)]), (sphere, []), (0, 0)),
        ((with_own(1), []), (with_own(1), [at_least(2)]), (2, 1)),
        ((with_own(1), [at_least(1)]), (with_own(1), []), (0, 1)),
        ((with_own(1), [at_least(1)]), (with_own(1), [at_least(2), at_least(3)]), (3, 1)),
        ((sphere, []), (with_own(1), []), (0, 1)),
    ],
)
def test_a_warm_start_follows_the_new_constraints(client, tmp_path, source, before, after, best):
    options = {"max_evaluations": 40, "seed": 1}
    first, second = Recorded(before[0]), Recorded(after[0])
    earlier = client.minimize(first, BOX, constraints=before[1], **options).job_id
    if source == "export":
        client.job(earlier).export(earlier := tmp_path / "earlier.jsonl")
    options |= {"constraints": after[1], "warm_start": earlier, "in_process": source == "export"}
    minimize = optide.minimize if options["in_process"] else client.minimize
    result = minimize(second, BOX, **{key: each for key, each in options.items() if each})
    assert result.success and result.x == pytest.approx(best, abs=1e-3)
    assert result.constraints[len(result.constraints) - len(after[1]) :] == tuple(
        each(result.x) for each in after[1]
    )
    if type(before[0](np.zeros(2))) is type(after[0](np.zeros(2))):
        assert not set(first.points) & set(second.points)


@pytest.mark.parametrize("options", [{}, DE, {"target": 1.5}])
def test_an_earlier_winner_whose_constraints_are_stale_is_found_out(client, options):
    first = client.minimize(with_own(1), BOX, max_evaluations=60, seed=1)
    options = {"warm_start": first.job_id, "max_evaluations": 24, "seed": 1, **options}
    second = client.minimize(with_own(2), BOX, **options)
    assert second.success and second.nfev == 24 and second.x[1] >= 2
    assert second.fun == sphere(second.x) and "not evaluated" not in second.notice


def test_a_stale_winner_is_found_out_before_the_search_stalls(client):
    first = client.minimize(with_own(1), BOX, max_evaluations=60, seed=1)
    options = {"warm_start": first.job_id, "max_evaluations": 200, "stall_evaluations": 10, **DE}
    second = client.minimize(with_own(2), BOX, **options)
    assert second.stop_reason == "stalled" and second.x[1] >= 2


def test_constraints_that_moved_from_a_function_into_the_answer_are_checked(client):
    options = {"max_evaluations": 40, "seed": 1}
    first = client.minimize(sphere, BOX, constraints=[lambda x: 1 - x[1]], **options)
    second = client.minimize(with_own(2), BOX, warm_start=first.job_id, **options)
    assert second.success and second.x[1] >= 2


def test_an_earlier_winner_that_still_holds_is_confirmed(client):
    options = {"algorithm": "de", "seed": 1, "max_evaluations": 10}
    first = client.minimize(with_own(1), BOX, initial_points=[[0, 1]], **options)
    second = client.minimize(with_own(1), BOX, warm_start=first.job_id, **options)
    assert second.fun == 1 and second.nfev == 10
    assert "not evaluated" not in second.notice


def test_a_tiny_budget_gives_a_notice_in_place_of_a_check(client):
    first = client.minimize(with_own(1), BOX, max_evaluations=60, seed=1)
    second = client.minimize(with_own(2), BOX, warm_start=first.job_id, max_evaluations=3, **DE)
    assert second.fun == first.fun and "not evaluated in this job" in second.notice


def test_a_known_points_constraint_functions_are_computed_again(minimize):
    known = {"initial_points": [[0, 0]], "initial_values": [optide.Answer(0, constraints=[-1])]}
    result = minimize(sphere, BOX, constraints=[at_least(1)], max_evaluations=40, seed=1, **known)
    assert result.x == pytest.approx([1, 0], abs=1e-3) and not result.notice


@pytest.mark.parametrize(
    ("bounds", "total", "best"),
    [
        ([optide.Choice([47, 10, 22, 100]), (0, 30), (0, 30)], 60, [22, 30, 8]),
        ([optide.Choice([0, 0.05, 0.1, 0.2, 0.25, 0.4, 0.5])] * 4, 1, [0.1, 0.25, 0.4, 0.25]),
        ([optide.Choice([1e-9, 2.2e-9, 4.7e-9, 1e-8])] * 2, 6.9e-9, [4.7e-9, 2.2e-9]),
    ],
)
def test_options_are_repaired_to_meet_an_equality(minimize, bounds, total, best):
    function = Recorded(lambda x: sphere((np.array(x) - best) / total))
    equality = optimize.LinearConstraint([[1] * len(bounds)], total, total)
    result = minimize(function, bounds, constraints=equality, max_evaluations=60, seed=1)
    assert result.success and result.x == pytest.approx(best, rel=0.02, abs=0)
    assert np.sum(function.points, axis=1) == pytest.approx(total, rel=1e-9, abs=0)


@pytest.mark.parametrize("keep_feasible", [False, True])
def test_a_tiny_linear_equality_that_cannot_hold_is_not_met(keep_feasible):
    options = {"constraints": optimize.LinearConstraint([[1, 1]], 5e-5, 5e-5), **DE}
    options |= {"keep_feasible": keep_feasible, "max_evaluations": 20, "in_process": True}
    assert not optide.minimize(sum, [(0, 1e-6)] * 2, **options).success


def test_a_notice_names_a_tolerance_that_suits_a_tiny_equality(minimize):
    options = {"equalities": [lambda x: x.sum() - 1e-6], "max_evaluations": 40, "seed": 1}
    loose = minimize(sum, [(0, 1e-6)] * 2, **options)
    assert "Set equality_tolerance to about 1e-10" in loose.notice
    tight = minimize(sum, [(0, 1e-6)] * 2, equality_tolerance=1e-10, **options)
    assert tight.fun == pytest.approx(1e-6, rel=1e-3) and not tight.notice


@pytest.mark.parametrize("asynchronous", [False, True])
def test_ruled_out_points_show_that_an_equality_is_not_tiny(asynchronous):
    options = {"equalities": [lambda x: x.sum() - 4.1], "keep_feasible": True, **DE}
    options |= {"asynchronous": asynchronous, "max_evaluations": 30, "in_process": True}
    result = optide.minimize(lambda x: x @ x, [(-50, 50)] * 3, **options)
    assert result.success and "equality" not in result.notice


def test_a_notice_says_that_every_value_was_the_same_penalty(minimize):
    result = minimize(lambda x: 1e10, BOX, max_evaluations=12, **DE)
    assert "Every value was 1e+10" in result.notice
    assert not minimize(lambda x: 0, BOX, constraints=[at_least(1)], max_evaluations=12).notice


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_infinite_option_counts_only_where_it_is_used():
    bounds = [optide.Choice([1, 2, math.inf]), (0, 1)]
    rows = optimize.LinearConstraint([[0, 1], [1, 0]], lb=[0.5, 2])
    options = {"constraints": rows, "max_evaluations": 40, "seed": 1, "in_process": True}
    result = optide.minimize(lambda x: 1 / x[0] + x[1], bounds, **options)
    assert result.success and result.x == pytest.approx([math.inf, 0.5], abs=0.05)


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (optide.Answer(1, constraints=[1], ruled_out=True), "but has a value"),
        (optide.Answer(None, ruled_out=True), "but has no constraints"),
    ],
)
def test_each_mistake_in_ruling_out_has_its_own_message(answer, fault):
    with pytest.raises(optide.InvalidAnswer, match=fault):
        optide.minimize(lambda x: answer, BOX, in_process=True)


def test_resuming_warns_of_what_it_ignores(client, caplog):
    job = client.submit(bounds=BOX, max_evaluations=20, **DE)
    changed = {"parameters": {"population_size": 11}, "stall_evaluations": 9, "max_duration": 60}
    assert client.minimize(sphere, BOX, resume=job.id, **changed).nfev == 20
    assert "keeps its own parameters, max_duration, stall_evaluations" in caplog.text


def test_an_evaluators_constraints_are_checked_on_an_earlier_jobs_winner(client):
    options = {"max_evaluations": 30, "seed": 1}
    first = client.minimize(sphere, BOX, constraints=[at_least(1)], **options)
    job = client.submit(bounds=BOX, warm_start=first.job_id, **options)
    result = job.evaluate(sphere, constraints=[at_least(2)])
    assert result.success and result.x == pytest.approx([2, 0], abs=1e-3)

    job = client.submit(bounds=BOX, warm_start=first.job_id, max_evaluations=100_000, seed=1)
    stopped = job.evaluate(sphere, constraints=[at_least(2)], callback=lambda p: p.evaluations > 0)
    assert not stopped.success and "and violates them" in stopped.message
