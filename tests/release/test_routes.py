"""The released RPCs and routes are served. `buf breaking` checks the messages, but no route."""

import re

import requests

from optide.v1 import service_pb2
from tests.release import promised


def test_each_rpc_keeps_its_route(stack):
    (service,) = service_pb2.DESCRIPTOR.services_by_name.values()
    paths = requests.get(f"{stack.http}/openapi.json").json()["paths"]
    served = {
        (operation["operationId"], f"{verb.upper()} {without_names(path)}")
        for path, operations in paths.items()
        for verb, operation in operations.items()
    }
    for (rpc,), routes in promised.table("RPCs"):
        assert rpc in service.methods_by_name
        assert {(rpc, without_names(route)) for route in routes} <= served


def without_names(path):
    return re.sub(r"{\w+}", "{}", path)


def test_the_other_routes_answer(stack):
    for route in promised.names("Other routes"):
        assert requests.get(stack.http + route.format(id="any")).status_code == 200, route
