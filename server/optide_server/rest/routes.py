"""The REST routes, read from the service's `google.api.http` annotations."""

import functools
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
        """The path for aiohttp. A job's name may have any character."""
        return _PATH_FIELD.sub(r"{\1:[^/]+}", self.path)

    def is_mistaken_for(self, raw_path: str) -> bool:
        """Whether a custom method was taken for the end of a name, whose colon would be escaped."""
        return self.path.endswith("}") and raw_path.endswith(_custom_methods())

    @property
    def path_fields(self) -> list[FieldDescriptor]:
        return [self.rpc.input_type.fields_by_name[name] for name in _PATH_FIELD.findall(self.path)]

    @property
    def other_fields(self) -> list[FieldDescriptor]:
        return [field for field in self.rpc.input_type.fields if field not in self.path_fields]


@functools.cache
def _custom_methods() -> tuple[str, ...]:
    return tuple(":" + each.path.partition(":")[2] for each in routes() if ":" in each.path)


def routes() -> list[Route]:
    found = []
    for rpc in SERVICE.methods:
        rule = rpc.GetOptions().Extensions[annotations_pb2.http]
        if verb := rule.WhichOneof("pattern"):
            found.append(Route(rpc, verb.upper(), getattr(rule, verb), has_body=bool(rule.body)))
    return found
