"""A spec's variables: checking them, and going between points and named values."""

from collections.abc import Sequence

from google.protobuf.json_format import MessageToDict
from google.protobuf.struct_pb2 import Struct

from optide.v1 import spec_pb2
from optide_engine.errors import InvalidProblem, quote, unknown_name
from optide_engine.space import LARGEST_REAL, Space, Variable

_LONGEST_NAME = 200
_SCALARS = ("string_value", "number_value", "bool_value", "null_value")
_BYTES_AROUND_A_NAME = 20


def space_of(variables: Sequence[spec_pb2.Variable]) -> Space:
    """The engine's view of the variables. Raises `InvalidProblem`."""
    seen: set[str] = set()
    for index, variable in enumerate(variables):
        field = f"variables[{index}].name"
        if bool(variable.name) != bool(variables[0].name):
            raise InvalidProblem(field, "some variables have names and some do not; name them all")
        if len(variable.name) > _LONGEST_NAME:
            raise InvalidProblem(field, f"is too long; use at most {_LONGEST_NAME} characters")
        if variable.name and variable.name in seen:
            raise InvalidProblem(field, f"{quote(variable.name)} is used twice; rename one")
        seen.add(variable.name)
    return Space([_variable(index, variable) for index, variable in enumerate(variables)])


def _variable(index: int, variable: spec_pb2.Variable) -> Variable:
    field = f"variables[{index}]" + (f" ({quote(variable.name)})" if variable.name else "")
    kind = variable.WhichOneof("domain")
    if kind is None:
        raise InvalidProblem(field, "has no values; give `real`, `integer` or `categorical`")
    if kind == "categorical":
        _check_choices(field, variable.categorical)
        choices = variable.categorical.choices
        numbers = tuple(each.number_value for each in choices if each.HasField("number_value"))
        if len(numbers) < len(choices) or max(map(abs, numbers)) > LARGEST_REAL:
            numbers = ()
        return Variable(0, len(choices) - 1, kind, name=variable.name, numbers=numbers)
    span = variable.real if kind == "real" else variable.integer
    if not (span.HasField("lower") and span.HasField("upper")):
        raise InvalidProblem(field, "lacks a bound; give both `lower` and `upper`")
    return Variable(span.lower, span.upper, kind, span.log, variable.name)


def _check_choices(field: str, categories: spec_pb2.Categories) -> None:
    choices = categories.choices
    if not choices:
        raise InvalidProblem(field, "has no choices; list at least one")
    for choice in choices:
        if choice.WhichOneof("kind") not in _SCALARS or choice.number_value * 0 != 0:
            raise InvalidProblem(field, "a choice must be text, a finite number, a boolean or null")
    marks = categories.is_integer or [False] * len(choices)
    if len(marks) != len(choices):
        raise InvalidProblem(field, "`is_integer` needs an entry for each choice, or none")
    marked = list(zip(choices, marks, strict=True))
    for choice, is_integer in marked:
        if is_integer and not (choice.HasField("number_value") and choice.number_value % 1 == 0):
            raise InvalidProblem(field, "`is_integer` marks a choice that is no whole number")
    seen: set[tuple[bytes, bool]] = set()
    for choice, is_integer in marked:
        if (key := (choice.SerializeToString(), is_integer)) in seen:
            shown = quote(MessageToDict(choice)).removesuffix(".0")
            raise InvalidProblem(field, f"lists a choice twice, {shown}; remove one")
        seen.add(key)


class Variables:
    """Checked variables, for showing points by name."""

    def __init__(self, variables: Sequence[spec_pb2.Variable]) -> None:
        self.named = bool(variables and variables[0].name)
        self._options = {
            variable.name: list(variable.categorical.choices)
            for variable in (variables if self.named else ())
        }

    def name(self, point: Sequence[float], into: Struct) -> None:
        """Write a point's values by name, if the variables have names."""
        fields = into.fields
        for (name, options), number in zip(self._options.items(), point, strict=False):
            if options:
                fields[name].CopyFrom(options[int(number)])
            else:
                fields[name].number_value = number

    def bytes_by_name(self) -> int:
        """The most that `name` adds to a message."""
        return sum(
            len(name.encode())
            + _BYTES_AROUND_A_NAME
            + max((option.ByteSize() for option in options), default=0)
            for name, options in self._options.items()
        )

    def point(self, values: Struct, field: str) -> list[float]:
        """The point with these values by name. Raises `InvalidProblem`."""
        for name in values.fields:
            if name not in self._options:
                raise unknown_name(field, "variable", name, self._options)
        return [self._number(name, values, field) for name in self._options]

    def _number(self, name: str, values: Struct, field: str) -> float:
        if name not in values.fields:
            raise InvalidProblem(field, f"lacks {quote(name)}; give a value for every variable")
        value, options = values.fields[name], self._options[name]
        if value in options:
            return options.index(value)
        if options or value.WhichOneof("kind") != "number_value":
            wanted = "one of its choices" if options else "a number"
            raise InvalidProblem(field, f"{quote(name)} must be {wanted}")
        return value.number_value
