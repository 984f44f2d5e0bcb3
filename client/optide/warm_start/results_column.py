"""Which column holds the results. A guess is made only if no other column may be meant."""

import re
from collections.abc import Sequence

from optide.errors import InvalidSpec, quote
from optide.spreadsheets.numbers import NumberParser, bare
from optide.spreadsheets.source import listed
from optide.spreadsheets.table import Table, letters
from optide.warm_start.asides import Row
from optide.warm_start.cells import number_in
from optide.warm_start.headings import Layout, key, without_unit
from optide.warm_start.rows import is_no_result

_BOOKKEEPING = re.compile(
    r"(run|trial|test|exp(eriment)?|sample|specimen|batch|lot|case|row|serial|rep(licate)?|std)?"
    r"\.?(#|no\.?|nr\.?|num(ber)?|id|order)?|#?|n|index|unnamed:\d+|date|day|timestamp|operator"
    r"|notes?|comments?|remarks?|observations?|status"
)
_OUTCOME = re.compile(r"\b(result|outcome|response|objective|output|yield|score|cost|loss)s?\b")
_MEASURE = re.compile(r"[<>~\u2248]?\s*[-+]?[\d.,]+\s*[^\d\s.,:/-][^:]{0,10}")  # Such as 12 mg.
# Such as ~40, ca. 40, $40, (3.2), 40-45 or 40 +/- 2.
_ROUGH = re.compile(
    r"([<>=~\u2248\u2264\u2265$\u20ac\u00a3\u00a5(]+|ca?\.?|about|approx\.?|over|under)?"
    r" ?[-+]?\d[\d.,]*( ?(-|\u2013|to|\u00b1|\+/?-) ?\d[\d.,]*)?( ?[^\d\s:/-][^:]{0,20})?"
)
_NAME_IT = "name the results with warm_start_column (--warm-start-column)"


def results_column(
    table: Table, layout: Layout, columns: Sequence[str], rows: list[Row]
) -> tuple[int, str]:
    """The place of the results, and their heading if that was a guess."""
    headings, error = table.header.cells, table.source.error
    # An export among a person's sheets has its `value`, whatever theirs are called.
    wanted = columns if columns and layout.feasible is None else [*columns, "value"]
    if len(named := layout.bearing(wanted, headings)) == 1:
        return named[0], ""
    sample = rows[:1000] + rows[1000:][-1000:]
    filled = {at: _filled(at, sample) for at in layout.others if at not in layout.outputs}
    found = named or [at for at in filled if _has_results(headings[at], filled[at])]
    shown = [headings[at].strip() for at in found or layout.others if headings[at].strip()]
    if named:
        raise error(f"the columns {listed(shown)} have one name; rename one, or {_NAME_IT}")
    if columns:
        others = f", but {listed(shown)}" if shown else ""
        raise error(f"it has no column {listed(columns)}{others}; correct warm_start_column")
    if not found:
        raise error(f"it has no column of results; add one called 'value', or {_NAME_IT}")
    rivals = [at for at in filled if at in found or _may_be_meant(headings, at, filled[at])]
    if len(rivals) > 1:
        shown = [headings[at].strip() or letters(at) for at in rivals]
        raise error(f"any of the columns {listed(shown)} may be the results; {_NAME_IT}")
    return found[0], shown[0]


def check_same_guess(guesses: Sequence[tuple[str, str]]) -> None:
    """Of each source, its name and the heading that was taken for its results."""
    for at, (source, heading) in enumerate(guesses):
        for other_source, other in guesses[:at]:
            is_same = key(heading) in (key(other), key(without_unit(other)))
            if not (is_same or key(other) == key(without_unit(heading))):
                raise InvalidSpec(
                    f"warm_start: the results seem to be {quote(other)} in {other_source}, but "
                    f"{quote(heading)} in {source}; if they are one quantity, name both with "
                    "warm_start_column (--warm-start-column), and if not, leave a source out"
                )


def _filled(place: int, rows: list[Row]) -> list[str]:
    parser = NumberParser()
    return [cells[place].strip() for _, cells in rows if not is_no_result(cells[place], parser)]


def _is_bookkeeping(heading: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(key(without_unit(heading))))


def _has_results(heading: str, filled: list[str]) -> bool:
    """Whether it has mostly numbers, and is not one that only tells the rows apart."""
    if _is_bookkeeping(heading):
        return False
    parser = NumberParser()
    count = sum(
        number_in(cell, parser) is not None or bool(_MEASURE.fullmatch(cell)) for cell in filled
    )
    return count > 0 and 2 * count >= len(filled)


def _may_be_meant(headings: Sequence[str], place: int, filled: list[str]) -> bool:
    """Results that are still to come, failed, rough or in words are results all the same."""
    if not headings[place].strip():  # In the first column, those are a data frame's row numbers.
        return place > 0 and _has_results("value", filled)
    if _is_bookkeeping(headings[place]):
        return False
    is_named_so = _OUTCOME.search(bare(headings[place]).replace("_", " "))
    return bool(is_named_so) or not filled or any(_ROUGH.fullmatch(bare(cell)) for cell in filled)
