"""A job that lives in the caller's process: the SDK's entry point for `in_process=True`.

It checks the spec as a server does and runs the plan as a worker does, so a seed gives the same
answer either way.
"""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from optide.errors import InvalidAnswer, InvalidSpec
from optide.in_process import Evaluate
from optide.observer import announce_compilation
from optide.problem import answers as sdk
from optide.v1.job_pb2 import Job
from optide.v1.spec_pb2 import JobSpec
from optide_engine.arrays import Floats
from optide_engine.blas import one_blas_thread
from optide_engine.errors import InvalidProblem
from optide_engine.in_process import catalogue_evaluator
from optide_engine.outcomes import Outcome, Outcomes
from optide_jobs.answers import checked_outcome, describe_shape, shape_of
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
        self._template = resolved.new_job()
        self._template.create_time.GetCurrentTime()
        self._template.start_time.GetCurrentTime()
        # On a stack of its own, so that the user's function never runs inside an algorithm, whose
        # handling of errors and of NumPy's warnings would apply to it.
        self._search = Suspended(self._plan)
        self._ledger = self._search.run.ledger
        self._reason = ""

    def record(self) -> Job:
        job = Job(state=Job.SUCCEEDED if self._reason else Job.RUNNING, stop_reason=self._reason)
        job.MergeFrom(self._template)
        job.evaluations = self._ledger.evaluations
        views.add_result(job, records.pack_best(self._ledger.best, self._plan))
        return job

    def run(self, evaluate: Evaluate | None, wants_to_stop: Callable[[], bool]) -> None:
        try:
            self._reason = self._search_until_stopped(evaluate, wants_to_stop)
        finally:
            self._search.close()
        self._template.end_time.GetCurrentTime()

    def _search_until_stopped(
        self, evaluate: Evaluate | None, wants_to_stop: Callable[[], bool]
    ) -> str:
        search, objective = self._search, self._plan.objective
        catalogued = objective and catalogue_evaluator(objective, self._plan.problem.seed)
        self._resume(None)
        seconds = self._template.spec.max_duration.ToNanoseconds() / 1e9 or math.inf
        deadline = time.monotonic() + seconds
        while (points := search.question) is not None:
            if catalogued:
                self._resume(catalogued(points))
            elif evaluate and not self._answer(points, evaluate(points, deadline)):
                return "max_duration"
            if wants_to_stop() and not search.reason:
                return "finished"
            if time.monotonic() > deadline and not search.reason:
                return "max_duration"
        return str(search.reason)

    def _resume(self, answer: Outcomes | Floats | None) -> None:
        with one_blas_thread:  # As in a worker. The user's function keeps its threads.
            self._search.resume(answer)

    def _answer(self, points: Floats, answers: Sequence[sdk.Outcome | None]) -> bool:
        """Give the search a batch's answers, and say whether the batch was complete."""
        given = [each for each in answers if each]
        if len(given) == len(answers):
            self._resume(self._outcomes(given))
            return True
        if given:  # They are paid for, so they count.
            rows = [row for row, each in enumerate(answers) if each]
            self._ledger.record(points[rows], self._outcomes(given), paid=True)
            self._ledger.evaluations += len(given)
        return False

    def _outcomes(self, answers: Sequence[sdk.Outcome]) -> Outcomes:
        values = [each.value for each in answers if not (each.constraints or each.equalities)]
        if len(values) == len(answers) and math.isfinite(sum(values)):  # The usual case.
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


def _for_engine(answer: sdk.Outcome) -> Outcome:
    return Outcome(*(getattr(answer, field) for field in Outcome._fields))
