"""Keeping text as text in a CSV file that a spreadsheet will open."""

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # With their full-width forms.


def spreadsheet_text(cell: object) -> object:
    """Put an apostrophe before text that would run as a formula. A number passes unchanged."""
    if isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r", "\n"))
    ):
        return f"'{cell}"
    return cell
