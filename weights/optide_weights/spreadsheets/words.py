"""Answers in words: "5 - Very important", and the usual scales. All text here is folded."""

import re
from collections.abc import Collection, Sequence

_LABEL = r"(?P<label>[^\W\d_]\D*?)"
_NUMBER = r"(?P<number>-?\d{1,3})"
_MARK = r" ?[-\u2013\u2014=:.)] ?"
_RATING_WORD = r"(?=.*(import|agree|satisf|likely|neutral|very|not |low|high|star|point))"
_LABELLED = [
    re.compile(rf"\(?{_NUMBER}{_MARK}{_LABEL}"),
    re.compile(rf"{_NUMBER} ?\({_LABEL}\)"),
    re.compile(rf"{_LABEL} ?[(\[]{_NUMBER}[)\]]"),
    # Without brackets or a mark, "3 years" and "Room - 5" would pass.
    re.compile(rf"{_RATING_WORD}{_NUMBER} {_LABEL}"),
    re.compile(rf"{_RATING_WORD}{_LABEL}(?:{_MARK}| ){_NUMBER}"),
]

Scale = list[list[str]]
"""The steps from the lowest up, each with the ways to say it."""

_NOT = "not at all {0}|not {0} at all|not {0}|{1}"
_LITTLE = "slightly {0}|not so {0}|not very {0}|not too {0}|a little {0}|less {0}"
_NEUTRAL = "neutral|undecided|neither {0} nor {1}|neither {1} nor {0}|neither {0} or {1}"
_MIDDLE = f"moderately {{0}}|somewhat {{0}}|fairly {{0}}|quite {{0}}|{_NEUTRAL}"
_DEGREES = (
    f"{_NOT},{_LITTLE},{_MIDDLE},very {{0}},extremely {{0}}",
    f"{_NOT},{_LITTLE},{_MIDDLE},{{0}},very {{0}}",
    f"{_NOT},{_LITTLE}|somewhat {{0}},{{0}}|moderately {{0}},very {{0}},extremely {{0}}",
    f"very {{1}}|extremely {{1}}|not at all {{0}}|not {{0}} at all,"
    f"{{1}}|somewhat {{1}}|not {{0}}|{_LITTLE},"
    f"{_NEUTRAL},{{0}}|somewhat {{0}},very {{0}}|extremely {{0}}",
    f"{_NOT},{_LITTLE}|somewhat {{0}},{{0}}|somewhat {{0}}|fairly {{0}},very {{0}}",
    f"{_NOT},somewhat {{0}}|{{0}},very {{0}}",
    "not at all {0},low importance,slightly {0},neutral,moderately {0},very {0},extremely {0}",
    f"extremely {{1}}|very {{1}},moderately {{1}}|{{1}},slightly {{1}}|somewhat {{1}},{_NEUTRAL},"
    "slightly {0}|somewhat {0},moderately {0}|{0},extremely {0}|very {0}",
)
_AGREEMENT = (
    f"strongly {{1}},{{1}}|somewhat {{1}},{_NEUTRAL},{{0}}|somewhat {{0}},strongly {{0}}",
    "strongly {1},{1},{0},strongly {0}",
    f"strongly {{1}},{{1}},somewhat {{1}}|slightly {{1}},{_NEUTRAL},"
    "somewhat {0}|slightly {0},{0},strongly {0}",
    "strongly {1},{1},somewhat {1}|slightly {1},somewhat {0}|slightly {0},{0},strongly {0}",
)
_SYNONYMS = {
    "of little importance": "slightly important",
    "of average importance": "moderately important",
    "absolutely essential": "extremely important",
    "essential": "extremely important",
    "critical": "extremely important",
    "completely agree": "strongly agree",
    "completely disagree": "strongly disagree",
    "totally agree": "strongly agree",
    "totally disagree": "strongly disagree",
}


def _scales(patterns: Sequence[str], *words: str) -> list[Scale]:
    return [[step.split("|") for step in each.format(*words).split(",")] for each in patterns]


FAMILIES = {
    "importance": _scales(_DEGREES, "important", "unimportant"),
    "agreement": _scales(_AGREEMENT, "agree", "disagree"),
    "satisfaction": _scales(_DEGREES, "satisfied", "dissatisfied"),
    "usefulness": _scales(_DEGREES, "useful", "useless"),
    "relevance": _scales(_DEGREES, "relevant", "irrelevant"),
    "likelihood": _scales(_DEGREES, "likely", "unlikely"),
    "degree": _scales(["not at all,slightly|a little,moderately|somewhat,very,extremely"]),
    "level": _scales(["very low,low,medium|moderate,high,very high", "low,medium|moderate,high"]),
    "quality": _scales(
        [
            "poor,fair,good,very good,excellent",
            "very poor,poor,average|fair,good,excellent|very good",
        ]
    ),
}
_VOCABULARY = {
    family: {word for scale in scales for step in scale for word in step}
    for family, scales in FAMILIES.items()
}


def labelled_number(text: str) -> tuple[int, str] | None:
    """The two parts of `5 - very important` or `very important (5)`."""
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _LABELLED)), None)
    return (int(match["number"]), match["label"]) if match else None


def families_of(word: str) -> list[str]:
    """The kinds of scale that have this step."""
    return [name for name, words in _VOCABULARY.items() if _SYNONYMS.get(word, word) in words]


def rate_words(words: Collection[str], taken: Collection[float] = ()) -> dict[str, int]:
    """Each word's step, on the first usual scale that has them all; empty if none has.

    A scale whose every step is used goes first. `taken` are the steps that were answered as
    numbers, as when only the ends of a scale have words.
    """
    fitting = []
    for scale in (scale for scales in FAMILIES.values() for scale in scales):
        step_of = {word: step for step, ways in enumerate(scale, start=1) for word in ways}
        steps = {word: step_of.get(_SYNONYMS.get(word, word), 0) for word in words}
        used = set(steps.values())
        if 0 not in used and len(used) == len(words) and used.isdisjoint(taken):
            fitting.append((len(used) + len(taken) != len(scale), steps))
    found = min(fitting, key=lambda pair: pair[0])[1] if fitting else {}
    return found if max(taken, default=0) <= max(found.values(), default=0) + 1 else {}
