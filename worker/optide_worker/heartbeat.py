"""The thread that keeps a worker's lease alive, whatever its search is busy with."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator

from optide_jobs.compiling import COMPILING, on_compile
from optide_jobs.store.attempt import LEASE_MILLISECONDS, Attempt, Fenced, WorkerStore

_TICK_SECONDS = 0.1
_RENEWAL_SECONDS = 1.5

_logger = logging.getLogger(__name__)


class Heartbeat(threading.Thread):
    def __init__(self, store: WorkerStore, queue: str, worker: str) -> None:
        super().__init__(name="heartbeat", daemon=True)
        self._store = store
        self._presence = (queue, worker, LEASE_MILLISECONDS)
        self._lock = threading.Lock()
        self._attempt: Attempt | None = None
        self._tick: Callable[[], None] | None = None
        self._compiling_for = self._told = ""
        self._fenced: Attempt | None = None
        on_compile(self._note_compilation)

    @contextlib.contextmanager
    def attending(self, attempt: Attempt, tick: Callable[[], None] | None = None) -> Iterator[None]:
        """Renew this attempt's lease, and call `tick` ten times a second."""
        self._attempt, self._tick = attempt, tick
        try:
            yield
        finally:
            with self._lock:  # A tick under way must land before whatever the caller writes next.
                self._attempt = None

    def check(self) -> None:
        """Raise `Fenced` if a beat has found that the job is no longer this worker's."""
        if self._fenced and self._fenced is self._attempt:
            raise Fenced

    def run(self) -> None:
        next_renewal = 0.0
        while True:
            is_due = time.monotonic() >= next_renewal
            if is_due:
                next_renewal = time.monotonic() + _RENEWAL_SECONDS
            try:
                self._beat(is_due)
            except Fenced:
                pass  # The job's own thread finds that out at its next step.
            except Exception:
                _logger.exception("a heartbeat failed")
            time.sleep(_TICK_SECONDS)

    def _beat(self, is_due: bool) -> None:
        if is_due:
            self._store.run("announce", *self._presence)
        with self._lock:
            attempt = self._attempt
            if attempt is None:
                return
            try:
                self._report(attempt, is_due)
            except Fenced:
                self._fenced = attempt
                raise

    def _report(self, attempt: Attempt, is_due: bool) -> None:
        if self._tick:
            self._tick()
        if attempt.job_id == self._compiling_for != self._told:
            self._told = attempt.job_id
            attempt.report(COMPILING)
        elif is_due:
            attempt.report()

    def _note_compilation(self) -> None:
        self._compiling_for = self._attempt.job_id if self._attempt else ""
