"""What Google Forms, Qualtrics and SurveyMonkey put in an export besides the answers."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from optide.spreadsheets.source import counted, folded, row_numbers
from optide.spreadsheets.table import Table
from optide_weights.spreadsheets.legends import Legend, is_code, legend_in
from optide_weights.spreadsheets.numbers import Parser

_ROWS_TO_LOOK_AT = 200
_LONGEST_HEADING = 1000
_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']\s*:\s*["']([^"']*)""", re.IGNORECASE)
_QUESTION_CODE = re.compile(r"(q|qid|v)\d+([._# ][\w.#]+)?", re.IGNORECASE)
_DISPLAY_ORDER = re.compile(r".+_DO(_\w+)?|DO-(Q|BL|BR)-.+")
_NO_ROW_OF_A_GRID = {"", "response", "open-ended response", "selected choice"}
_QUALTRICS = {"startdate", "enddate", "responseid", "recordeddate", "ipaddress", "responseset"}
# Qualtrics's Status, as text and as a number: a preview, a test or spam.
_NOT_REAL = {"survey preview", "survey test", "spam", "1", "2", "8", "9", "12", "17"}


@dataclass(frozen=True)
class Heading:
    """What the header says of one column."""

    name: str
    """As short as it can be: in a grid of questions, the row."""
    text: str
    """The whole question."""
    grid: str = ""
    """The question that the rows of its grid share."""
    bookkeeping: bool = False
    """The export itself says that it is no question."""
    embedded: bool = False
    """Qualtrics gives it no question's code or text, so it may be a field of the survey's flow."""
    options: Legend = field(default_factory=dict)
    """By its code, each option that had a column of its own."""

    @property
    def legend(self) -> Legend:
        return self.options or legend_in(self.text)


@dataclass(frozen=True)
class Export:
    """A table that yields only respondents, each answer in one cell."""

    table: Table
    headings: list[Heading]
    notices: list[str]


def is_survey_monkey(cells: list[str]) -> bool:
    return bool(_keys(cells[:2]) & {"respondentid", "collectorid"}) and not all(
        map(str.strip, cells)
    )


def is_qualtrics(headings: list[str]) -> bool:
    return len(_keys(headings) & _QUALTRICS) >= 2


def read_export(table: Table) -> Export:
    """Take in the further rows of the header. A plain sheet has none, and stays as it is."""
    first = [_tidy(cell) for cell in table.header.cells]
    rows = list(itertools.islice(table.rows(), _ROWS_TO_LOOK_AT))
    ids = [at for at, (_, cells) in enumerate(rows[:2]) if any(map(_IMPORT_ID.match, cells))]
    has_second = ids == [1] or (not ids and _is_second_header(first, [row for _, row in rows]))
    depth = ids[-1] + 1 if ids else int(has_second)
    second = [_tidy(cell) for cell in rows[0][1]] if has_second else [""] * len(first)
    table = replace(table, further_header=tuple(cells for _, cells in rows[:depth]))
    notices = []
    if depth:
        where = row_numbers([number for number, _ in rows[:depth]])
        notices.append(f"Took {where} for part of the header.")
    if has_second and not ids and any(b and not a for a, b in zip(first, second, strict=True)):
        headings = list(_continued(first, second))
        return _gathered(Export(table, headings, notices), [row for _, row in rows[depth:]])
    headings = [_heading(code, text) for code, text in zip(first, second, strict=True)]
    import_ids = [_IMPORT_ID.match(cell) for cell in rows[ids[-1]][1]] if ids else []
    if any(match and match[1].startswith("QID") for match in import_ids):
        headings = [
            replace(
                heading,
                bookkeeping=heading.bookkeeping or bool(match and "QID" not in match[1]),
                embedded=False,
            )
            for heading, match in zip(headings, import_ids, strict=True)
        ]
    return Export(table, headings, notices)


def previews(export: Export) -> tuple[list[int], str]:
    """The rows that Qualtrics marks as no real response, and a sentence that says so."""
    names = [folded(heading.name) for heading in export.headings]
    if "status" not in names or not is_qualtrics(names):
        return [], ""
    place = names.index("status")
    rows = [number for number, cells in export.table.rows() if folded(cells[place]) in _NOT_REAL]
    return rows, f"{counted(len(rows), 'row')} marked as a preview, a test or spam"


def _keys(cells: list[str]) -> set[str]:
    return {re.sub(r"[ _]", "", folded(cell[:50])) for cell in cells}


def _tidy(cell: str) -> str:
    return " ".join(cell[:_LONGEST_HEADING].split())


def _is_second_header(first: list[str], rows: list[list[str]]) -> bool:
    if not rows:
        return False
    second, parser = rows[0], Parser()
    if is_qualtrics(second) or (_keys(first[:1]) == {"respondentid"} and not second[0].strip()):
        return True
    if any(map(parser.is_answer, second)):
        return False
    texts_over_answers = {
        text
        for text, *below in zip(*rows[:20], strict=True)
        if text.strip() and 2 * sum(map(parser.is_answer, below)) > len(below)
    }
    return len(texts_over_answers) >= 2


def _heading(code: str, text: str) -> Heading:
    """Forms writes `Question [Row]`; Qualtrics writes `Q1_1` over `Question - Row`."""
    if _DISPLAY_ORDER.fullmatch(code) or " - display order - " in folded(text or code):
        return Heading(code, text, bookkeeping=True)
    if folded(text) in _NO_ROW_OF_A_GRID:
        if code.endswith("]") and "[" in code:
            grid, _, row = code[:-1].rpartition("[")
            return Heading(row.strip() or code, code, grid.strip() or "[]")
        return Heading(code, code)
    if not _QUESTION_CODE.fullmatch(code):
        return Heading(code or text, text, embedded=code == text)
    question, *number = re.split("[_ ]", code)
    if not number:
        return Heading(text, text)
    dashed = re.sub(" [\u2013\u2014] ", " - ", text)
    grid, _, row = dashed.rpartition(" - ") if " - " in dashed else dashed.partition("-")
    return Heading(row.strip() if grid and row else text, text, question)


def _continued(first: list[str], second: list[str]) -> Iterator[Heading]:
    """SurveyMonkey writes a grid's question once, over the first of its rows."""
    question = ""
    for above, row in zip(first, second, strict=True):
        question = above or question
        if folded(row) in _NO_ROW_OF_A_GRID:
            yield Heading(above, above)
        else:
            yield Heading(row, f"{question} - {row}", question)


def _item_and_option(heading: Heading) -> tuple[str, str]:
    """The parts of `Price - Very important`. The item is empty if there is only an option."""
    parser, parts = Parser(), heading.name.split(" - ", 5)
    for cut in range(len(parts)):
        if parser.is_answer(option := " - ".join(parts[cut:]), blanks_too=True) and (
            cut or len(parts) == 1 or parser.is_answer(parts[0])
        ):
            return " - ".join(parts[:cut]), option
    item, _, option = heading.name.rpartition(" - ")
    return (item, option) if item else (heading.name, "")


def _gathered(export: Export, rows: list[list[str]]) -> Export:
    """Make one column of a question that is spread over a column for each option."""
    headings, spread = export.headings.copy(), []
    parts = [_item_and_option(heading) for heading in headings]
    keys = [(heading.grid, item) for heading, (item, _) in zip(headings, parts, strict=True)]
    for (grid, item), run in itertools.groupby(range(len(keys)), key=keys.__getitem__):
        places = list(run)
        ticks = [[row[place] for place in places if row[place].strip()] for row in rows]
        if not grid or len(places) < 2 or any(len(ticked) > 1 for ticked in ticks):
            continue
        options = {place: parts[place][1] for place in places}
        # Cells that are all alike, such as 1 or x, say only which column was chosen.
        only_ticks = len({cell for ticked in ticks for cell in ticked}) == 1
        by_heading = only_ticks or all(Parser()[each] > -math.inf for each in options.values())
        spread.append(
            {
                place: option * (by_heading or is_code(folded(option)))
                for place, option in options.items()
            }
        )
        legend = {} if by_heading else _option_codes(options, rows)
        headings[places[0] : places[-1] + 1] = [Heading("", "")] * len(places)
        heading = Heading(item, f"{grid} - {item}", grid) if item else Heading(grid, grid)
        headings[places[0]] = replace(heading, options=legend)
    notices = export.notices + bool(spread) * [
        f"Gathered the answers to {counted(len(spread), 'question')} from a column for each option."
    ]
    return Export(replace(export.table, spread=tuple(spread)), headings, notices)


def _option_codes(options: dict[int, str], rows: list[list[str]]) -> dict[int, str]:
    """Each option by the number in its column or, if those count the columns, by its position."""
    parser, codes = Parser(), {}
    for place in options:
        found = {parser[row[place]] for row in rows if row[place].strip()}
        if len(found) == 1 and (code := found.pop()).is_integer():
            codes[place] = int(code)
    if len(offsets := {place - code for place, code in codes.items()}) == 1:
        codes = {place: place - min(offsets) for place in options}
    return {code: folded(options[place]) for place, code in codes.items()}
