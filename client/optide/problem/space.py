"""A problem's variables, and its points in the form that the user's code takes."""

import enum
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from optide.errors import InvalidSpec, quote
from optide.parsing import is_number
from optide.printing import by_name
from optide.problem.arrays import to_float, without_tensor
from optide.problem.bounds import ALL_FIXED, read_bounds
from optide.problem.tables import record_of, with_names
from optide.problem.values import Scalar, from_value, integer_marks, is_scalar, to_value
from optide.problem.variables import Choice, Integer, Real, Variable
from optide.v1 import spec_pb2

Floats = NDArray[np.float64]

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_LONGEST_LABEL = 100


class Box(Protocol):
    """SciPy's `Bounds`, without importing SciPy."""

    lb: Any
    ub: Any


Bounds = Iterable[Any] | Mapping[str, Any] | Box
"""A `(lower, upper)` pair, `Real`, `Integer` or `Choice` per variable, in a list or by name."""


class Space:
    """A point is a dict if the variables have names, else an array, or with a Choice, a list."""

    def __init__(
        self,
        variables: Sequence[Variable],
        names: Sequence[str] = (),
        labels: Sequence[str] = (),
        doubt: str = "",
    ) -> None:
        self.variables = tuple(variables)
        self.names = tuple(names)
        self.doubt = doubt
        """What else the bounds may have meant, which only their form in Python shows."""
        self._labels = tuple(labels)
        self._is_array = not names and not any(isinstance(each, Choice) for each in variables)

    @classmethod
    def from_bounds(cls, bounds: Any) -> Self:
        return cls(*read_bounds(bounds))

    @classmethod
    def from_spec(cls, spec: spec_pb2.JobSpec) -> Self:
        names = [variable.name for variable in spec.variables if variable.name]
        return cls([_from_message(variable) for variable in spec.variables], names)

    @property
    def column_names(self) -> list[str]:
        """The names, or for variables that have none, x0, x1 and so on."""
        return list(self.names or by_name(self.variables))

    @property
    def notice(self) -> str:
        """What to tell the user before a search."""
        return ALL_FIXED if self.variables and all(map(_is_fixed, self.variables)) else self.doubt

    def messages(self) -> list[spec_pb2.Variable]:
        names = self.names or [""] * len(self.variables)
        return [_message(name, each) for name, each in zip(names, self.variables, strict=True)]

    def matches(self, spec: spec_pb2.JobSpec) -> bool:
        """Whether a job has these variables."""
        return list(map(_essence, self.messages())) == list(map(_essence, spec.variables))

    def decode(self, numbers: Floats) -> Any:
        """A new point from the API's numbers."""
        if self._is_array:
            return self._labelled(numbers.copy())
        values = self.values(numbers.tolist())
        return dict(zip(self.names, values, strict=True)) if self.names else self._labelled(values)

    def _labelled(self, point: Any) -> Any:
        return with_names(point, self._labels) if self._labels else point

    def values(self, numbers: Sequence[float]) -> list[Any]:
        """Each variable's value: a float, an int or an option."""
        if not self.variables:  # A catalogue objective in its own box.
            return list(numbers)
        return [_value(*pair) for pair in zip(self.variables, numbers, strict=True)]

    def numbers(self, rows: Floats) -> Floats:
        """The points with each option as the number that it is, or 0 if it is none."""
        numbers = rows.copy()
        for column, variable in enumerate(self.variables if not self._is_array else ()):
            if isinstance(variable, Choice):
                table = [is_number(each) and (to_float(each) or 0.0) for each in variable.options]
                numbers[:, column] = np.take(table, rows[:, column].astype(np.intp))
        return numbers

    def decode_batch(self, rows: Floats) -> Any:
        """For a vectorized function: one point per row, or one column per name."""
        if self._is_array:
            return self._labelled(rows.copy())
        columns = [_column(*pair) for pair in zip(self.variables, rows.T, strict=True)]
        if self.names:
            return dict(zip(self.names, columns, strict=True))
        return self._labelled(np.column_stack([column.astype(object) for column in columns]))

    def columns(self, rows: Floats) -> Iterator[list[Any]]:
        """Each variable's values at these points."""
        for variable, column in zip(self.variables, rows.T, strict=True):
            yield _column(variable, column).tolist()

    def encode(self, point: Any, field: str) -> list[float]:
        """The API's numbers for a user's point."""
        point = self.arranged(without_tensor(point), field)
        if isinstance(point, str) or not np.iterable(point):
            raise InvalidSpec(
                f"{field}: {quote(point)} is not a point; give a list of points, such as [x0]"
            )
        values = list(point)
        variables = self.variables or [Real(0, 0)] * len(values)
        if len(values) != len(variables):
            raise InvalidSpec(f"{field}: has {len(values)} values; give {len(variables)}")
        return [_number(field, *pair) for pair in zip(variables, values, strict=True)]

    def arranged(self, given: Any, field: str) -> Any:
        """If it has names, its values in the variables' order."""
        record = None if type(given) is list else record_of(given)
        if record is None:
            return given
        names = self.names or self._labels
        count = len(record.labels)
        if record.is_for(wanted := names or list(by_name(range(count)))):
            return record.pick(wanted)
        if isinstance(given, Mapping) or (names and record.has_names):
            fix = f"the names {quote(list(names))}" if names else "a list"
            raise InvalidSpec(f"{field}: has the names {quote(record.labels)}; give {fix}")
        return record.pick(range(count)) if record.is_for(range(count)) else record.values


def _is_fixed(variable: Variable) -> bool:
    if isinstance(variable, Choice):
        return len(variable.options) == 1
    if isinstance(variable, Integer):
        return bool(np.ceil(variable.lower) == np.floor(variable.upper))
    return variable.lower == variable.upper


def _message(name: str, variable: Variable) -> spec_pb2.Variable:
    if isinstance(variable, Choice):
        labels = _labels(variable.options)
        options = spec_pb2.Categories(
            choices=map(to_value, labels), is_integer=integer_marks(labels)
        )
        return spec_pb2.Variable(name=name, categorical=options)
    span = spec_pb2.Range(lower=variable.lower, upper=variable.upper, log=variable.log)
    if isinstance(variable, Integer):
        return spec_pb2.Variable(name=name, integer=span)
    return spec_pb2.Variable(name=name, real=span)


def _from_message(message: spec_pb2.Variable) -> Variable:
    if message.HasField("integer"):
        return Integer(message.integer.lower, message.integer.upper, message.integer.log)
    if not message.HasField("categorical"):
        return Real(message.real.lower, message.real.upper, message.real.log)
    options = [from_value(choice) for choice in message.categorical.choices]
    are_whole = all(each.is_integer() for each in options if isinstance(each, float))
    marks = message.categorical.is_integer or [are_whole] * len(options)
    return Choice(
        int(each) if is_integer and isinstance(each, float) else each
        for each, is_integer in zip(options, marks, strict=True)
    )


def _essence(message: spec_pb2.Variable) -> object:
    variable = _from_message(message)
    if isinstance(variable, Integer) and math.isfinite(variable.upper - variable.lower):
        variable = Integer(math.ceil(variable.lower), math.floor(variable.upper), variable.log)
    # A job may not know whether its 1 was written 1.0, which matters only if it has both.
    if isinstance(variable, Choice) and len(set(variable.options)) < len(variable.options):
        return message.name, variable, list(map(type, variable.options))
    return message.name, variable


def _labels(options: Sequence[Any]) -> list[Scalar]:
    """What the server calls each option. It is the same in every process, so a job can resume."""
    labels: list[Scalar] = []
    taken = {option for option in options if isinstance(option, str)}
    for index, option in enumerate(options):
        if is_scalar(option) and not _shares_its_value(option, options):
            labels.append(option)
            continue
        name = getattr(option, "__name__", None) or _ADDRESS.sub("", _repr(option))
        label = " ".join(str(name).split())[:_LONGEST_LABEL]
        labels.append(f"{label} #{index}" if label in taken else label)
        taken.add(label)
    return labels


def _shares_its_value(option: object, options: Sequence[Any]) -> bool:
    """An `IntEnum` or a `StrEnum` goes by its value, unless another option has that too."""
    return isinstance(option, enum.Enum) and any(
        each is not option and is_scalar(each) and each == option for each in options
    )


def _repr(option: object) -> str:
    try:
        return repr(option)
    except ValueError:
        raise InvalidSpec(f"Choice: cannot name the option {quote(option)}; give text") from None


def _value(variable: Variable, number: float) -> Any:
    if isinstance(variable, Choice):
        return variable.options[int(number)]
    return int(number) if isinstance(variable, Integer) else number


def _column(variable: Variable, numbers: Floats) -> NDArray[Any]:
    if not isinstance(variable, Choice):
        return numbers.astype(np.int64 if isinstance(variable, Integer) else np.float64)
    options = variable.options
    alike = len(set(map(type, options))) == 1 and all(map(is_scalar, options))
    if isinstance(options[0], str) and isinstance(options[0], enum.Enum):
        alike = False  # NumPy would keep the first letters of each member's name.
    table = np.array(options) if alike else np.fromiter(options, dtype=object)
    return table[numbers.astype(np.intp)]


def _number(field: str, variable: Variable, value: Any) -> float:
    if not isinstance(variable, Choice):
        if (number := to_float(value)) is None:
            raise InvalidSpec(f"{field}: {quote(value)} is not a number that a float can hold")
        return number
    # The very object first, then an equal one of its type, so that True is not taken for 1.
    matches = [
        (option is not value, _kind(option) is not _kind(value), _is_respelt(option, value), index)
        for index, option in enumerate(variable.options)
        if option is value or _equal(option, value)
    ]
    if matches:
        return float(min(matches)[-1])
    if any(option is None for option in variable.options) and math.isnan(to_float(value) or 0):
        return _number(field, variable, None)  # A table holds None as a missing number.
    raise InvalidSpec(f"{field}: {quote(value)} is not among {quote(list(variable.options))}")


def _kind(value: Any) -> type:
    """NumPy's numbers, as a table holds them, count as Python's."""
    return type(value.item() if isinstance(value, np.generic) else value)


def _is_respelt(option: Any, value: Any) -> bool:
    return isinstance(option, str) and isinstance(value, str) and option != value


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, str) and isinstance(other, str):  # An accent can be saved in two ways.
        return unicodedata.normalize("NFC", one) == unicodedata.normalize("NFC", other)
    try:
        if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
            return not np.ma.is_masked(other) and np.array_equal(one, other)
        return bool(one == other)
    except (TypeError, ValueError, OverflowError, RuntimeError):  # Such as pandas' NA.
        return False
