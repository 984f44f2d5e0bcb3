"""Where a server is, and how to be let in."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from optide.errors import InvalidSpec, quote
from optide.transport.forks import usable_grpc

DEFAULT_ADDRESS = "127.0.0.1:50051"

Tls = bool | str | os.PathLike[str] | None

_LARGEST_MESSAGE = 64 * 2**20
_CHANNEL_OPTIONS = (
    ("grpc.max_send_message_length", _LARGEST_MESSAGE),
    ("grpc.max_receive_message_length", _LARGEST_MESSAGE),
    # A stream may be silent for hours, so only pings tell a quiet server from a lost one.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    # A restarted server keeps an evaluator's tasks for only ten seconds.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.min_reconnect_backoff_ms", 5000),  # Despite its name, the time-out of one attempt.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_retries", 0),
)


@dataclass(frozen=True)
class Endpoint:
    address: str
    token: str = field(default="", repr=False)
    tls: bool | bytes = field(default=False, repr=False)
    """The certificates to trust, or true for the system's."""

    def open(self, *, is_async: bool) -> Any:
        """A channel from `grpc` or `grpc.aio`."""
        local = self.address.startswith(("unix:", "localhost", "127.", "[::1]"))
        options = (*_CHANNEL_OPTIONS, ("grpc.enable_http_proxy", int(not local)))
        grpc = usable_grpc()
        channels = grpc.aio if is_async else grpc
        if self.tls:
            credentials = grpc.ssl_channel_credentials(None if self.tls is True else self.tls)
            return channels.secure_channel(self.address, credentials, options)
        return channels.insecure_channel(self.address, options)

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()


def find_endpoint(address: str | None, token: str | None, tls: Tls) -> Endpoint:
    """What is not given comes from OPTIDE_SERVER, OPTIDE_TOKEN and OPTIDE_TLS_CA."""
    address = address or os.environ.get("OPTIDE_SERVER") or DEFAULT_ADDRESS
    if not isinstance(address, str) or address.startswith(("http://", "https://")):
        raise InvalidSpec(
            f"address: give the server's gRPC address, such as {DEFAULT_ADDRESS} or "
            f"grpcs://HOST:PORT for TLS, not {quote(address)}"
        )
    token = (os.environ.get("OPTIDE_TOKEN", "") if token is None else token).strip()
    if not (token.isascii() and token.isprintable()):
        raise InvalidSpec("token: it has characters that no token has; copy it again")
    if tls is None:
        tls = os.environ.get("OPTIDE_TLS_CA") or address.startswith("grpcs://")
    address = address.strip().removeprefix("grpcs://").removeprefix("grpc://")
    return Endpoint(address, token, _read_tls(tls))


def _read_tls(tls: bool | str | os.PathLike[str]) -> bool | bytes:
    if isinstance(tls, bool):
        return tls
    try:
        certificates = Path(tls).expanduser().read_bytes()
    except OSError as error:
        raise InvalidSpec(f"tls: cannot read the certificate {tls}: {error.strerror}") from None
    if b"BEGIN CERTIFICATE" not in certificates:
        raise InvalidSpec(f"tls: {tls} holds no certificate; give a PEM file")
    return certificates
