"""Where a result came from, so that it can fetch its evaluations, even after being pickled."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from optide.problem.space import Space
from optide.transport.endpoint import Endpoint, find_endpoint


@dataclass(frozen=True)
class Origin:
    endpoint: Endpoint | None
    """`None` for a server that the SDK started."""
    space: Space | None

    def evaluations(self, job_id: str) -> list[dict[str, Any]]:
        from optide.blocking import Client
        from optide.default_client import local_client

        if self.endpoint is None:
            return self._rows(local_client(job_id), job_id)
        token = self.endpoint.token or find_endpoint(self.endpoint.address, None, False).token
        with Client._of(dataclasses.replace(self.endpoint, token=token)) as client:
            return self._rows(client, job_id)

    def _rows(self, client: Any, job_id: str) -> list[dict[str, Any]]:
        job = client.job(job_id)
        job._core._space = self.space or job._core._space
        return list(job.evaluations())

    def __reduce__(self) -> tuple[Any, ...]:
        """A token does not belong in a file, and a `Choice`'s options may not pickle."""
        return Origin, (self.endpoint and dataclasses.replace(self.endpoint, token=""), None)
