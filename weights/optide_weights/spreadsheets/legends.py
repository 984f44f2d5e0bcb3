"""What a survey says that its numbers mean, as in "1 = most important, 6 = don't know"."""

import re
from collections.abc import Mapping

from optide.spreadsheets.source import folded
from optide_weights.spreadsheets.words import families_of, means_no_answer, rate_words, strength

Legend = Mapping[int, str]
"""The folded words for some of a question's numbers."""

_NUMBER = r"(?<![\w.])(?P<number>-?\d{1,3})(?![\w%]|\.\d)"
_LABEL = r"(?P<label>[^\W\d_][^\d,;:()\[\]=]{0,80})"
_MEANS = r" ?= ?| (?:is|being|means|meaning|indicates|indicating|represents|representing|if) "
_NUMBER_FIRST = re.compile(
    rf"{_NUMBER}(?:(?P<plain>{_MEANS})| ?[-\u2013\u2014:(] ?| (?:for |as )?){_LABEL}"
)
_LABEL_FIRST = re.compile(rf"{_LABEL}(?:(?P<plain>= ?)|\((?=-?\d+\))){_NUMBER}")
_BEFORE_A_LABEL = re.compile(r"^(.*\bfrom |.*[.?] )?((to|and|the|your|you|it is|it) )*")
_AFTER_A_LABEL = re.compile(r"( [-\u2013\u2014] |[.?] ).*|( (and|to|or|through))?[\W_]*$")
_RANGE = re.compile(r"(?<![\w.])([01]) ?(?:[-\u2013]|to) ?(\d{1,3})\b(?!\.\d)")
_QUOTES = re.compile(r"""["\u201c\u201d]|(?<!\w)['\u2018]|['\u2019](?!\w)""")


def legend_in(text: str) -> dict[int, str]:
    """The legend in a heading or a title. The ends of "1 to 5" are in it, if without words."""
    text = _QUOTES.sub("", folded(text[:1000]))
    ends = _RANGE.search(text)
    legend = dict.fromkeys(map(int, ends.groups()), "") if ends else {}
    found = (_pairs(pattern, text, bool(ends)) for pattern in (_LABEL_FIRST, _NUMBER_FIRST))
    for pairs in sorted(found, key=len):
        legend |= pairs
    return legend


def _pairs(pattern: re.Pattern[str], text: str, has_range: bool) -> dict[int, str]:
    plain, loose = {}, {}
    for match in pattern.finditer(text):
        label = match["label"].strip()
        if pattern is _LABEL_FIRST:  # Its own sentence is the last one, not the first.
            label = _BEFORE_A_LABEL.sub("", label)
        label = _BEFORE_A_LABEL.sub("", _AFTER_A_LABEL.sub("", label))
        if match["plain"] and ("=" in match["plain"] or _is_meaningful(label)):
            plain[int(match["number"])] = label
        elif _is_meaningful(label):
            loose[int(match["number"])] = label
    # Alone, "1 - Top priority" may be a numbered question.
    if len(plain | loose) < 2:
        loose = {n: label for n, label in loose.items() if has_range and means_no_answer(label)}
    return loose | plain


def _is_meaningful(label: str) -> bool:
    return bool(strength(label) or families_of(label) or means_no_answer(label))


def is_code(label: str) -> bool:
    """Whether an option stands for no answer. As a step of a scale, "None" is a rating."""
    return label != "none" and means_no_answer(label)


def no_answer_codes(legend: Legend) -> set[int]:
    """The numbers that are no ratings."""
    codes = {n for n, label in legend.items() if is_code(label)}
    rated = legend.keys() - codes
    # In "1 = does not apply, 5 = applies fully", it is the low end of the scale.
    return codes - {1} if len(rated) == 1 and min(rated) > 2 else codes


def direction(ratings: Legend) -> int:
    """1 if a higher number means more, -1 if it means less, and 0 if the words do not say."""
    labels = [(number, label) for number, label in sorted(ratings.items()) if label]
    if not labels:
        return 0
    (number, first), (_, last) = labels[0], labels[-1]
    if len(labels) == 1:
        end = int(strength(first) / 2)
        return -end if number <= 1 else end * (number > 2)
    if steps := rate_words({first, last}):
        return (steps[last] > steps[first]) - (steps[last] < steps[first])
    rise = strength(last) - strength(first)
    return (rise >= 2) - (rise <= -2)
