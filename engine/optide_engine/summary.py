"""One sentence on how a search ended."""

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
