"""A questionnaire's spreadsheet as one survey for each set of siblings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optide_engine.arrays import Floats
from optide_engine.errors import InvalidProblem, quote
from optide_engine.objectives.ilais import sample
from optide_engine.objectives.ilais.survey import (
    MOST_GROUPS,
    PAPER_AUTHORITY,
    Group,
    Survey,
    check_authority,
)
from optide_weights.spreadsheets.header import Columns
from optide_weights.spreadsheets.numbers import Numbers, read_numbers
from optide_weights.spreadsheets.source import Source, folded, listed
from optide_weights.spreadsheets.table import Table, open_table
from optide_weights.tree import GROUP_COLUMN, Tree, describe_set

_NOBODY, _UNKNOWN = -1, -2
_LONGEST_NAME = 100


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


def checked_authority(given: Mapping[str, float]) -> dict[str, float]:
    """The groups to expect, the strongest first; the paper's if none is given."""
    if len(given) > MOST_GROUPS:
        raise InvalidProblem("authority", f"has {len(given)} groups; give at most {MOST_GROUPS}")
    for name, authority in given.items():
        if not folded(name) or len(name) > _LONGEST_NAME:
            raise InvalidProblem("authority", f"a group's name has 1 to {_LONGEST_NAME} characters")
        check_authority(authority, f"authority[{quote(name)}]")
    if len({folded(name) for name in given}) < len(given):
        raise InvalidProblem("authority", "names a group twice; letter case does not count")
    if given and not any(given.values()):
        raise InvalidProblem("authority", "is 0 for every group; give one of them more")
    return dict(sorted((given or PAPER_AUTHORITY).items(), key=lambda pair: (-pair[1], pair[0])))


def read_questionnaire(
    source: Source, tree: Tree, authority: dict[str, float], *, authority_per_group: bool
) -> Questionnaire:
    """Read a survey file. Raises `InvalidProblem`, with the row and column of a bad cell."""
    questions = tree.questions()
    grouped = Columns([GROUP_COLUMN, *questions])
    columns = grouped if len(authority) > 1 else Columns(questions, optional=[GROUP_COLUMN])
    table = open_table(source, columns, words=authority)
    places = [table.place(GROUP_COLUMN)] if GROUP_COLUMN in table.header.places else []
    numbers = read_numbers(table, questions, places)
    membership = _membership(table, numbers, list(authority))
    if (membership == _NOBODY).all():
        raise source.error("it has no answers yet; fill in a row for each respondent")
    synthetic = any(folded(sample.NOTICE) in folded(text) for text in table.header.above)
    notices = [sample.NOTICE] * synthetic + _file_notices(table, numbers, membership)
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
        notices += _dropped_notices(parent, answers, numbers.rows, membership != _NOBODY)
    sizes = {name: int((membership == number).sum()) for number, name in enumerate(authority)}
    return Questionnaire(tree, surveys, authority, sizes, notices, synthetic)


def _membership(table: Table, numbers: Numbers, groups: list[str]) -> NDArray[np.int_]:
    """Each row's group. A row with no group and no answer, such as a footnote, is nobody's."""
    answered = ~np.isnan(numbers.values).all(axis=1)
    if not numbers.texts:
        return np.where(answered, 0, _NOBODY)
    exact = {folded(name): number for number, name in enumerate(groups)}
    known = {f"{name}s": number for name, number in exact.items()} | exact
    cells = numbers.texts[0]
    meaning = {cell: known.get(folded(cell), _UNKNOWN) for cell in set(cells)}
    membership = np.array([meaning[cell] for cell in cells], dtype=np.int_)
    for at in np.flatnonzero((membership == _UNKNOWN) & answered)[:1]:
        fault, other_fix = f"unknown group {quote(cells[at])}", "give every group's authority"
        if not cells[at]:
            fault, other_fix = "the group is blank", "delete the row if it is a total"
        reason = f"{fault}; write one of {listed(groups)}, or {other_fix}"
        raise table.error(numbers.rows[at], GROUP_COLUMN, reason)
    return np.where(membership == _UNKNOWN, _NOBODY, membership)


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


def _file_notices(table: Table, numbers: Numbers, membership: NDArray[np.int_]) -> list[str]:
    notices = []
    if ignored := [table.header.cells[place].strip() for place in table.other_places()]:
        notices.append(f"Ignored {counted(len(ignored), 'column')}: {listed(ignored)}.")
    if len(skipped := np.flatnonzero(membership == _NOBODY)):
        notices.append(
            f"Ignored {counted(len(skipped), 'row')} with no group and no answers "
            f"({row_numbers(numbers.rows, skipped)})."
        )
    return notices


def _dropped_notices(
    parent: str, answers: Floats, rows: list[int], is_respondent: NDArray[np.bool_]
) -> list[str]:
    largest = answers.max(axis=1)
    reasons = {"a blank answer": np.isnan(largest), "giving 0 to every index": largest == 0}
    return [
        f"Left {counted(len(dropped), 'respondent')} out of {describe_set(parent)} for {reason} "
        f"({row_numbers(rows, dropped)})."
        for reason, applies in reasons.items()
        if len(dropped := np.flatnonzero(applies & is_respondent))
    ]


def row_numbers(rows: list[int], chosen: NDArray[np.intp]) -> str:
    """Such as `row 7`, or the first few of many."""
    shown = ", ".join(str(rows[at]) for at in chosen[:5])
    return f"row {shown}" if len(chosen) == 1 else f"rows {shown}" + ", ..." * (len(chosen) > 5)


def counted(count: int, noun: str) -> str:
    """Such as `1 row` or `1,200 rows`."""
    return f"{count:,} {noun}" + "s" * (count != 1)
