"""The job's record, and the rules that stop it from outside the search."""

import functools
import math
import time
from collections.abc import Callable

from optide.errors import InvalidSpec
from optide.in_process import Evaluators
from optide.observer import announce_compilation
from optide.v1.job_pb2 import Job
from optide.v1.spec_pb2 import JobSpec
from optide.warm_start.merging import origin
from optide_engine.errors import InvalidProblem
from optide_engine.stopping import StopReason
from optide_jobs.compiling import COMPILING, on_compile
from optide_jobs.in_process.answers import Answers
from optide_jobs.in_process.asynchronous import AsynchronousSearch
from optide_jobs.in_process.batches import BatchSearch
from optide_jobs.limits import Limits
from optide_jobs.spec.resolve import resolve
from optide_jobs.store import records, views

_LIMITS = Limits()

on_compile(lambda: announce_compilation(COMPILING))


class InProcessJob:
    def __init__(self, spec: JobSpec) -> None:
        try:
            resolved = resolve(spec, _LIMITS)
        except InvalidProblem as error:
            raise InvalidSpec(str(error)) from None
        self._plan = plan = resolved.plan
        self.could_be_asynchronous = plan.algorithm.asynchronous is not None
        self._template = resolved.new_job(origin(spec))
        self._template.create_time.GetCurrentTime()
        self._template.start_time.GetCurrentTime()
        self._answers = Answers(resolved.shape, _LIMITS)
        kind = AsynchronousSearch if plan.asynchronous else BatchSearch
        self._search: AsynchronousSearch | BatchSearch = kind(plan, self._answers)
        self._reason = ""
        self._reported = 0

    def record(self) -> Job:
        job = Job(state=Job.SUCCEEDED if self._reason else Job.RUNNING, stop_reason=self._reason)
        job.MergeFrom(self._template)
        ledger = self._search.ledger_so_far()
        job.evaluations, job.ruled_out = ledger.evaluations, ledger.ruled_out
        metrics = self._answers.metrics.of(ledger.best)
        views.add_result(job, records.pack_best(ledger.best, self._plan, metrics, ledger.doubt()))
        return job

    def run(self, evaluators: Evaluators | None, wants_to_stop: Callable[[], bool]) -> None:
        try:
            self._search.start()
            goes_on = functools.partial(self._goes_on, self._start_clock(), wants_to_stop)
            self._reason = str(self._search.run(evaluators, goes_on) or self._reason)
        finally:
            self._search.close()
        self._template.end_time.GetCurrentTime()

    def _start_clock(self) -> float:
        """Returns the deadline."""
        seconds = self._template.spec.max_duration.ToNanoseconds() / 1e9 or math.inf
        deadline = time.monotonic() + seconds
        if deadline < math.inf:
            self._search.ledger.on_batch = functools.partial(self._interrupt_after, deadline)
        return deadline

    def _goes_on(self, deadline: float, wants_to_stop: Callable[[], bool]) -> bool:
        answered = self._search.answered
        is_news, self._reported = answered != self._reported, answered
        if not self._reason and is_news and wants_to_stop():
            self._reason = "finished"
        elif not self._reason and time.monotonic() > deadline:
            self._reason = "max_duration"
        return not self._reason

    def _interrupt_after(self, deadline: float) -> None:
        """A search that finds no new point asks for nothing, perhaps for long."""
        if time.monotonic() > deadline:
            self._search.ledger.interruption = StopReason.MAX_DURATION
