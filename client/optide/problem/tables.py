"""Records and tables, read by their names and labels rather than by position."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from optide.errors import InvalidAnswer, InvalidSpec, quote
from optide.problem.arrays import Floats

_NUMBER = re.compile(r"(?<![0-9])([0-9]{1,18})(?![0-9])")
_FEWEST_TO_LOOK_SORTED = 8
"""So many different values are in order by chance once in 20,000 times."""


class Record(NamedTuple):
    """Values with a label each. Labels may repeat, and need not be text."""

    labels: list[Any]
    values: list[Any]

    @property
    def has_names(self) -> bool:
        return any(isinstance(label, str) for label in self.labels)

    def is_for(self, labels: Iterable[Any]) -> bool:
        """Whether it has these labels, once each, in any order."""
        wanted = list(labels)
        return len(self.labels) == len(set(wanted)) == len(wanted) and {*self.labels} == {*wanted}

    def pick(self, labels: Iterable[Any]) -> list[Any]:
        by_label = dict(zip(self.labels, self.values, strict=True))
        return [by_label[label] for label in labels]


class UnclearOrder(InvalidAnswer):
    """An answer whose index does not say which row is for which point."""


def is_table(given: object) -> bool:
    """Whether it is a DataFrame, of any library."""
    return hasattr(type(given), "columns") and len(getattr(given, "shape", ())) == 2


def index_of(given: Any) -> list[Any] | None:
    """The labels of a pandas object's rows."""
    return given.index.tolist() if hasattr(type(given), "iloc") else None


def rows_of(table: Any) -> list[Record]:
    """Each column keeps its own type, which one array for the whole table would not."""
    if not len(table):
        return []
    names = list(table.columns)
    rows = table.itertuples(index=False, name=None) if index_of(table) else table.iter_rows()
    return [Record(names, list(row)) for row in rows]


def record_of(given: Any) -> Record | None:
    """A dict, Series, namedtuple, dataclass or row of a structured array, as a record."""
    if isinstance(given, Record):
        return given
    if isinstance(given, SimpleNamespace):
        given = vars(given)
    if isinstance(given, Mapping):
        return Record(list(given), list(given.values()))
    if is_table(given):
        return rows_of(given)[0] if len(given) == 1 else None
    if (index := index_of(given)) is not None:
        return Record(index, list(given))
    if isinstance(given, tuple) and hasattr(given, "_fields"):
        return Record(list(given._fields), list(given))
    if dataclasses.is_dataclass(given) and not isinstance(given, type):
        names = [field.name for field in dataclasses.fields(given)]
        return Record(names, [getattr(given, name) for name in names])
    if (fields := getattr(getattr(given, "dtype", None), "names", None)) and given.size == 1:
        row = given.reshape(-1)[0] if given.ndim else given
        return Record(list(fields), [row[name] for name in fields])
    return None


def beside(values: Any, points: Any, field: str) -> Any:
    """If both have an index, each point's value by its label, as pandas would pair them."""
    labels, wanted = index_of(values), index_of(points)
    if labels is None or wanted is None or labels == wanted:
        return values
    places = {label: place for place, label in enumerate(labels)}
    if len(places) == len(labels) and places.keys() >= set(wanted):
        return values.iloc[[places[label] for label in wanted]]
    if list(range(len(labels))) in (labels, wanted):  # One side has no labels of its own.
        return values
    raise InvalidSpec(
        f"{field}: has the index {quote(labels)}, but the points have {quote(wanted)}; give the "
        "same index, or .to_numpy() to pair them by position"
    )


def in_order(answer: Any, count: int, columns: Iterable[Sequence[Any]]) -> Any:
    """A Series or DataFrame for `count` points, with its rows in the points' order.

    After a sort its index holds row numbers. After a look-up or a groupby it may hold a variable's
    values, which `columns` has. Any other index says nothing of the order, except that it may
    show that the rows have moved.
    """
    labels = index_of(answer)
    rows = list(range(count))
    if labels is None or len(labels) != count or (labels == rows and answer.index.name is None):
        return answer
    levels = [answer.index.get_level_values(at).tolist() for at in range(answer.index.nlevels)]
    orders = {
        _order(level, keys)
        for keys in (rows, *map(list, columns))
        for level in levels
        if _is_rearranged(level, keys)
    }
    if len(orders) > 1 or None in orders or (not orders and _has_moved(answer, levels)):
        raise UnclearOrder(
            f"answers: the index {quote(labels)} does not say which row is for which point; give "
            "them in the points' order, with .to_numpy()"
        )
    return answer.iloc[list(orders.pop() or ())] if orders else answer


def _has_moved(answer: Any, levels: list[list[Any]]) -> bool:
    """Labels such as run0, run1, run10, run2 may number the points, or be what they looked up."""
    if any(map(_is_shuffled_numbering, levels)):
        return True
    is_sorted = any(
        (column.is_monotonic_increasing or column.is_monotonic_decreasing)
        and column.nunique() >= _FEWEST_TO_LOOK_SORTED
        for _, column in (answer.items() if is_table(answer) else [("", answer)])
    )
    return is_sorted and answer.index.is_unique and not any(map(_is_ascending, levels))


def _is_shuffled_numbering(labels: list[Any]) -> bool:
    parts = [_NUMBER.split(str(label)) for label in labels]
    if len({tuple(each[::2]) for each in parts}) != 1:
        return False
    for digits in zip(*(each[1::2] for each in parts), strict=True):
        numbers = list(map(int, digits))
        counted = list(range(min(numbers), min(numbers) + len(numbers)))
        if sorted(numbers) == counted != numbers:
            return True
    return False


def _is_ascending(labels: list[Any]) -> bool:
    """With run9 before run10."""
    keys = [_NUMBER.sub(lambda digits: digits[0].zfill(18), str(label)) for label in labels]
    return keys == sorted(set(keys))


def _is_rearranged(labels: list[Any], keys: list[Any]) -> bool:
    try:
        return Counter(labels) == Counter(keys)
    except TypeError:  # Options that cannot be hashed are in no index.
        return False


def _order(labels: list[Any], keys: list[Any]) -> tuple[int, ...] | None:
    """The place of each key among the labels, unless repeats leave that open."""
    if labels == keys:
        return tuple(range(len(keys)))
    places = {label: place for place, label in enumerate(labels)}
    return tuple(places[key] for key in keys) if len(places) == len(keys) else None


class _TakesNames:
    names: Sequence[str] = ()

    def _place(self, key: Any) -> Any:
        if not isinstance(key, str):
            return key
        if key not in self.names:
            raise KeyError(key)
        return self.names.index(key)


class _NamedList(_TakesNames, list[Any]):
    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self._place(key))


class _NamedArray(_TakesNames, np.ndarray[Any, Any]):
    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[(..., self._place(key)) if isinstance(key, str) else key][()]

    def __array_wrap__(self, array: Any, *_: Any) -> Any:
        return np.asarray(array)[()]  # What is computed from a point has no names.


def with_names(point: Floats | list[Any], names: Sequence[str]) -> Any:
    """An array or a list in which `point["a"]` works as well as `point[0]`."""
    named = _NamedList(point) if isinstance(point, list) else point.view(_NamedArray)
    named.names = names
    return named
