"""Interactive DE, driven by an objective and by a stand-in for a person."""

import itertools

import numpy as np
import pytest

from optide_engine import Variable, algorithms
from optide_engine.algorithms.ide import IdeParameters, make_thirds, make_trials
from optide_engine.problem import InitialPoint, Problem
from optide_engine.runner import Run
from optide_engine.space import Space

BOX = [Variable(-1, 3), Variable(0, 8), Variable(2, 4)]
VARIANTS = [
    {"variant": "paired"},
    {"variant": "triple"},
    {"variant": "triple", "opposite": "target"},
    {"variant": "quadruple"},
    {"variant": "memetic"},
    {"variant": "memetic", "perturbation": "uniform", "repair": "redraw"},
]
EVERY_FORM = pytest.mark.parametrize(
    "settings",
    [{**variant, "base": base} for variant in VARIANTS for base in ("best", "rand")],
    ids=lambda settings: "-".join(settings.values()),
)


def taste(points):
    return ((points - [2.1, 1.3, 2.4][: points.shape[1]]) ** 2).sum(axis=1)


class Session:
    """One finished run, with the groups shown and the favourite on show beside each."""

    def __init__(self, budget, settings, *, person=True, variables=BOX, judge=taste, **problem):
        self.groups, self.favourites, self._judge = [], [], judge
        ide = algorithms.find("ide")
        self.run = Run(
            Problem(Space(variables), 3, budget, **problem),
            lambda search: ide.function(search, ide.configure(settings)),
            **({"chooser": self._choose} if person else {"evaluator": self._evaluate}),
        )
        self.reason = self.run.execute()
        self.best = self.run.ledger.best.point
        self.shown = np.concatenate(self.groups)

    def _evaluate(self, points):
        self.groups.append(points.copy())
        return self._judge(points)

    def _choose(self, points):
        self.favourites.append(self.run.ledger.best and self.run.ledger.best.point)
        return int(self._evaluate(points).argmin())

    @property
    def points(self):
        return set(map(tuple, self.shown))


@EVERY_FORM
def test_any_budget_is_spent_exactly_and_the_result_is_the_best_shown(settings):
    for budget in [*range(1, 26), 61]:
        session = Session(budget, {**settings, "population_size": 5})
        assert (len(session.groups), session.reason) == (budget, "max_evaluations")
        assert np.array_equal(session.best, session.shown[taste(session.shown).argmin()])


@EVERY_FORM
def test_a_person_takes_the_objectives_path(settings):
    whole = {**settings, "generations": 12, "population_size": 5, "restart_distance": 0.1}
    person, objective = Session(9999, whole), Session(9999, whole, person=False)
    assert person.points == objective.points and np.array_equal(person.best, objective.best)
    assert person.reason == objective.reason == "converged"
    assert Session(37, whole).points < objective.points


@pytest.mark.parametrize(
    ("variant", "shown", "choices"),
    [("paired", 2, 419), ("triple", 3, 410), ("quadruple", 4, 407), ("memetic", 2, 819)],
)
def test_the_papers_twenty_generations_and_the_last_knockout(variant, shown, choices):
    table = {"population_size": 20, "generations": 20, "scale_factor": 1, "crossover_rate": 1}
    session = Session(9999, {**table, "variant": variant, "base": "rand", "repair": "redraw"})
    assert len(session.groups) == choices
    assert max(map(len, session.groups)) == len(session.groups[0]) == shown


@pytest.mark.parametrize(
    ("settings", "mirrored"), [(VARIANTS[1], [1]), (VARIANTS[2], [0]), (VARIANTS[3], [0, 1])]
)
def test_the_extra_candidates_are_opposites(settings, mirrored):
    group = Session(50, {**settings, "base": "rand"}).groups[0]
    assert group[2:] + group[mirrored] == pytest.approx(np.tile([2, 8, 6], (len(mirrored), 1)))


@pytest.mark.parametrize(
    ("perturbation", "mean", "deviation"), [("normal", 0, 1), ("uniform", 0.5, 12**-0.5)]
)
def test_the_third_point_scatters_each_coordinate_around_the_winner(
    make_search, perturbation, mean, deviation
):
    search = make_search(taste, [(-99, 99)] * 2)
    pairs = np.tile([[1.0, 1.0], [3.0, 3.0]], (2000, 1, 1))
    thirds = make_thirds(
        search, IdeParameters(perturbation=perturbation), pairs, np.ones(2000, int)
    )
    z = (thirds - 3) / 2
    assert (z.mean(), z.std()) == pytest.approx((mean, deviation), abs=0.04)
    assert abs(np.corrcoef(z.T)[0, 1]) < 0.1


@pytest.mark.parametrize("base", ["best", "rand"])
def test_target_base_and_difference_are_four_members(make_search, base):
    search = make_search(taste, [(-9, 9)] * 4)
    p = IdeParameters(base=base, scale_factor=0.5, crossover_rate=1)
    for _ in range(20):
        for target, trial in enumerate(make_trials(search, p, np.eye(4), best=2)):
            assert sorted(trial) == [-0.5, 0, 0.5, 1]
            assert trial[2] == 1 or base == "rand"
            assert trial[target] == 0 or (base, target) == ("best", 2)


def test_the_favourite_changes_as_soon_as_it_is_beaten():
    session = Session(150, {})
    changes = 0
    for group, (before, after) in zip(
        session.groups[1:], itertools.pairwise(session.favourites[1:]), strict=False
    ):
        is_first = np.array_equal(group[0], before)
        assert np.array_equal(after, group[taste(group).argmin()] if is_first else before)
        changes += not np.array_equal(before, after)
    assert changes > 5


@EVERY_FORM
def test_one_who_cannot_tell_keeps_the_initial_point(settings):
    start = [InitialPoint([0.5, 7.0, 3.0])]
    session = Session(40, settings, judge=lambda x: np.zeros(len(x)), initial_points=start)
    assert session.best.tolist() == [0.5, 7, 3]


def test_a_collapsed_population_is_scattered_around_its_favourite():
    def late_variety(distance):
        session = Session(400, {"variant": "paired", "restart_distance": distance})
        assert taste(session.best[None])[0] == taste(session.shown).min()
        return np.ptp(np.concatenate(session.groups[250:]), axis=0).max()

    assert late_variety(0) < 1 and late_variety(0.01) > 2


def test_a_person_is_not_asked_on_after_seeing_every_point():
    session = Session(200, {}, variables=[Variable(0, 4, "categorical")])
    assert (session.reason, session.best.tolist()) == ("exhausted", [2])
    assert len(session.points) == 5 and len(session.groups) < 15


def test_an_objective_gets_a_generation_as_one_batch():
    session = Session(999, {"variant": "paired", "base": "rand", "generations": 3}, person=False)
    assert [len(batch) for batch in session.groups] == [16, 8, 8]


@EVERY_FORM
def test_among_integers_no_question_is_repeated_and_ties_keep_the_objectives_path(settings):
    options = {"variables": [Variable(0, 9, "integer")] * 3, "judge": lambda x: taste(x) // 4}
    whole = {**settings, "generations": 10}
    person, objective = Session(999, whole, **options), Session(999, whole, person=False, **options)
    assert len({group.tobytes() for group in person.groups}) == len(person.groups)
    assert person.points == objective.points


def test_a_person_who_answers_at_random_still_comes_to_an_end():
    rng, grid = np.random.default_rng(1), [Variable(0, 5, "integer")] * 2
    session = Session(60, {"scale_factor": 0}, variables=grid, judge=lambda x: rng.random(len(x)))
    assert len(session.groups) == 60 or len(session.points) == 36
