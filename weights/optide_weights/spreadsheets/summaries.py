"""Rows that are no respondent and no student, by their label."""

import collections
import re

from optide.spreadsheets.numbers import NOT_A_NUMBER
from optide.spreadsheets.source import folded
from optide.spreadsheets.table import Table
from optide.spreadsheets.totals import labelled_totals
from optide_weights.spreadsheets.numbers import Parser
from optide_weights.spreadsheets.words import families_of

_MARKS = r"(points?|pts|marks?|scores?|grades?)"
_END = r"( ?\(.*\))? ?:?"
FULL_MARKS = re.compile(
    rf"((total |max\.? |maximum )?({_MARKS} )?possible( {_MARKS})?|(marked )?out of"
    rf"|{_MARKS} available|available {_MARKS}"
    rf"|(full|perfect) {_MARKS}|max(\.|imum)? (points|pts|marks)|满分|barème|höchstpunktzahl){_END}"
)
_STATISTIC = re.compile(
    rf"((class )?(highest|lowest)( {_MARKS}| ratings?| values?)?|class (high|low|max|min)"
    rf"|(top|best|worst|high|low|max\.?|min\.?|pass|passing) {_MARKS}|range|pass rate|st\.? ?dev\.?"
    rf"|(lower|upper|first|third) quartile|standard error|weight(ing)?s?|最高分|最低分){_END}"
    rf"|{FULL_MARKS.pattern}"
)
_CLUES = re.compile(
    r"possible|available|out of|full|perfect|max|min|high|low|top|best|worst|pass|range|dev"
    r"|quartile|error|weight|满分|最高分|最低分|barème|höchst"
)


def total_rows(table: Table) -> list[int]:
    """The rows that are labelled as totals. "Average" may also be somebody's answer."""
    rows = labelled_totals(table, Parser(), lambda label: bool(families_of(label)))
    return sorted({*rows, *labelled_rows(table, _STATISTIC)})


def labelled_rows(table: Table, pattern: re.Pattern[str]) -> list[int]:
    """The rows whose only words are such a label, or are that and a remark in brackets."""
    if not _CLUES.search(table.text.decode(errors="replace").casefold()):
        return []
    parser, rows = Parser(), collections.defaultdict(list)
    answers = set()
    for number, cells in table.rows():
        place = next((at for at, cell in enumerate(cells) if cell.strip()), 0)
        label = folded(cells[place][:50])
        if pattern.fullmatch(label):
            others = (cell for cell in cells[place + 1 :] if not cell.startswith("("))
            if not any(parser[cell] == NOT_A_NUMBER for cell in others):
                rows[place, label].append(number)
        elif label in ("high", "medium", "low"):
            answers.add((place, label))
    # Beside "High" and "Low", or given again and again, "Highest" is somebody's answer.
    levels = collections.Counter(place for place, _ in answers)
    return sorted(
        found[0] for (place, _), found in rows.items() if len(found) == 1 and levels[place] < 2
    )
