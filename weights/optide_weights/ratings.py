"""Which columns of an office's own survey are its ratings."""

import collections
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from optide.spreadsheets.source import folded, listed
from optide.spreadsheets.totals import SUMMARY
from optide_engine.arrays import Floats
from optide_weights.outliers import usual_values
from optide_weights.spreadsheets.exports import Heading, is_qualtrics
from optide_weights.spreadsheets.legends import no_answer_codes
from optide_weights.spreadsheets.numbers import Parser
from optide_weights.spreadsheets.words import FAMILIES, families_of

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
_MOST_CANDIDATES = 200
_ROWS_TO_COMPARE = 200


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


Rule = Callable[[list[Column]], list[Column]]
"""Gives those of the remaining columns that are no ratings."""


def choose_ratings(
    headings: Sequence[Heading], rows: list[list[str]], parser: Parser
) -> tuple[list[int], dict[str, list[int]]]:
    """The places of the ratings and, by the reason, those of the other columns with a heading."""
    columns = [
        _column(place, heading, [row[place] for row in rows], parser)
        for place, heading in enumerate(headings)
        if heading.name
    ]
    qualtrics = is_qualtrics([heading.name for heading in headings])
    rules: list[tuple[str, Rule]] = [
        ("ids, times and other records", _each(lambda c: _is_record(c, qualtrics))),
        ("attention checks", _each(_is_attention_check)),
        ("text or blanks", _text),
        ("totals, averages or overall scores", _each(lambda c: _is_named(c, SUMMARY, _SCORE))),
        ("facts about the respondent", _each(lambda c: _sounds_like(c, _PERSONAL))),
        ("counts, measures or conditions of an experiment", _unlike_ratings),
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


def doubtful_ratings(
    headings: Sequence[Heading], rows: list[list[str]], places: list[int], parser: Parser
) -> list[str]:
    """A warning for the chosen columns that may as well be something else."""
    columns = [_column(at, headings[at], [row[at] for row in rows], parser) for at in places]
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


def _column(place: int, heading: Heading, cells: list[str], parser: Parser) -> Column:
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


def _each(test: Callable[[Column], bool]) -> Rule:
    return lambda columns: list(filter(test, columns))


def _is_named(column: Column, *patterns: re.Pattern[str]) -> bool:
    """A grid's row is a rating whatever its name: `Age` may be something to weigh."""
    name = _NUMBERED.sub("", folded(column.heading.name[:200])).replace("_", " ")
    return not column.heading.grid and any(pattern.fullmatch(name) for pattern in patterns)


def _is_record(column: Column, qualtrics: bool) -> bool:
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


def _is_attention_check(column: Column) -> bool:
    """An instruction that most respondents followed. It may be a row of a grid."""
    name = folded(column.heading.name[:300]).replace("\u2019", "'")
    alike = max(column.cells.values(), default=0) >= 0.6 * column.cells.total()
    return bool(
        _ATTENTION.match(name)
        or (alike and _INSTRUCTION.search(name) and _REASON_FOR_IT.search(name))
    )


def _text(columns: list[Column]) -> list[Column]:
    """A rating with an unknown option stays, so that the option is refused and no index lost."""
    grids = {c.heading.grid for c in columns if c.answers > c.texts} - {""}

    def has_an_option(column: Column) -> bool:
        rated = column.heading.grid in grids or max(column.words.values(), default=0) >= 2
        repeated = column.kinds_of_text <= 2 and column.texts >= 2 * column.kinds_of_text
        is_other = re.search(r"^other\b|\btext$|comment", folded(column.heading.name))
        return bool(column.answers) and rated and repeated and not is_other

    return [c for c in columns if c.answers <= c.texts and not has_an_option(c)]


def _unlike_ratings(columns: list[Column]) -> list[Column]:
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


def _asks_importance(column: Column) -> bool:
    return bool(_IMPORTANCE.search(folded(column.heading.text)))


def _outside_the_grids(columns: list[Column]) -> list[Column]:
    """Beside a grid, a lone question is of another kind, unless it asks what matters."""
    sizes = collections.Counter(column.heading.grid for column in columns)
    lone = [c for c in columns if not c.heading.grid or sizes[c.heading.grid] == 1]
    return [c for c in lone if not _asks_importance(c)] if len(columns) - len(lone) >= 2 else []


def _not_of_importance(columns: list[Column]) -> list[Column]:
    """Beside questions of what matters, other grids and whole questions ask something else."""
    others = [column for column in columns if not _asks_importance(column)]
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
