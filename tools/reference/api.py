"""The RPCs, routes and messages, from the protos' comments."""

from collections.abc import Iterator

from google.protobuf.descriptor import Descriptor, EnumDescriptor, FieldDescriptor
from google.protobuf.descriptor_pb2 import FieldDescriptorProto

from optide_server.rest.routes import SERVICE, routes
from optide_server.rest.schemas import comment
from tools.reference.markdown import link, prose, table


def page() -> Iterator[str]:
    yield "# The gRPC and REST API"
    yield prose(comment(SERVICE.full_name), "text")
    yield (
        f"The service is `{SERVICE.full_name}`, in\n"
        "[service.proto](../../proto/optide/v1/service.proto). [REST](rest.md) says how its\n"
        "messages, events and errors look in JSON."
    )
    paths = {route.rpc.name: f"`{route.verb} {route.path}`" for route in routes()}
    rows = [(link(rpc.name), paths.get(rpc.name, "none")) for rpc in SERVICE.methods]
    yield table(["RPC", "REST route"], rows)
    yield "## RPCs"
    for rpc in SERVICE.methods:
        takes = "a stream of " * rpc.client_streaming + _name(rpc.input_type)
        gives = "a stream of " * rpc.server_streaming + _name(rpc.output_type)
        yield f"### {rpc.name}"
        yield prose(comment(rpc.full_name), "text")
        yield f"Takes {takes}, and returns {gives}."
    yield "## Messages"
    files = {SERVICE.file.name: SERVICE.file}
    for _ in range(2):  # The service's imports, and theirs.
        files |= {each.name: each for file in files.values() for each in file.dependencies}
    messages = [
        message
        for file in files.values()
        if file.package == SERVICE.file.package
        for message in file.message_types_by_name.values()
    ]
    for message in sorted(messages, key=lambda each: each.name):
        yield from _message(message)


def _message(message: Descriptor) -> Iterator[str]:
    yield f"### {_short(message)}"
    yield prose(comment(message.full_name), "text")
    rows = [(f"`{each.name}`", _type(each), comment(each.full_name)) for each in message.fields]
    yield table(["field", "type", "meaning"], rows)
    for oneof in message.oneofs:
        if len(oneof.fields) > 1:
            names = ", ".join(f"`{field.name}`" for field in oneof.fields)
            yield f"Only one of {names} can be set. {comment(oneof.full_name)}".strip()
    for enum in message.enum_types:
        yield f"### {_short(enum)}"
        yield prose(comment(enum.full_name), "text")
        values = [each.name for each in enum.values]
        rows = [(f"`{name}`", comment(f"{enum.full_name}.{name}")) for name in values]
        yield table(["value", "meaning"], rows)
    for nested in message.nested_types:
        if not nested.GetOptions().map_entry:
            yield from _message(nested)


def _type(field: FieldDescriptor) -> str:
    if field.message_type and field.message_type.GetOptions().map_entry:
        key, value = field.message_type.fields
        return f"map of {_type(key)} to {_type(value)}"
    named = field.message_type or field.enum_type
    scalar = FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_").lower()
    return "list of " * field.is_repeated + (_name(named) if named else f"`{scalar}`")


def _short(kind: Descriptor | EnumDescriptor) -> str:
    return kind.full_name.removeprefix(f"{kind.file.package}.")


def _name(kind: Descriptor | EnumDescriptor) -> str:
    ours = kind.file.package == SERVICE.file.package
    return link(_short(kind)) if ours else f"`{kind.full_name}`"
