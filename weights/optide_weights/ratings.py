"""Which columns of an office's own survey are its ratings."""

import collections
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from optide.spreadsheets.source import folded
from optide_engine.arrays import Floats
from optide_weights.column import Column, read_column
from optide_weights.spreadsheets.exports import Heading, is_qualtrics
from optide_weights.spreadsheets.numbers import Parser
from optide_weights.spreadsheets.words import FAMILIES
from optide_weights.topics import (
    asks_importance,
    is_attention_check,
    is_personal,
    is_record,
    is_score,
    unlike_ratings,
)

_MOST_CANDIDATES = 200
_ROWS_TO_COMPARE = 200


Rule = Callable[[list[Column]], list[Column]]
"""Gives those of the remaining columns that are no ratings."""


def choose_ratings(
    headings: Sequence[Heading], rows: list[list[str]], parser: Parser
) -> tuple[list[int], dict[str, list[int]]]:
    """The places of the ratings and, by the reason, those of the other columns with a heading."""
    columns = [
        read_column(place, heading, [row[place] for row in rows], parser)
        for place, heading in enumerate(headings)
        if heading.name
    ]
    qualtrics = is_qualtrics([heading.name for heading in headings])
    rules: list[tuple[str, Rule]] = [
        ("ids, times and other records", _each(lambda c: is_record(c, qualtrics))),
        ("attention checks", _each(is_attention_check)),
        ("text or blanks", _text),
        ("totals, averages or overall scores", _each(is_score)),
        ("facts about the respondent", _each(is_personal)),
        ("counts, measures or conditions of an experiment", unlike_ratings),
        ("running numbers", _each(_is_running)),
        ("tick boxes, or mostly blank", _sparse),
        ("other questions", _outside_the_grids),
        ("other questions", _not_of_importance),
        ("on another scale", _in_other_words),
        ("on another scale", _outside_the_whole),
        ("on another scale", _on_another_scale),
        ("totals, averages or overall scores", _derived),
    ]
    ignored: dict[str, list[int]] = {}
    for reason, rule in rules:
        if places := {column.place for column in rule(columns)}:
            ignored[reason] = sorted([*ignored.get(reason, ()), *places])
            columns = [column for column in columns if column.place not in places]
    return [column.place for column in columns], ignored


def _each(test: Callable[[Column], bool]) -> Rule:
    return lambda columns: list(filter(test, columns))


def _text(columns: list[Column]) -> list[Column]:
    """A rating with an unknown option stays, so that the option is refused and no index lost."""
    grids = {c.heading.grid for c in columns if c.answers > c.texts} - {""}

    def has_an_option(column: Column) -> bool:
        rated = column.heading.grid in grids or max(column.words.values(), default=0) >= 2
        repeated = column.kinds_of_text <= 2 and column.texts >= 2 * column.kinds_of_text
        is_other = re.search(r"^other\b|\btext$|comment", folded(column.heading.name))
        return bool(column.answers) and rated and repeated and not is_other

    return [c for c in columns if c.answers <= c.texts and not has_an_option(c)]


@np.errstate(all="ignore")
def _is_running(column: Column) -> bool:
    steps = np.diff(column.numbers[~np.isnan(column.numbers)])
    by_one = len(steps) >= 3 and (steps == 1).all()
    return bool(by_one or (len(steps) >= 7 and ((steps >= 1).all() or (steps <= -1).all())))


def _sparse(columns: list[Column]) -> list[Column]:
    fullest = max((column.answers for column in columns), default=0)
    highest = max((column.usual.max(initial=0) for column in columns), default=0)

    def is_sparse(column: Column) -> bool:
        distinct = set(column.usual)
        if fullest < 8 or column.words:
            return 4 * column.answers < fullest and not column.heading.grid
        ticks = len(distinct) == 1 and 4 * column.answers <= 3 * len(column.numbers)
        yes_or_no = distinct <= {0, 1} and highest > 2
        optional = 4 * column.answers < fullest and not column.heading.grid
        return ticks or optional or (yes_or_no and not column.heading.grid)

    return list(filter(is_sparse, columns))


def _outside_the_grids(columns: list[Column]) -> list[Column]:
    """Beside a grid, a lone question is of another kind, unless it asks what matters."""
    sizes = collections.Counter(column.heading.grid for column in columns)
    lone = [c for c in columns if not c.heading.grid or sizes[c.heading.grid] == 1]
    return [c for c in lone if not asks_importance(c)] if len(columns) - len(lone) >= 2 else []


def _not_of_importance(columns: list[Column]) -> list[Column]:
    """Beside questions of what matters, other grids and whole questions ask something else."""
    others = [column for column in columns if not asks_importance(column)]
    if len(columns) - len(others) < 2:
        return []
    return [c for c in others if c.heading.grid or c.heading.text.endswith("?")]


def _in_other_words(columns: list[Column]) -> list[Column]:
    """The ratings are all numbers, or all on one family of worded scales."""
    worded = [c for c in columns if 2 * max(c.words.values(), default=0) > c.answers]
    members = {
        family: [c for c in worded if c.words[family] == max(c.words.values())]
        for family in FAMILIES
    }
    places = {column.place for column in worded}
    numeric = [column for column in columns if column.place not in places]
    best = max([numeric, *members.values()], key=len)
    if len(members["importance"]) >= 2:
        best = members["importance"]
    # Where only the ends of a scale have words, a column has both kinds of cell.
    kept = {c.place for c in best} | {c.place for c in columns if c.words and len(c.usual)}
    return [column for column in columns if column.place not in kept]


def _runs(count: int) -> Iterator[slice]:
    """Each run of two or more neighbours, the longest first."""
    for size in range(min(count, _MOST_CANDIDATES), 1, -1):
        yield from (slice(start, start + size) for start in range(count - size + 1))


def _matrix(columns: list[Column]) -> Floats:
    values = np.column_stack([column.numbers[:_ROWS_TO_COMPARE] for column in columns])
    return values[~np.isnan(values).all(axis=1)]


@np.errstate(all="ignore")
def _whole(columns: list[Column]) -> slice | None:
    """The neighbours among which most respondents share out 100, or 1."""
    if not 2 <= len(columns) <= _MOST_CANDIDATES or not len(values := _matrix(columns)):
        return None
    sums = np.pad(np.nan_to_num(values).cumsum(axis=1), ((0, 0), (1, 0)))
    for run in _runs(len(columns)):
        total = sums[:, run.stop] - sums[:, run.start]
        whole = (np.abs(total - 100) <= 1.01) | (np.abs(total - 1) <= 0.0201)
        if whole.mean() >= 0.8 and not np.isin(np.nan_to_num(values[:, run]), (0, 1)).all():
            return run
    return None


def _outside_the_whole(columns: list[Column]) -> list[Column]:
    run = _whole(columns)
    return columns[: run.start] + columns[run.stop :] if run else []


def _on_another_scale(columns: list[Column]) -> list[Column]:
    usual = [(column, values) for column in columns if len(values := column.usual)]
    if _whole(columns) or not usual:
        return []
    tops = np.array([values.max() for _, values in usual])
    longest = max(len(values) for _, values in usual)
    if (tops <= 5).mean() > 0.6 and (tops == 5).sum() >= 2 and longest >= 10:
        limit = 5
    elif (tops <= 10).sum() >= 2 and (tops <= 10).mean() >= 0.4:
        limit = 10
    elif (tops <= 100).sum() >= 2:
        limit = 100
    else:
        return []
    return [column for column, values in usual if np.mean(values > limit) > 0.25]


@np.errstate(all="ignore")
def _derived(columns: list[Column]) -> list[Column]:
    """The columns that are the sum or the mean of their neighbours on one side."""
    if not 3 <= len(columns) <= _MOST_CANDIDATES or len(values := _matrix(columns)) < 4:
        return []
    found: list[int] = []
    for at, own in enumerate(values.T):
        before = [other for other in range(at - 1, -1, -1) if other not in found]
        if any(_sums_up(own, values[:, side]) for side in (before, range(at + 1, len(columns)))):
            found.append(at)
    return [columns[at] for at in found]


def _sums_up(own: Floats, neighbours: Floats) -> bool:
    given = ~np.isnan(own)
    own, neighbours = own[given, None], neighbours[given]
    whole = (own == own.round()).all()
    if len(set(own.ravel())) < 3 or (whole and len(own) < 8 and own.max() <= 10):  # May be chance.
        return False
    sums, counts = np.nancumsum(neighbours, axis=1), (~np.isnan(neighbours)).cumsum(axis=1)
    rounding = 0.051 if not whole and own.max() > 1 else 1e-4
    equal = [(np.abs(own - each) <= rounding).mean(axis=0) >= 0.9 for each in (sums, sums / counts)]
    differ = np.maximum.accumulate((np.abs(neighbours - own) > rounding).mean(axis=0) > 0.3)
    return bool(((equal[0] | equal[1]) & differ)[1:].any())
