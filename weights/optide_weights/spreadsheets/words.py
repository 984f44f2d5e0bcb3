"""Answers in words: "5 - Very important", and the usual scales. All text here is folded."""

import re
from collections.abc import Collection, Sequence

from optide.spreadsheets.numbers import is_no_answer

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

RANKING = re.compile(r"\brank(ing)?\b|\b(in|into) (\w+ )?order\b|^order (the|these)\b")
_NO_EXPERIENCE = re.compile(
    r"(i )?(have ?n't|have not|have never|'ve never|i've never|never|not|(do|did)(n't| not))"
    r" (yet )?(used?|tried|try|attend(ed)?|visit(ed)?|experienced?|seen|observed|heard of)"
    r"( (it|this|them|these|that|one)( \w+)?)?( yet)?"
    r"|(i have )?no (experience|basis|idea|view)( (of|with|to|for|on) .*)?"
    r"|(i )?(am )?(unable to|not able to|can'?t|can ?not) (say|judge|rate|answer|assess|comment)"
    r"|(not applicable|does( not|n't) apply) to me|not (offered|available)|(i'd )?rather not say"
)
_MUCH = r"(very|most|extremely|highly|strongly|absolutely|totally|completely|sehr|très|muy)"
_GOOD = r"(important|importance|importante|wichtig|relevant|useful|satisfied|agree|likely|good|gut)"
_STRENGTHS = [
    (
        -2,
        rf"({_MUCH} )?(least|lowest|worst|last|never|none|irrelevant|useless|disagree|poor|bad"
        rf"|dissatisfied|un{_GOOD}|(not|no|nicht|pas|nada)( at all)?( {_GOOD}| needed|$)|low|bottom"
        r"|不重要|最不重要)\b",
    ),
    (-1, rf"({_MUCH} )?(less|little|slightly|not (so|very|too)|weniger|peu|poco)\b"),
    (
        2,
        rf"({_MUCH} {_GOOD}|({_MUCH} )?(essential|critical|vital|crucial)|must[ -]have|非常重要"
        r"|最重要|am wichtigsten|matters (the )?most|most preferred)\b"
        r"|(very )?(most|high|highest|top|best|first|excellent)"
        r"( (priority|importance|choice|rank|rating|score))?$",
    ),
    (1, rf"{_GOOD}\b"),
]


def means_no_answer(text: str) -> bool:
    """Such as `n/a`, `haven't used it` or `n/a - i work from home`."""
    text = text.replace("\u2019", "'")
    start = re.split(r" ?[\u2013\u2014:;,(]| -|- | / ", text)[0].strip()
    explained = len(start) > 1 and start != "none" and is_no_answer(start)
    return explained or is_no_answer(text) or bool(_NO_EXPERIENCE.fullmatch(start.rstrip(".")))


def strength(label: str) -> int:
    """From -2 for the low end of a scale to 2 for its high end; 0 for other words."""
    return next((level for level, pattern in _STRENGTHS if re.match(pattern, label)), 0)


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
