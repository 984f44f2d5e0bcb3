"""The `progress` and `callback` options."""

import contextlib
import inspect
import threading
import time

from optide.display import ProgressDisplay
from optide.errors import InvalidSpec, notices, quote
from optide.evaluation.function import is_async
from optide.problem.options import Callback
from optide.problem.space import Space
from optide.results import to_progress
from optide.v1 import job_pb2

_SECONDS_BETWEEN_UPDATES = 0.1

_first_compilation = threading.Lock()


def announce_compilation(message: str) -> None:
    """Say once in a process why a first run is slow."""
    if "compiling" in message.lower() and _first_compilation.acquire(blocking=False):
        notices.warning("%s", message)


def check_callback(callback: Callback | None, *, has_loop: bool) -> None:
    if callback is not None and not callable(callback):
        raise InvalidSpec(f"callback: give a function of one Progress, not {quote(callback)}")
    if is_async(callback) and not has_loop:
        raise InvalidSpec("callback: an async function needs AsyncClient")


class Observer(contextlib.ExitStack):
    def __init__(
        self, job: job_pb2.Job, space: Space, progress: bool, callback: Callback | None
    ) -> None:
        super().__init__()
        self._job_id = job.id
        self._space = space
        self._callback = callback
        self._display = None
        self._next_update = 0.0
        self._evaluations_before = job.evaluations
        if progress:
            total = job.spec.max_evaluations or None
            title = job.spec.catalogue.name or (f"job {job.id}" if job.id else "optide")
            self._display = self.enter_context(ProgressDisplay(title, total))

    def is_due(self) -> bool:
        """Whether anyone wants an event now, for a caller that has to make them."""
        if self._display and time.monotonic() >= self._next_update:
            self._next_update = time.monotonic() + _SECONDS_BETWEEN_UPDATES
            return True
        return self._callback is not None

    def show(self, event: job_pb2.JobEvent) -> None:
        if event.evaluations < self._evaluations_before and event.state == job_pb2.Job.RUNNING:
            return  # Old news, to one who joins a job or resumes it.
        if self._display:
            self._display.update(to_progress(self._job_id, event, self._space))
        else:
            announce_compilation(event.message)

    async def wants_to_stop(self, event: job_pb2.JobEvent) -> bool:
        """Ask the callback, if there is a best point to tell it of."""
        if self._callback is None or not event.HasField("best"):
            return False
        try:
            verdict = self._callback(to_progress(self._job_id, event, self._space))
        except StopIteration:  # SciPy's other way to stop.
            return True
        return bool(await verdict if inspect.isawaitable(verdict) else verdict)


def as_event(job: job_pb2.Job) -> job_pb2.JobEvent:
    best = job.best if job.HasField("best") else None
    return job_pb2.JobEvent(state=job.state, evaluations=job.evaluations, best=best)
