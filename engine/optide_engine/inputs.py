"""What a caller of `minimize` hands over, as plain arrays. No other library is imported."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.errors import InvalidProblem, quote
from optide_engine.space import Variable

_PAIRS = "bounds take a (lower, upper) pair for each variable, as in list(zip(lowers, uppers))"


def to_floats(given: Any, field: str, *, allow_truth: bool = True) -> Floats:
    """A new array, with NaN for whatever is masked or missing."""
    if isinstance(given, np.ma.MaskedArray):
        numbers = to_floats(given.filled(0), field, allow_truth=allow_truth)
        return np.where(np.ma.getmaskarray(given), math.nan, numbers)
    if given is None or type(given).__name__ == "NAType":
        return np.array(math.nan)
    if hasattr(type(given), "detach"):  # A tensor, which may need a gradient or be on a GPU.
        given = given.detach().tolist()
    if isinstance(given, list | tuple):
        if set(map(type, given)) <= {float, np.float64}:
            return np.array(given, dtype=np.float64)
        parts = [to_floats(each, field, allow_truth=allow_truth) for each in given]
        if len({part.shape for part in parts}) > 1:
            raise InvalidProblem(field, "its rows differ in length; give one array")
        return np.array(parts)
    array = np.asarray(given)
    if array.dtype.kind == "O" and array.ndim:
        return to_floats(array.tolist(), field, allow_truth=allow_truth)
    if array.dtype.kind == "b" and not allow_truth:
        raise InvalidProblem(field, "gave a truth value; give a number, at most 0 where feasible")
    try:
        if array.dtype.kind in "biufO":
            return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidProblem(field, f"needs real numbers that a float can hold, not {quote(given)}")


def to_float(given: object, field: str) -> float:
    numbers = to_floats(given, field)
    if numbers.size != 1:
        raise InvalidProblem(field, f"must be one number, not {quote(given)}")
    return float(numbers.item())


def values_at(
    function: Callable[[Floats], Any], points: Floats, field: str, most_axes: int
) -> Floats:
    """Call a user's function, which may change its argument, or reorder or misshape its result."""
    result = function(points.copy())
    values = to_floats(result, field, allow_truth=field == "function")
    if values.shape == (len(points), 1) and most_axes == 1:
        values = values[:, 0]
    if values.shape[:1] != points.shape[:1] or values.ndim > most_axes:
        raise InvalidProblem(
            field,
            f"returned shape {values.shape} for {len(points)} points; it gets one point per "
            "row and must return one result per row",
        )
    if not _is_pandas(result):
        return values
    orders = _orders(result.index, points)
    if len(orders) > 1:  # One point has no order.
        return np.concatenate([values_at(function, row[None], field, most_axes) for row in points])
    return values[list(orders.pop())] if orders else values


def _orders(index: Any, points: Floats) -> set[tuple[int, ...]]:
    """The ways to read an index: as row numbers after a sort, or as a variable's values."""
    rows = list(range(len(points)))
    if index.name is None and index.tolist() == rows:
        return set()
    orders = set()
    for level in (index.get_level_values(at).tolist() for at in range(index.nlevels)):
        places = {label: place for place, label in enumerate(level)}
        for keys in (rows, *points.T.tolist()):
            if level == keys:
                orders.add(tuple(rows))
            elif places.keys() == set(keys):
                orders.add(tuple(places[key] for key in keys))
                if len(places) < len(keys):  # Repeats leave the order open.
                    orders.add(tuple(rows))
    return orders or _numbered_orders(index.tolist())


def _numbered_orders(labels: list[Any]) -> set[tuple[int, ...]]:
    """Labels such as run0, run1, run10, run2 may number the points, or be what they looked up."""
    rows = tuple(range(len(labels)))
    for digits in zip(*(re.findall("[0-9]{1,18}", str(each)) for each in labels), strict=False):
        numbers = np.array(digits, dtype=np.int64)
        if (np.diff(np.sort(numbers)) == 1).all():
            return {rows, tuple(np.argsort(numbers).tolist())}
    return set()


def _is_pandas(given: object) -> bool:
    return hasattr(type(given), "iloc")


def read_variables(bounds: Any) -> list[Variable]:
    if not isinstance(bounds, Iterable) or hasattr(type(bounds), "columns"):
        raise InvalidProblem("variables", f"give a (lower, upper) for each, not {quote(bounds)}")
    names = [name for name, _ in _items(bounds)]
    variables = [_variable(f"variables[{index}]", bound) for index, bound in enumerate(bounds)]
    if not names:
        return variables
    named = zip(variables, names, strict=True)
    return [dataclasses.replace(each, name=each.name or name) for each, name in named]


def _variable(field: str, bound: Any) -> Variable:
    if isinstance(bound, Variable):
        lower, upper = (to_float(end, field) for end in (bound.lower, bound.upper))
        return dataclasses.replace(bound, lower=lower, upper=upper)
    ends = list(bound) if np.iterable(bound) and not isinstance(bound, str | Mapping) else []
    if len(ends) != 2 or any(end is None or isinstance(end, str) for end in ends):
        raise InvalidProblem(field, f"give (lower, upper), not {quote(bound)}; {_PAIRS}")
    lower, upper = (to_float(end, field) for end in ends)
    return Variable(lower, upper)


def doubt_about(bounds: Any, variables: Sequence[Variable]) -> str:
    """Two pairs may be the lower and the upper bounds, as SciPy's `least_squares` takes them."""
    fix = f"If you gave the lower bounds and then the upper ones: {_PAIRS}."
    if all(each.lower == each.upper for each in variables):
        return f"Every variable is fixed, so there is only one point to evaluate. {fix}"
    if type(bounds) is tuple and len(bounds) == 2 and isinstance(bounds[0], list | np.ndarray):
        first, second = ((each.lower, each.upper) for each in variables)
        if first[0] < second[0] and first[1] < second[1]:
            return f"The bounds were read as one variable in {first} and one in {second}. {fix}"
    return ""


def read_points(given: Any, variables: Sequence[Variable]) -> list[list[float]]:
    """By name where both the points and the variables have names, else by position."""
    names = [each.name for each in variables]
    rows = (row for _, row in given.iterrows()) if hasattr(given, "iterrows") else given
    return [_point(f"initial_points[{index}]", row, names) for index, row in enumerate(rows)]


def _point(field: str, point: Any, names: list[str]) -> list[float]:
    if (items := _items(point)) and all(names):
        given = [name for name, _ in items]
        if sorted(given) != sorted(names):
            raise InvalidProblem(field, f"has the names {quote(given)}; give {quote(names)}")
        point = list(map(dict(items).get, names))
    elif items and not isinstance(point, Mapping):
        point = [value for _, value in items]
    numbers: list[float] = to_floats(point, field).ravel().tolist()
    return numbers


def _items(given: Any) -> list[tuple[str, Any]]:
    """The names and values of a record of any kind; none if it has no names."""
    if isinstance(given, Mapping) or _is_pandas(given):
        items = list(given.items())
    elif dataclasses.is_dataclass(given):
        items = [(each.name, getattr(given, each.name)) for each in dataclasses.fields(given)]
    elif isinstance(given, np.void):
        items = list(zip(given.dtype.names or (), given.tolist(), strict=False))
    else:
        items = [(name, getattr(given, name)) for name in getattr(given, "_fields", ())]
    return items if all(isinstance(name, str) for name, _ in items) else []
