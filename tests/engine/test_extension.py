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
    for seed in range(12, 24):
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


@pytest.mark.parametrize("noisy", [False, True])
def test_a_run_may_be_given_a_past_beyond_some_of_its_budgets(noisy):
    """As a worker does for a later segment of a journal."""
    recorded = Recorded(bumpy)
    method = algorithms.find("auto")
    problem = Problem(Space(REALS), 1, 70, noisy=noisy, earlier_budgets=[10, 20, 30, 50])
    run = Run(problem, lambda search: method.function(search, method.configure({})), recorded)
    run.ledger.evaluations = 30
    assert run.execute() == StopReason.MAX_EVALUATIONS
    assert len(recorded.points) == 40 and 20 in np.cumsum(recorded.sizes)


@pytest.mark.parametrize("algorithm", ["lshade", "lshade-epsin", "lsrtde"])
def test_a_shrunken_population_grows_back_to_its_size_under_the_new_budget(algorithm):
    problem = with_budgets(Problem(Space(REALS * 3), 1, 1), [500, 2_000])
    recorded, *_ = execute(problem, bumpy, algorithm, population_size=44)
    sizes, ends = np.array(recorded.sizes), np.cumsum(recorded.sizes)
    assert sizes[ends <= 500][-1] <= 5
    assert sizes[ends > 520][0] == pytest.approx(44 - 40 * 500 / 2_000, abs=1)


def test_auto_takes_the_steps_that_its_first_budget_could_not_afford():
    """Only its line searches solve Rastrigin's function this soon."""

    def rastrigin(points):
        return (10 + (points - 1.3) ** 2 - 10 * np.cos(2 * np.pi * (points - 1.3))).sum(axis=1)

    problem = Problem(Space(REALS * 2), 1, 30)
    assert execute(problem, rastrigin, "auto")[2].best.fitness > 10
    assert execute(with_budgets(problem, [30, 900]), rastrigin, "auto")[2].best.fitness < 1e-6


def test_a_small_extension_adds_to_a_noisy_mean():
    problem = Problem(Space(REALS), 1, 1_000, noisy=True)
    before = execute(problem, sphere, "de")[2].best
    after = execute(with_budgets(problem, [1_000, 1_050]), sphere, "de")[2].best
    assert np.array_equal(after.point, before.point)
    assert after.repeats == before.repeats + 5


@pytest.mark.parametrize("budgets", [[60, 400], range(60, 401, 10)], ids=["once", "often"])
def test_a_noisy_mean_improves_and_stays_honest(budgets):
    gains, misses = [], []
    for seed in range(20):
        problem = Problem(Space(REALS), seed, 60, noisy=True)
        before = execute(problem, sphere, "cma-es")[2].best
        after = execute(with_budgets(problem, budgets), sphere, "cma-es")[2].best
        true_before, true_after = sphere(np.array([before.point, after.point]))
        gains.append(true_before - true_after)
        misses.append((after.outcome.value - true_after) * np.sqrt(after.repeats))
    assert np.median(gains) > 0.3
    assert abs(np.mean(misses)) < 3 / np.sqrt(len(misses))  # The noise has a deviation of 1.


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
