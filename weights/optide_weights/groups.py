"""The groups of respondents, and who belongs to which."""

import difflib
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optide.spreadsheets.numbers import Numbers
from optide.spreadsheets.source import folded, listed
from optide.spreadsheets.table import Table
from optide_engine.errors import InvalidProblem, quote
from optide_engine.objectives.ilais.survey import MOST_GROUPS, PAPER_AUTHORITY, check_authority
from optide_weights.layout import Layout
from optide_weights.tree import GROUP_COLUMN

NOBODY, _UNKNOWN = -1, -2
_LONGEST_NAME = 100
_ONE_GROUP = {"everyone": 1.0}


@dataclass(frozen=True)
class Grouping:
    """The groups with their authority, and the column that names them, if any."""

    authority: dict[str, float]
    place: int | None
    notices: list[str]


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


def find_grouping(layout: Layout, given: Mapping[str, float]) -> Grouping:
    """The groups that were given; else the paper's, if the file has them; else one."""
    table, authority = layout.table, checked_authority(given)
    place = table.header.places.get(GROUP_COLUMN, [None])[0]
    if place is not None and (given or not layout.own_questions):
        return Grouping(authority, place, [])
    if len(given) == 1:
        return Grouping(authority, None, [])
    naming = _naming_places(layout, authority)
    if place in naming:
        shares = " and ".join(f"{value:g} for a {name}" for name, value in authority.items())
        return Grouping(authority, place, [f"Took the authority {shares}; or give --group."])
    if given and len(naming) == 1:
        heading = quote(layout.headings[naming[0]].name)
        return Grouping(authority, naming[0], [f"Took the groups from the column {heading}."])
    names = [folded(heading.name) for heading in layout.headings]
    misspelt = difflib.get_close_matches(GROUP_COLUMN, names, 1, 0.75)
    if given or (not layout.own_questions and (naming or misspelt)):
        raise table.source.error(
            f"row {table.header.number}, the header, has no column {quote(GROUP_COLUMN)}; "
            "add it, or correct its heading"
        )
    notice = "Counted all respondents alike, as one group. To weigh groups, give --group."
    return Grouping(_ONE_GROUP, None, [notice])


def _spellings(groups: Collection[str]) -> dict[str, int]:
    exact = {folded(name): number for number, name in enumerate(groups)}
    return {f"{name}s": number for name, number in exact.items()} | exact


def _naming_places(layout: Layout, groups: Collection[str]) -> list[int]:
    """The columns that hold the groups' names and nothing else."""
    rows, known = layout.table.first_rows(), _spellings(groups).keys()
    return [
        place
        for places in layout.ignored.values()
        for place in places
        if (cells := set(map(folded, {row[place] for row in rows})) - {""}) and cells <= known
    ]


def membership_of(table: Table, numbers: Numbers, groups: list[str]) -> NDArray[np.int_]:
    """Each row's group. A row with no group and no answer, such as a footnote, is nobody's."""
    answered = ~np.isnan(numbers.values).all(axis=1)
    if not numbers.texts:
        return np.where(answered, 0, NOBODY)
    known = _spellings(groups)
    cells = numbers.texts[0]
    meaning = {cell: known.get(folded(cell), _UNKNOWN) for cell in set(cells)}
    membership = np.array([meaning[cell] for cell in cells], dtype=np.int_)
    for at in np.flatnonzero((membership == _UNKNOWN) & answered)[:1]:
        fault, other_fix = f"unknown group {quote(cells[at])}", "give every group's authority"
        if not cells[at]:
            fault, other_fix = "the group is blank", "delete the row if it is a total"
        reason = f"{fault}; write one of {listed(groups)}, or {other_fix}"
        raise table.error(numbers.rows[at], GROUP_COLUMN, reason)
    return np.where(membership == _UNKNOWN, NOBODY, membership)
