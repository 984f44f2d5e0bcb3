"""The REST routes, read from the service's `google.api.http` annotations."""

import re
from dataclasses import dataclass

from google.api import annotations_pb2
from google.protobuf.descriptor import FieldDescriptor, MethodDescriptor, ServiceDescriptor

from optide.v1 import service_pb2

SERVICE: ServiceDescriptor = service_pb2.DESCRIPTOR.services_by_name["OptimizerService"]

_PATH_FIELD = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Route:
    """One RPC over HTTP. What its path does not hold is in its body, or else in its query."""

    rpc: MethodDescriptor
    verb: str
    path: str
    has_body: bool

    @property
    def pattern(self) -> str:
        """The path for aiohttp. A job's name may have a colon, but not end as a custom method."""
        methods = {route.path.partition(":")[2] for route in routes()} - {""}
        exceptions = "".join(f"(?<!:{method})" for method in sorted(methods))
        return _PATH_FIELD.sub(rf"{{\1:[^/]+{exceptions}}}", self.path)

    @property
    def path_fields(self) -> list[FieldDescriptor]:
        return [self.rpc.input_type.fields_by_name[name] for name in _PATH_FIELD.findall(self.path)]

    @property
    def other_fields(self) -> list[FieldDescriptor]:
        return [field for field in self.rpc.input_type.fields if field not in self.path_fields]


def routes() -> list[Route]:
    found = []
    for rpc in SERVICE.methods:
        rule = rpc.GetOptions().Extensions[annotations_pb2.http]
        if verb := rule.WhichOneof("pattern"):
            found.append(Route(rpc, verb.upper(), getattr(rule, verb), has_body=bool(rule.body)))
    return found
