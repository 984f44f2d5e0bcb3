"""Files for an office to start from: a blank survey, the tree, and the synthetic sample."""

import io
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TextIO, cast

from optide.errors import InvalidSpec
from optide_weights import arguments
from optide_weights.arguments import FilePath
from optide_weights.groups import checked_authority
from optide_weights.sample import sample_rows
from optide_weights.spreadsheets.writing import (
    Rows,
    add_sheet,
    is_workbook,
    new_workbook,
    write_csv,
    write_rows,
)
from optide_weights.tree import GROUP_COLUMN, Tree

_INSTRUCTIONS = (
    "On the sheet Survey, give each respondent a row, and choose their group.",
    "Under each index, say how much it matters beside the others that have the same parent.",
    "Fractions, percentages and ratings all do. Leave a cell empty if there is no answer.",
)


@arguments.sdk_errors()
def write_template(
    file: FilePath | TextIO,
    *,
    tree: FilePath | None = None,
    authority: Mapping[str, float] | None = None,
    encoding: str | None = None,
) -> None:
    """Write a survey with no answers. A workbook also explains itself, and offers the groups.

    Args:
        file: The path of a new `.xlsx` or `.csv` file, or an open text file, which gets CSV.
        tree: The file of the indexes to ask about, as for `fit`.
        authority: The groups to offer, as for `fit`.
        encoding: The code page of the tree's file, if it is not recognised.

    Example:
        >>> optide_weights.write_template("blank.xlsx", authority={"staff": 2, "parent": 1})
    """
    indexes = arguments.to_tree(tree, encoding)
    groups = checked_authority(arguments.to_authority(authority))
    target = _new_file(file)
    if isinstance(target, Path) and is_workbook(target):
        _write_workbook(target, indexes, groups)
    else:
        _write(target, [_header(indexes)])


@arguments.sdk_errors()
def write_tree(
    file: FilePath | TextIO, *, tree: FilePath | None = None, encoding: str | None = None
) -> None:
    """Write a tree of indexes, to edit and give to `fit`.

    Args:
        file: The path of a new `.xlsx` or `.csv` file, or an open text file, which gets CSV.
        tree: The file of a tree to write instead of the paper's.
        encoding: The code page of that file, if it is not recognised.
    """
    rows = _tree_rows(arguments.to_tree(tree, encoding))
    _write(_new_file(file), rows)


@arguments.sdk_errors()
def write_sample(file: FilePath | TextIO) -> None:
    """Write the synthetic sample survey, under a title that says that it is made up.

    Args:
        file: The path of a new `.xlsx` or `.csv` file, or an open text file, which gets CSV.
    """
    _write(_new_file(file), sample_rows())


def _write_workbook(path: Path, tree: Tree, groups: Collection[str]) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation

    workbook = new_workbook()
    survey = add_sheet(workbook, "Survey", [_header(tree)])
    add_sheet(workbook, "Instructions", [[line] for line in ("Instructions", *_INSTRUCTIONS)])
    add_sheet(workbook, "Indexes", _tree_rows(tree))
    add_sheet(workbook, "Groups", [[name] for name in ("groups", *groups)])
    choices = f"Groups!$A$2:$A${len(groups) + 1}"
    survey.data_validations.append(
        DataValidation("list", choices, sqref="A2:A1048576", allow_blank=True)
    )
    workbook.save(path)


def _header(tree: Tree) -> list[str]:
    return [GROUP_COLUMN, *tree.questions()]


def _tree_rows(tree: Tree) -> Rows:
    rows = [[index.name, index.parent, index.title] for index in tree.indexes]
    return [["index", "parent", "title"], *rows]


def _new_file(file: FilePath | TextIO) -> Path | TextIO:
    # Streams that are wrapped, as by pytest or Jupyter, are of no common class.
    if hasattr(file, "write") and not isinstance(file, io.RawIOBase | io.BufferedIOBase):
        return cast(TextIO, file)
    path = arguments.to_output(file, arguments.SHEET_SUFFIXES)
    if path.is_file() and path.stat().st_size:
        raise InvalidSpec(f"{path} exists and may hold someone's work; choose another name")
    return path


def _write(target: Path | TextIO, rows: Rows) -> None:
    if isinstance(target, Path):
        write_rows(target, rows)
    else:
        write_csv(target, rows)
