"""A problem's variables, and its points in the form that the user's code takes."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from optide.errors import InvalidSpec, quote
from optide.parsing import is_number, is_text
from optide.printing import by_name
from optide.problem.values import Scalar, from_value, is_scalar, to_value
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

    def __init__(self, variables: Sequence[Variable], names: Sequence[str] = ()) -> None:
        self.variables = tuple(variables)
        self.names = tuple(names)
        self._is_array = not names and not any(isinstance(each, Choice) for each in variables)

    @classmethod
    def from_bounds(cls, bounds: Any) -> Self:
        if isinstance(bounds, Mapping):
            for name in bounds:
                if not is_text(name) or not name:
                    raise InvalidSpec(f"bounds: a variable's name must be text, not {quote(name)}")
            return cls([_variable(name, each) for name, each in bounds.items()], list(bounds))
        if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        if isinstance(bounds, str) or not isinstance(bounds, Iterable):
            raise InvalidSpec(
                "bounds: give a list of (lower, upper) pairs or a dict of variables, "
                f"not {quote(bounds)}"
            )
        return cls([_variable(index, each) for index, each in enumerate(bounds)])

    @classmethod
    def from_spec(cls, spec: spec_pb2.JobSpec) -> Self:
        names = [variable.name for variable in spec.variables if variable.name]
        return cls([_from_message(variable) for variable in spec.variables], names)

    @property
    def column_names(self) -> list[str]:
        """The names, or for variables that have none, x0, x1 and so on."""
        return list(self.names or by_name(self.variables))

    def messages(self) -> list[spec_pb2.Variable]:
        names = self.names or [""] * len(self.variables)
        return [_message(name, each) for name, each in zip(names, self.variables, strict=True)]

    def matches(self, spec: spec_pb2.JobSpec) -> bool:
        """Whether a job has these variables."""
        return list(map(_essence, self.messages())) == list(map(_essence, spec.variables))

    def decode(self, numbers: Floats) -> Any:
        """A new point from the API's numbers."""
        if self._is_array:
            return numbers.copy()
        values = self.values(numbers.tolist())
        return dict(zip(self.names, values, strict=True)) if self.names else values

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
                table = [float(each) if is_number(each) else 0.0 for each in variable.options]
                numbers[:, column] = np.take(table, rows[:, column].astype(np.intp))
        return numbers

    def decode_batch(self, rows: Floats) -> Any:
        """For a vectorized function: one point per row, or one column per name."""
        if self._is_array:
            return rows.copy()
        columns = [_column(*pair) for pair in zip(self.variables, rows.T, strict=True)]
        if self.names:
            return dict(zip(self.names, columns, strict=True))
        return np.column_stack([column.astype(object) for column in columns])

    def encode(self, point: Any, field: str) -> list[float]:
        """The API's numbers for a user's point."""
        if isinstance(point, Mapping):
            if set(point) != set(self.names):
                wanted = f"the names {quote(list(self.names))}" if self.names else "a list"
                raise InvalidSpec(f"{field}: has the names {quote(list(point))}; give {wanted}")
            point = [point[name] for name in self.names]
        if isinstance(point, str) or not isinstance(point, Iterable):
            raise InvalidSpec(
                f"{field}: {quote(point)} is not a point; give a list of points, such as [x0]"
            )
        values = list(point)
        variables = self.variables or [Real(0, 0)] * len(values)
        if len(values) != len(variables):
            raise InvalidSpec(f"{field}: has {len(values)} values; give {len(variables)}")
        return [_number(field, *pair) for pair in zip(variables, values, strict=True)]


def _variable(key: str | int, bound: Any) -> Variable:
    if isinstance(bound, Choice):
        return bound
    if isinstance(bound, Real | Integer):
        kind, ends, log = type(bound), [bound.lower, bound.upper], bool(bound.log)
    else:
        kind, ends, log = Real, list(bound) if np.iterable(bound) else [], False
    if len(ends) != 2 or not all(map(is_number, ends)):
        raise InvalidSpec(
            f"bounds[{key!r}]: give (lower, upper) as two finite numbers, or a Real, Integer or "
            f"Choice, not {quote(bound)}"
        )
    return kind(float(ends[0]), float(ends[1]), log)


def _message(name: str, variable: Variable) -> spec_pb2.Variable:
    if isinstance(variable, Choice):
        choices = map(to_value, _labels(variable.options))
        return spec_pb2.Variable(name=name, categorical=spec_pb2.Categories(choices=choices))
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
    # The API has one kind of number. [16, 32] were most likely ints, and [0.5, 1] floats.
    if all(each.is_integer() for each in options if isinstance(each, float)):
        options = [int(each) if isinstance(each, float) else each for each in options]
    return Choice(options)


def _essence(message: spec_pb2.Variable) -> object:
    variable = _from_message(message)
    if isinstance(variable, Integer) and math.isfinite(variable.upper - variable.lower):
        variable = Integer(math.ceil(variable.lower), math.floor(variable.upper), variable.log)
    return message.name, variable


def _labels(options: Sequence[Any]) -> list[Scalar]:
    """What the server calls each option. It is the same in every process, so a job can resume."""
    labels: list[Scalar] = []
    taken = {option for option in options if isinstance(option, str)}
    for index, option in enumerate(options):
        if is_scalar(option):
            labels.append(option)
            continue
        name = getattr(option, "__name__", None) or _ADDRESS.sub("", repr(option))
        label = " ".join(str(name).split())[:_LONGEST_LABEL]
        labels.append(f"{label} #{index}" if label in taken else label)
        taken.add(label)
    return labels


def _value(variable: Variable, number: float) -> Any:
    if isinstance(variable, Choice):
        return variable.options[int(number)]
    return int(number) if isinstance(variable, Integer) else number


def _column(variable: Variable, numbers: Floats) -> NDArray[Any]:
    if not isinstance(variable, Choice):
        return numbers.astype(np.int64 if isinstance(variable, Integer) else np.float64)
    options = variable.options
    alike = len(set(map(type, options))) == 1 and all(map(is_scalar, options))
    table = np.array(options) if alike else np.fromiter(options, dtype=object)
    return table[numbers.astype(np.intp)]


def _number(field: str, variable: Variable, value: Any) -> float:
    if not isinstance(variable, Choice):
        if not is_number(value):
            raise InvalidSpec(f"{field}: {quote(value)} is not a number")
        return float(value)
    # The very object first, then an equal one of its type, so that True is not taken for 1.
    matches = [
        (option is not value, type(option) is not type(value), index)
        for index, option in enumerate(variable.options)
        if option is value or _equal(option, value)
    ]
    if matches:
        return float(min(matches)[2])
    raise InvalidSpec(f"{field}: {quote(value)} is not among {quote(list(variable.options))}")


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    return bool(one == other)
