"""Who may use the HTTP port: tokens, and the guard of a server that has none."""

import asyncio
import socket
from urllib.parse import urlsplit

import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from optide_jobs.errors import ServiceError
from optide_server.rest.origins import refuse_other_origins
from optide_server.rest.routes import routes
from tests.server.rest.api import REMOTE, TOKENS, Api


def path_of(route, job_id):
    return route.path.format(id=job_id, job_id=job_id, task_id="1")


def test_every_route_needs_a_token(guarded):
    for token in (None, "wrong"):
        with Api(guarded.http, token) as api:
            for route in routes():
                response = api.request(route.verb, path_of(route, "any"))
                assert response.status_code == 401, route.path
                assert response.headers["WWW-Authenticate"] == "Bearer"


def test_a_token_saved_with_a_carriage_return_is_not_logged(guarded):
    address = urlsplit(guarded.http)
    head = f"GET /v1/status HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKENS['ann']}\r"
    with socket.create_connection((address.hostname, address.port)) as connection:
        connection.sendall(f"{head}\r\n\r\n".encode())
        assert b" 400 " in connection.recv(100)
    assert TOKENS["ann"] not in guarded.log.read_text()


def test_no_route_shows_or_touches_another_owners_job(guarded):
    ann, bob, root = (Api(guarded.http, token) for token in TOKENS.values())
    with ann, bob, root:
        job_id = ann.submit(REMOTE)
        for route in routes():
            if route.path_fields:
                response = bob.request(route.verb, path_of(route, job_id))
                assert response.status_code == 404, route.path
        assert job_id not in bob.get("/v1/jobs").text
        assert root.job(job_id)["state"] == "QUEUED"


def test_the_metrics_are_for_an_admin_and_the_rest_holds_no_data(guarded):
    for token, status in ((None, 401), (TOKENS["ann"], 403), (TOKENS["root"], 200)):
        with Api(guarded.http, token) as api:
            assert api.get("/metrics").status_code == status
    with Api(guarded.http) as api:
        for path in ("/", "/choose/any", "/healthz", "/openapi.json"):
            assert api.get(path).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "rebound.example"},
        {"Host": "localhost.rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
    ],
    ids=str,
)
def test_a_page_of_another_origin_cannot_drive_a_server_without_tokens(api, headers):
    job_id = api.submit(REMOTE)
    assert api.post(f"/v1/jobs/{job_id}:cancel", headers=headers).status_code == 403
    assert api.get(f"/v1/jobs/{job_id}", headers=headers).status_code == 403
    assert api.job(job_id)["state"] != "CANCELLED"


@pytest.mark.parametrize("host", ["localhost:9000", "[::1]:8080", "LOCALHOST", "192.0.2.1"])
def test_its_own_pages_can_through_any_tunnel(api, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert api.get("/v1/status", headers=headers).status_code == 200


def test_another_site_may_link_to_a_page_but_not_frame_it(api):
    response = api.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert response.status_code == 200
    assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]


def test_a_server_with_tokens_answers_to_any_name(guarded):
    with Api(guarded.http, TOKENS["ann"]) as api:
        assert api.get("/v1/status", headers={"Host": "optide.example"}).status_code == 200


def test_an_open_server_also_answers_to_the_names_of_a_private_network():
    async def handler(request):
        return web.Response()

    def status(host, private_names):
        check = refuse_other_origins(private_names=private_names)
        try:
            return asyncio.run(
                check(make_mocked_request("GET", "/", {"Host": host}), handler)
            ).status
        except ServiceError:
            return 403

    for host in ("optide:8080", "optide.default.svc.cluster.local", "host.docker.internal"):
        assert (status(host, True), status(host, False)) == (200, 403)
    assert status("rebound.example", True) == 403
