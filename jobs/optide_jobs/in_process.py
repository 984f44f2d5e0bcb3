"""A job that lives in the caller's process: the SDK's entry point for `in_process=True`.

It checks the spec as a server does and runs the plan as a worker does, so a seed gives the same
answer either way.
"""

import copy
import functools
import math
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from google.protobuf.struct_pb2 import Struct

from optide.errors import InvalidAnswer, InvalidSpec
from optide.in_process import Evaluate
from optide.observer import announce_compilation
from optide.problem import answers as sdk
from optide.v1.job_pb2 import Job
from optide.v1.spec_pb2 import JobSpec
from optide.warm_start.merging import origin
from optide_engine.arrays import Floats
from optide_engine.blas import one_blas_thread
from optide_engine.errors import InvalidProblem
from optide_engine.history import History
from optide_engine.in_process import catalogue_evaluator
from optide_engine.ledger import Ledger
from optide_engine.outcomes import Outcome, Outcomes
from optide_engine.stopping import StopReason
from optide_jobs.answers import checked_outcome, describe_shape, shape_of
from optide_jobs.best_metrics import BestMetrics
from optide_jobs.compiling import COMPILING, on_compile
from optide_jobs.limits import Limits
from optide_jobs.spec.resolve import resolve
from optide_jobs.store import records, views
from optide_jobs.suspended import Suspended

_LIMITS = Limits()
_UNCONSTRAINED = describe_shape((0, 0))

on_compile(lambda: announce_compilation(COMPILING))


class InProcessJob:
    def __init__(self, spec: JobSpec) -> None:
        try:
            resolved = resolve(spec, _LIMITS)
        except InvalidProblem as error:
            raise InvalidSpec(str(error)) from None
        self._plan, self._shape = resolved.plan, resolved.shape
        self._template = resolved.new_job(origin(spec))
        self._template.create_time.GetCurrentTime()
        self._template.start_time.GetCurrentTime()
        # On a stack of its own, so that the user's function never runs inside an algorithm, whose
        # handling of errors and of NumPy's warnings would apply to it.
        self._search = Suspended(self._plan)
        self._ledger = self._search.run.ledger
        self._reason = ""
        self._answers: list[sdk.Outcome | None] = []
        """Those of the batch under way."""
        self._reported = 0
        self._metrics = BestMetrics()

    def record(self) -> Job:
        job = Job(state=Job.SUCCEEDED if self._reason else Job.RUNNING, stop_reason=self._reason)
        job.MergeFrom(self._template)
        ledger = self._ledger_so_far()
        job.evaluations, job.ruled_out = ledger.evaluations, ledger.ruled_out
        metrics = self._metrics.of(ledger.best)
        views.add_result(job, records.pack_best(ledger.best, self._plan, metrics, ledger.doubt()))
        return job

    def run(self, evaluate: Evaluate | None, wants_to_stop: Callable[[], bool]) -> None:
        try:
            self._search_until_stopped(evaluate, wants_to_stop)
        finally:
            self._search.close()
        self._template.end_time.GetCurrentTime()

    def _search_until_stopped(
        self, evaluate: Evaluate | None, wants_to_stop: Callable[[], bool]
    ) -> None:
        search, objective = self._search, self._plan.objective
        catalogued = objective and catalogue_evaluator(objective, self._plan.problem.seed)
        self._resume(None)
        seconds = self._template.spec.max_duration.ToNanoseconds() / 1e9 or math.inf
        deadline = time.monotonic() + seconds
        goes_on = functools.partial(self._goes_on, deadline, wants_to_stop)
        if deadline < math.inf:
            self._ledger.on_batch = functools.partial(self._interrupt_after, deadline)
        while (points := search.question) is not None and not self._reason:
            if catalogued:
                self._resume(catalogued(points))
            elif evaluate:
                self._answer(points, evaluate, goes_on)
            goes_on()
        self._reason = str(search.reason or self._reason)

    def _goes_on(self, deadline: float, wants_to_stop: Callable[[], bool]) -> bool:
        answered = self._ledger.evaluations + len(self._answers) - self._answers.count(None)
        is_news, self._reported = answered != self._reported, answered
        if not self._reason and is_news and wants_to_stop():
            self._reason = "finished"
        elif not self._reason and time.monotonic() > deadline:
            self._reason = "max_duration"
        return not self._reason

    def _interrupt_after(self, deadline: float) -> None:
        """A search that finds no new point asks for nothing, perhaps for long."""
        if time.monotonic() > deadline:
            self._ledger.interruption = StopReason.MAX_DURATION

    def _resume(self, answer: Outcomes | Floats | None) -> None:
        with one_blas_thread:  # As in a worker. The user's function keeps its threads.
            self._search.resume(answer)

    def _answer(self, points: Floats, evaluate: Evaluate, goes_on: Callable[[], bool]) -> None:
        self._answers = [None] * len(points)
        evaluate(points, self._answers, goes_on)
        if len(given := [each for each in self._answers if each]) == len(points):
            self._answers = []
            self._resume(self._outcomes(given))
            self._metrics.note(_metrics_of(points, given), self._ledger.best)

    def _ledger_so_far(self) -> Ledger:
        """With the answers of an unfinished batch, which are paid for and so count."""
        answered = {row: each for row, each in enumerate(self._answers) if each}
        if not answered or self._search.question is None:
            return self._ledger
        ledger = copy.copy(self._ledger)
        ledger.history, ledger.spread = History(), copy.copy(ledger.spread)
        points, given = self._search.question[list(answered)], list(answered.values())
        ledger.record(points, self._outcomes(given), paid=True)
        self._metrics.note(_metrics_of(points, given), ledger.best)
        return ledger

    def _outcomes(self, answers: Sequence[sdk.Outcome]) -> Outcomes:
        values = [each.value for each in answers if each.is_plain]
        if len(values) == len(answers) and all(map(math.isfinite, values)):  # The usual case.
            self._check_shape(_UNCONSTRAINED)
            return Outcomes(np.array(values))
        try:
            rows = [checked_outcome(_for_engine(each), _LIMITS.constraints) for each in answers]
            self._check_shape(shape_of(rows))
        except InvalidProblem as error:
            raise InvalidAnswer(str(error)) from None
        return Outcomes.from_rows(rows)

    def _check_shape(self, shape: str) -> None:
        self._shape = self._shape or shape
        if shape and shape != self._shape:
            raise InvalidAnswer(
                f"answers: they have {shape}, but this job has {self._shape}; give the same number "
                "of each every time"
            )


def _metrics_of(points: Floats, answers: Sequence[sdk.Outcome]) -> Iterator[tuple[Floats, bytes]]:
    for row, answer in enumerate(answers):
        if answer.metrics and math.isfinite(answer.value):
            (metrics := Struct()).update(answer.metrics)
            yield points[row], records.pack_details(metrics)


def _for_engine(answer: sdk.Outcome) -> Outcome:
    return Outcome(*(getattr(answer, field) for field in Outcome._fields))
