"""A variable's value in a cell, as the API's number."""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import Any

from optide.errors import quote
from optide.files.cells import spreadsheet_text
from optide.printing import json_text
from optide.problem.values import is_scalar
from optide.problem.variables import Integer, Real
from optide.spreadsheets.numbers import NumberParser, bare

_INFINITIES = {"inf", "+inf", "-inf", "infinity", "-infinity"}
_LONGEST_IN_DOUBT = len("-123.456")
_TRUTH = {
    **dict.fromkeys(("true", "yes", "y", "on", "1", "wahr", "vrai", "verdadero", "vero"), True),
    **dict.fromkeys(("false", "no", "n", "off", "0", "falsch", "faux", "falso"), False),
}


class BadCell(Exception):
    """Its text gives the value and the fix. Whoever reads the file adds where it is."""


def text_of(cell: object) -> str:
    """A value from JSON as a CSV file would have it."""
    if isinstance(cell, list | dict):
        return json_text(cell)
    return "" if cell is None else str(cell)


def number_in(cell: object, parser: NumberParser) -> float | None:
    """Its number, which may be infinite, or `None` if it has none."""
    text = text_of(cell).strip()
    if len(text) > _LONGEST_IN_DOUBT and "_" not in text:
        with contextlib.suppress(ValueError):  # Much faster, for an export's long numbers.
            return float(text)
    if math.isfinite(number := parser[text]):
        return number
    with contextlib.suppress(ValueError):
        if (word := bare(text)) in _INFINITIES or abs(float(word)) > 1e300:
            return float(word)
    return None


def truth_in(cell: object) -> bool | None:
    return _TRUTH.get(bare(text_of(cell)))


def within(variable: Real | Integer, number: float) -> float | None:
    """The number if the variable can take it, once any rounding is undone."""
    lower, upper = float(variable.lower), float(variable.upper)
    if isinstance(variable, Integer):
        whole = float(round(number))
        return whole if abs(number - whole) < 1e-9 and lower <= whole <= upper else None
    if lower <= number <= upper:
        return number
    bound = lower if number < lower else upper
    # A spreadsheet saves what it shows, which may be as few as six digits.
    is_rounded = any(float(f"{bound:.{digits}g}") == number for digits in range(6, 17))
    is_near = lower == upper or abs(number - bound) < 1e-4 * (upper - lower)
    return bound if is_near and (is_rounded or math.isclose(number, bound, rel_tol=1e-14)) else None


class Options:
    """Finds a `Choice`'s option, as an export wrote it or as a person typed it."""

    def __init__(self, options: Sequence[Any], labels: Sequence[Any], parser: NumberParser) -> None:
        """`labels` are what the server calls the options."""
        self._options, self._parser = options, parser
        self._typed = {(type(each), each): at for at, each in enumerate(labels)}
        self._written: dict[object, set[int]] = {}
        self._folded: dict[object, set[int]] = {}
        self._numbers: dict[object, set[int]] = {}
        self._truths: dict[object, set[int]] = {}
        own = NumberParser()  # An option such as "1,5" says nothing of the file's decimals.
        for at, (option, label) in enumerate(zip(options, labels, strict=True)):
            texts = {text_of(label)}
            if not is_scalar(option):
                texts |= {str(option), json_text(option)}
            for text in texts:
                self._written.setdefault(text, set()).add(at)
                self._written.setdefault(spreadsheet_text(text), set()).add(at)
                self._folded.setdefault(bare(text), set()).add(at)
            if option is None:
                for word in ("none", "null"):
                    self._folded.setdefault(word, set()).add(at)
            # A spreadsheet turns the text 007 into 7, and true into its own word for that.
            if isinstance(label, bool) or bare(text_of(label)) in ("true", "false"):
                self._truths.setdefault(truth_in(label), set()).add(at)
            elif (number := number_in(label, own)) is not None:
                self._numbers.setdefault(number, set()).add(at)

    def index(self, cell: object, *, is_typed: bool = False) -> int | None:
        """`None` if the cell is no option. In JSON, which `is_typed`, 1 is not "1"."""
        if is_typed and is_scalar(cell) and (type(cell), cell) in self._typed:
            return self._typed[type(cell), cell]
        text = text_of(cell)
        ways: list[tuple[dict[object, set[int]], Callable[[str], object]]] = [
            (self._written, str),
            (self._written, str.strip),
            (self._folded, bare),
            (self._folded, lambda text: bare(text).rstrip(".,;") or text),
            (self._numbers, lambda text: number_in(text, self._parser)),
            (self._truths, truth_in),
        ]
        for table, read in ways:
            if table and (found := table.get(read(text))):
                if len(found) > 1:
                    both = " or ".join(quote(self._options[at]) for at in sorted(found)[:2])
                    raise BadCell(f"{quote(text)} may be {both}; write the option exactly")
                return next(iter(found))
        return None
