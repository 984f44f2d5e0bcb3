"""A survey's answers as numbers, without its totals and its codes for "no answer"."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from optide.spreadsheets.numbers import Numbers
from optide.spreadsheets.source import counted, folded, row_numbers
from optide.spreadsheets.totals import unlabelled_totals
from optide_engine.arrays import Floats
from optide_engine.errors import quote
from optide_weights.layout import KEEP_HINT, Choices, Layout
from optide_weights.outliers import guessed_codes, off_the_scale
from optide_weights.recoding import find_recodings
from optide_weights.spreadsheets.numbers import (
    Parser,
    cell_names,
    read_numbers,
    refuse_negative,
)
from optide_weights.spreadsheets.words import families_of, labelled_number, rate_words

_NO_CODES = "none"
_WORDS_HINT = "; or give such words to --missing or --scale"


def read_answers(
    layout: Layout, choices: Choices, text_places: Sequence[int]
) -> tuple[Numbers, list[str]]:
    """A column for each of the tree's questions, and a sentence for each guess."""
    table, questions = layout.table, layout.tree.questions()
    parser, notices = _parser(layout, choices)
    numbers = read_numbers(table, questions, text_places, parser, _WORDS_HINT)
    if totals := unlabelled_totals(numbers, choices.keep_rows):
        numbers = numbers.without(totals)
        notices.append(
            f"Left out the sums or averages of the other rows ({row_numbers(totals)}); {KEEP_HINT}."
        )
    recodings, guesses = find_recodings(layout, choices, numbers)
    notices += guesses
    if recodings:  # Only now, since a total adds up the numbers as they are written.
        recode = {name: recoding.function() for name, recoding in recodings.items()}
        numbers = read_numbers(table, questions, text_places, parser, _WORDS_HINT, recode)
        numbers = numbers.without(totals)
    as_written = np.array([name not in recodings for name in questions])
    blank = numbers.unanswered | (np.isin(numbers.values, choices.missing_numbers()) & as_written)
    values = np.where(blank, np.nan, numbers.values)
    coded, odd = _suspects(layout, numbers, values)
    if _NO_CODES in map(folded, choices.missing):
        coded, odd = np.zeros_like(coded), odd | coded

    def cells(chosen: NDArray[np.bool_]) -> str:
        where = cell_names(table, questions, numbers, chosen)
        return f"{counted(int(chosen.sum()), 'cell')} ({where})"

    def shown(chosen: NDArray[np.bool_]) -> str:
        return ", ".join(f"{value:g}" for value in np.unique(values[chosen])[:5])

    if blank.any():
        notices.append(f"Took a mark of no answer, such as N/A, for a blank in {cells(blank)}.")
    if coded.any():
        notices.append(
            f"Took {shown(coded)} for a code of no answer, and so for a blank, in {cells(coded)}. "
            f"Mark such codes with --missing; to count them as ratings, give --missing {_NO_CODES}."
        )
    if odd.any():
        notices.append(
            f"Warning: {shown(odd)} is far above the other answers, and was counted, in "
            f"{cells(odd)}. Correct it or, if it means no answer, give it to --missing."
        )
    numbers = replace(numbers, values=np.where(coded, np.nan, values))
    refuse_negative(table, questions, numbers, "; if it means no answer, give it to --missing")
    return numbers, notices


def _parser(layout: Layout, choices: Choices) -> tuple[Parser, list[str]]:
    """One that knows the scale of the words in the first rows."""
    parser = choices.parser()
    places = [layout.table.place(name) for name in layout.tree.questions()]
    cells = {row[place] for row in layout.table.first_rows() for place in places}
    texts = {folded(cell[:100]): parser[cell] for cell in cells if not cell[-1:].isdigit()}
    labels = {
        pair for text, n in texts.items() if math.isfinite(n) and (pair := labelled_number(text))
    }
    notices = _label_notices(sorted(labels))
    words = [text for text, number in texts.items() if number == -math.inf and families_of(text)]
    if choices.scale or not words:
        return choices.parser(), notices
    taken = {number for cell in cells if 1 <= (number := parser[cell]) <= 10}
    steps = rate_words(words, taken)
    scale = ", ".join(
        f"{quote(word)} as {steps[word]}" for word in sorted(steps, key=steps.__getitem__)
    )
    notices.append(f"Read {scale}. For another scale, give --scale its words, lowest first.")
    return Parser(steps, parser.missing), notices


def _label_notices(labels: list[tuple[int, str]]) -> list[str]:
    if not labels:
        return []
    number, label = labels[-1]
    return [f"Read each rating with words by its number, such as {number} for {quote(label)}."]


def _suspects(
    layout: Layout, numbers: Numbers, values: Floats
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which answers are customary codes, and which others are off the scale of their siblings."""
    coded, odd = np.zeros((2, *values.shape), np.bool_)
    start = 0
    for names in layout.tree.sibling_sets().values():
        part = slice(start, start := start + len(names))
        answers = np.where(numbers.percent[:, part], np.nan, values[:, part])
        # Who shares out 100 may give 99 of it to one index, unless all the others gave ratings.
        with np.errstate(all="ignore"):
            shared_out = (np.abs(answers.sum(axis=1) - 100) <= 1) & (answers >= 0).all(axis=1)
        codes = np.isin(answers, guessed_codes(answers))
        others = answers[~codes.any(axis=1) & ~np.isnan(answers).any(axis=1)]
        rated = others.size and np.isin(others, range(11)).all()
        if rated or not shared_out[codes.any(axis=1)].all():
            coded[:, part] = codes
        odd[:, part] = off_the_scale(np.where(codes, np.nan, answers)) & ~shared_out[:, None]
    return coded, odd
