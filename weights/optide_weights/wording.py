"""The sentences and figures that the terminal and the report share."""

from optide.v1.weights_pb2 import FitWeightsResponse, GroupSummary, IndexWeight


def group_sentence(group: GroupSummary) -> str:
    """Who answered, and how much that counts."""
    return (
        f"{group.name}: {group.respondents:,} answered, with authority {group.authority:g} "
        f"and {group.influence:.0%} of the say"
    )


def search_check(fit: FitWeightsResponse) -> str:
    """Whether the search reached the exact optimum."""
    return (
        f"The search {'reached' if fit.certified else 'MISSED'} the exact optimum: a total "
        f"deviation of {fit.objective:,.6f} against {fit.exact_objective:,.6f} (largest relative "
        f"gap {fit.gap:.2g}). This checks the arithmetic, not the answers."
    )


def disagreement(fit: FitWeightsResponse) -> str:
    """Where the groups differ. Empty if only one answered."""
    if sum(group.respondents > 0 for group in fit.groups) < 2:
        return ""
    names = [index.name for index in fit.indexes if index.disputed]
    if names:
        return f"The groups disagree on {', '.join(names)}."
    return "The groups show no clear disagreement on any index."


def compared_groups(fit: FitWeightsResponse) -> list[str]:
    """The groups that get a column of their own."""
    names = [group.name for group in fit.groups if group.respondents]
    return names if len(names) > 1 else []


def group_weights(index: IndexWeight, groups: list[str]) -> list[float | None]:
    """What each group alone gives an index, or `None` where it gave no answer."""
    weights = {own.group: own.weight for own in index.groups}
    return [weights.get(group) for group in groups]


def figure(weight: float | None) -> str:
    """A weight as it is shown."""
    return "" if weight is None else f"{weight:.4f}"
