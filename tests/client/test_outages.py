"""A server with tokens and TLS that is killed, and started again or not."""

import asyncio
import re
import shutil
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import optide
from tests.client.functions import BOX, DE, Recorded, same, sphere
from tests.stack import Stack, wait_for

TOKEN = "synthetic-token-for-these-tests"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("a certificate needs the openssl command")
    folder = tmp_path_factory.mktemp("guarded")
    (folder / "tokens").write_text(f"tester {TOKEN}\n")
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    subprocess.run(["openssl", *request.split()], cwd=folder, check=True, capture_output=True)
    flags = ["--tls-cert", folder / "cert.pem", "--tls-key", folder / "key.pem"]
    with Stack(folder, *flags, "--tokens-file", folder / "tokens", "--queues", "remote") as server:
        server.access = {"address": server.grpc, "token": TOKEN, "tls": folder / "cert.pem"}
        yield server


def test_tokens_and_tls(server, monkeypatch):
    for change, error, expected in [
        ({"token": "wrong"}, optide.AccessDenied, "token"),
        ({"tls": False}, optide.Unreachable, "TLS"),
        ({"tls": True}, optide.Unreachable, "not trusted"),
    ]:
        with (
            optide.Client(**server.access | change) as client,
            pytest.raises(error, match=expected),
        ):
            client.status()
    for name, value in zip(("SERVER", "TOKEN", "TLS_CA"), server.access.values(), strict=True):
        monkeypatch.setenv(f"OPTIDE_{name}", str(value))
    assert optide.minimize(sphere, BOX, max_evaluations=3).record.owner == "tester"


@pytest.mark.slow
def test_everything_survives_a_kill(server):
    """One outage serves all the cases, as a restart is costly."""
    stuck, is_down, is_back = threading.Semaphore(0), threading.Event(), threading.Event()

    def pausing(until):
        return Recorded(before=lambda call, _: call == 14 and (stuck.release(), until.wait()))

    async def with_asyncio(job_id, function):
        async with optide.AsyncClient(**server.access) as client:
            job = await client.job(job_id)
            return (await asyncio.gather(job.evaluate(function), job.result()))[1]

    # The first three finish a call during the outage; the fourth's call outlasts it.
    functions = [pausing(until) for until in (is_down, is_down, is_down, is_back)]
    with (
        ThreadPoolExecutor(8) as pool,
        optide.Client(**server.access) as client,
        optide.Client(**server.access, reconnect_timeout=0.2) as hasty,
    ):
        jobs = [client.submit(bounds=BOX, max_evaluations=30, **DE) for _ in functions]
        gives_up = pool.submit(hasty.job(jobs[0].id).evaluate, functions[0])
        runs = [
            pool.submit(asyncio.run, with_asyncio(jobs[1].id, functions[1])),
            pool.submit(jobs[2].evaluate, functions[2]),
            pool.submit(hasty.job(jobs[3].id).evaluate, functions[3]),
        ]
        watched = pool.submit(list, jobs[2].watch())
        try:
            assert all(stuck.acquire(timeout=60) for _ in functions)
            wait_for(lambda: all(job.peek().nfev == 13 for job in jobs))
            server.kill(children_too=True)
            is_down.set()
            error = gives_up.exception(timeout=60)
            server.start()
            wait_for(lambda: runs[0].done() and runs[1].done())
        finally:
            is_down.set()
            is_back.set()

        assert isinstance(error, optide.Unreachable)
        (tell,) = re.findall(r"Not delivered: (.*)", "\n".join(error.__notes__))
        eval(tell, {"job": jobs[0], "optide": optide})
        runs.append(pool.submit(jobs[0].evaluate, functions[0]))

        expected = client.minimize(sphere, BOX, max_evaluations=30, **DE)
        assert all(same(run.result(timeout=60), expected) for run in runs)
        assert [function.started for function in functions] == [30] * 4
        numbers = [progress.number for progress in watched.result(timeout=60)]
        assert numbers == [progress.number for progress in jobs[2].watch()]


def test_a_timeout_holds_against_a_frozen_server(server):
    with optide.Client(**server.access) as client:
        job = client.submit(bounds=BOX)
        server.process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(optide.Timeout):
                job.result(timeout=0.01)
        finally:
            server.process.send_signal(signal.SIGCONT)
