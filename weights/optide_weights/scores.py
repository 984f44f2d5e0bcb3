"""Students' scores: their marks on the lowest indexes, times the weights."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from optide.spreadsheets.header import Columns
from optide.spreadsheets.numbers import Numbers
from optide.spreadsheets.source import counted, row_numbers
from optide.spreadsheets.table import open_table
from optide.v1.weights_pb2 import FitWeightsResponse
from optide_engine.arrays import Floats
from optide_weights import arguments
from optide_weights.arguments import FilePath
from optide_weights.marks import read_students
from optide_weights.spreadsheets.source import Source
from optide_weights.spreadsheets.writing import write_rows
from optide_weights.tree import Tree

_DECIMALS = 4


@dataclass(frozen=True)
class Marks:
    """Students' marks, as `read_marks` gives them and `Result.score` takes them."""

    path: Path
    indexes: list[str]
    numbers: Numbers
    headings: list[str]
    """Of the other columns, such as a name, which go with the score."""
    notices: list[str]


@dataclass(frozen=True)
class Scores:
    """A table with a row per student.

    Attributes:
        columns: The headings: the other columns of the marks' file, such as a name, or else `row`;
            then the score; then a score for each first-level index that has sub-indexes.
        rows: The cells. A score is rounded to four decimals, and is `None` if a mark that it
            needs is blank.
        score_column: The position of the score. The columns before it are text.
        notices: Sentences to show with the scores, such as who got none.
    """

    columns: list[str]
    rows: list[list[Any]] = field(repr=False)
    score_column: int
    notices: list[str]
    _inputs: tuple[Path, ...] = field(repr=False, compare=False)

    @property
    def totals(self) -> list[float | None]:
        """Each student's score on the whole index."""
        return [row[self.score_column] for row in self.rows]

    @arguments.sdk_errors()
    def write(self, path: FilePath) -> None:
        """Write the table.

        Args:
            path: An `.xlsx` or `.csv` file. It is replaced, unless the scores were made from it.
        """
        target = arguments.to_output(path, arguments.SHEET_SUFFIXES, self._inputs)
        write_rows(target, [self.columns, *self.rows])


@arguments.sdk_errors()
def read_marks(
    marks: FilePath,
    *,
    tree: FilePath | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Marks:
    """Read students' marks once, to find a mistake before a fit or to score them under several.

    Args:
        marks: A CSV, XLSX, XLS or ODS file, as for `Result.score`.
        tree: The file of the indexes, as for `fit`.
        sheet: Which sheet of the marks' workbook, if several have the columns.
        encoding: The CSV files' code page, if it is not recognised.

    Returns:
        The marks, for `Result.score`.
    """
    source = arguments.to_source("marks", marks, sheet, encoding)
    return marks_in(source, arguments.to_tree(tree, encoding))


def marks_in(source: Source, tree: Tree) -> Marks:
    """Read a sheet with a column for each index that has no sub-indexes."""
    leaves = tree.leaves()
    table = open_table(source, Columns(leaves))
    others = table.other_places()
    numbers, notices = read_students(table, leaves)
    if blank := numbers.rows_where(np.isnan(numbers.values.sum(axis=1))):
        notices.append(
            f"{source.label}: no score for {counted(len(blank), 'student')} with a blank mark "
            f"({row_numbers(blank)})."
        )
    if table.guessed_encoding:
        notices.append(
            f"{source.label} was read as {table.guessed_encoding}; "
            "if names look wrong, give --encoding."
        )
    headings = [table.header.cells[place].strip() for place in others]
    return Marks(Path(source.label).absolute(), leaves, numbers, headings, notices)


def scores_of(marks: Marks, fit: FitWeightsResponse, inputs: tuple[Path, ...]) -> Scores:
    """Weigh the marks. `inputs` are the files of the fit, which the scores must not replace."""
    scores: dict[str, Floats] = dict(zip(marks.indexes, marks.numbers.values.T, strict=True))
    for index in reversed(fit.indexes):  # Sub-indexes come before their parent this way.
        scores[index.parent] = scores.get(index.parent, 0.0) + index.weight * scores[index.name]
    parts = [i.name for i in fit.indexes if not i.parent and i.name not in marks.indexes]
    table = np.column_stack([scores[name] for name in ("", *parts)]).round(_DECIMALS)
    figures = np.where(np.isnan(table), np.array(None), table).tolist()
    names = zip(*(marks.numbers.texts or [list(map(str, marks.numbers.rows))]), strict=True)
    score = "score (synthetic weights)" if fit.synthetic else "score"
    headings = marks.headings or ["row"]
    return Scores(
        [*headings, score, *(f"{name} score" for name in parts)],
        [[*name, *figure] for name, figure in zip(names, figures, strict=True)],
        len(headings),
        marks.notices,
        (*inputs, marks.path),
    )
