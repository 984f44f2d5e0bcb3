"""Notices when the workers of a job in batches spend their time waiting for each other."""

import threading
import time

from optide.errors import notices
from optide.evaluation.capacity import Capacity

_IDLE_SHARE = 0.3
_LEAST_SECONDS = 2.0
_FEWEST_CALLS = 10
_SHORTEST_MEAN_CALL = 0.01
_ROUND_TRIP = 0.005  # What each call waits in an asynchronous job too.
_LONGEST_WAIT_IN_CALLS = 3  # A longer wait has another cause, such as an outage.


class Idleness:
    """Adds up the workers' busy and idle time. Any thread may report to it.

    The first batch is left out, as processes start during it.
    """

    def __init__(self, capacity: Capacity) -> None:
        self._capacity = capacity
        self._lock = threading.Lock()
        self._running = self._calls = 0
        self._changed = 0.0
        self._is_counting = self._has_spoken = False
        self._elapsed = self._in_calls = self._longest_call = 0.0
        self._busy = self._idle_beside_calls = self._idle_between_calls = 0.0
        self._job_evaluations = self._job_evaluations_before = 0

    def began(self) -> None:
        with self._lock:
            self._advance()
            self._running += 1

    def ended(self, points: int, seconds: float) -> None:
        """A worker is free again, having spent `seconds` in the function for so many points."""
        with self._lock:
            self._advance()
            self._running -= 1
            self._longest_call = max(self._longest_call, seconds)
            if self._is_counting:
                self._calls += points
                self._in_calls += seconds
            elif not self._running:
                self._is_counting, self._job_evaluations_before = True, self._job_evaluations

    def note_job(self, evaluations: int) -> None:
        """The job's own count shows whether it has other evaluators."""
        self._job_evaluations = evaluations

    def is_due(self) -> bool:
        """True once at most, when there is enough to go by and the workers were idle for long."""
        with self._lock:
            if self._has_spoken or self._calls < _FEWEST_CALLS or self._elapsed < _LEAST_SECONDS:
                return False
            is_costly = self._in_calls >= _SHORTEST_MEAN_CALL * self._calls
            avoidable = self._idle - _ROUND_TRIP * self._calls
            self._has_spoken = is_costly and avoidable >= _IDLE_SHARE * (self._busy + avoidable)
            return self._has_spoken

    def announce(self) -> None:
        notices.warning(
            "This evaluator has stood idle for %.0f%% of its time, waiting for the slowest call of "
            "each batch. A job with asynchronous=True or --asynchronous keeps every worker busy, "
            "though a seed alone does not repeat it.",
            100 * self._idle / (self._busy + self._idle),
        )

    @property
    def _idle(self) -> float:
        """With no call under way anywhere, the wait is for the search, and not for a batch."""
        by_everyone = self._job_evaluations - self._job_evaluations_before
        has_company = by_everyone > 1.5 * self._calls + self._capacity.now
        return self._idle_beside_calls + (self._idle_between_calls if has_company else 0.0)

    def _advance(self) -> None:
        now = time.monotonic()
        seconds, self._changed = now - self._changed, now
        if not self._is_counting:
            return
        self._elapsed += seconds
        if self._running:
            self._busy += self._running * seconds
            self._idle_beside_calls += max(0, self._capacity.now - self._running) * seconds
        else:
            longest_wait = _LONGEST_WAIT_IN_CALLS * self._longest_call
            self._idle_between_calls += self._capacity.now * min(seconds, longest_wait)
