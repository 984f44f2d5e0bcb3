"""Reading experiments from a spreadsheet: an export in CSV, or a table that a person kept."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from optide.errors import quote
from optide.problem.space import Space
from optide.spreadsheets.numbers import NumberParser
from optide.spreadsheets.source import Source, folded, listed, row_numbers
from optide.spreadsheets.table import Table, check_header, closest_table, letters, read_sheets
from optide.v1.spec_pb2 import InitialPoint
from optide.warm_start.asides import Row, has_settings, notes_among, totals_among
from optide.warm_start.cells import number_in
from optide.warm_start.headings import Layout, VariableColumns, key, without_unit
from optide.warm_start.rows import BadRow, Rows, is_no_result

_BOOKKEEPING = re.compile(
    r"(run|trial|test|exp(eriment)?|sample|specimen|batch|lot|case|row|serial|rep(licate)?|std)?"
    r"\.?(#|no\.?|nr\.?|num(ber)?|id|order)?|#?|n|index|unnamed:\d+|date|day|timestamp|operator"
    r"|notes?|comments?|remarks?"
)
_MEASURE = re.compile(r"[<>~\u2248]?\s*[-+]?[\d.,]+\s*[^\d\s.,:/-][^:]{0,10}")  # Such as 12 mg.
_NAME_IT = "name the results with warm_start_column (--warm-start-column)"


def read_tables(
    path: Path, space: Space, columns: Sequence[str], sheets: Sequence[str]
) -> list[tuple[str, list[InitialPoint], list[str]]]:
    """For each sheet that is read, its name if it is one of several, its points and remarks."""
    names = VariableColumns(space.column_names)
    options = [each for one in space.variables for each in getattr(one, "options", ())]
    words = [*names.required, *columns, *(each for each in options if isinstance(each, str))]
    book = read_sheets(Source.from_file(path), words)
    chosen = {name for name in book.texts if not name or folded(name) in map(folded, sheets)}
    if sheets and not chosen:
        raise book.source.error(f"it has no sheet {listed(sheets)}, but {listed(list(book.texts))}")
    tables = {}
    for name, text in book.texts.items():
        if name in chosen or not sheets:
            label = f"{path}, sheet {quote(name)}" if len(book.texts) > 1 else str(path)
            one = replace(book, source=replace(book.source, label=label), texts={name: text})
            tables[name] = closest_table(one, names)
    if not sheets:
        tables = _with_experiments(book.source, tables, names)
    return [
        (name if len(book.texts) > 1 else "", *_read(table, names, space, columns))
        for name, table in tables.items()
    ]


def _with_experiments(
    source: Source, tables: dict[str, Table], names: VariableColumns
) -> dict[str, Table]:
    """The one sheet that has the variables and rows, or else the one that comes closest."""
    full = [name for name, each in tables.items() if not names.missing(each.header)]
    full = [name for name in full if next(tables[name].rows(), None)] or full[:1]
    if len(full) > 1:
        raise source.error(
            f"the sheets {listed(full)} all have the variables; name each one to read with "
            "warm_start_sheet (--warm-start-sheet)"
        )
    name = full[0] if full else max(tables, key=lambda name: len(tables[name].header.places))
    return {name: tables[name]}


def _read(
    table: Table, names: VariableColumns, space: Space, columns: Sequence[str]
) -> tuple[list[InitialPoint], list[str]]:
    check_header(table, names)
    headings, points = table.header.cells, Rows(space)
    layout = Layout.of(headings, [table.place(name) for name in names.required])
    points.note_headings(layout, headings)
    if not (rows := list(table.rows())):
        raise table.source.error(f"it has no rows under its header, row {table.header.number}")
    probe = Rows(space)  # What is left out must not settle the decimal mark.
    settings = [row for row in rows if has_settings(row[1], layout, probe)]
    result, remarks = _result_column(table, layout, columns, settings or rows)
    notes = notes_among(rows, layout, result, probe)
    totals = totals_among(table, rows, layout, result, probe, notes)
    notes -= totals
    rows = [row for row in rows if row[0] not in totals and row[0] not in notes]
    if not rows:
        raise table.source.error("no row has a value of each variable; fill in the experiments")
    for number, cells in rows:
        try:
            points.add(cells, layout, result)
        except BadRow as error:
            raise _cell_error(table, number, error.place, str(error)) from None
    places = [*layout.variables, result, *layout.constraints, *layout.equalities]
    _refuse_doubtful(table, rows, places, points.parser)
    remarks += _loose_headings(table)
    if any("%" in cells[at] for _, cells in rows for at in places if cells[at] in points.parser):
        remarks.append("read percentages as they are written, 25% as 25")
    for kind, numbers in (("a total or an average", totals), ("no experiment", notes)):
        if numbers:
            remarks.append(f"left out {row_numbers(sorted(numbers))} as {kind}")
    return points.points, remarks + points.remarks()


def _result_column(
    table: Table, layout: Layout, columns: Sequence[str], rows: list[Row]
) -> tuple[int, list[str]]:
    """The place of the results, and a remark if that was a guess."""
    headings, error = table.header.cells, table.source.error
    # An export among a person's sheets has its `value`, whatever theirs are called.
    wanted = columns if columns and layout.feasible is None else [*columns, "value"]
    if len(named := layout.bearing(wanted, headings)) == 1:
        return named[0], []
    found = named or [at for at in layout.others if _may_be_results(headings[at], at, rows)]
    shown = [headings[at].strip() for at in found or layout.others if headings[at].strip()]
    if named:
        raise error(f"the columns {listed(shown)} have one name; rename one, or {_NAME_IT}")
    if columns:
        others = f", but {listed(shown)}" if shown else ""
        raise error(f"it has no column {listed(columns)}{others}; correct warm_start_column")
    if len(found) > 1:
        raise error(f"any of the columns {listed(shown)} may be the results; {_NAME_IT}")
    if not found:
        raise error(f"it has no column of results; add one called 'value', or {_NAME_IT}")
    return found[0], [f"took the column {quote(shown[0])} for the results"]


def _may_be_results(heading: str, place: int, rows: list[Row]) -> bool:
    """Whether it has mostly numbers, and is not one that only tells the rows apart."""
    if _BOOKKEEPING.fullmatch(key(without_unit(heading))):
        return False
    parser = NumberParser()
    cells = [row[place] for _, row in rows[:1000] + rows[1000:][-1000:]]
    filled = [cell.strip() for cell in cells if not is_no_result(cell, parser)]
    numbers = [
        cell for cell in filled if number_in(cell, parser) is not None or _MEASURE.fullmatch(cell)
    ]
    return bool(numbers) and 2 * len(numbers) >= len(filled)


def _loose_headings(table: Table) -> list[str]:
    """A remark on the headings that have more than their variable's name and a plain unit."""
    loose = [
        f"{quote(heading)} for {name}"
        for name in table.header.places
        for heading in [table.header.cells[table.place(name)].strip()]
        if not (key(heading).endswith(key(name)) or key(without_unit(heading)) == key(name))
    ]
    return [f"took {', '.join(loose[:5])}" + ", ..." * (len(loose) > 5)] if loose else []


def _refuse_doubtful(
    table: Table, rows: list[Row], places: list[int], parser: NumberParser
) -> None:
    if found := parser.ambiguity():
        cells = ((number, at, row[at]) for number, row in rows for at in places)
        number, place, _ = next(each for each in cells if each[2].strip() == found[0])
        raise _cell_error(table, number, place, found[1])


def _cell_error(table: Table, row: int, place: int, reason: str) -> ValueError:
    name = " ".join(table.header.cells[place].split())[:60] or letters(place)
    return table.placed({name: [place]}).error(row, name, reason)
