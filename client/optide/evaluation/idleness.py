"""Notices when the workers of a job in batches spend their time waiting for each other.

The server notices the same among several evaluators, but cannot see inside one.
"""

import threading
import time

from optide.evaluation.capacity import Capacity

_IDLE_SHARE = 0.3
_LEAST_SECONDS = 2.0
_FEWEST_CALLS = 10
_SHORTEST_MEAN_CALL = 0.01
_ROUND_TRIP = 0.005  # What each call waits in an asynchronous job too.


class Idleness:
    """Adds up the workers' busy and idle time. Any thread may report to it.

    Left out are the first batch, as processes start during it, and the time with no call under way,
    which goes on the search.
    """

    def __init__(self, capacity: Capacity) -> None:
        self._capacity = capacity
        self._lock = threading.Lock()
        self._running = self._most_running = self._calls = 0
        self._is_counting = False
        self._changed = self._elapsed = self._in_calls = self._busy = self._idle = 0.0

    def began(self) -> None:
        with self._lock:
            self._advance()
            self._running += 1
            self._most_running = max(self._most_running, self._running)

    def ended(self, seconds: float) -> None:
        """A worker is free again, having spent `seconds` in the function."""
        with self._lock:
            self._advance()
            self._running -= 1
            if self._is_counting:
                self._calls += 1
                self._in_calls += seconds
            self._is_counting |= not self._running

    def advice(self) -> str:
        """Empty unless there is enough to go by, and the workers were idle for long."""
        with self._lock:
            calls, busy, idle = self._calls, self._busy, self._idle
            is_known = calls >= _FEWEST_CALLS and self._elapsed >= _LEAST_SECONDS
            is_costly = self._in_calls >= _SHORTEST_MEAN_CALL * calls
        avoidable = idle - _ROUND_TRIP * calls
        if not (is_known and is_costly and avoidable >= _IDLE_SHARE * (busy + avoidable)):
            return ""
        return (
            f"The workers have stood idle for {idle / (busy + idle):.0%} of the time, "
            f"{self._cause()}. A job with asynchronous=True or --asynchronous keeps them all busy, "
            "though a seed alone does not repeat it."
        )

    def _cause(self) -> str:
        if self._most_running > (1 - _IDLE_SHARE) * self._capacity.now:
            return "waiting for the slowest call of each batch"
        return (
            f"as no more than {self._most_running} of {self._capacity.now} had a point at once "
            "(the algorithm's `parallelism` or `population_size` widens its batches)"
        )

    def _advance(self) -> None:
        now = time.monotonic()
        seconds, self._changed = now - self._changed, now
        if self._is_counting and self._running:
            self._elapsed += seconds
            self._busy += self._running * seconds
            self._idle += max(0, self._capacity.now - self._running) * seconds
