"""Sentences on how a search ended, and on how far a noisy result can be trusted."""

from collections.abc import Iterator

from optide_engine.outcomes import Outcome
from optide_engine.repeats import ENOUGH_REPEATS, confidence_factor

_ENDINGS = {
    "max_evaluations": "The budget was spent",
    "target": "The target was reached",
    "max_duration": "The time ran out",
    "stalled": "The best value stopped improving",
    "exhausted": "No new point was left to try",
    "ruled_out": "The constraints ruled out nearly every point tried, so the search ended",
    "converged": "The algorithm finished",
    "cancelled": "The search was cancelled",
    "finished": "The search was finished on request",
}


def summarize(
    reason: str,
    evaluations: int,
    feasible: bool | None,
    unit: str = "evaluation",
    ruled_out: int = 0,
) -> str:
    """`feasible` is `None` when there is no best point."""
    ending = f"{_ENDINGS[reason]} after {evaluations:,} {unit}{'' if evaluations == 1 else 's'}"
    if feasible is None and not evaluations and (ruled_out or reason == "ruled_out"):
        return (
            "No feasible point was found: the constraints ruled out every point tried, so the "
            "objective was never evaluated."
        )
    if feasible is None and evaluations and unit == "evaluation":
        return f"{ending}, but there is no best point: every evaluation failed or was not finite."
    if feasible is False:
        return f"{ending}, but no point was feasible: the best one has the least violation."
    return f"{ending}."


def doubts_about_noise(
    mean: Outcome, errors: Outcome | None, repeats: int, failures: int, tolerance: float
) -> Iterator[str]:
    """The notices of a noisy problem's best point."""
    if repeats < 2:
        subject = "value and its constraints are" if mean.constrained else "value is"
        yield (
            f"The best {subject} a single draw of a noisy function, not a mean of repeats, and "
            "may be lucky. Evaluate the point again, or search for longer."
        )
    elif repeats < ENOUGH_REPEATS and errors and errors.value:
        yield (
            f"The best value is the mean of only {repeats} evaluations, so its standard error is "
            "a rough guess."
        )
    if failures:
        calls = failures + repeats
        yield (
            f"The best point failed in {failures:,} of {calls:,} repeated evaluations "
            f"({failures / calls:.0%}); its value counts only the calls that succeeded."
        )
    if errors and (doubt := next(_unsettled(mean, errors, repeats, tolerance), "")):
        yield f"Feasibility is not established: {doubt}."


def _unsettled(mean: Outcome, errors: Outcome, repeats: int, tolerance: float) -> Iterator[str]:
    factor = confidence_factor(repeats)
    for index, (value, error) in enumerate(zip(mean.equalities, errors.equalities, strict=False)):
        if error and abs(value) + factor * error > tolerance:
            yield (
                f"equality {index} is noisy, with a mean of {value:.3g} and a standard error of "
                f"{error:.2g}, against a tolerance of {tolerance:g}. A noisy equality needs an "
                "equality_tolerance of several standard errors"
            )
    for index, (value, error) in enumerate(zip(mean.constraints, errors.constraints, strict=False)):
        if error and abs(value) < factor * error:
            yield (
                f"constraint {index} is noisy, with a mean of {value:.3g} and a standard error of "
                f"{error:.2g}. More evaluations may settle it"
            )
