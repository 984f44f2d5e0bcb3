"""What `algorithms` and `objectives` share: finding a name, and showing its parameters."""

import argparse
import textwrap
from collections.abc import Sequence
from typing import Any, TypeVar

from google.protobuf import json_format, struct_pb2

from optide.printing import printable, shown
from optide.spelling import suggestion
from optide.v1 import catalogue_pb2
from optide_cli.errors import CommandError
from optide_cli.options import open_client

Entry = TypeVar("Entry", catalogue_pb2.Algorithm, catalogue_pb2.Objective)

_WIDTH = 80


def entries(arguments: argparse.Namespace, listing: str) -> list[Any]:
    """The `algorithms` or `objectives` of the server named, or else of this installation."""
    if arguments.server:
        with open_client(arguments) as client:
            return list(getattr(client, listing)())
    from optide_jobs import catalogue  # It loads Numba, which a server's listing does not need.

    return list(getattr(catalogue, listing)())


def find(known: Sequence[Entry], name: str, kind: str) -> Entry:
    """The entry of this name, in any letter case."""
    for entry in known:
        if entry.name == name.lower():
            return entry
    fix = suggestion(name, [entry.name for entry in known])
    raise CommandError(f"there is no {kind} {name!r}; {fix}")


def document(entry: Entry) -> dict[str, Any]:
    """An entry as JSON, in which a whole number is not written as a float."""
    fields: dict[str, Any] = json_format.MessageToDict(
        entry, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
    )
    fields["parameters"] = [_parameter_document(parameter) for parameter in entry.parameters]
    return fields


def print_entry(entry: Entry, facts: Sequence[str], flag: str) -> None:
    """Print one entry in full. `flag` is how `optide run` sets its parameters."""
    _paragraph(f"{entry.name}: {entry.description}")
    print()
    for fact in (*facts, f"Source: {entry.source}"):
        _paragraph(fact)
    print(f"\nParameters ({flag} NAME=VALUE):" if entry.parameters else "\nIt has no parameters.")
    for parameter in map(_parameter_document, entry.parameters):
        default = parameter["default_value"]
        setting = (
            " (the default depends on the problem)" if default is None else f" = {shown(default)}"
        )
        _paragraph(f"{parameter['name']}{setting}", indent=2)
        _paragraph(parameter["description"], indent=6)
        _paragraph(_allowed(parameter), indent=6)


def _parameter_document(parameter: catalogue_pb2.Parameter) -> dict[str, Any]:
    def typed(value: object) -> object:
        return int(value) if isinstance(value, float) and parameter.type == "integer" else value

    def plain(value: struct_pb2.Value) -> object:
        return typed(json_format.MessageToDict(value))

    return {
        "name": parameter.name,
        "type": parameter.type,
        "description": parameter.description,
        "default_value": plain(parameter.default_value),
        "minimum": typed(parameter.minimum) if parameter.HasField("minimum") else None,
        "maximum": typed(parameter.maximum) if parameter.HasField("maximum") else None,
        "choices": [plain(choice) for choice in parameter.choices],
    }


def _allowed(parameter: dict[str, Any]) -> str:
    if parameter["choices"]:
        return f"One of {', '.join(map(shown, parameter['choices']))}."
    kinds = {"integer": "A whole number", "number": "A number", "boolean": "Either true or false"}
    kind = kinds.get(parameter["type"], "Text")
    match parameter["minimum"], parameter["maximum"]:
        case None, None:
            return f"{kind}."
        case least, None:
            return f"{kind}, at least {shown(least)}."
        case None, most:
            return f"{kind}, at most {shown(most)}."
    return f"{kind} from {shown(parameter['minimum'])} to {shown(parameter['maximum'])}."


def _paragraph(text: str, indent: int = 0) -> None:
    lines = textwrap.wrap(printable(text), _WIDTH - indent, break_on_hyphens=False)
    print(textwrap.indent("\n".join(lines), " " * indent))
