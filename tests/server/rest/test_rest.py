"""The REST API on a live server."""

import gzip
import json
import uuid
from urllib.parse import quote

import pytest

from optide_server.rest.decoding import MOST_ITEMS
from tests.server.rest.api import REMOTE, SPHERE, TOKENS, Api


def refusal(response, code, status):
    """The message of an error, which must have this status and the standard form."""
    error = response.json()["error"]
    assert (response.status_code, error["code"], error["status"]) == (code, code, status)
    assert any(detail["@type"].endswith("google.rpc.ErrorInfo") for detail in error["details"])
    return error["message"]


def test_a_job_runs_and_is_deleted(api):
    job = api.ended(api.submit(SPHERE))
    assert (job["state"], job["evaluations"]) == ("SUCCEEDED", "600")
    assert job["best"]["value"] == pytest.approx(sum(x * x for x in job["best"]["point"]))
    assert api.job(job["id"]) == job
    assert api.call("DELETE", f"jobs/{job['id']}") == {}
    assert job["id"] in refusal(api.get(f"/v1/jobs/{job['id']}"), 404, "NOT_FOUND")


def test_zero_values_are_written_and_absent_ones_are_not(api):
    job = api.job(api.submit(REMOTE, seed=0))
    assert (job["evaluations"], job["stopReason"], job["spec"]["seed"]) == ("0", "", "0")
    assert "best" not in job


def test_a_request_id_makes_one_job(api):
    body = {"spec": SPHERE, "requestId": uuid.uuid4().hex}
    assert api.call("POST", "jobs", body)["id"] == api.call("POST", "jobs", body)["id"]
    refusal(api.post("/v1/jobs", json=body | {"spec": REMOTE}), 409, "ALREADY_EXISTS")


@pytest.mark.parametrize("ending", [":cancel", ":undo", "/events", "%3A{a}?"])
def test_a_name_may_end_like_a_route(api, ending):
    name = uuid.uuid4().hex + ending
    job_id = api.call("POST", "jobs", {"spec": REMOTE, "name": name})["id"]
    escaped = quote(name, safe="")
    assert api.job(escaped)["id"] == job_id
    assert api.call("POST", f"jobs/{escaped}:cancel")["state"] == "CANCELLED"
    assert api.ended(escaped)["id"] == job_id
    api.call("DELETE", f"jobs/{escaped}")


def test_the_query_filters_and_pages(api):
    labels = {"suite": uuid.uuid4().hex, "note": "a&b=c ü"}
    ids = [api.submit(REMOTE, labels=labels) for _ in range(3)]
    api.call("POST", f"jobs/{ids[0]}:cancel")
    query = {"labels": [f"{key}={value}" for key, value in labels.items()]}

    first = api.get("/v1/jobs", params=query | {"page_size": 2}).json()
    rest = api.get("/v1/jobs", params=query | {"pageToken": first["nextPageToken"]}).json()
    assert [job["id"] for job in first["jobs"] + rest["jobs"]] == ids[::-1]
    cancelled = api.get("/v1/jobs", params=query | {"state": "cancelled"}).json()
    assert [job["id"] for job in cancelled["jobs"]] == ids[:1]


def test_null_and_nan_are_failed_points_and_a_wrong_count_leaves_the_task_open(api):
    job_id = api.submit(REMOTE, maxEvaluations=4)
    task = api.ask(job_id, points=4)
    path = f"/v1/jobs/{job_id}/tasks/{task['id']}:complete"
    refusal(api.post(path, json={"answers": [{"value": 1}]}), 400, "INVALID_ARGUMENT")

    body = '{"answers": [{"value": null}, {}, {"value": NaN}, {"value": 7}]}'
    assert api.post(path, data=body).json() == {"accepted": 4}
    assert api.ended(job_id)["best"]["value"] == 7
    assert [row.get("value") for row in api.evaluations(job_id)] == [None, None, None, 7]


def test_an_asynchronous_job_gives_each_lease_a_point_of_its_own(api):
    job_id = api.submit(REMOTE, maxEvaluations=30, asynchronous=True)
    tasks = [api.ask(job_id, points=0) for _ in range(30)]
    for value, task in enumerate(reversed(tasks)):
        path = f"/v1/jobs/{job_id}/tasks/{task['id']}:complete"
        assert api.post(path, json={"answers": [{"value": value}]}).json() == {"accepted": 1}
    assert [row["value"] for row in api.evaluations(job_id)] == list(reversed(range(30)))
    assert api.ended(job_id)["spec"]["asynchronous"]


def test_events_resume_after_the_last_event_id(api):
    job_id = api.submit(SPHERE)
    api.ended(job_id)
    events = api.events(job_id)
    assert len(events) >= 2
    assert all(number == event["number"] for number, event in events)
    first, last = events[0][0], events[-1][0]
    assert api.events(job_id, params={"after": first}) == events[1:]
    assert api.events(job_id, params={"after": 0}, headers={"Last-Event-ID": first}) == events[1:]
    # This is what stops an EventSource from reconnecting for ever.
    assert api.get(f"/v1/jobs/{job_id}/events", headers={"Last-Event-ID": last}).status_code == 204


@pytest.mark.slow
def test_a_quiet_stream_is_kept_alive_and_reports_a_later_failure(guarded):
    with Api(guarded.http, TOKENS["ann"]) as api:
        job_id = api.submit(REMOTE)
        with api.get(f"/v1/jobs/{job_id}/events?after=1", stream=True) as response:
            lines = response.iter_lines(decode_unicode=True)
            assert next(lines) == ": keep-alive"
            api.delete_submitted()
            *_, kind, data = filter(None, lines)
    assert kind == "event: error"
    assert json.loads(data.removeprefix("data: "))["error"]["status"] == "NOT_FOUND"


@pytest.mark.parametrize(
    ("encode", "headers"),
    [
        (lambda text: text.encode("utf-8-sig"), {}),
        (lambda text: text.encode("utf-16"), {}),
        (str.encode, {"Content-Type": "application/x-www-form-urlencoded"}),
        (lambda text: gzip.compress(text.encode()), {"Content-Encoding": "gzip"}),
    ],
    ids=["byte order mark", "UTF-16", "curl -d", "gzip"],
)
def test_a_body_is_read_as_tools_really_send_it(api, encode, headers):
    text = json.dumps({"spec": SPHERE | {"labels": {"a+b": "ü%20"}}}, ensure_ascii=False)
    job = api.post("/v1/jobs", data=encode(text), headers=headers).json()
    assert job["spec"]["labels"] == {"a+b": "ü%20"}


BAD_BODIES = {
    "line 1, column 2": b"{spec: 1}",
    "an object": b"[]",
    "'seed' twice": b'{"spec": {"seed": 1, "seed": 2}}',
    "UTF-8": b'{"requestId": "\xe9"}',
    "nested too deeply": b"[" * 100_000,
    "digits": b'{"spec": {"seed": ' + b"1" * 10_000 + b"}}",
    "objects and lists": b'{"spec": {"variables": [' + b"{}," * MOST_ITEMS + b"{}]}}",
    "1,000,000 items": b'{"spec": {"parameters": {"a": [' + b"0," * MOST_ITEMS + b"0]}}}",
    "spec": b"",
}


@pytest.mark.parametrize("words", BAD_BODIES)
def test_a_bad_body_is_refused_with_its_cause(api, words):
    assert words in refusal(api.post("/v1/jobs", data=BAD_BODIES[words]), 400, "INVALID_ARGUMENT")


def test_an_unknown_field_is_named_for_machines_too(api):
    response = api.post("/v1/jobs", json={"spec": SPHERE | {"sead": 1}})
    assert "did you mean 'seed'" in refusal(response, 400, "INVALID_ARGUMENT")
    [violations] = [d["fieldViolations"] for d in response.json()["error"]["details"][1:]]
    assert violations[0]["field"] == "spec.sead"


@pytest.mark.parametrize(
    ("request_line", "code", "status", "words"),
    [
        ("GET /v1/jobs?pagesize=1", 400, "INVALID_ARGUMENT", "did you mean 'pageSize'"),
        ("GET /v1/jobs?pageSize=1&page_size=2", 400, "INVALID_ARGUMENT", "twice"),
        ("GET /v1/jobs?pageSize=ten", 400, "INVALID_ARGUMENT", "a whole number"),
        ("GET /v1/jobs/a?id=b", 400, "INVALID_ARGUMENT", "the path says 'a'"),
        ("POST /v1/jobs/a:undo?requestId=1", 400, "INVALID_ARGUMENT", "in the JSON body"),
        ("GET /v1/jobs/absent/events?after=3", 404, "NOT_FOUND", "absent"),
        ("GET /v1/job", 404, "NOT_FOUND", "/openapi.json"),
        ("GET /static/absent.js", 404, "NOT_FOUND", "no route"),
        ("PUT /v1/jobs", 405, "UNIMPLEMENTED", "GET or POST"),
        ("GET /v1/jobs/a:cancel", 405, "UNIMPLEMENTED", "use POST"),
    ],
)
def test_a_bad_request_line_is_refused_with_its_cause(api, request_line, code, status, words):
    response = api.request(*request_line.split())
    assert words in refusal(response, code, status)
    assert ("Allow" in response.headers) == (code == 405)


def test_a_body_over_the_limit_is_refused_however_it_comes(guarded):
    body = b" " * 100_001
    zipped = {"data": gzip.compress(body), "headers": {"Content-Encoding": "gzip"}}
    with Api(guarded.http, TOKENS["ann"]) as api:
        for options in ({"data": body}, {"data": iter([body])}, zipped):
            assert "100,000" in refusal(api.post("/v1/jobs", **options), 413, "RESOURCE_EXHAUSTED")


def test_the_probes(api):
    assert api.get("/healthz").json() == {"status": "SERVING"}
    assert "# TYPE optide_" in api.get("/metrics").text


def test_linear_constraints_hold_at_every_point_and_a_ruled_out_one_is_free(api):
    variables = [{"name": name, "integer": {"lower": 0, "upper": 9}} for name in "abc"]
    linear = [
        {"coefficients": [1, 1, 1], "lower": 9, "upper": 9},
        {"coefficients": [1, -1, 0], "lower": 1},
    ]
    job = api.submit(REMOTE, variables=variables, linearConstraints=linear, maxEvaluations=100)
    while task := api.call("POST", f"jobs/{job}/tasks:lease", {"wait": "60s"}).get("task"):
        a, b, c = task["candidates"][0]["point"]
        assert a + b + c == 9 and a - b >= 1
        answer = {"ruledOut": True} if c > 5 else {"value": a}
        api.tell(task, answers=[answer | {"constraints": [c - 5]}])
    ended = api.job(job)
    assert (ended["stopReason"], ended["best"]["value"]) == ("exhausted", 3)
    assert (ended["evaluations"], ended["ruledOut"]) == ("21", "4")
    assert len(api.evaluations(job)) == 21
