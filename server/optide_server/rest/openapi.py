"""The OpenAPI document, derived from the protos."""

import functools

from google.protobuf.descriptor import FieldDescriptor
from google.rpc import code_pb2

from optide import __version__
from optide_server.rest.routes import SERVICE, Route, routes
from optide_server.rest.schemas import Schema, Schemas, comment, describe

_ERROR: Schema = {
    "description": "Why a request failed, in the form of AIP-193.",
    "type": "object",
    "required": ["error"],
    "properties": {
        "error": {
            "type": "object",
            "required": ["code", "message", "status", "details"],
            "properties": {
                "code": {"type": "integer", "description": "The HTTP status."},
                "message": {"type": "string", "description": "The cause and the fix."},
                "status": {"type": "string", "enum": code_pb2.Code.keys()},
                "details": {
                    "description": "An `ErrorInfo` and, for a field at fault, a `BadRequest`.",
                    "type": "array",
                    "items": {"type": "object", "required": ["@type"]},
                },
            },
        }
    },
}
_FAILURE: Schema = {
    "description": "The request failed.",
    "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}},
}
_LAST_EVENT_ID: Schema = {
    "name": "Last-Event-ID",
    "in": "header",
    "description": "The same as `after`, which it overrides.",
    "schema": {"type": "string", "pattern": "^[0-9]*$"},
}


@functools.cache
def openapi_document() -> Schema:
    schemas = Schemas()
    paths: dict[str, Schema] = {}
    for route in routes():
        path = route.path.format_map({f.name: f"{{{f.json_name}}}" for f in route.path_fields})
        paths.setdefault(path, {})[route.verb.lower()] = _operation(route, schemas)
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Optide",
            "version": __version__,
            "description": comment(SERVICE.full_name),
        },
        # The empty requirement is for a server without tokens.
        "security": [{"token": []}, {}],
        "paths": paths,
        "components": {
            "schemas": {**dict(sorted(schemas.named.items())), "Error": _ERROR},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: Route, schemas: Schemas) -> Schema:
    parameters = [_parameter(field, "path", schemas) for field in route.path_fields]
    operation = {
        "operationId": route.rpc.name,
        "description": comment(route.rpc.full_name),
        "parameters": parameters,
        "responses": {**_successes(route, schemas), "4XX": _FAILURE, "5XX": _FAILURE},
    }
    if route.has_body:
        body = schemas.of_fields(route.other_fields)
        operation["requestBody"] = {"content": {"application/json": {"schema": body}}}
    else:
        parameters += [_parameter(field, "query", schemas) for field in route.other_fields]
    if route.rpc.server_streaming:
        parameters.append(_LAST_EVENT_ID)
    return operation


def _parameter(field: FieldDescriptor, place: str, schemas: Schemas) -> Schema:
    in_path = place == "path"
    return {
        "name": field.json_name,
        "in": place,
        "required": in_path,
        "description": describe(field),
        "schema": {"type": "string", "pattern": "^[^/:]+$"} if in_path else schemas.of_field(field),
    }


def _successes(route: Route, schemas: Schemas) -> Schema:
    output = route.rpc.output_type
    schema = schemas.reference(output)
    if not route.rpc.server_streaming:
        description = comment(output.full_name) or "Done."
        return {
            "200": {"description": description, "content": {"application/json": {"schema": schema}}}
        }
    data = {"type": "string", "contentMediaType": "application/json", "contentSchema": schema}
    event = {"type": "object", "properties": {"id": {"type": "string"}, "data": data}}
    return {
        "200": {
            "description": f"Server-sent events, each with a `{output.name}` as its data.",
            "content": {"text/event-stream": {"schema": event}},
        },
        "204": {"description": "The stream had already ended at that event."},
    }
