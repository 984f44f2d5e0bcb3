"""Reads proto3 JSON into a message.

`json_format.ParseDict` would take `true` or `[]` where a number or an object belongs, round large
integers in a Struct, refuse the `null` that JavaScript writes for NaN, and report a fault as a
nested sentence with no field to point at. People type these bodies by hand, so this reader names
the field and the fix.
"""

import contextlib
import functools
import math
from typing import Any

from google.protobuf import message_factory
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.struct_pb2 import NULL_VALUE, ListValue, Struct, Value

from optide.problem.values import integer_marks
from optide.v1.spec_pb2 import Categories
from optide_engine.errors import quote, unknown_name
from optide_jobs.errors import invalid
from optide_server.rest.scalars import expected, read_duration, read_number, read_scalar, read_text

# Protobuf reads back 100 nested messages, and each level of free JSON takes three.
DEEPEST_VALUE = 16
# Two bytes of JSON can ask for a whole message, so a body's size alone does not bound its cost.
MOST_ITEMS = 1_000_000

_LONGEST_STEP = 60


def decode(given: object, descriptor: Descriptor) -> Message:
    return message_factory.GetMessageClass(descriptor)(**_Reader().fields(given, descriptor, ""))


def find_field(
    descriptor: Descriptor, name: str, path: str, kind: str = "field"
) -> FieldDescriptor:
    """The field that JSON calls `name`, in camel case or as the proto spells it."""
    if field := _fields_by_spelling(descriptor).get(name):
        return field
    known = [field.json_name for field in descriptor.fields]
    raise invalid(_join(path, name), unknown_name("", kind, name, known).reason)


def is_map(field: FieldDescriptor) -> bool:
    return field.message_type is not None and field.message_type.GetOptions().map_entry


class _Reader:
    """Reads one request, and counts the items of its lists and maps."""

    def __init__(self) -> None:
        self._items = 0

    def fields(self, given: object, descriptor: Descriptor, path: str) -> dict[str, Any]:
        """The arguments of a message's constructor."""
        if not isinstance(given, dict):
            names = ", ".join(field.json_name for field in descriptor.fields)
            raise expected(f"an object with the fields of {descriptor.name} ({names})", given, path)
        fields = {}
        taken: dict[str, str] = {}
        for name, value in given.items():
            field = find_field(descriptor, name, path)
            if value is None:
                continue
            place = _join(path, field.name)
            slot = field.containing_oneof or field
            if (rival := taken.setdefault(slot.name, name)) != name:
                raise invalid(place, f"both {rival!r} and {name!r} are given; keep one")
            read = self._several if field.is_repeated else self._one
            fields[field.name] = read(value, field, place)
        if descriptor is Categories.DESCRIPTOR and "is_integer" not in fields:
            # JSON tells 1 from 1.0, and a Value does not.
            fields["is_integer"] = integer_marks(given.get("choices") or [])
        return fields

    def _several(self, given: object, field: FieldDescriptor, path: str) -> object:
        if field.message_type is not None and is_map(field):
            values = field.message_type.fields_by_name["value"]
            members = self._members(given, path)
            return {key: self._one(value, values, place) for key, value, place in members}
        if not isinstance(given, list):
            raise expected("a list", given, path)
        # Points and surveys are long, and need no look at each number.
        if field.type == FieldDescriptor.TYPE_DOUBLE and set(map(type, given)) <= {float, int}:
            with contextlib.suppress(OverflowError):
                return list(map(float, given))
        self._count(len(given), path)
        return [self._one(item, field, f"{path}[{at}]") for at, item in enumerate(given)]

    def _one(self, given: object, field: FieldDescriptor, path: str) -> object:
        if field.message_type is None:
            return read_scalar(given, field, path)
        match field.message_type.full_name:
            case "google.protobuf.Duration":
                return read_duration(given, path)
            case "google.protobuf.Struct":
                return self._struct(given, path, depth=0)
            case "google.protobuf.Value":
                return self._value(given, path, depth=0)
        # In a list, null is an item with nothing in it, such as an answer with no value.
        return self.fields({} if given is None else given, field.message_type, path)

    def _struct(self, given: object, path: str, depth: int) -> Struct:
        members = self._members(given, path)
        return Struct(fields={key: self._value(item, at, depth + 1) for key, item, at in members})

    def _value(self, given: object, path: str, depth: int) -> Value:
        if depth > DEEPEST_VALUE:
            raise invalid(path, f"is nested more than {DEEPEST_VALUE} deep")
        match given:
            case dict():
                return Value(struct_value=self._struct(given, path, depth))
            case list():
                self._count(len(given), path)
                items = [self._value(item, path, depth + 1) for item in given]
                return Value(list_value=ListValue(values=items))
            case bool():
                return Value(bool_value=given)
            case str():
                return Value(string_value=read_text(given, path))
            case None:
                return Value(null_value=NULL_VALUE)
        number = read_number(given, path)
        if not math.isfinite(number) or number != given:
            raise expected("a finite number that a double holds exactly, or text", given, path)
        return Value(number_value=number)

    def _members(self, given: object, path: str) -> list[tuple[str, object, str]]:
        """Each key of an object whose keys are free, with its value and its path."""
        if not isinstance(given, dict):
            raise expected("an object", given, path)
        self._count(len(given), path)
        return [(read_text(key, path), value, _join(path, key)) for key, value in given.items()]

    def _count(self, items: int, path: str) -> None:
        self._items += items
        if self._items > MOST_ITEMS:
            reason = f"the body has over {MOST_ITEMS:,} items besides its lists of plain numbers"
            raise invalid(path, f"{reason}; send fewer")


@functools.cache
def _fields_by_spelling(descriptor: Descriptor) -> dict[str, FieldDescriptor]:
    return {name: field for field in descriptor.fields for name in (field.name, field.json_name)}


def _join(path: str, name: str) -> str:
    step = name if name.isidentifier() and len(name) <= _LONGEST_STEP else quote(name)
    return f"{path}.{step}" if path else step
