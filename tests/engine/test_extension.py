"""A run whose budget is extended repeats the shorter run, and then goes on."""

import dataclasses

import numpy as np
import pytest

from optide_engine import Variable, algorithms
from optide_engine.errors import InvalidProblem
from optide_engine.linear.constraints import LinearConstraint
from optide_engine.outcomes import Outcome, Outcomes
from optide_engine.problem import InitialPoint, Problem
from optide_engine.runner import Run
from optide_engine.space import Space
from optide_engine.stopping import StopReason
from tests.engine.recording import Recorded, sphere

REALS = [Variable(-5, 5)] * 3
MIXED = [Variable(1e-3, 5, log=True), Variable(-9, 9, "integer"), Variable(0, 3, "categorical")]
FEW = [Variable(0, 3, "integer")] * 3
HUGE = [Variable(-1e12, 1e12)] * 3


def bumpy(points):
    return sphere(points - 1) + np.sin(5 * points).sum(axis=1)


def constrained(points):
    return Outcomes(bumpy(points), 4 - sphere(points)[:, None])


def ruled_out(points):
    conditions = np.cos(points[:, :1]) - 0.5
    return Outcomes(np.where(conditions[:, 0] > 0, np.nan, bumpy(points)), conditions)


def failing(points):
    return np.where(points[:, 1] < 2, np.nan, bumpy(points))


def with_noise(function, seed):
    rng = np.random.default_rng(seed)

    def noisy(points):
        answer = function(points)
        values = answer.values if isinstance(answer, Outcomes) else answer
        values += rng.standard_normal(len(points))
        return answer

    return noisy


def execute(problem, function, algorithm, **parameters):
    method = algorithms.find(algorithm)
    settings = method.configure(parameters)
    recorded = Recorded(with_noise(function, problem.seed) if problem.noisy else function)
    run = Run(problem, lambda search: method.function(search, settings), recorded)
    return recorded, run.execute(), run.ledger


def with_budgets(problem, budgets):
    return dataclasses.replace(problem, earlier_budgets=budgets[:-1], max_evaluations=budgets[-1])


def random_case(algorithm, seed):
    rng = np.random.default_rng([seed, *algorithm.encode()])

    def pick(*options):
        return options[rng.integers(len(options))]

    space = Space(pick(REALS, REALS, MIXED, FEW, HUGE))
    function = pick(bumpy, bumpy, constrained, ruled_out, failing)
    points = space.decode(rng.uniform(space.lower, space.upper, (pick(0, 0, 2, 30), 3)))
    known = pick(None, None, Outcome(3.0)) if function in (bumpy, failing) else None
    is_earlier = pick(False, True) and known is not None
    problem = Problem(
        space,
        seed,
        1,
        maximize=pick(False, False, True),
        target=pick(None, None, None, 0.0),
        stall_evaluations=pick(None, None, None, 25),
        initial_points=[InitialPoint(point, known, is_earlier) for point in points],
        noisy=pick(False, False, True),
        remember=pick(True, True, False),
        linear_constraints=pick([], [], [], [LinearConstraint([1, 1, 0], -np.inf, 3)]),
    )
    is_parallel = "parallelism" in vars(algorithms.find(algorithm).configure({}))
    parameters = {"parallelism": pick(1, 4)} if is_parallel else {}
    budgets = np.cumsum([rng.integers(1, pick(4, 30, 90)) for _ in range(3)]).tolist()
    return problem, function, parameters, budgets


def check_contract(algorithm, seed):
    problem, function, parameters, budgets = random_case(algorithm, seed)
    before, ended = [], StopReason.MAX_EVALUATIONS
    for count in range(1, len(budgets) + 1):
        extended = with_budgets(problem, budgets[:count])
        recorded, reason, ledger = execute(extended, function, algorithm, **parameters)
        batches = [batch.tobytes() for batch in recorded.batches]
        assert batches[: len(before)] == before, seed
        assert ledger.evaluations <= extended.max_evaluations, seed
        if reason == StopReason.MAX_EVALUATIONS:
            assert ledger.evaluations == extended.max_evaluations, seed
        if ended != StopReason.MAX_EVALUATIONS:
            assert (reason, batches) == (ended, before), seed
        if problem.remember and not problem.noisy and batches:
            assert len(np.unique(recorded.points, axis=0)) == len(recorded.points), seed
        before, ended = batches, reason


@pytest.mark.parametrize("algorithm", algorithms.names())
def test_an_extension_changes_nothing_before_it(algorithm):
    for seed in range(12 if algorithm == "auto" else 3):
        check_contract(algorithm, seed)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", algorithms.names())
def test_an_extension_changes_nothing_in_many_more_problems(algorithm):
    for seed in range(12, 60):
        check_contract(algorithm, seed)


@pytest.mark.parametrize("algorithm", ["de", "cma-es", "shade"])
@pytest.mark.parametrize("remember", [False, True])
def test_an_algorithm_without_a_plan_carries_on_as_if_the_budget_had_been_its_own(
    algorithm, remember
):
    problem = Problem(Space(REALS), 1, 700, remember=remember)
    whole, *_ = execute(problem, bumpy, algorithm)
    extended, *_ = execute(with_budgets(problem, [1, 2, 50, 123, 124, 700]), bumpy, algorithm)
    assert np.array_equal(extended.points, whole.points)


@pytest.mark.parametrize(
    ("earlier", "budget", "message"),
    [
        ([5], None, "need a max_evaluations"),
        ([0], 9, "1 or more, not 0"),
        ([5, 5], 9, "5 follows 5"),
        ([5, 9], 9, "9 follows 9"),
    ],
)
def test_earlier_budgets_must_rise_to_the_budget(earlier, budget, message):
    with pytest.raises(InvalidProblem, match=message):
        Problem(Space(REALS), 1, budget, earlier_budgets=earlier)
