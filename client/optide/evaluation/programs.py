"""A `Program` as a job's function, which knows enough of the job to tell its best call."""

import copy
import math
import os
import sys
from typing import Any

from optide.evaluation.function import Function
from optide.problem.answers import Answer, Outcome
from optide.problem.options import CallOptions
from optide.problem.space import Floats, Space
from optide.programs.calls import Call, Calls
from optide.programs.program import Program
from optide.v1 import job_pb2, spec_pb2


class ProgramFunction(Function):
    """A call is ranked by its whole outcome, as constraint functions may add to its answer."""

    def __init__(
        self,
        program: Program,
        spec: spec_pb2.JobSpec,
        space: Space,
        options: CallOptions,
        tolerance: float,
    ) -> None:
        super().__init__(program, space, options, tolerance)
        self.calls = Calls(program, space)
        self._program = program
        self._sign = -1 if spec.goal == spec.MAXIMIZE else 1
        self._noisy = spec.noisy
        self._seen: set[bytes] = set()
        self._owner = os.getpid()

    def __call__(self, points: Floats) -> list[Outcome]:
        made: list[Call] = []

        def objective(point: Any) -> Answer:
            made.append(self.calls.answer(point))
            return made[0].answer

        function = copy.copy(self)  # Other threads are in the same method.
        function._objective = objective
        try:
            outcomes = Function.__call__(function, points)
            for call in made:
                self._rank(call, points[0], outcomes[0])
            return outcomes
        finally:
            if os.getpid() != self._owner:  # Nothing tells a pool's process that the run is over.
                self.calls.release()

    def begin(self, job: job_pb2.Job, workers: int) -> None:
        self._program.best_folder = None
        self._noisy = job.spec.noisy  # A warm start may have made it so.
        self.calls.begin(job.id)
        self.calls.warn(workers)

    def end(self, job: job_pb2.Job | None) -> None:
        try:
            self._program.best_folder = self.calls.conclude(job.best.point[:] if job else None)
        finally:
            self.calls.close()

    def _rank(self, call: Call, point: Floats, outcome: Outcome) -> None:
        """As the search does: by violation, and if there is none, by value."""
        excess = [*outcome.constraints, *(abs(h) - self._tolerance for h in outcome.equalities)]
        violation = min(sum(max(each, 0.0) for each in excess), sys.float_info.max)
        has_failed = not math.isfinite(outcome.value) or any(map(math.isnan, excess))
        rank = None if has_failed else (violation, 0.0 if violation else self._sign * outcome.value)
        is_repeat = point.tobytes() in self._seen
        if self._noisy and call.folder:
            self._seen.add(point.tobytes())
        self.calls.rank(
            call, rank, is_repeat=is_repeat, noisy=self._noisy, coordinates=point.tolist()
        )
