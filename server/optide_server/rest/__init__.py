"""The HTTP transport: the REST API, its OpenAPI document, the probes and the dashboard's files."""

from optide_server.rest.app import create_app

__all__ = ["create_app"]
