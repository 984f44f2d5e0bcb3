"""Reading `bounds` in every accepted form, and spotting the forms that mean something else."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from optide.errors import InvalidSpec, quote
from optide.parsing import is_text
from optide.problem.arrays import NotReal, to_float, to_floats, without_tensor
from optide.problem.tables import Record, index_of, is_table, record_of, rows_of
from optide.problem.variables import Choice, Integer, Real, Variable

_LOWER = re.compile("xl|(x|bounds?)?(lower|low|lo|lb|min|minimum)(bound|limit|value|val)?s?")
_UPPER = re.compile("xu|(x|bounds?)?(upper|high|hi|ub|max|maximum)(bound|limit|value|val)?s?")
_NAME = re.compile("(name|param|parameter|var|variable|factor)(name)?s?")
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
    bounds = without_tensor(bounds)
    if is_table(bounds):
        bounds = _from_table(bounds)
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return _from_ends(bounds.lb, bounds.ub)
    elif (fields := _fields(bounds)) and len(fields) != 2:
        bounds = {name: bounds[name].ravel() for name in fields}
    record = None if _fields(bounds) else record_of(bounds)
    if record and (isinstance(bounds, Mapping) or not isinstance(bounds, Iterable)):
        return _from_names(record)
    if isinstance(bounds, str) or not np.iterable(bounds):
        raise InvalidSpec(
            "bounds: give a list of (lower, upper) pairs or a dict of variables, "
            f"not {quote(bounds)}"
        )
    entries = list(bounds)
    is_named = record and all(map(is_text, record.labels)) and record.is_for(record.labels)
    labels = record.labels if record and is_named else []
    keys = labels or list(range(len(entries)))
    try:
        variables = list(map(_variable, keys, entries))
    except InvalidSpec as error:
        if len(entries) == 2 and all(sizes := list(map(_size, entries))) and sizes != [2, 2]:
            raise InvalidSpec(f"{error}; {_PAIRS}, or [(lower, upper)] for one") from None
        raise
    if len(entries) == 2 and (fields := _fields(bounds)) and not _end_labels(fields):
        doubt = f"Each row of the bounds was read as a variable. If {quote(fields)} are the "
        return Reading(variables, doubt=f"{doubt}variables, give a dict of their bounds.")
    doubt = _doubt_of_order(bounds, entries, variables)
    return Reading(variables, labels=labels, doubt=_doubt_of_kinds(keys, entries) or doubt)


def _from_names(record: Record) -> Reading:
    may_be_ends = _end_labels(record.labels) and all(map(_size, record.values))
    try:
        variables = list(map(_variable, *record))
    except InvalidSpec as error:
        raise InvalidSpec(f"{error}; {_PAIRS}") if may_be_ends else error from None
    doubt = _doubt_of_names(record.labels) if may_be_ends else _doubt_of_kinds(*record)
    return Reading(variables, _names(record.labels), doubt=doubt)


def _fields(bounds: Any) -> list[str]:
    """Those of a structured array."""
    return list(bounds.dtype.names or ()) if isinstance(bounds, np.ndarray) else []


def _doubt_of_names(names: list[Any]) -> str:
    return (
        f"The bounds were read as two variables, named {names[0]!r} and {names[1]!r}. If those are "
        f"the lower and the upper bounds: {_PAIRS}."
    )


def _doubt_of_kinds(keys: list[Any], entries: list[Any]) -> str:
    """Two truth values, or a range or a set of two numbers, are a pair only by accident."""
    for key, entry in zip(keys, entries, strict=True):
        ends = _ends(entry)
        are_truths = ends and all(isinstance(end, bool | np.bool_) for end in ends)
        if are_truths or isinstance(entry, range | Set):
            return (
                f"bounds[{quote(key)}] was read as any real number from {float(ends[0]):g} to "
                f"{float(ends[1]):g}. For those two values alone, give Choice({quote(ends)})."
            )
    return ""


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
    columns, rows = list(table.columns), [row.values for row in rows_of(table)]
    index = index_of(table) or list(range(len(rows)))
    if len(columns) == 3 and (named := _matching(_NAME, columns)):
        place = columns.index(named[0])
        del columns[place]
        index = [row.pop(place) for row in rows]
    across = Record(index, [Record(columns, row) for row in rows])
    down = Record(columns, [Record(index, list(column)) for column in zip(*rows, strict=True)])
    for variables, ends in ((across, columns), (down, index)):
        if _end_labels(ends):
            return _by_name(variables)
    for variables, ends in ((across, columns), (down, index)):
        if ends == [0, 1]:
            return _by_name(variables)
    ends = _matching(_LOWER, columns) + _matching(_UPPER, columns)
    others = [each for each in columns if each not in ends + _matching(_NAME, columns)[:1]]
    raise InvalidSpec(
        f"bounds: cannot read the table's columns {quote(others or columns)}; give only 'lower' "
        "and 'upper', with the variables' names in the index or in a column 'name'"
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
    lower, upper = _matching(_LOWER, labels), _matching(_UPPER, labels)
    return lower + upper if len(labels) == 2 and lower and upper else []


def _matching(words: re.Pattern[str], labels: list[Any]) -> list[Any]:
    """Whatever their case and punctuation."""
    texts = filter(is_text, labels)
    return [each for each in texts if words.fullmatch(re.sub(r"[\W_]", "", each.lower()))]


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
        if isinstance(bound, range) and bound:
            fix = f"Integer({bound[0]}, {bound[-1]})" if bound.step == 1 else f"Choice({bound})"
            raise InvalidSpec(f"bounds[{quote(key)}]: for the numbers in {bound}, give {fix}")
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
    bound = bound[:3] if isinstance(bound, range) else without_tensor(bound)
    return list(bound) if np.iterable(bound) else []


def _size(entry: Any) -> int:
    try:
        return to_floats(entry).size
    except NotReal:
        return 0


def _doubt_of_order(bounds: Any, entries: list[Any], variables: list[Variable]) -> str:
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
    if fixed == 2 or isinstance(entries[0], tuple):
        return ""
    has_that_form = type(bounds) is tuple or (
        type(bounds) is list and not isinstance(entries[0], list)
    )
    is_unnamed = not record_of(bounds) and not record_of(entries[0])
    if not (fixed or (is_unnamed and (has_that_form or _are_corners(first, second)))):
        return ""
    return (
        f"The bounds were {reading}. If you gave the lower bounds and then the upper ones: "
        f"{_PAIRS}."
    )


def _are_corners(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """As ranges, they would lie on either side of 0, or be alike in width and far apart."""
    narrower, wider = sorted(upper - lower for lower, upper in (first, second))
    is_far = second[0] - first[1] > 2 * wider
    return first[1] < 0 < second[0] or (is_far and wider <= 2 * narrower)
