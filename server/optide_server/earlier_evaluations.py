"""The evaluations that a job began with, as its own constraints judge them."""

import math

import numpy as np

from optide.v1.job_pb2 import Evaluation, Job
from optide.v1.spec_pb2 import InitialPoint, JobSpec
from optide_engine import problem
from optide_engine.known_points import current_outcome
from optide_engine.outcomes import Outcomes
from optide_jobs.answers import outcome_of
from optide_jobs.spec.plan import equality_tolerance_of


def earlier_page(job: Job, spec: JobSpec, first: int, size: int) -> tuple[list[Evaluation], int]:
    """Some of the initial points that have a value, and how many there are. `spec` is in full."""
    known = [each for each in spec.initial_points if each.HasField("value")]
    return [_evaluation(each, job, spec) for each in known[first : first + size]], len(known)


def _evaluation(initial: InitialPoint, job: Job, spec: JobSpec) -> Evaluation:
    if not math.isfinite(initial.value):
        return Evaluation(point=initial.point, feasible=False)
    evaluation = Evaluation(point=initial.point, value=initial.value)
    fresh = spec.remote.rechecked_constraints, spec.remote.rechecked_equalities
    given = problem.InitialPoint((), outcome_of(initial), initial.earlier)
    # Without a best point, nothing says yet how many constraints the job has.
    if job.HasField("best") and (
        outcome := current_outcome(given, outcome_of(job.best).counts, fresh)
    ):
        evaluation.constraints.extend(outcome.constraints)
        evaluation.equalities.extend(outcome.equalities)
        violation = Outcomes.from_rows([outcome]).violations(equality_tolerance_of(spec))[0]
        evaluation.feasible = bool(violation == 0) and _meets_linear(initial, spec)
    return evaluation


def _meets_linear(initial: InitialPoint, spec: JobSpec) -> bool:
    for each in spec.linear_constraints:
        total = np.dot(each.coefficients, initial.point)
        lower = each.lower if each.HasField("lower") else -math.inf
        upper = each.upper if each.HasField("upper") else math.inf
        slack = equality_tolerance_of(spec) if lower == upper else 0.0
        if not (each.advisory or lower - slack <= total <= upper + slack):
            return False
    return True
