"""A questionnaire's spreadsheet as one survey for each set of siblings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optide.spreadsheets.numbers import Numbers
from optide.spreadsheets.source import counted, folded, listed, row_numbers
from optide.spreadsheets.table import Table
from optide_engine.arrays import Floats
from optide_engine.objectives.ilais import sample
from optide_engine.objectives.ilais.survey import Group, Survey
from optide_weights.answers import read_answers
from optide_weights.groups import NOBODY, find_grouping, membership_of
from optide_weights.layout import Choices, Layout, find_layout
from optide_weights.spreadsheets.source import Source
from optide_weights.tree import GROUP_COLUMN, Tree, describe_set

_MOST_NAMED = 20


@dataclass(frozen=True)
class Questionnaire:
    """What a file says."""

    tree: Tree
    surveys: dict[str, Survey]
    """By parent."""
    authority: dict[str, float]
    respondents: dict[str, int]
    """By group."""
    notices: list[str]
    synthetic: bool


def read_questionnaire(
    source: Source,
    tree: Tree | None,
    given_authority: Mapping[str, float],
    choices: Choices,
    *,
    authority_per_group: bool,
) -> Questionnaire:
    """Read a survey file. Raises `InvalidProblem`, with the row and column of a bad cell."""
    layout = find_layout(source, tree, choices, given_authority)
    grouping = find_grouping(layout, given_authority)
    tree, authority, questions = layout.tree, grouping.authority, layout.tree.questions()
    places = [] if grouping.place is None else [grouping.place]
    table = layout.table.placed(layout.table.header.places | {GROUP_COLUMN: places})
    numbers, guesses = read_answers(layout, choices, places)
    membership = membership_of(table, numbers, list(authority))
    if (membership == NOBODY).all():
        raise source.error("it has no answers yet; fill in a row for each respondent")
    synthetic = any(folded(sample.NOTICE) in folded(text) for text in table.header.above)
    notices = [sample.NOTICE] * synthetic + layout.notices + _ignored_notices(layout, places)
    notices += grouping.notices + guesses + _nobody_notices(numbers, membership)
    surveys = {}
    for parent, names in tree.sibling_sets().items():
        answers = _on_one_scale(table, numbers, names, questions.index(names[0]))
        usable = answers.max(axis=1) > 0  # A blank is NaN, which fails this too.
        groups = tuple(
            Group(name, value, answers[usable & (membership == number)])
            for number, (name, value) in enumerate(authority.items())
        )
        if not any(group.authority and len(group.answers) for group in groups):
            raise source.error(
                f"no respondent with authority answered all of {listed(names)}; fill in their cells"
            )
        surveys[parent] = Survey(names, groups, authority_per_group, synthetic)
        notices += _dropped_notices(parent, answers, numbers, membership != NOBODY)
    sizes = {name: int((membership == number).sum()) for number, name in enumerate(authority)}
    return Questionnaire(tree, surveys, authority, sizes, notices, synthetic)


def _on_one_scale(table: Table, numbers: Numbers, names: Sequence[str], first: int) -> Floats:
    """One set's answers. Beside 50%, a bare 25 or 0.25 is read so that the total is 100%."""
    answers = numbers.values[:, first : first + len(names)]
    signed = numbers.percent[:, first : first + len(names)] & (answers > 0)
    bare = ~signed & (answers > 0)
    mixed = signed.any(axis=1) & bare.any(axis=1) & ~np.isnan(answers).any(axis=1)
    if not mixed.any():
        return answers
    with np.errstate(over="ignore"):
        scaled = np.where(bare, 100 * answers, answers)
        misses = np.abs([answers.sum(axis=1) - 100, scaled.sum(axis=1) - 100])
    for at in np.flatnonzero(mixed & (misses.min(axis=0) > 5))[:1]:
        raise table.error(
            numbers.rows[at],
            names[bare[at].argmax()],
            "it has no percent sign, unlike its siblings, and the total is not 100%; "
            "write them all alike",
        )
    return np.where((mixed & (misses[1] < misses[0]))[:, None], scaled, answers)


def _ignored_notices(layout: Layout, used: list[int]) -> list[str]:
    return [
        f"Ignored {counted(len(names), 'column')}{reason and f' ({reason})'}: "
        f"{listed(names, _MOST_NAMED)}."
        for reason, places in layout.ignored.items()
        if (names := [layout.headings[place].name for place in places if place not in used])
    ]


def _nobody_notices(numbers: Numbers, membership: NDArray[np.int_]) -> list[str]:
    rows = numbers.rows_where(membership == NOBODY)
    what = "no group and no answers" if numbers.texts else "no answers"
    return [f"Ignored {counted(len(rows), 'row')} with {what} ({row_numbers(rows)})."] * bool(rows)


def _dropped_notices(
    parent: str, answers: Floats, numbers: Numbers, is_respondent: NDArray[np.bool_]
) -> list[str]:
    largest = answers.max(axis=1)
    reasons = {"a blank answer": np.isnan(largest), "giving 0 to every index": largest == 0}
    return [
        f"Left {counted(len(dropped), 'respondent')} out of {describe_set(parent)} for {reason} "
        f"({row_numbers(dropped)})."
        for reason, applies in reasons.items()
        if (dropped := numbers.rows_where(applies & is_respondent))
    ]
