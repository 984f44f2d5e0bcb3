"""`Search` and `Run`, driven by small scripted algorithms."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optide_engine import InvalidProblem, Variable, minimize
from optide_engine.outcomes import Outcome, Outcomes
from optide_engine.problem import InitialPoint, Problem
from optide_engine.runner import Run
from optide_engine.space import Space
from tests.engine.recording import Recorded, sphere

seeded = settings(derandomize=True, deadline=None, max_examples=60)
LINE = (Variable(-1, 1),)


def random_search(search, size=7):
    while True:
        search.evaluate(search.sample(size))


def execute(algorithm, function=sphere, variables=LINE, budget=100, chooser=None, **options):
    run = Run(Problem(Space(variables), 1, budget, **options), algorithm, function, chooser)
    return run.execute(), run.ledger


@seeded
@given(st.integers(1, 300), st.integers(1, 40), st.booleans(), st.booleans(), st.integers(0, 5))
def test_any_batch_size_spends_exactly_the_budget(budget, size, noisy, remember, starts):
    function = Recorded(sphere)
    reason, ledger = execute(
        lambda search: random_search(search, size),
        function,
        budget=budget,
        noisy=noisy,
        remember=remember,
        initial_points=[InitialPoint([index / 10]) for index in range(starts)],
    )
    assert reason == "max_evaluations"
    assert len(function.points) == ledger.evaluations == budget and min(function.sizes) > 0


def test_an_algorithm_cannot_swallow_the_end():
    def stubborn(search):
        for _ in range(1_000):
            with contextlib.suppress(Exception):
                search.evaluate(search.sample(30))

    reason, ledger = execute(stubborn)
    assert (reason, ledger.evaluations) == ("max_evaluations", 100)


def test_an_algorithm_that_returns_has_converged():
    reason, ledger = execute(lambda search: search.evaluate(search.sample(4)))
    assert (reason, ledger.evaluations) == ("converged", 4)


def test_a_stray_position_is_evaluated_on_the_edge():
    function = Recorded(sphere)
    execute(lambda search: search.evaluate(np.array([[9], [-math.inf], [math.nan]])), function)
    assert function.points.ravel().tolist() == [1, -1, -1]


def test_a_known_point_is_free_and_keeps_its_place_in_the_batch():
    def repeating(search):
        search.evaluate(np.array([[0.5], [0.0]]))
        assert search.evaluate(np.array([[1], [0.5], [1], [-0.0]])).tolist() == [1, 0.25, 1, 0]

    function = Recorded(sphere)
    execute(repeating, function, remember=True)
    assert function.points.ravel().tolist() == [0.5, 0, 1]


def test_an_algorithm_that_proposes_one_point_for_ever_still_covers_the_space():
    def stuck(search):
        while True:
            search.evaluate(np.zeros((1, 1)))

    function = Recorded(sphere)
    reason, _ = execute(stuck, function, [Variable(0, 79, "integer")], remember=True)
    assert reason == "exhausted" and sorted(function.points.ravel()) == list(range(80))


def test_given_values_are_not_paid_for_and_lead_the_first_sample_best_first():
    def inspect(search):
        positions = search.sample(3)
        assert positions[:2].ravel().tolist() == [0.2, 0.9]
        assert search.evaluate(positions)[:2].tolist() == [-3, 4]

    starts = [(0.9, 4.0), (0.5, math.nan), (0.2, -3.0)]
    initial = [InitialPoint([x], Outcome(value)) for x, value in starts]
    _, ledger = execute(inspect, initial_points=initial)
    assert (ledger.evaluations, ledger.best.fitness, ledger.best.evaluation) == (1, -3, 0)


def test_a_given_value_that_meets_the_target_costs_nothing():
    initial = [InitialPoint([0.0], Outcome(5.0))]
    reason, ledger = execute(random_search, initial_points=initial, target=4, maximize=True)
    assert (reason, ledger.evaluations) == ("target", 0)


def test_an_infeasible_value_does_not_meet_the_target():
    def infeasible(points):
        return Outcomes(sphere(points), np.ones((len(points), 1)))

    reason, ledger = execute(random_search, infeasible, target=10)
    assert reason == "max_evaluations" and not ledger.best.feasible


@pytest.mark.parametrize(("tolerance", "spent"), [(0, 100), (0.1, 28)])
def test_stalling_counts_only_gains_above_the_tolerance(tolerance, spent):
    function = Recorded(lambda points: np.full(len(points), -1e-3 * len(function.batches)))
    _, ledger = execute(random_search, function, stall_evaluations=20, stall_tolerance=tolerance)
    assert ledger.evaluations == spent


def test_with_no_budget_the_horizon_doubles():
    def planning(search):
        horizons.append(search.budget)
        if len(horizons) < 4:
            random_search(search, 500)

    horizons = []
    execute(planning, budget=None)
    assert horizons == [1_000, 1_000, 2_000, 4_000]


def test_a_noisy_best_is_the_mean_of_fresh_draws():
    noise = np.random.default_rng(0)
    _, ledger = execute(random_search, lambda x: noise.normal(size=len(x)), budget=3000, noisy=True)
    assert ledger.best.repeats > 30
    assert abs(ledger.best.fitness) < 0.5  # The luckiest single draw is below -3.


@pytest.mark.parametrize("known", [50, 200, 350])
def test_races_among_known_points_stay_within_the_budget(known):
    given = [InitialPoint([x], Outcome(x)) for x in np.linspace(-1, 1, known)]
    assert execute(random_search, noisy=True, initial_points=given)[1].evaluations == 100


def test_an_objective_stands_in_for_a_person_and_pays_once_for_each_point():
    def comparing(search):
        groups = [np.array([[0.9], [0.1]]), np.array([[0.1], [-0.1], [0.5]])]
        assert search.choose(groups).tolist() == [1, 0]
        assert search.choose(groups[::-1]).tolist() == [0, 1]

    assert execute(comparing)[1].evaluations == 4


def test_a_person_is_never_shown_two_equal_points():
    def comparing(search):
        groups = [np.array([[0.2], [0.2]]), np.array([[0.2], [0.2], [0.7]])]
        assert search.choose(groups).tolist() == [0, 2]

    def person(points):
        shown.append(points.ravel().tolist())
        return 1

    shown = []
    _, ledger = execute(comparing, None, chooser=person)
    assert shown == [[0.2, 0.7]] and ledger.evaluations == 1


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("seed", -1),
        ("seed", 0.5),
        ("max_evaluations", 0),
        ("target", math.nan),
        ("stall_evaluations", 0),
        ("stall_tolerance", -1),
        ("equality_tolerance", math.inf),
    ],
)
def test_a_bad_setting_is_refused_by_name(field, value):
    with pytest.raises(InvalidProblem) as refusal:
        Problem(Space(LINE), **{"seed": 1, "max_evaluations": 10, field: value})
    assert refusal.value.field == field


@st.composite
def variables(draw):
    kind, log = draw(st.sampled_from(["real", "integer"])), draw(st.booleans())
    numbers = st.integers(1, 10**9) if kind == "integer" else st.floats(1e-100, 1e100)
    sign = 1 if log else draw(st.sampled_from([1, -1]))
    return Variable(*sorted([sign * draw(numbers), draw(numbers)]), kind, log)


@seeded
@given(st.lists(variables(), min_size=1, max_size=4), st.floats(0, 1))
def test_every_position_decodes_to_a_legal_point_that_encodes_back(chosen, share):
    space = Space(chosen)
    between = np.clip(space.lower + share * (space.upper - space.lower), space.lower, space.upper)
    points = space.decode(np.array([space.lower, between, space.upper]))
    assert not space.faults(points).any()
    assert space.decode(space.encode(points)) == pytest.approx(points, rel=1e-12)


@seeded
@given(st.lists(st.tuples(st.floats(), st.floats()), min_size=2, max_size=2))
def test_fitness_never_contradicts_feasibility_first(rows):
    def standing(value, constraint):
        if not math.isfinite(value) or math.isnan(constraint):
            return (2, constraint) if constraint > 0 else (3, 0)
        return (1, constraint) if constraint > 0 else (0, value)

    rows.sort(key=lambda row: standing(*row))
    better, worse = Outcomes.from_rows([Outcome(v, [g]) for v, g in rows]).fitness(1, 0)
    assert better < worse if standing(*rows[0])[0] < standing(*rows[1])[0] else better <= worse


def test_races_between_an_algorithms_restarts_stay_within_the_budget():
    noise = np.random.default_rng(0)
    for budget in range(60, 100):
        result = minimize(
            lambda points: sphere(points) + noise.normal(size=len(points)),
            [Variable(0, 5, "integer")] * 2,
            algorithm="ide",
            noisy=True,
            max_evaluations=budget,
            seed=budget,
        )
        assert result.nfev <= budget
