import dataclasses
import heapq
import math

import numpy as np
import pytest

import optide_engine
from optide_engine import algorithms
from optide_engine.asynchronous.run import AsynchronousRun
from optide_engine.linear.constraints import LinearConstraint
from optide_engine.outcomes import Outcome
from optide_engine.problem import InitialPoint, Problem
from optide_engine.space import Space, Variable

NAMES = ["auto", "bayesian", "cma-es", "de", "lshade"]
BOX = Space([Variable(-5, 5)] * 3)
MIXED = Space(
    [Variable(1e-3, 10, log=True), Variable(-5, 5, "integer"), Variable(0, 3, "categorical")]
)
GRID = Space([Variable(0, 3, "integer")] * 3)


def sphere(x):
    return Outcome(float(((x - 1) ** 2).sum()))


def valley(x):
    return Outcome(float((x[0] + x[1] - 1) ** 2 + 100 * (x[0] - x[1]) ** 2 + (x[2] - x[0]) ** 2))


def rastrigin(x):
    return Outcome(float((x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum()))


def fenced(x):
    return Outcome(sphere(x).value, [2 - x[0]])


def ruling_out(x):
    return Outcome(math.nan, [2 - x[0]], ruled_out=True) if x[0] < 2 else fenced(x)


def failing(x):
    return Outcome(math.nan) if x[1] < 0 else fenced(x)


def on_a_plane(x):
    return Outcome(sphere(x).value, equalities=[x.sum() - 6])


def with_noise(function):
    rng = np.random.default_rng(0)
    return lambda x: function(x)._replace(value=function(x).value + 0.1 * rng.standard_normal())


def new_run(problem, name="auto"):
    algorithm = algorithms.find(name)
    run = AsynchronousRun(problem, lambda search: algorithm.run(search, algorithm.configure({})))
    run.start()
    return run


class Cluster:
    """Evaluators on a simulated clock. Its journal has each point and each answer, in order."""

    def __init__(self, run, function, evaluators=8, lost=()):
        self.run, self.function, self.evaluators, self.lost = run, function, evaluators, lost
        self.journal, self.points, self.out, self.now = [], [], [], 0.0
        self.rng = np.random.default_rng(evaluators)

    def work(self):
        run = self.run
        while not run.reason:
            while len(self.out) < self.evaluators and (asked := run.ask()):
                self.journal.append(asked)
                self.points.append(tuple(asked[1]))
                if asked[0] not in self.lost:
                    heapq.heappush(self.out, (self.now + self.rng.lognormal(-0.5, 1), *asked))
            if not self.out:
                break
            self.now, number, point = heapq.heappop(self.out)
            self.journal.append((number, self.function(point)))
            run.tell(*self.journal[-1])
        run.close()
        return self


def solve(problem, function, name="auto", **options):
    return Cluster(new_run(problem, name), function, **options).work()


def replay(run, journal):
    for number, entry in journal:
        if isinstance(entry, Outcome):
            run.tell(number, entry)
        else:
            again, point = run.ask()
            assert again == number and point.tobytes() == entry.tobytes()


def test_those_that_can():
    assert [name for name in algorithms.names() if algorithms.find(name).asynchronous] == NAMES


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("noisy", [False, True])
def test_the_whole_budget_goes_out_with_no_answer(name, noisy):
    run = new_run(Problem(BOX, 1, 400, noisy=noisy), name)
    asked = list(iter(run.ask, None))
    assert [number for number, _ in asked] == list(range(400)) and not run.reason
    assert noisy or len({point.tobytes() for _, point in asked}) == 400
    for number, point in reversed(asked):
        run.tell(number, sphere(point))
    best = run.ledger.best
    assert run.reason == "max_evaluations" and (asked[best.evaluation - 1][1] == best.point).all()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("space", "function", "noisy"),
    [
        (BOX, valley, False),
        (MIXED, sphere, False),
        (BOX, ruling_out, False),
        (BOX, failing, False),
        (BOX, on_a_plane, False),
        (BOX, fenced, True),
    ],
)
def test_the_budget_is_exact_and_a_journal_replays_under_a_larger_one(name, space, function, noisy):
    problem = Problem(space, 2, 120, noisy=noisy)
    function = with_noise(function) if noisy else function
    first = solve(problem, function, name)
    assert (first.run.reason, first.run.ledger.evaluations) == ("max_evaluations", 120)
    run = new_run(dataclasses.replace(problem, max_evaluations=200, earlier_budgets=[120]), name)
    replay(run, first.journal)
    points = first.points + Cluster(run, function, evaluators=3).work().points
    assert (run.reason, run.ledger.evaluations) == ("max_evaluations", 200)
    assert noisy or len(set(points)) == len(points)


def test_an_extension_does_not_wait_for_the_points_that_are_out():
    first = solve(Problem(BOX, 1, 50), sphere, lost={7})
    assert not first.run.reason
    run = new_run(Problem(BOX, 1, 60, earlier_budgets=[50]))
    replay(run, first.journal)
    assert len(list(iter(run.ask, None))) == 10


@pytest.mark.parametrize(
    ("name", "budget", "error"),
    [
        ("auto", 600, 1e-8),
        ("bayesian", 600, 1e-6),
        ("cma-es", 1500, 1e-6),
        ("de", 3000, 1e-4),
        ("lshade", 3000, 1e-8),
    ],
)
def test_points_that_are_never_answered_do_not_stop_the_search(name, budget, error):
    cluster = solve(Problem(BOX, 1, budget), valley, name, lost=set(range(0, budget, 25)))
    assert len(cluster.points) == budget and cluster.run.ledger.best.fitness < error


@pytest.mark.parametrize("lost", range(6, 40, 3))
def test_a_backup_stands_in_for_any_one_point_that_auto_waits_for(lost):
    problem = Problem(Space([Variable(-4, 6)] * 4), 1, 500, target=1e-3)
    cluster = solve(problem, rastrigin, evaluators=5, lost={lost})
    points = np.array(cluster.points)
    assert cluster.run.ledger.best.fitness < 1e-3 and len(set(cluster.points)) == len(points)
    assert (np.abs(points - points[lost]).max(axis=1) < 1e-14).sum() <= 2


def test_a_backup_stays_within_the_bounds_and_keeps_whole_numbers():
    space = Space([Variable(0, 3, "integer"), Variable(2, 2), Variable(0, 1)])
    for point in np.array([[1, 2, 0], [1, 2, 1], [1, 2, 1e-300]]):
        nudged = space.nudged(point)
        assert (nudged != point).tolist() == [False, False, True]
        assert np.allclose(nudged, point, rtol=0, atol=1e-15) and not space.faults(nudged).any()


@pytest.mark.parametrize("evaluators", [1, 6, 40])
@pytest.mark.parametrize(
    ("space", "function", "lowest"),
    [
        (BOX, fenced, 1),
        (BOX, ruling_out, 1),
        (BOX, failing, 1),
        (BOX, on_a_plane, 3),
        (MIXED, sphere, 0),
    ],
)
def test_auto_solves_each_kind_of_problem(evaluators, space, function, lowest):
    problem = Problem(space, 3, 400 + 40 * evaluators, target=lowest + 1e-3)
    assert solve(problem, function, evaluators=evaluators).run.reason == "target"


def test_auto_searches_the_variables_of_a_sum_side_by_side():
    problem = Problem(Space([Variable(-4, 6)] * 8), 1, 1600, target=1e-3)
    assert solve(problem, rastrigin, evaluators=16).run.reason == "target"


@pytest.mark.parametrize(("evaluators", "repeats"), [(1, 10), (16, 10), (100, 5)])
def test_a_noisy_result_is_a_mean_that_its_error_covers(evaluators, repeats):
    """With 100 evaluators, several finalists share the last repeats."""
    function, misses = with_noise(sphere), []
    for seed in range(5):
        problem = Problem(BOX, seed, 600, noisy=True)
        best = solve(problem, function, evaluators=evaluators).run.ledger.best
        truth = sphere(best.point).value
        assert best.repeats >= repeats and truth < 0.3
        misses.append(abs(best.outcome.value - truth) / best.errors.value)
    assert np.median(misses) < 2


@pytest.mark.parametrize(("evaluators", "budget"), [(32, 100), (64, 200)])
def test_a_noisy_search_of_few_call_times_reports_one_of_its_best_points(evaluators, budget):
    function = with_noise(sphere)
    problems = [Problem(BOX, seed, budget, noisy=True) for seed in range(5)]
    bests = [solve(each, function, evaluators=evaluators).run.ledger.best for each in problems]
    assert max(sphere(best.point).value for best in bests) < 1
    assert min(best.repeats for best in bests) >= 2


def test_a_far_better_draw_that_came_too_late_to_repeat_is_mentioned():
    cluster = solve(Problem(BOX, 1, 200, noisy=True), with_noise(sphere), lost={30})
    assert not cluster.run.ledger.doubt()
    cluster.run.tell(30, Outcome(-50))
    assert cluster.run.ledger.best.repeats >= 2
    assert "Another point gave -50" in cluster.run.ledger.doubt()


def test_a_stall_does_not_wait_for_a_point_that_is_never_answered():
    run = solve(Problem(BOX, 1, 5_000, stall_evaluations=100), sphere, lost={3}).run
    assert (run.reason, run.pending > 0) == ("stalled", True)


@pytest.mark.parametrize(("limit", "is_hasty"), [(30, True), (160, False)])
def test_a_stall_allows_for_the_points_that_are_out(limit, is_hasty):
    problem = Problem(BOX, 1, 5_000, stall_evaluations=limit)
    ledger = solve(problem, lambda x: Outcome(1.0), evaluators=16).run.ledger
    assert ledger.evaluations == 16 + limit
    assert ("stall_evaluations to 160 or more" in ledger.doubt()) == is_hasty


@pytest.mark.parametrize(("target", "is_reached"), [(0.8, False), (3, True)])
def test_quick_calls_with_low_values_do_not_reach_a_target_alone(target, is_reached):
    """The value is the call's own time, with a mean of 1 everywhere."""
    for seed in range(8):
        run = new_run(Problem(BOX, seed, 400, noisy=True, target=target), "de")
        rng, now, out = np.random.default_rng(seed), 0.0, []
        while not run.reason:
            while len(out) < 16 and (asked := run.ask()):
                time = rng.lognormal(-0.32, 0.8)
                heapq.heappush(out, (now + time, asked[0], time))
            now, number, time = heapq.heappop(out)
            run.tell(number, Outcome(time))
        assert (run.reason == "target") == is_reached


@pytest.mark.parametrize("rule", [{"target": 0.5}, {"stall_evaluations": 60}])
def test_a_noisy_run_that_ends_early_reports_a_mean(rule):
    run = solve(Problem(BOX, 1, 5_000, noisy=True, **rule), with_noise(sphere)).run
    assert run.reason in ("target", "stalled") and run.ledger.evaluations < 2_000
    assert run.ledger.best.repeats >= 2


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("evaluators", [3, 100])
def test_a_small_space_is_exhausted(name, evaluators):
    cluster = solve(Problem(GRID, 1, 500), sphere, name, evaluators=evaluators)
    assert (
        cluster.run.reason == "exhausted" and len(set(cluster.points)) == len(cluster.points) == 64
    )
    assert cluster.run.ledger.evaluations == 64


@pytest.mark.parametrize("noisy", [False, True])
def test_fixed_variables_give_their_only_point(noisy):
    run = solve(Problem(Space([Variable(2, 2)] * 2), 1, 100, noisy=noisy), sphere).run
    assert run.reason == "exhausted" and run.ledger.best.outcome.value == 2
    assert noisy or run.ledger.evaluations == 1


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("noisy", [False, True])
def test_a_function_that_always_fails_spends_the_budget(name, noisy):
    run = solve(Problem(BOX, 1, 150, noisy=noisy), lambda x: Outcome(math.nan), name).run
    assert (run.reason, run.ledger.evaluations, run.ledger.best) == ("max_evaluations", 150, None)


def test_a_problem_with_no_allowed_point_ends():
    never = LinearConstraint([1, 1, 1], 14.99999, math.inf)
    assert solve(Problem(BOX, 1, 50, linear_constraints=[never]), sphere, "de").run.reason
    run = solve(Problem(BOX, 1, 50), lambda x: Outcome(math.nan, [1], ruled_out=True), "de").run
    assert (run.reason, run.ledger.evaluations, run.pending) == ("ruled_out", 0, 0)


def test_no_point_misses_a_linear_constraint():
    limits = [LinearConstraint([1, 1, 1], 6, 6), LinearConstraint([1, 0, 0], 3, math.inf)]
    cluster = solve(Problem(BOX, 1, 400, linear_constraints=limits), sphere)
    points = np.array(cluster.points)
    assert np.allclose(points.sum(axis=1), 6, atol=1e-4) and (points[:, 0] >= 3).all()
    assert cluster.run.ledger.best.fitness == pytest.approx(4.5, abs=1e-2)


@pytest.mark.parametrize("name", NAMES)
def test_initial_points_go_first_and_once(name):
    given = [
        InitialPoint([0.3, 2, 1]),
        InitialPoint([0.7, 1, 1]),
        InitialPoint([2, 0, 0], Outcome(3)),
    ]
    points = solve(Problem(MIXED, 1, 100, initial_points=given), sphere, name).points
    assert points[:2] == [(0.3, 2, 1), (0.7, 1, 1)]
    for each in given:
        assert np.isclose(points[2:], each.point, rtol=1e-14).all(axis=1).sum() == 0


def test_a_good_start_serves_within_huge_bounds():
    space = Space([Variable(-1e12, 1e12)] * 3)
    problem = Problem(space, 1, 800, initial_points=[InitialPoint([2, 2, 2])], target=1e-6)
    assert solve(problem, valley).run.reason == "target"


@pytest.mark.parametrize("target", [None, 0.5])
def test_an_earlier_best_under_other_constraints_is_not_the_answer(target):
    stale = InitialPoint([1, 1, 1], Outcome(0, [-1]), earlier=True)
    cluster = solve(Problem(BOX, 1, 300, initial_points=[stale], target=target), fenced)
    best = cluster.run.ledger.best
    assert best.point[0] >= 2 and cluster.points[best.evaluation - 1] == tuple(best.point)


def test_an_earlier_best_that_still_holds_reaches_the_target():
    known = InitialPoint([2, 1, 1], Outcome(1, [0]), earlier=True)
    run = solve(Problem(BOX, 1, 300, initial_points=[known], target=1), fenced, evaluators=1).run
    assert (run.reason, run.ledger.evaluations) == ("target", 1)


def test_an_answer_after_the_end_counts():
    run = new_run(Problem(BOX, 1, 100, target=5))
    (first, _), (second, point) = run.ask(), run.ask()
    run.tell(first, Outcome(4))
    assert run.reason == "target" and run.ask() is None
    run.tell(second, Outcome(3))
    assert run.ledger.evaluations == 2 and (run.ledger.best.point == point).all()


@pytest.mark.parametrize("name", ["auto", "lshade"])
def test_with_no_budget_it_goes_on(name):
    def falling(x):
        return Outcome(float(x[0] ** 2 - run.ledger.evaluations))

    run = new_run(Problem(Space([Variable(-5, 5)]), 1, None, target=-2_500), name)
    assert Cluster(run, falling).work().run.reason == "target"


def test_wide_batches_are_full_and_repeat():
    def search(**budgets):
        batches = []

        def function(points):
            batches.append(points.tolist())
            return [valley(point).value for point in points]

        options = {"parameters": {"parallelism": 64}, "seed": 1, **budgets}
        return optide_engine.minimize(function, [(-5, 5)] * 3, **options), batches

    result, batches = search(max_evaluations=900)
    assert list(map(len, batches)) == [64] * 14 + [4] and result.fun < 1e-8
    assert search(max_evaluations=1_000, earlier_budgets=[900])[1][:15] == batches
