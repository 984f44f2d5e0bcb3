"""Reading each question's numbers as its legend explains them."""

import collections
import functools
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from optide.spreadsheets.numbers import Numbers
from optide.spreadsheets.source import folded, listed
from optide_engine.arrays import Floats
from optide_engine.errors import quote
from optide_weights.layout import Choices, Layout
from optide_weights.outliers import usual_values
from optide_weights.spreadsheets.legends import Legend, direction, legend_in, no_answer_codes
from optide_weights.spreadsheets.numbers import Parser
from optide_weights.spreadsheets.words import RANKING, labelled_number, rate_words, strength

_LEAST_TO_SEE_RANKS = 5
_MOST_STEPS = 101
_MOST_SHIFTED = 12  # Of 0 to 10 after "N/A". A code such as 99 must stay recognisable.


@dataclass(frozen=True)
class Recoding:
    """What to read in place of one question's numbers. Answers in words stay as they are."""

    meanings: Mapping[float, str]
    codes: list[int]
    """Those of the answers that the legend explains as no answer."""
    turned: tuple[int, int] | None
    """The ends of a scale whose lowest number is the most important."""
    shift: int
    """1 if the scale starts at 2, because "no answer" was the first option."""

    def __bool__(self) -> bool:
        return bool(self.meanings or self.turned or self.shift)

    def function(self) -> Callable[[str], str]:
        return functools.lru_cache(1000)(self._recode)

    def _recode(self, cell: str) -> str:
        number = Parser()[cell]
        if number in self.meanings:
            return self.meanings[number]
        if self.turned and self.turned[0] <= number <= self.turned[1]:
            return f"{sum(self.turned) - number - self.shift:g}"
        return f"{number - 1:g}" if self.shift and 2 <= number <= _MOST_SHIFTED else cell


def find_recodings(
    layout: Layout, choices: Choices, numbers: Numbers
) -> tuple[dict[str, Recoding], list[str]]:
    """For the questions that need one, by name; and a sentence for each guess."""
    values = dict(zip(layout.tree.questions(), numbers.values.T, strict=True))
    recodings: dict[str, Recoding] = {}
    notices: list[str] = []
    for names in layout.tree.sibling_sets().values():
        legends = _legends(layout, names)
        if not choices.scale:
            notices += _add_ranks(layout, legends, values)
        for name, legend in legends.items():
            if any(legend.values()):
                alike = np.concatenate([values[each] for each in names if legends[each] == legend])
                if recoding := _recoding(legend, choices, alike):
                    recodings[name] = recoding
        if not choices.scale:
            notices += _doubts(legends, recodings, values)
    return recodings, _notices(recodings) + notices


def _legends(layout: Layout, names: Collection[str]) -> dict[str, Legend]:
    """From the title, the heading and cells such as `1 - Very important`, where the later wins."""
    table, rows = layout.table, layout.table.first_rows()
    title = legend_in(", ".join(table.header.above[:20]))
    in_cells = {name: _labels({row[table.place(name)] for row in rows}) for name in names}
    legends: dict[str, Legend] = {}
    for name, labels in in_cells.items():
        stated = layout.headings[table.place(name)].legend
        pooled = _pooled(labels, in_cells.values()) if labels or not stated else {}
        legends[name] = {**({} if any(stated.values()) else title), **stated, **pooled}
    return legends


def _pooled(labels: dict[int, str], others: Iterable[dict[int, str]]) -> dict[int, str]:
    """A column may lack some steps of its scale, which the columns that agree with it have."""
    for other in others:
        shared = labels.keys() & other.keys()
        words = set(labels.values()) & set(other.values())
        agrees = len(words) == len(shared) and all(labels[n] == other[n] for n in shared)
        if agrees and direction(_ratings(labels)) * direction(_ratings(other)) >= 0:
            labels = other | labels
    return labels


def _labels(cells: set[str]) -> dict[int, str]:
    texts = sorted(folded(cell[:100]) for cell in cells if not cell.replace(".", "").isdigit())
    return dict(filter(None, map(labelled_number, texts)))


def _ratings(legend: Legend) -> dict[int, str]:
    codes = no_answer_codes(legend)
    return {number: label for number, label in legend.items() if number not in codes}


def _add_ranks(layout: Layout, legends: dict[str, Legend], values: dict[str, Floats]) -> list[str]:
    """Give a legend to the grids that ask for ranks, and warn of others that seem to hold them."""
    grids = collections.defaultdict(list)
    for name, legend in legends.items():
        if not direction(_ratings(legend)):
            grids[layout.headings[layout.table.place(name)].grid].append(name)
    notices = []
    for names in grids.values():
        ranks = np.column_stack([values[name] for name in names])
        answered = np.sort(ranks[~np.isnan(ranks).all(axis=1)])
        in_order = (answered == np.arange(1, len(names) + 1)) | np.isnan(answered)
        if len(names) < 2 or not len(answered) or in_order.all(axis=1).mean() < 0.8:
            continue
        texts = [folded(layout.headings[layout.table.place(name)].text) for name in names]
        if all(map(RANKING.search, texts)):
            for name in names:
                legends[name] = {**legends[name], 1: "first", len(names): "last"}
        elif len(answered) >= _LEAST_TO_SEE_RANKS:
            notices.append(
                "Warning: the answers look like ranks, and a higher number counts as more "
                "important. If 1 is the most important, give --scale the ranks from "
                f"{len(names)} down to 1."
            )
    return notices


def _recoding(legend: Legend, choices: Choices, answers: Floats) -> Recoding:
    parser, given = choices.parser(), choices.missing_numbers()
    stated = {n for n in no_answer_codes(legend) if not {f"{n}", legend[n]} & parser.steps.keys()}
    codes = stated | {number for number, label in legend.items() if label in parser.missing}
    ratings = {number: label for number, label in legend.items() if number not in codes}
    meanings: dict[float, str] = {n: label for n, label in ratings.items() if label in parser.steps}
    turned, shift = None, 0
    if not choices.scale:
        shift = int(1 in codes and min(ratings, default=0) == 2)
        if direction(ratings) < 0:
            top = _highest_number(ratings, answers[~np.isin(answers, [*codes, *given])])
            turned = min(*ratings, 1 + shift), top
    if meanings or codes or turned:
        meanings |= dict.fromkeys([*codes, *given], "N/A")
    return Recoding(meanings, sorted(n for n in stated if n in answers), turned, shift)


def _highest_number(ratings: Legend, answers: Floats) -> int:
    """Of a scale that runs downwards. If the legend leaves that end open, the answers give it."""
    top = max(ratings)
    steps = rate_words(set(ratings.values()))
    sums = {number + steps[label] for number, label in ratings.items() if steps}
    if len(ratings) > 2 and len(sums) == 1 and min(ratings) <= 1:
        return max(top, sums.pop() - 1)
    if ratings[top] and strength(ratings[top]) > -2:
        return max(top, math.ceil(min(usual_values(answers).max(initial=0), _MOST_STEPS)))
    return top


def _doubts(
    legends: dict[str, Legend], recodings: dict[str, Recoding], values: dict[str, Floats]
) -> list[str]:
    turned = {
        name: each.turned for name in legends if (each := recodings.get(name)) and each.turned
    }
    if not turned:
        return []
    notices = []
    if unsaid := [name for name, legend in legends.items() if not direction(_ratings(legend))]:
        notices.append(
            f"Warning: nothing says which way the scale of {listed(unsaid)} runs, so there a "
            "higher number counts as more important. If 1 is the most important in every column, "
            "give --scale the numbers from the highest down to 1."
        )
    for name, (low, top) in turned.items():
        usual = usual_values(values[name])
        outside = set(usual[(usual < low) | (usual > top)]) - recodings[name].meanings.keys()
        if outside:
            notices.append(
                f"Warning: {max(outside):g} in {quote(name)} is outside its scale of {low} to "
                f"{top}. Correct it or, if it means no answer, give it to --missing."
            )
    return notices


def _notices(recodings: dict[str, Recoding]) -> list[str]:
    names = collections.defaultdict(list)
    for name, recoding in recodings.items():
        if codes := ", ".join(map(str, recoding.codes)):
            names[f"Took {codes} for no answer, as the survey explains it"].append(name)
        if recoding.shift:
            names["Counted the ratings from 1, though their codes start at 2"].append(name)
        if recoding.turned:
            low, top = recoding.turned
            names[
                f"The survey makes {low} the most important, so turned the scale round and "
                f"counted {low} as {top} and {top} as {low}"
            ].append(name)
    return [
        f"{what}, in {listed(where)}. For another reading, give --scale the answers, lowest first."
        for what, where in names.items()
    ]
