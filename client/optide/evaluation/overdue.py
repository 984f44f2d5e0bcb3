"""Says when `evaluation_timeout` makes a point cost a second call."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from optide.errors import notices
from optide.problem.space import Floats

if TYPE_CHECKING:
    from optide.evaluation.calls import Call

_NEARLY = 0.9  # A server counts from the lease, which begins a little before the call.


class OverdueCalls:
    """Starts calls, and warns once of one that repeats an overdue call."""

    def __init__(self, start: "Callable[[Floats], Call]", timeout: float) -> None:
        self._start, self._timeout = start, timeout
        self._began: dict[bytes, float] = {}
        self._has_warned = False

    def start(self, points: Floats) -> "Call":
        key, now = points.tobytes(), time.monotonic()
        if now - self._began.setdefault(key, now) >= _NEARLY * self._timeout:
            self._warn()
        call = self._start(points)
        call.add_done_callback(lambda _: self._began.pop(key, None))
        return call

    def _warn(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            notices.warning(
                "a call has passed evaluation_timeout (%g s) and is still running, so its point is "
                "being evaluated again, and will be after each further time-out. If such calls are "
                "only slow, raise the limit. If some points always hang, they will take every "
                "worker: with `workers` and on_error='skip', such a call is ended and fails",
                self._timeout,
            )
