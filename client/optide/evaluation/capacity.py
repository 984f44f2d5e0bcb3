"""How many calls may run at once."""

import contextlib
import time
from collections.abc import Callable

SECONDS_BETWEEN_COUNTS = 1.0


class Capacity:
    """A fixed number, or one that `count` gives afresh, as for a cluster that grows."""

    def __init__(self, count: int | Callable[[], int]) -> None:
        self._count = count
        self.is_fixed = isinstance(count, int)
        self.now = count if isinstance(count, int) else count()
        self._counted = time.monotonic()

    def refreshed(self) -> int:
        """It may wait for a cluster's scheduler, so call it off an event loop."""
        if callable(self._count) and time.monotonic() - self._counted >= SECONDS_BETWEEN_COUNTS:
            with contextlib.suppress(Exception):  # The calls meet the same fault, and say so.
                self.now = self._count()
            self._counted = time.monotonic()
        return self.now
