"""Says why a run that is over has not returned yet."""

import time

from optide.errors import notices

NOTICE_AFTER = 2.0


class LastCalls:
    """Made when the wait for the calls under way begins."""

    def __init__(self) -> None:
        self._notice_time: float | None = time.monotonic() + NOTICE_AFTER

    def mention(self, count: int) -> None:
        if count and self._notice_time and time.monotonic() >= self._notice_time:
            self._notice_time = None
            notices.warning(
                "waiting for the evaluations under way (%d), to keep their answers; "
                "Ctrl-C abandons them",
                count,
            )
