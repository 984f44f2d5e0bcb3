"""The outcomes that come with a problem's initial points.

A point from an earlier run has that run's constraints, followed by any that were computed afresh.
Of the earlier ones, those that the objective itself gives come first and still hold; the rest came
from constraint functions that may since have changed. How many the objective gives is known only
from its first answer in this run. Until then it is a guess.
"""

from collections.abc import Sequence

from optide_engine.outcomes import Counts, Outcome
from optide_engine.problem import InitialPoint, Problem


def stated_counts(problem: Problem) -> Counts | None:
    """How many constraints and equalities an answer has, if a point given for this run says so."""
    stated = (each.outcome for each in problem.initial_points if not each.earlier)
    return next((each.counts for each in stated if each and each.succeeded), None)


def guessed_counts(problem: Problem) -> Counts | None:
    """The same if the functions are as many as in the earlier run; `None` if there was none."""
    earlier = (each.outcome for each in problem.initial_points if each.earlier)
    if not (counts := {each.counts for each in earlier if each and each.succeeded}):
        return None
    # Of several sources, one without constraints must not hide those of another.
    (constraints, equalities), fresh = (
        max(counts, key=lambda pair: (sum(pair), pair)),
        problem.rechecked,
    )
    return max(constraints - fresh[0], fresh[0]), max(equalities - fresh[1], fresh[1])


def known_outcomes(problem: Problem, counts: Counts | None) -> dict[int, Outcome]:
    """By the index of the point. One that lacks some of the objective's constraints is unknown."""
    outcomes = (
        current_outcome(each, counts or problem.rechecked, problem.rechecked)
        for each in problem.initial_points
    )
    return {row: outcome for row, outcome in enumerate(outcomes) if outcome}


def current_outcome(initial: InitialPoint, counts: Counts, fresh: Counts) -> Outcome | None:
    """Its outcome with a run's `counts` of constraints, of which `fresh` were computed afresh."""
    outcome = initial.outcome
    if outcome is None or not initial.earlier:
        return outcome
    if not outcome.succeeded:
        counts = fresh
    constraints = _spliced(outcome.constraints, counts[0], fresh[0])
    equalities = _spliced(outcome.equalities, counts[1], fresh[1])
    if constraints is None or equalities is None:
        return None if outcome.succeeded else Outcome(outcome.value)
    return outcome._replace(constraints=constraints, equalities=equalities)


def _spliced(numbers: Sequence[float], count: int, fresh: int) -> list[float] | None:
    if not fresh <= count <= len(numbers):
        return None
    return [*numbers[: count - fresh], *numbers[len(numbers) - fresh :]]
