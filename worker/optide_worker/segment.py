"""Starts a fresh copy of a remote job's search, at the last segment of its journal.

A journal has one segment unless a replay once went another way, as after an upgrade. A later
segment starts from what was learnt before it, with the budget that is left.
"""

import dataclasses
from typing import Any, TypeVar

from optide_engine.arrays import Floats
from optide_engine.outcomes import Outcomes
from optide_engine.problem import InitialPoint
from optide_jobs.answers import outcome_of
from optide_jobs.best_metrics import BestMetrics
from optide_jobs.spec.plan import Plan, plan_of
from optide_jobs.store import records
from optide_jobs.store.attempt import Attempt
from optide_jobs.suspended import Suspended
from optide_worker.cache import Copy
from optide_worker.ordered_run import OrderedRun

_MOST_KNOWN_POINTS, _MOST_KNOWN_COORDINATES = 500_000, 5_000_000

_Search = TypeVar("_Search", Suspended, OrderedRun)


def fresh_copy(attempt: Attempt) -> Copy[Any]:
    spec = attempt.store.spec(attempt.job_id)
    plan, metrics = plan_of(spec, None), BestMetrics()
    if spec.asynchronous:
        run = _after_evaluations(OrderedRun, attempt, plan, metrics)
        _adopt_open_points(run, attempt)
        run.start()
        return Copy(run, attempt.segment_start, attempt.revision, metrics=metrics)
    if spec.HasField("comparison"):
        search = _after_choices(attempt, plan)
    else:
        search = _after_evaluations(Suspended, attempt, plan, metrics)
    search.resume()
    return Copy(search, attempt.segment_start, attempt.revision, metrics=metrics)


def _after_choices(attempt: Attempt, plan: Plan) -> Suspended:
    if not attempt.segment_start:
        return Suspended(plan, by_choices=True)
    search = Suspended(_starting_from(plan, _earlier_best(attempt)), by_choices=True)
    undone = sum(number < attempt.segment_start for number in attempt.undone())
    search.ledger.evaluations = attempt.segment_start - undone
    return search


def _after_evaluations(
    kind: type[_Search], attempt: Attempt, plan: Plan, metrics: BestMetrics
) -> _Search:
    answered = attempt.segment_start - len(attempt.segment_open)
    if not answered:
        return kind(plan)
    numbers, points, answers = _latest_answers(attempt, len(plan.problem.space.variables))
    outcomes = records.outcomes_of(answers)
    search = kind(_knowing(plan, points, outcomes, _earlier_best(attempt)))
    ledger = search.ledger
    ledger.evaluations = skipped = answered - len(numbers)
    ledger.record(points, outcomes, paid=True)  # So that the convergence history stays whole.
    if best := ledger.best:  # The ledger has numbered them without the gaps.
        ledger.best = best._replace(evaluation=numbers[best.evaluation - 1 - skipped] + 1)
    metrics.note(records.metrics_of(points, answers), ledger.best)
    return search


def _latest_answers(attempt: Attempt, dimension: int) -> tuple[list[int], Floats, list[bytes]]:
    """The numbers, points and answers of as many entries before the segment as fit."""
    end, left_open = attempt.segment_start, attempt.segment_open
    most = min(_MOST_KNOWN_POINTS, _MOST_KNOWN_COORDINATES // dimension) + len(left_open)
    first = max(0, end - most)
    entries = attempt.read(first, end - first, dimension)
    numbers = [number for number in range(first, end) if number not in left_open]
    points = b"".join(entries.points[number - first] for number in numbers)
    answers = [entries.answers[number - first] or b"" for number in numbers]
    return numbers, records.unpack_floats(points, dimension), answers


def _adopt_open_points(run: OrderedRun, attempt: Attempt) -> None:
    """Their answers then reach the new search like any others, whenever they come."""
    run.taken = attempt.segment_start - len(attempt.segment_open)
    dimension = len(run.plan.problem.space.variables)
    for number in sorted(attempt.segment_open):
        (point,) = attempt.read(number, 1, dimension).points
        run.adopt(number, records.unpack_floats(point, dimension)[0].copy())


def _earlier_best(attempt: Attempt) -> list[InitialPoint]:
    if not attempt.segment_best:
        return []
    best = records.unpack_best(attempt.segment_best)
    return [InitialPoint(best.point[:], outcome_of(best) if best.HasField("value") else None)]


def _knowing(plan: Plan, points: Floats, outcomes: Outcomes, best: list[InitialPoint]) -> Plan:
    known = map(InitialPoint, points.tolist(), outcomes.rows())
    return _starting_from(plan, [*plan.problem.initial_points, *known, *best])


def _starting_from(plan: Plan, initial_points: list[InitialPoint]) -> Plan:
    problem = dataclasses.replace(plan.problem, initial_points=initial_points)
    return dataclasses.replace(plan, problem=problem)
