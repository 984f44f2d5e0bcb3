"""Tokens, owners, TLS, limits and expiry."""

import json
import ssl
import urllib.error
import urllib.request

import grpc
import pytest

import optide
from optide.v1 import service_pb2
from optide_cli.main import main
from optide_jobs.errors import StartError
from optide_server.tokens import parse_tokens
from tests.outside_redis import certificate_in
from tests.server.grpc.api import Api, box, catalogue, refused, remote
from tests.stack import Stack, wait_for

TOKENS = {"first": "first-secret", "second": "second-secret", "operator": "operator-secret"}
METHODS = service_pb2.DESCRIPTOR.services_by_name["OptimizerService"].methods


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return certificate_in(tmp_path_factory.mktemp("tls"))


@pytest.fixture(scope="module")
def stack(tmp_path_factory, certificate):
    lines = ",".join(f"{owner} {token}" for owner, token in TOKENS.items()) + " admin"
    environment = {"OPTIDE_TOKENS": lines, "OPTIDE_MAX_ACTIVE_JOBS": "3"}
    flags = ["--tls-cert", certificate[0], "--tls-key", certificate[1], "--log-level", "debug"]
    flags += ["--max-streams", 2, "--max-message-bytes", 100_000, "--keep-catalogue-jobs", "1s"]
    with Stack(tmp_path_factory.mktemp("access"), *flags, environment=environment) as running:
        yield running


@pytest.fixture
def login(stack, certificate):
    yield lambda owner: Api(stack.grpc, TOKENS.get(owner, owner), certificate[0])
    operator = Api(stack.grpc, TOKENS["operator"], certificate[0])
    for job in operator.ListJobs().jobs:
        if not job.spec.HasField("catalogue"):  # Those expire by themselves.
            operator.DeleteJob(id=job.id)


def call(api, method, job):
    """Any RPC, on this job if it takes one."""
    if method.client_streaming:
        with api.evaluator(job) as evaluator:
            return evaluator.receive()
    fields = {name: job.id for name in ("id", "job_id") if name in method.input_type.fields_by_name}
    reply = getattr(api, method.name)(**fields)
    return next(reply) if method.server_streaming else reply


def fetch(stack, certificate, path, owner=None):
    headers = {"Authorization": f"Bearer {TOKENS[owner]}"} if owner else {}
    context = ssl.create_default_context(cafile=certificate[0])
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context)
    )
    try:
        with opener.open(urllib.request.Request(stack.http + path, headers=headers)) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, ""


@pytest.mark.parametrize("token", [None, "first-secre", "first-secret2"])
def test_every_rpc_needs_a_token(login, token):
    job, stranger = login("first").create(remote()), login(token)
    for method in METHODS:
        with refused("UNAUTHENTICATED", "token"):
            call(stranger, method, job)


def test_an_owner_sees_and_touches_only_their_own_jobs(login):
    first, second, operator = login("first"), login("second"), login("operator")
    job = first.create(remote(labels={"a": "b"}), request_id="same")
    on_a_job = [m for m in METHODS if {"id", "job_id"} & set(m.input_type.fields_by_name)]
    for method in [*on_a_job, *(m for m in METHODS if m.client_streaming)]:
        with refused("NOT_FOUND", "there is no job"):
            call(second, method, job)
    with refused("NOT_FOUND"):
        second.create(remote(warm_start_job_id=job.id))
    assert not second.ListJobs(labels=["a=b"]).jobs
    own = second.create(remote(labels={"a": "b"}), request_id="same")
    assert [each.id for each in second.ListJobs().jobs] == [own.id]
    assert [each.owner for each in operator.ListJobs(labels=["a=b"]).jobs] == ["second", "first"]
    assert operator.CancelJob(id=job.id).stop_reason == "cancelled"


def test_both_ports_speak_only_tls_and_the_sdk_does_too(stack, certificate, login):
    job = login("first").create(remote())
    statuses = [
        fetch(stack, certificate, f"/v1/jobs/{job.id}", owner)[0]
        for owner in (None, "second", "first")
    ]
    assert statuses == [401, 404, 200]
    with optide.Client(stack.grpc, TOKENS["first"], tls=certificate[0]) as client:
        assert client.job(job.id).evaluate(sum).nfev == 50
    with pytest.raises(grpc.RpcError), grpc.insecure_channel(stack.grpc) as plain:
        plain.unary_unary("/optide.v1.OptimizerService/GetStatus")(b"", timeout=10)


def test_metrics_count_the_work_and_logs_name_the_job_but_no_token(stack, certificate, login):
    api = login("first")
    job = api.solve(api.create(remote()))
    assert fetch(stack, certificate, "/healthz")[0] == 200
    lines = fetch(stack, certificate, "/metrics", "operator")[1].splitlines()
    metrics = {
        name: float(value) for name, value in (x.rsplit(" ", 1) for x in lines if "#" not in x)
    }
    assert metrics["optide_evaluations_total"] >= 50
    assert metrics['optide_queue_wait_seconds_count{queue="remote"}'] >= 1
    assert metrics['optide_queue_depth{queue="remote"}'] == metrics["optide_retries_total"] == 0
    log = stack.log.read_text()
    assert any(json.loads(line).get("job_id") == job.id for line in log.splitlines())
    assert not any(token in log for token in TOKENS.values())


def test_limits_are_per_owner(login):
    first = login("first")
    jobs = [first.create(remote()) for _ in range(3)]
    with refused("RESOURCE_EXHAUSTED", "3 unfinished jobs"):
        first.create(remote())
    other = login("second").create(remote())
    first.CancelJob(id=jobs[0].id)
    first.create(remote())
    watchers = [first.WatchJob(id=job.id) for job in jobs[1:]]
    assert all(next(watcher).number for watcher in watchers)
    with refused("RESOURCE_EXHAUSTED", "2 open streams"):
        next(first.WatchJob(id=jobs[1].id))
    assert next(login("second").WatchJob(id=other.id)).number == 1
    with refused("RESOURCE_EXHAUSTED"):
        first.create(remote(variables=box(10_000)))


def test_a_finished_catalogue_job_expires_and_paid_answers_stay(login, store):
    api = login("second")
    paid = api.solve(api.create(remote()))
    free = api.result(api.create(catalogue()))
    assert (free.HasField("expire_time"), paid.HasField("expire_time")) == (True, False)
    wait_for(lambda: not store.keys(f"*{free.id}*"))
    assert [job.id for job in api.ListJobs().jobs] == [paid.id]


@pytest.mark.parametrize("flag", ["--grpc", "--http"])
def test_listening_beyond_loopback_needs_tokens(flag, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("optide_jobs.logs.configure", lambda level: None)
    assert main(["serve", flag, "0.0.0.0:0", "--data-dir", str(tmp_path)]) == 1
    assert "--allow-anonymous" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text", ["", "hunter2hunter2", "me hunter2", "me hunter2hunter2 root", "a hunter22\nb hunter22"]
)
def test_a_bad_tokens_file_is_refused_without_quoting_it(text):
    with pytest.raises(StartError, match=r"tokens\.txt") as caught:
        parse_tokens(text, "tokens.txt")
    assert "hunter" not in str(caught.value)
