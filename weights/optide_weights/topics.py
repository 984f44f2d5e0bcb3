"""What a column is about, by its heading: a record, a check, a fact or something to rate."""

import re
from collections.abc import Sequence

import numpy as np

from optide.spreadsheets.source import folded, listed
from optide.spreadsheets.totals import SUMMARY
from optide_weights.column import Column, read_column
from optide_weights.spreadsheets.exports import Heading
from optide_weights.spreadsheets.numbers import Parser

_BOOKKEEPING = re.compile(
    r"(.* )?(id|uid)|(respondent|response|collector|participant|student|user|employee)"
    r" ?(id|no\.?|number|code|#)?|#|no\.?|nr\.?|n|num(ber)?|index|row|serial( no\.?| number)?"
    r"|unnamed: \d+|timestamp|(start|end|recorded|submit|submission) ?date|date|序号|编号|学号"
    r"|(start|end|completion) time|(duration|time taken|time spent) ?\(.*\)|time taken"
    r"|(location ?)?(latitude|longitude|accuracy)(?<!^accuracy)|custom data( \d+)?|q \w+ ?score"
    r"|external ?(data ?)?reference|sc\d+|(first|last) click|page submit|click count"
    r"|(minutes|mins?|seconds|secs?) (taken|spent|elapsed|to (complete|finish))( .*survey)?"
    r"|(time( taken| spent| needed)? to (complete|finish)|elapsed time|time elapsed|time spent)"
    r"(( on| in)? (the |this )?(survey|form|questionnaire))?( ?\(.*\)| in (minutes|seconds))?"
    r"|(survey|interview) (duration|length|time)( ?\(.*\))?"
    r"|(duration|time taken) (in )?(minutes|mins?|seconds|secs?)"
    r"|(experiment(al)?|assigned|study|random(i[sz]ed)?) (condition|group|arm|number)"
    r"|(treatment|control|condition) (group|arm|code|assigned)|randomi[sz]ation"
)
# These may be things to weigh too, so the file or the answers must bear them out.
_EXPERIMENT = re.compile(r"(cond(ition)?|treatment|arm|variant|version|wave|block|scenario) ?\d?")
_QUANTITY = re.compile(
    r"(number|no\.|#) of .*|.* (per|a|each) (day|week|month|year)\??|minutes|seconds|hours|days"
    r"|.*(\(| in )(min(ute)?s?|sec(ond)?s?|h(ou)?rs?|days|weeks|months|years|km|miles)\)?\??"
)
_ATTENTION = re.compile(r"(attention|attn|instructed response)[ _-]?(check|test|item)[ _-]?\d*\b")
_INSTRUCTION = re.compile(
    r"\b(select|choose|pick|mark|tick|click|answer|enter|respond)\b|\battention\b|\bro?bot\b"
)
_REASON_FOR_IT = re.compile(
    r"you('re| are) (still )?(paying|reading|not a|human)|quality (control|assurance) purposes"
    r"|\b(select|choose|pick|mark|tick|click|answer|enter) (the )?(option |number )?"
    r"(\W?(\d|two|three|four|five)\W?|\W?(strongly|very|not at all|slightly|extremely)[\w ]*\W?"
    r"|\W?(agree|disagree|neutral)\W?)( (here|for this|on this|to show|to confirm)\b.*)?\.?$"
)
_QUALTRICS_ONLY = {"status", "progress", "finished", "duration"}
_SCORE = re.compile(r"score|points|overall( score| rating)?|overall,? how .*|.*\brecommend\b.*\?")
_PERSONAL = re.compile(
    r"((what is|what's|please enter|please select|enter) )?(your )?"
    r"(age( group| range| band| in years)?|gender|sex"
    r"|(birth |school |academic )?year( of .*| group)?"
    r"|years (of|in|at|with) .*|tenure|(post|postal|zip|area) ?code|zip|plz|(tele)?phone( number)?"
    r"|department|dept|class|grade|cohort|semester|region|country|role|group|household size"
    r"|(days|nights|times|visits|shifts)( (?!off\b)\w+){0,4}( per | a | each | ?/ ?)(week|day)"
    r"|number of (children|employees|siblings|visits)"
    r"|ethnicity|marital status|consent|alter|edad|âge|年龄|性别)( ?\(.*\))?[?:]?"
    r"|(how (old|many|long have|often)|(in )?(which|what year)|where|what is your|are you) .*"
)
_IMPORTANCE = re.compile(r"importan|matter|priorit|weight|wichtig|重要")
_ASKS_FOR_A_RATING = re.compile(rf"{_IMPORTANCE.pattern}|\brat(e|ing)\b|agree|\bpoints\b")
_NUMBERED = re.compile(r"^q?\d+[.):] ")


def _is_named(column: Column, *patterns: re.Pattern[str]) -> bool:
    """A grid's row is a rating whatever its name: `Age` may be something to weigh."""
    name = _NUMBERED.sub("", folded(column.heading.name[:200])).replace("_", " ")
    return not column.heading.grid and any(pattern.fullmatch(name) for pattern in patterns)


def is_record(column: Column, qualtrics: bool) -> bool:
    name = folded(column.heading.name)
    return (
        column.heading.bookkeeping
        or (not column.words and _is_named(column, _BOOKKEEPING))
        or (column.heading.embedded and _sounds_like(column, _EXPERIMENT))
        or (qualtrics and not column.heading.grid and name in _QUALTRICS_ONLY)
        or folded(column.heading.text).startswith("timing - ")
    )


def _sounds_like(column: Column, pattern: re.Pattern[str]) -> bool:
    """Whether it has such a name, and neither its heading nor its answers speak of a rating."""
    heading = column.heading
    asks = column.words or _ASKS_FOR_A_RATING.search(folded(heading.text))
    return not asks and _is_named(column, pattern)


def is_score(column: Column) -> bool:
    return _is_named(column, SUMMARY, _SCORE)


def is_personal(column: Column) -> bool:
    return _sounds_like(column, _PERSONAL)


def is_attention_check(column: Column) -> bool:
    """An instruction that most respondents followed. It may be a row of a grid."""
    name = folded(column.heading.name[:300]).replace("\u2019", "'")
    alike = max(column.cells.values(), default=0) >= 0.6 * column.cells.total()
    return bool(
        _ATTENTION.match(name)
        or (alike and _INSTRUCTION.search(name) and _REASON_FOR_IT.search(name))
    )


def unlike_ratings(columns: list[Column]) -> list[Column]:
    """Those with a doubtful heading whose numbers do not suit the scale of the others."""
    doubtful = [c for c in columns if _sounds_like(c, _QUANTITY) or _sounds_like(c, _EXPERIMENT)]
    places = {column.place for column in doubtful}
    others = np.concatenate([[], *(c.usual for c in columns if c.place not in places)])
    if len(others) < 20 or others.max() > 10:
        return []
    low, top = min(others.min(), 1), max(others.max(), 5)
    return [
        column
        for column in doubtful
        if ((column.usual < low) | (column.usual > top)).any()
        or (_sounds_like(column, _EXPERIMENT) and set(column.usual) == {1, 2})
    ]


def asks_importance(column: Column) -> bool:
    return bool(_IMPORTANCE.search(folded(column.heading.text)))


def doubtful_ratings(
    headings: Sequence[Heading], rows: list[list[str]], places: list[int], parser: Parser
) -> list[str]:
    """A warning for the chosen columns that may as well be something else."""
    columns = [read_column(at, headings[at], [row[at] for row in rows], parser) for at in places]
    top = max(column.usual.max(initial=0) for column in columns)
    names = [
        column.heading.name
        for column in columns
        if _sounds_like(column, _QUANTITY)
        or (_sounds_like(column, _EXPERIMENT) and column.usual.max(initial=0) < top)
    ]
    return bool(names) * [
        f"Warning: counted {listed(names)} among the ratings, though such a heading may be that of "
        "a count, a measure or a condition of an experiment. To choose the ratings, give --columns."
    ]
