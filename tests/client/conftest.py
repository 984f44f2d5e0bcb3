"""Fixtures for the SDK's tests."""

import asyncio
import functools
import subprocess
import sys

import pytest

import optide
from tests.stack import clean_environment


@pytest.fixture(scope="module")
def client(stack):
    with optide.Client(stack.grpc) as client:
        yield client


@pytest.fixture(params=["server", "in process", "asyncio"])
def minimize(request, client, stack):
    """Each way to minimize from Python."""

    async def awaited(*arguments, **options):
        async with optide.AsyncClient(stack.grpc) as other:
            return await other.minimize(*arguments, **options)

    return {
        "server": client.minimize,
        "in process": functools.partial(optide.minimize, in_process=True),
        "asyncio": lambda *arguments, **options: asyncio.run(awaited(*arguments, **options)),
    }[request.param]


@pytest.fixture
def start(tmp_path, stack):
    """Runs a script in a process of its own, beside these files."""
    started = []

    def start(script, files=None):
        for name, text in {"script.py": script, **(files or {})}.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        environment = clean_environment(OPTIDE_SERVER=stack.grpc, TMPDIR=str(tmp_path))
        environment.pop("GRPC_ENABLE_FORK_SUPPORT", None)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "script.py"]
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
