"""The OpenAPI document: complete, valid, and true of the server."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from optide_server.rest.openapi import openapi_document
from optide_server.rest.routes import SERVICE
from tests.server.rest.api import REMOTE, SPHERE, TOKENS, Api

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
OPERATIONS = {
    operation["operationId"]: operation
    for methods in openapi_document()["paths"].values()
    for operation in methods.values()
}


@pytest.fixture(scope="module")
def schema(guarded):
    with Api(guarded.http) as api:
        return schemathesis.openapi.from_dict(api.get("/openapi.json").json())


def test_the_document_is_valid_and_describes_every_rpc_and_field(schema):
    schema.validate()
    assert set(OPERATIONS) == set(SERVICE.methods_by_name) - {"Evaluate"}
    assert all(operation["description"] for operation in OPERATIONS.values())
    messages = openapi_document()["components"]["schemas"]
    for name in set(messages) - {"Error"}:
        assert all(field["description"] for field in messages[name]["properties"].values()), name
    assert "`QUEUED`: Accepted" in messages["Job"]["properties"]["state"]["description"]


@pytest.mark.slow
@pytest.mark.parametrize("name", OPERATIONS)
def test_generated_requests_get_documented_answers(schema, guarded, name):
    operation = schema.find_operation_by_id(name)
    cases = operation.as_strategy()
    if operation.body or operation.query:
        cases |= operation.as_strategy(generation_mode=GenerationMode.NEGATIVE)
    with Api(guarded.http, TOKENS["bob"]) as api:
        # A real job takes a request past the look-up, and an ended one keeps none waiting.
        job_id = api.submit(REMOTE)
        api.call("POST", f"jobs/{job_id}:cancel")

        @settings(
            derandomize=True,
            deadline=None,
            max_examples=30 if name == "CreateJob" else 10,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(cases)
        def check(case):
            for key in {"id", "jobId"} & set(case.path_parameters):
                case.path_parameters[key] = job_id
            if name == "FitWeights" and isinstance(case.body, dict):
                case.body.pop("sample", None)  # It would wait for a worker, and there is none.
            case.call_and_validate(guarded.http, headers=dict(api.headers), checks=CHECKS)

        check()


def test_a_real_jobs_answers_match_the_document(schema, api):
    job_id = api.submit(SPHERE, maxEvaluations=50)
    api.ended(job_id)
    for name in ("GetJob", "GetConvergence", "ListEvaluations", "WatchJob"):
        case = schema.find_operation_by_id(name).Case(path_parameters={"id": job_id})
        assert case.call_and_validate(api.base, checks=CHECKS).status_code == 200
