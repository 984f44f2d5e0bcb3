"""Produces a page of a catalogue job's evaluations by running the job again."""

import logging
import time

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.in_process import catalogue_evaluator
from optide_jobs.spec.plan import objective_of, plan_of
from optide_jobs.store import records
from optide_jobs.store.attempt import Fenced, WorkerStore
from optide_jobs.suspended import Suspended
from optide_worker.cache import Copy, SearchCache

_SECONDS_PER_TURN = 0.25  # It borrows a worker of the remote jobs, which must not starve.

_logger = logging.getLogger(__name__)


class _Rerun(Copy[Suspended]):
    """`position` is the evaluation at which the current batch starts."""

    def __init__(self, store: WorkerStore, job_id: str) -> None:
        spec = store.spec(job_id)
        plan = plan_of(spec, objective_of(spec))
        assert plan.objective
        super().__init__(Suspended(plan), position=0)
        self._present = plan.objective.present
        self._evaluate = catalogue_evaluator(plan.objective, plan.problem.seed)
        self._values = np.empty(0)
        self._next_batch(None)

    def _next_batch(self, values: Floats | None) -> None:
        self.position += len(self._values)
        self.search.resume(values)
        points = self.search.question
        self._values = np.empty(0) if points is None else np.asarray(self._evaluate(points))

    def can_make(self, first: int, size: int) -> bool:
        """Not if it is past the page, or the job has been extended beyond its budget since."""
        budget = self.search.plan.problem.max_evaluations
        return self.position <= first and (budget is None or first + size <= budget)

    def skip_to(self, first: int, deadline: float) -> bool:
        while len(self._values) and self.position + len(self._values) <= first:
            if time.monotonic() > deadline:
                return False
            self._next_batch(self._values)
        return True

    def rows(self, first: int, size: int) -> bytes:
        """Each point with its value behind it."""
        parts = []
        while (points := self.search.question) is not None:
            wanted = slice(max(0, first - self.position), first + size - self.position)
            shown = self._present(points[wanted]) if self._present else points[wanted]
            parts.append(records.pack_floats(np.column_stack([shown, self._values[wanted]])))
            if self.position + len(points) >= first + size:
                break
            self._next_batch(self._values)
        return b"".join(parts)


def make_page(store: WorkerStore, cache: SearchCache, job_id: str, first: int, size: int) -> None:
    finished: list[bytes] = []
    try:
        rerun = cache.take(job_id)
        if not (isinstance(rerun, _Rerun) and rerun.can_make(first, size)):
            if rerun:
                rerun.search.close()
            rerun = _Rerun(store, job_id)
        if rerun.skip_to(first, time.monotonic() + _SECONDS_PER_TURN):
            finished.append(rerun.rows(first, size))
        cache.put(job_id, rerun)
    except Fenced:  # The job is gone.
        finished.append(b"")
    except Exception:  # The server takes a short page for a failure.
        _logger.exception("a rerun failed", extra={"job_id": job_id})
        finished.append(b"")
    store.run("store_page", job_id, first, size, *finished)
