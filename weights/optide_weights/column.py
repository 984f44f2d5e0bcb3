"""What one column of a survey holds."""

import collections
from dataclasses import dataclass

import numpy as np

from optide.spreadsheets.source import folded
from optide_engine.arrays import Floats
from optide_weights.outliers import usual_values
from optide_weights.spreadsheets.exports import Heading
from optide_weights.spreadsheets.legends import no_answer_codes
from optide_weights.spreadsheets.numbers import Parser
from optide_weights.spreadsheets.words import families_of


@dataclass(frozen=True)
class Column:
    """One column of a survey's first rows."""

    place: int
    heading: Heading
    numbers: Floats
    """NaN where a cell has no number."""
    words: collections.Counter[str]
    """How many cells are steps of each family of worded scales."""
    answers: int
    texts: int
    """How many cells are neither answers nor blank."""
    cells: collections.Counter[str]
    """How often each text comes up in a cell that is not blank."""
    kinds_of_text: int
    """How many different ones are among the `texts`."""

    @property
    def usual(self) -> Floats:
        """The numbers, without codes and slips."""
        return usual_values(self.numbers)


def read_column(place: int, heading: Heading, cells: list[str], parser: Parser) -> Column:
    numbers = np.array([parser[cell] for cell in cells], dtype=float)
    numbers[np.isin(numbers, list(no_answer_codes(heading.legend)))] = np.nan
    unread = collections.Counter(
        folded(cells[at][:100]) for at in np.flatnonzero(numbers == -np.inf)
    )
    words: collections.Counter[str] = collections.Counter()
    for text, count in unread.items():
        words.update(dict.fromkeys(families_of(text), count))
    worded = max(words.values(), default=0)
    finite = np.isfinite(numbers)
    answers, texts = int(finite.sum()) + worded, unread.total() - worded
    filled = collections.Counter(filter(str.strip, cells))
    kinds = sum(not families_of(text) for text in unread)
    numbers = np.where(finite, numbers, np.nan)
    return Column(place, heading, numbers, words, answers, texts, filled, kinds)
