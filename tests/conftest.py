"""Fixtures for every test."""

import signal
from pathlib import Path

import pytest

from optide_jobs.store.connection import connect
from tests.server.grpc.api import Api
from tests.stack import Stack


def pytest_configure():
    """Give the tests a terminal's signals, however pytest was started.

    A shell starts a background job with SIGINT and SIGQUIT ignored, and `nohup` adds SIGHUP.
    Children inherit that, so a test that sends one of them would wait for ever.
    """
    numbers = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM}
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
    for number in numbers:
        if signal.getsignal(number) is signal.SIG_IGN:
            # A handler, unlike SIG_IGN, becomes the default action in a child. With one that does
            # nothing, pytest itself still survives the hang-up that `nohup` was there for.
            interrupts = number == signal.SIGINT
            signal.signal(number, signal.default_int_handler if interrupts else lambda *_: None)


@pytest.fixture(scope="session", autouse=True)
def no_home(tmp_path_factory):
    """No test sees the local jobs of whoever runs it, or adds to them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of outside reference data, which only some checkouts have beside them."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the outside reference data is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """One running service for many tests. Other tests' jobs are on it too."""
    with Stack(tmp_path_factory.mktemp("stack")) as running:
        yield running


@pytest.fixture
def api(stack):
    client = Api(stack.grpc)
    yield client
    client.channel.close()


@pytest.fixture
def store(stack):
    with connect(stack.redis_url) as client:
        yield client
