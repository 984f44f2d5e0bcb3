"""Notices when a function is so quick that a run spends its time on the way to the server."""

import threading
import time

from optide.errors import notices

_LONG_WAIT = 3.0
_LONGEST_ROUND_TRIP = 0.5  # A longer wait has another cause, such as compiling or an outage.

_first_notice = threading.Lock()


class RoundTrips:
    """Adds up the waits for points, and the time between them."""

    def __init__(self) -> None:
        self._waiting = self._working = 0.0
        self._last_wait_ended: float | None = None

    def waited(self, since: float) -> None:
        """Note a wait, with no call under way, that has just ended."""
        now = time.monotonic()
        if self._last_wait_ended is not None:
            self._working += since - self._last_wait_ended
        self._last_wait_ended = now
        if now - since < _LONGEST_ROUND_TRIP:
            self._waiting += now - since
        if self._waiting > max(_LONG_WAIT, self._working) and _first_notice.acquire(blocking=False):
            notices.warning(
                "Most of this run's time goes on round trips to the server, not on your function. "
                "With in_process=True it ends sooner, but stores nothing."
            )
