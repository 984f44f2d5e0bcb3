"""Reading experiments from a spreadsheet: an export in CSV, or a table that a person kept."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from optide.errors import quote
from optide.problem.space import Space
from optide.spreadsheets.numbers import NumberParser
from optide.spreadsheets.source import Source, folded, listed, row_numbers
from optide.spreadsheets.table import Table, check_header, closest_table, letters, read_sheets
from optide.v1.spec_pb2 import InitialPoint
from optide.warm_start.asides import Row, has_settings, notes_among, totals_among
from optide.warm_start.blocks import Blocks
from optide.warm_start.headings import Layout, VariableColumns, key, without_unit
from optide.warm_start.limits import Limits
from optide.warm_start.results_column import results_column
from optide.warm_start.rows import BadRow, Rows
from optide.warm_start.sums import sums_among


@dataclass(frozen=True)
class Experiments:
    """Those of one file, or of one sheet."""

    points: list[InitialPoint]
    remarks: list[str]
    guess: str = ""
    """The heading that was taken for the results, unless it was named."""


def read_tables(
    path: Path, space: Space, columns: Sequence[str], sheets: Sequence[str], limits: Limits
) -> dict[str, Experiments]:
    """By the name of each sheet that is read, which is empty unless it is one of several."""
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
    return {
        name if len(book.texts) > 1 else "": _read(table, names, space, columns, limits)
        for name, table in tables.items()
    }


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
    table: Table, names: VariableColumns, space: Space, columns: Sequence[str], limits: Limits
) -> Experiments:
    check_header(table, names)
    reader = Rows(space, limits)
    layout = reader.arrange(table.header.cells, [table.place(name) for name in names.required])
    probe = Rows(space, limits)  # What is left out must not settle the decimal mark.
    blocks = Blocks(table, layout, probe)
    if not blocks.rows:
        raise table.source.error(f"it has no rows under its header, row {table.header.number}")
    settings = [row for row in blocks.rows if has_settings(row[1], layout, probe)]
    result, guess = results_column(table, layout, columns, settings or blocks.rows)
    rows, left_out = _without_asides(table, blocks.rows, layout, result, probe)
    for number, cells in rows:
        try:
            reader.add(cells, layout, result)
        except BadRow as error:
            raise _cell_error(table, blocks, number, error.place, str(error)) from None
    places = [*layout.variables, result, *layout.constraints, *layout.equalities, *layout.outputs]
    _refuse_doubtful(table, blocks, rows, places, reader.parser)
    remarks = [f"took the column {quote(guess)} for the results"] * bool(guess)
    remarks += _loose_headings(table)
    if any("%" in cells[at] for _, cells in rows for at in places if cells[at] in reader.parser):
        remarks.append("read percentages as they are written, 25% as 25")
    points, more = reader.finish()
    return Experiments(points, remarks + left_out + more, guess)


def _without_asides(
    table: Table, rows: list[Row], layout: Layout, result: int, probe: Rows
) -> tuple[list[Row], list[str]]:
    """The experiments, and remarks on the other rows."""
    notes = notes_among(rows, layout, result, probe)
    totals = totals_among(table, rows, layout, result, probe, notes)
    notes -= totals
    rows = [row for row in rows if row[0] not in totals and row[0] not in notes]
    sums, unclear = sums_among(rows, layout, result, probe)
    if unclear:
        raise table.source.error(
            f"row {unclear} has the sum or the average of other rows, so it may be no experiment; "
            "delete it, or if it is one, number the experiments in a column called Run"
        )
    if not (rows := [row for row in rows if row[0] not in sums]):
        raise table.source.error("no row has a value of each variable; fill in the experiments")
    kinds = {"a total or an average": totals | sums, "no experiment": notes}
    return rows, [
        f"left out {row_numbers(sorted(at))} as {kind}" for kind, at in kinds.items() if at
    ]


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
    table: Table, blocks: Blocks, rows: list[Row], places: list[int], parser: NumberParser
) -> None:
    if found := parser.ambiguity():
        cells = ((number, at, row[at]) for number, row in rows for at in places)
        number, place, _ = next(each for each in cells if each[2].strip() == found[0])
        raise _cell_error(table, blocks, number, place, found[1])


def _cell_error(table: Table, blocks: Blocks, row: int, place: int, reason: str) -> ValueError:
    name = " ".join(table.header.cells[place].split())[:60] or letters(place)
    return table.placed({name: [blocks.place(row, place)]}).error(row, name, reason)
