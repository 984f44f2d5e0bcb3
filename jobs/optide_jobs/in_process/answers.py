"""The SDK's answers, checked as a server would and turned into the engine's."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from google.protobuf.struct_pb2 import Struct

from optide.errors import InvalidAnswer
from optide.problem import answers as sdk
from optide_engine.arrays import Floats
from optide_engine.errors import InvalidProblem
from optide_engine.ledger import Best
from optide_engine.outcomes import Outcome, Outcomes
from optide_jobs.answers import checked_outcome, describe_shape, shape_of
from optide_jobs.best_metrics import BestMetrics
from optide_jobs.limits import Limits
from optide_jobs.store import records

_UNCONSTRAINED = describe_shape((0, 0))


class Answers:
    def __init__(self, shape: str, limits: Limits) -> None:
        self.metrics = BestMetrics()
        self._shape = shape
        self._limits = limits

    def outcomes(self, answers: Sequence[sdk.Outcome]) -> Outcomes:
        values = [each.value for each in answers if each.is_plain]
        if len(values) == len(answers) and all(map(math.isfinite, values)):  # The usual case.
            self._check_shape(_UNCONSTRAINED)
            return Outcomes(np.array(values))
        return Outcomes.from_rows(self.rows(answers))

    def rows(self, answers: Sequence[sdk.Outcome]) -> list[Outcome]:
        most = self._limits.constraints
        try:
            rows = [checked_outcome(_for_engine(each), most) for each in answers]
            self._check_shape(shape_of(rows))
        except InvalidProblem as error:
            raise InvalidAnswer(str(error)) from None
        return rows

    def note_metrics(
        self, points: Floats, answers: Sequence[sdk.Outcome], best: Best | None
    ) -> None:
        self.metrics.note(_metrics_of(points, answers), best)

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
