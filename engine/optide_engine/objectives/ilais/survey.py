"""What respondents said about one set of sibling indexes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.errors import InvalidProblem, quote

PAPER_AUTHORITY = {"teacher": 0.6, "student": 0.4}
MOST_SIBLINGS = 100
MOST_GROUPS = 20
_LARGEST_AUTHORITY = 1e9
_FIELD = "catalogue.survey"


@dataclass(frozen=True, eq=False)
class Group:
    """Respondents who have the same authority."""

    name: str
    authority: float
    answers: Floats
    """A row per respondent and a column per index, on any scale."""


@dataclass(frozen=True, eq=False)
class Survey:
    """The `data` of the objective `ilais`. Raises `InvalidProblem` if it cannot be fitted."""

    indexes: tuple[str, ...]
    groups: tuple[Group, ...]
    authority_per_group: bool = False
    """Whether a group's members share its authority, instead of each having all of it."""
    synthetic: bool = False

    def __post_init__(self) -> None:
        _check_names(self.indexes, f"{_FIELD}.indexes", 2, MOST_SIBLINGS)
        _check_names([group.name for group in self.groups], f"{_FIELD}.groups", 1, MOST_GROUPS)
        for number, group in enumerate(self.groups):
            field = f"{_FIELD}.groups[{number}]"
            check_authority(group.authority, f"{field}.authority")
            _check_answers(group.answers, self.indexes, f"{field}.answers")
        if not any(group.authority > 0 and len(group.answers) for group in self.groups):
            raise InvalidProblem(
                f"{_FIELD}.groups", "nobody has a say; give answers to a group with authority"
            )

    def shares(self) -> Floats:
        """Everyone's answers, group after group, with each row scaled to sum to 1."""
        return shares(np.concatenate([group.answers for group in self.groups]))

    def say(self) -> Floats:
        """The coefficient of each row of `shares` in Eq. 3."""
        sizes = np.array([len(group.answers) for group in self.groups])
        authority = np.array([group.authority for group in self.groups], dtype=np.float64)
        if self.authority_per_group:
            authority /= np.maximum(sizes, 1)
        return np.repeat(authority, sizes)


def shares(rows: Floats) -> Floats:
    """Scale each row to sum to 1. A row of zeros becomes equal shares."""
    largest = rows.max(axis=1, keepdims=True)  # Dividing by it first keeps the sum finite.
    scaled = np.divide(rows, largest, out=np.ones(rows.shape), where=largest > 0)
    return np.asarray(scaled / scaled.sum(axis=1, keepdims=True))


def check_authority(authority: float, field: str) -> None:
    """Refuse an authority that is negative, not a number, or large enough to overflow."""
    if math.isnan(authority) or not 0 <= authority <= _LARGEST_AUTHORITY:
        raise InvalidProblem(
            field, f"must be from 0 to {_LARGEST_AUTHORITY:,.0f}, not {quote(authority)}"
        )


def _check_names(names: Sequence[str], field: str, fewest: int, most: int) -> None:
    if not fewest <= len(names) <= most:
        raise InvalidProblem(field, f"has {len(names)} entries; give from {fewest} to {most}")
    for number, name in enumerate(names):
        if not name.strip():
            raise InvalidProblem(f"{field}[{number}]", "has no name; give it one")
        if name in names[:number]:
            raise InvalidProblem(f"{field}[{number}]", f"repeats {quote(name)}; name each once")


def _check_answers(answers: Floats, indexes: Sequence[str], field: str) -> None:
    if answers.ndim != 2 or answers.shape[1] != len(indexes):
        raise InvalidProblem(
            field, f"has shape {answers.shape}; give each respondent {len(indexes)} answers"
        )
    wrong = ~(np.isfinite(answers) & (answers >= 0))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InvalidProblem(
            field,
            f"respondent {row + 1} gives {answers[row, column]} for {quote(indexes[column])}; "
            "give a number of 0 or more, or leave the respondent out",
        )
    silent = np.flatnonzero(~answers.any(axis=1))
    if len(silent):
        raise InvalidProblem(
            field, f"respondent {silent[0] + 1} gives 0 for every index; leave the respondent out"
        )
