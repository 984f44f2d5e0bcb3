"""Fixtures that run programs against the test server, with one SDK or another."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.stack import clean_environment


@pytest.fixture(scope="session")
def run(stack, tmp_path_factory):
    """Runs a program outside the checkout, to a successful end, and returns what it printed."""

    def run(*command, folder=None, **variables):
        folder = folder or tmp_path_factory.mktemp("run")
        server = {"OPTIDE_SERVER": stack.grpc, "OPTIDE_URL": stack.http, "no_proxy": "127.0.0.1"}
        environment = clean_environment(**server | {"XDG_STATE_HOME": str(folder)} | variables)
        ended = subprocess.run(
            command, cwd=folder, env=environment, input="", capture_output=True, text=True
        )
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return ended.stdout

    return run


@pytest.fixture(scope="session")
def check_tour(run):
    """Checks that a Python's SDK gets from the tour just what this checkout's does."""

    def tour(python, **variables):
        script = Path(__file__).with_name("tour.py")
        # Protobuf and gRPC warn of stubs that they will soon refuse.
        warnings = ["-Werror::UserWarning", "-Werror::RuntimeWarning"]
        return json.loads(run(python, *warnings, script, **variables))

    expected = tour(sys.executable)
    assert expected["errors"] == ["NotFound", "InvalidSpec", "InvalidAnswer"]
    assert all(way[:4] == [*expected["ways"][0][:2], 30, True] for way in expected["ways"])

    def check(python, **variables):
        assert tour(python, **variables) == expected

    return check
