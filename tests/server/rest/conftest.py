"""A REST client, and a server with tokens."""

import pytest

from tests.server.rest.api import TOKENS, Api
from tests.stack import Stack


@pytest.fixture
def api(stack):
    with Api(stack.http) as client:
        yield client
        client.delete_submitted()


@pytest.fixture(scope="session")
def guarded(tmp_path_factory):
    """A server with tokens and a small message limit. It has no workers, so jobs stay queued."""
    folder = tmp_path_factory.mktemp("guarded")
    tokens = folder / "tokens"
    tokens.write_text("ann {ann}\nbob {bob}\nroot {root} admin\n".format(**TOKENS))
    tokens.chmod(0o600)
    flags = ["--tokens-file", str(tokens), "--workers", "0", "--max-message-bytes", "100000"]
    with Stack(folder, *flags) as server:
        yield server
