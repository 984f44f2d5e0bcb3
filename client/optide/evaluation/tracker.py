"""loky's process that removes a pool's semaphores if its owner is killed."""

import sys
import threading

from loky.backend import resource_tracker

_FILTER = "ignore:resource_tracker:UserWarning"
_lock = threading.Lock()


def start_quiet_tracker() -> None:
    """It would list them as leaks, though it removes them and a user can do nothing about it."""
    with _lock:
        sys.warnoptions.append(_FILTER)  # loky starts it with this interpreter's options.
        try:
            resource_tracker.ensure_running()
        finally:
            sys.warnoptions.remove(_FILTER)
