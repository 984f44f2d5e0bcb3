"""Starts a fresh copy of a remote job's search, at the last segment of its journal.

A journal has one segment unless a replay once went another way, as after an upgrade. A later
segment starts from what was learnt before it, with the budget that is left.
"""

import dataclasses

from optide_engine.problem import InitialPoint
from optide_jobs.answers import outcome_of
from optide_jobs.best_metrics import BestMetrics
from optide_jobs.spec.plan import Plan, plan_of
from optide_jobs.store import records
from optide_jobs.store.attempt import Attempt
from optide_jobs.suspended import Suspended
from optide_worker.cache import Copy

_MOST_KNOWN_POINTS, _MOST_KNOWN_COORDINATES = 500_000, 5_000_000


def fresh_copy(attempt: Attempt) -> Copy:
    spec = attempt.store.spec(attempt.job_id)
    plan, by_choices = plan_of(spec, None), spec.HasField("comparison")
    metrics = BestMetrics()
    if not attempt.segment_start:
        search = Suspended(plan, by_choices=by_choices)
    elif by_choices:
        search = _after_choices(attempt, plan)
    else:
        search = _after_evaluations(attempt, plan, metrics)
    search.resume()
    return Copy(search, attempt.segment_start, attempt.revision, metrics=metrics)


def _after_choices(attempt: Attempt, plan: Plan) -> Suspended:
    search = Suspended(_starting_from(plan, _earlier_best(attempt)), by_choices=True)
    undone = sum(number < attempt.segment_start for number in attempt.undone())
    search.run.ledger.evaluations = attempt.segment_start - undone
    return search


def _after_evaluations(attempt: Attempt, plan: Plan, metrics: BestMetrics) -> Suspended:
    dimension = len(plan.problem.space.variables)
    count = min(attempt.segment_start, _MOST_KNOWN_POINTS, _MOST_KNOWN_COORDINATES // dimension)
    first = attempt.segment_start - count
    entries = attempt.read(first, count, dimension)
    points = records.unpack_floats(b"".join(entries.points), dimension)
    answers = [answer or b"" for answer in entries.answers]
    outcomes = records.outcomes_of(answers)
    known = list(map(InitialPoint, points.tolist(), outcomes.rows()))
    given = plan.problem.initial_points
    search = Suspended(_starting_from(plan, [*given, *known, *_earlier_best(attempt)]))
    ledger = search.run.ledger
    ledger.evaluations = first
    ledger.record(points, outcomes, paid=True)  # So that the convergence history stays whole.
    metrics.note(records.metrics_of(points, answers), ledger.best)
    return search


def _earlier_best(attempt: Attempt) -> list[InitialPoint]:
    if not attempt.segment_best:
        return []
    best = records.unpack_best(attempt.segment_best)
    return [InitialPoint(best.point[:], outcome_of(best) if best.HasField("value") else None)]


def _starting_from(plan: Plan, initial_points: list[InitialPoint]) -> Plan:
    problem = dataclasses.replace(plan.problem, initial_points=initial_points)
    return dataclasses.replace(plan, problem=problem)
