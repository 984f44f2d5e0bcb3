"""The objective against its definition, and its optimum against a linear program."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse

import optide_engine
from optide_engine import InvalidProblem
from optide_engine.objectives.ilais.deviation import Deviation
from optide_engine.objectives.ilais.sample import sample_survey
from optide_engine.objectives.ilais.survey import Group, Survey
from optide_weights import bootstrap
from optide_weights.estimate import disputed, estimate, group_estimates


def survey_of(teachers, students=(), per_group=False):
    teachers = np.array(teachers, dtype=float)
    width = teachers.shape[1]
    students = np.array(students, dtype=float).reshape(-1, width)
    groups = (Group("teacher", 0.6, teachers), Group("student", 0.4, students))
    return Survey(tuple("abcdefgh"[:width]), groups, per_group)


def by_definition(survey, weights):
    total = 0
    for group in survey.groups:
        shares = group.answers / group.answers.sum(axis=1, keepdims=True)
        size = max(len(shares), 1) if survey.authority_per_group else 1
        total += group.authority / size * np.abs(shares - weights).sum()
    return total


def by_linear_program(survey, unconstrained):
    shares, say = survey.shares(), survey.say()
    rows, width = shares.shape
    slack = sparse.eye(shares.size)
    matrix = sparse.hstack([sparse.vstack([sparse.eye(width)] * rows), -slack, slack])
    right = shares.ravel()
    if not unconstrained:
        matrix = sparse.vstack([matrix, [np.r_[np.ones(width), np.zeros(2 * shares.size)]]])
        right = np.r_[right, 1]
    cost = np.r_[np.zeros(width), np.tile(np.repeat(say, width), 2)]
    return optimize.linprog(cost, A_eq=matrix, b_eq=right).fun


@st.composite
def surveys(draw):
    """Few distinct answers, so that ties and zeros abound."""
    width, top = draw(st.integers(2, 6)), draw(st.sampled_from([1, 5, 1000]))
    row = st.lists(st.integers(0, top), min_size=width, max_size=width).filter(any)
    teachers, students = (
        draw(st.lists(row, min_size=1, max_size=8)),
        draw(st.lists(row, max_size=8)),
    )
    return survey_of(teachers, students, draw(st.booleans()))


@settings(derandomize=True, deadline=None, max_examples=100)
@given(surveys(), st.booleans())
def test_the_optimum_is_the_linear_programs(survey, unconstrained):
    problem = optide_engine.objective("ilais", data=survey, unconstrained=unconstrained)
    best = Deviation(survey.shares(), survey.say()).optimum(unconstrained=unconstrained).weights[0]
    expected = pytest.approx(by_linear_program(survey, unconstrained), abs=1e-9)
    assert problem.optimum_value == expected
    assert by_definition(survey, best) == expected
    assert unconstrained or best.sum() == pytest.approx(1, abs=1e-12)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(surveys())
def test_an_evaluation_is_the_definition_at_the_presented_point(survey):
    problem = optide_engine.objective("ilais", data=survey)
    points = np.random.default_rng(1).random((5, problem.dimension))
    points[0] = 0
    shown = problem.present(points)
    assert shown.sum(axis=1) == pytest.approx(1)
    assert problem(points) == pytest.approx([by_definition(survey, x) for x in shown], abs=1e-12)


def test_without_a_survey_it_is_the_labelled_sample():
    first, third = optide_engine.objective("ilais"), optide_engine.objective("ilais", parent="L2")
    assert first.variable_names == ("L1", "L2", "L3", "L4")
    assert third.variable_names == ("L21", "L22", "L23")
    assert "synthetic" in first.notice
    assert [len(group.answers) for group in sample_survey().groups] == [300, 1000]
    assert optide_engine.objective("ilais", data=survey_of([[1, 2]])).notice == ""


def test_a_tie_gives_its_middle_and_its_width():
    # Two teachers weigh exactly as much as three students, though 2 * 0.6 != 3 * 0.4 in floats.
    found = estimate(survey_of([[2, 8]] * 2, [[6, 4]] * 3), unconstrained=False, seed=0)
    assert found.weights == pytest.approx([0.4, 0.6])
    assert found.tie == pytest.approx(0.4)


def test_huge_and_tiny_answers_are_only_a_scale():
    found = estimate(survey_of([[1e308, 1e308], [5e-324, 5e-324]]), unconstrained=False, seed=0)
    assert found.weights == pytest.approx([0.5, 0.5])
    assert found.gap(0.0) == 0


@pytest.mark.parametrize("unconstrained", [False, True])
def test_the_interval_is_that_of_a_plain_bootstrap(unconstrained):
    rng = np.random.default_rng(5)
    survey = survey_of(rng.dirichlet([6, 3, 1], 200), rng.dirichlet([2, 2, 1], 600))
    fits = []
    for _ in range(300):
        again = survey_of(*(rng.choice(g.answers, len(g.answers)) for g in survey.groups))
        deviation = Deviation(again.shares(), again.say())
        fits.append(deviation.optimum(unconstrained=unconstrained).weights[0])
    lower, upper = np.quantile(fits, [0.025, 0.975], axis=0)
    found = estimate(survey, unconstrained=unconstrained, seed=0)
    assert (np.abs([found.lower - lower, found.upper - upper]) < 0.15 * (upper - lower)).all()


@pytest.mark.parametrize("ratings", [False, True])
def test_clipping_far_answers_changes_no_resample(ratings):
    rng = np.random.default_rng(2)
    survey = survey_of(rng.integers(1, 6, (3000, 4)) if ratings else rng.random((3000, 4)))
    shares, say = survey.shares(), survey.say()
    whole = Deviation(shares, say)
    level = whole.optimum(unconstrained=False).level
    clipped = bootstrap._clipped_near_optimum(shares, say, whole, level)
    draws = rng.multinomial(3000, np.full(3000, 1 / 3000), 100).astype(float)
    assert len(np.unique(clipped, axis=0)) < 0.6 * len(np.unique(shares, axis=0))
    assert Deviation(clipped, say).optimum(unconstrained=False, say=draws).weights == pytest.approx(
        whole.optimum(unconstrained=False, say=draws).weights, abs=1e-9
    )


def test_groups_disagree_only_where_they_differ():
    rng = np.random.default_rng(3)
    survey = survey_of(rng.dirichlet([25, 10, 15], 80), rng.dirichlet([10, 25, 15], 80))
    groups = group_estimates(survey, unconstrained=False, seed=0).values()
    assert [disputed(groups, place) for place in range(3)] == [True, True, False]


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"dimension": 7}, "catalogue.dimension"),
        ({"parent": "L9"}, "catalogue.parameters.parent"),
        ({"data": [[1, 2]]}, "catalogue.survey"),
        ({"data": survey_of([[1, 2]]), "parent": "L1"}, "catalogue.parameters.parent"),
    ],
)
def test_a_wrong_request_names_its_field(arguments, field):
    with pytest.raises(InvalidProblem) as refusal:
        optide_engine.objective("ilais", **arguments)
    assert refusal.value.field == field
