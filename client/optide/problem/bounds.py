"""Reading `bounds` in every accepted form, and spotting the forms that mean something else."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from optide.errors import InvalidSpec, quote
from optide.parsing import is_text
from optide.problem.arrays import NotReal, to_float, to_floats
from optide.problem.tables import Record, index_of, is_table, record_of, rows_of
from optide.problem.variables import Choice, Integer, Real, Variable

_LOWER = {"lower", "low", "lo", "lb", "min", "minimum", "lower_bound"}
_UPPER = {"upper", "high", "hi", "ub", "max", "maximum", "upper_bound"}
_PAIRS = "bounds take a (lower, upper) pair for each variable, as in list(zip(lowers, uppers))"

ALL_FIXED = (
    "Every variable is fixed, so there is only one point to evaluate. If you gave all the lower "
    f"bounds and then all the upper ones: {_PAIRS}."
)


class Reading(NamedTuple):
    variables: Sequence[Variable]
    names: Sequence[str] = ()
    labels: Sequence[str] = ()
    """The names in a sequence of bounds, whose points stay sequences."""
    doubt: str = ""


def read_bounds(bounds: Any) -> Reading:
    if is_table(bounds):
        bounds = _from_table(bounds)
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return _from_ends(bounds.lb, bounds.ub)
    elif (fields := _fields(bounds)) and len(fields) != 2:
        bounds = {name: bounds[name].ravel() for name in fields}
    record = None if _fields(bounds) else record_of(bounds)
    if record and (isinstance(bounds, Mapping) or not isinstance(bounds, Iterable)):
        doubt = _doubt_of_names(record.labels) if _end_labels(record.labels) else ""
        return Reading(list(map(_variable, *record)), _names(record.labels), doubt=doubt)
    if isinstance(bounds, str) or not np.iterable(bounds):
        raise InvalidSpec(
            "bounds: give a list of (lower, upper) pairs or a dict of variables, "
            f"not {quote(bounds)}"
        )
    entries = list(bounds)
    is_named = record and all(map(is_text, record.labels)) and record.is_for(record.labels)
    labels = record.labels if record and is_named else []
    try:
        variables = list(map(_variable, labels or range(len(entries)), entries))
    except InvalidSpec as error:
        if len(entries) == 2 and all(sizes := list(map(_size, entries))) and sizes != [2, 2]:
            raise InvalidSpec(f"{error}; {_PAIRS}, or [(lower, upper)] for one") from None
        raise
    if len(entries) == 2 and (fields := _fields(bounds)) and not _end_labels(fields):
        doubt = f"Each row of the bounds was read as a variable. If {quote(fields)} are the "
        return Reading(variables, doubt=f"{doubt}variables, give a dict of their bounds.")
    return Reading(variables, labels=labels, doubt=_doubt(bounds, entries, variables))


def _fields(bounds: Any) -> list[str]:
    """Those of a structured array."""
    return list(bounds.dtype.names or ()) if isinstance(bounds, np.ndarray) else []


def _doubt_of_names(names: list[Any]) -> str:
    return (
        f"The bounds were read as two variables, named {names[0]!r} and {names[1]!r}. If those are "
        f"the lower and the upper bounds: {_PAIRS}."
    )


def _names(labels: list[Any]) -> list[str]:
    for name in labels:
        if not is_text(name) or not name:
            raise InvalidSpec(f"bounds: a variable's name must be text, not {quote(name)}")
    return labels


def _by_name(record: Record) -> dict[str, Any] | list[Any]:
    if not record.has_names:
        return record.values
    if not record.is_for(record.labels):
        raise InvalidSpec(f"bounds: a name is used twice in {quote(record.labels)}; rename one")
    return dict(zip(*record, strict=True))


def _from_table(table: Any) -> dict[str, Any] | list[Any]:
    """The variables are its rows or its columns, and the other axis holds the two ends."""
    if index_of(table) and "name" in table.columns and len(table.columns) == 3:
        table = table.set_index("name")
    columns, rows = list(table.columns), [row.values for row in rows_of(table)]
    index = index_of(table) or list(range(len(rows)))
    across = Record(index, [Record(columns, row) for row in rows])
    down = Record(columns, [Record(index, list(column)) for column in zip(*rows, strict=True)])
    for variables, ends in ((across, columns), (down, index)):
        if _end_labels(ends):
            return _by_name(variables)
    for variables, ends in ((across, columns), (down, index)):
        if ends == [0, 1]:
            return _by_name(variables)
    raise InvalidSpec(
        "bounds: give a table with the variables' names as its index and only the columns 'lower' "
        f"and 'upper', not {quote(columns)}"
    )


def _from_ends(lower: Any, upper: Any) -> Reading:
    lows, highs = record_of(lower), record_of(upper)
    labels = next((end.labels for end in (lows, highs) if end and end.has_names), [])
    if lows and highs and lows.has_names and highs.has_names:
        if not highs.is_for(labels):
            raise InvalidSpec(f"bounds: lb has the names {quote(labels)}; give ub the same")
        lower, upper = lows.values, highs.pick(labels)
    try:
        pairs = np.column_stack(np.broadcast_arrays(to_floats(lower), to_floats(upper)))
    except (NotReal, ValueError):
        raise InvalidSpec("bounds: lb and ub must be finite numbers, as many of each") from None
    return Reading([_variable(*each) for each in enumerate(pairs)], labels=labels)


def _end_labels(labels: list[Any]) -> list[Any]:
    """The labels of the lower and the upper end, if these are two such."""
    found = [each for words in (_LOWER, _UPPER) for each in labels if str(each).lower() in words]
    return found if len(found) == len(labels) == 2 else []


def _variable(key: Any, bound: Any) -> Variable:
    if isinstance(bound, Choice):
        return bound
    if isinstance(bound, Real | Integer):
        kind, ends, log = type(bound), [bound.lower, bound.upper], bool(bound.log)
    else:
        kind, ends, log = Real, _ends(bound), False
    lower, upper = map(to_float, ends) if len(ends) == 2 else (None, None)
    if lower is None or upper is None:
        shown = tuple(ends) if isinstance(bound, Real | Integer | Record) else bound
        raise InvalidSpec(
            f"bounds[{quote(key)}]: give (lower, upper) as two finite numbers, or a Real, Integer "
            f"or Choice, not {quote(shown)}"
        )
    return kind(lower, upper, log)


def _ends(bound: Any) -> list[Any]:
    record = None if type(bound) in (tuple, list) else record_of(bound)
    if record and (labels := _end_labels(record.labels)):
        return record.pick(labels)
    if isinstance(bound, Record):
        return bound.values
    return list(bound) if np.iterable(bound) else []


def _size(entry: Any) -> int:
    try:
        return to_floats(entry).size
    except NotReal:
        return 0


def _doubt(bounds: Any, entries: list[Any], variables: list[Variable]) -> str:
    """Two pairs may be the lower and the upper bounds, as SciPy's `least_squares` takes them."""
    if len(entries) != 2 or any(isinstance(each, Real | Integer | Choice) for each in entries):
        return ""
    first, second = ((each.lower, each.upper) for each in variables if isinstance(each, Real))
    if not (first[0] < second[0] and first[1] < second[1]):
        return ""
    reading = f"read as one variable in {first} and one in {second}"
    if first[0] > first[1] or second[0] > second[1]:
        raise InvalidSpec(f"bounds: are reversed when {reading}; {_PAIRS}")
    fixed = (first[0] == first[1]) + (second[0] == second[1])
    has_that_form = type(bounds) is tuple and not isinstance(entries[0], tuple)
    has_a_fixed_row = fixed and not isinstance(entries[0], tuple)
    if fixed == 2 or not (has_that_form or has_a_fixed_row):
        return ""
    return (
        f"The bounds were {reading}. If you gave the lower bounds and then the upper ones: "
        f"{_PAIRS}."
    )
