"""Puts the HTTP transport together. Each handler decodes, makes one call and encodes."""

from functools import partial

from aiohttp import web
from aiohttp.log import server_logger
from google.rpc import code_pb2
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from optide_jobs.errors import ServiceError
from optide_server.application import Application
from optide_server.rest import pages
from optide_server.rest.events import send_events
from optide_server.rest.failures import omit_malformed_requests, report_failures
from optide_server.rest.openapi import openapi_document
from optide_server.rest.origins import refuse_other_origins
from optide_server.rest.requests import read_request
from optide_server.rest.responses import json_response, message_response
from optide_server.rest.routes import Route, routes

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def create_app(application: Application) -> web.Application:
    """Everything that the HTTP port serves."""
    settings = application.settings
    app = web.Application(
        middlewares=[report_failures], client_max_size=settings.limits.message_bytes
    )
    # A token is never sent unasked, so only a server without them needs to mind who is calling.
    if not settings.tokens:
        app.middlewares.append(refuse_other_origins(private_names=settings.allow_anonymous))
    for route in routes():
        app.router.add_route(route.verb, route.pattern, partial(_call, application, route))
    app.router.add_get("/healthz", partial(_health, application))
    app.router.add_get("/metrics", partial(_metrics, application))
    app.router.add_get("/openapi.json", _openapi)
    app.add_routes(pages.routes())
    app.on_response_prepare.append(_add_headers)
    server_logger.addFilter(omit_malformed_requests)
    return app


async def _call(application: Application, route: Route, request: web.Request) -> web.StreamResponse:
    if route.is_mistaken_for(request.raw_path.partition("?")[0]):
        raise web.HTTPMethodNotAllowed(request.method, ["POST"])
    # Before the body is read, so that a stranger's upload costs nothing.
    caller = application.authenticate(request.headers.get("Authorization"))
    message = await read_request(route, request)
    if route.rpc.server_streaming:
        return await send_events(request, application.stream(route.rpc.name, caller, message))
    return await message_response(await application.call(route.rpc.name, caller, message))


async def _health(application: Application, request: web.Request) -> web.Response:
    if not await application.healthy():
        raise ServiceError(code_pb2.UNAVAILABLE, "the server cannot reach its Redis")
    return json_response({"status": "SERVING"})


async def _metrics(application: Application, request: web.Request) -> web.Response:
    caller = application.authenticate(request.headers.get("Authorization"))
    if not caller.is_admin:
        raise ServiceError(
            code_pb2.PERMISSION_DENIED, "the metrics cover every owner; use an admin's token"
        )
    headers = {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
    return web.Response(body=await application.metrics(), headers=headers)


async def _openapi(request: web.Request) -> web.Response:
    return json_response(openapi_document())


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers["Server"] = "Optide"
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
