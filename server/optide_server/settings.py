"""How a server is set up."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from optide_jobs.errors import StartError
from optide_jobs.limits import Limits
from optide_server.tokens import Token

if TYPE_CHECKING:  # These are slow to load, and the workers should start first.
    from optide.v1.service_pb2 import CreateJobRequest
    from optide_jobs.store.jobs import Pauses

DEFAULT_CATALOGUE_RETENTION_SECONDS = 7 * 86_400


@dataclass(frozen=True)
class Endpoint:
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, flag: str) -> "Endpoint":
        host, _, port = text.rpartition(":")
        if not (port.isascii() and port.isdigit() and int(port) < 2**16):
            raise StartError(f"{flag} is {text!r}; write it as HOST:PORT, such as 127.0.0.1:8080")
        return cls(host.strip("[]") or "127.0.0.1", int(port))

    @property
    def is_loopback(self) -> bool:
        try:
            return self.host == "localhost" or ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Settings:
    grpc: Endpoint | Path
    http: Endpoint | Path | None
    """For both, a path is a Unix socket."""
    tokens: tuple[Token, ...] = ()
    allow_anonymous: bool = False
    """Whether it may listen beyond loopback without tokens."""
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    limits: Limits = field(default_factory=Limits)
    catalogue_retention_seconds: float | None = DEFAULT_CATALOGUE_RETENTION_SECONDS
    remote_retention_seconds: float | None = None
    keeps_named_jobs: bool = False
    """Whether a job with a name is spared by both."""
    pauses: "Pauses" = "never"

    def __post_init__(self) -> None:
        if (self.tls_certificate is None) != (self.tls_key is None):
            raise StartError("TLS needs both --tls-cert and --tls-key")
        for endpoint in (self.grpc, self.http):
            is_open = isinstance(endpoint, Endpoint) and not endpoint.is_loopback
            if is_open and not (self.tokens or self.allow_anonymous):
                raise StartError(
                    f"listening on {endpoint} would let anyone in; pass --tokens-file, or "
                    "--allow-anonymous if something else guards the network"
                )

    def retention_seconds(self, request: "CreateJobRequest") -> float | None:
        """How long the job stays once it has ended; `None` is until it is deleted."""
        if request.name and self.keeps_named_jobs:
            return None
        is_catalogue = request.spec.HasField("catalogue")
        return self.catalogue_retention_seconds if is_catalogue else self.remote_retention_seconds
