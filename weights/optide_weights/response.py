"""The response of FitWeights: the searches' results beside the exact ones."""

from collections.abc import Mapping
from dataclasses import dataclass

from optide.spreadsheets.source import counted
from optide.v1 import weights_pb2
from optide_engine.errors import quote
from optide_engine.objectives.ilais.survey import Survey
from optide_weights.estimate import Estimate, disputed, estimate, group_estimates
from optide_weights.questionnaire import Questionnaire
from optide_weights.search import SearchResult
from optide_weights.tree import describe_set

CERTIFIED_GAP = 1e-6
_FEW_RESPONDENTS = 30
_NOTABLE_TIE = 0.005


@dataclass(frozen=True)
class Analysis:
    """All that is known of one set of siblings without a search."""

    everyone: Estimate
    groups: dict[str, Estimate]


def analyse(request: weights_pb2.FitWeightsRequest, survey: Survey) -> Analysis:
    """Solve one set exactly, for everyone and for each group, and resample it."""
    everyone = estimate(survey, unconstrained=request.unconstrained, seed=request.seed)
    groups = group_estimates(survey, unconstrained=request.unconstrained, seed=request.seed)
    return Analysis(everyone, groups)


def build_response(
    questionnaire: Questionnaire,
    analyses: Mapping[str, Analysis],
    searches: Mapping[str, SearchResult],
) -> weights_pb2.FitWeightsResponse:
    """Put the finished searches together as a tree. Both mappings are by parent."""
    result = weights_pb2.FitWeightsResponse(
        synthetic=questionnaire.synthetic,
        notices=questionnaire.notices,
        groups=_group_summaries(questionnaire),
    )
    nodes = {
        index.name: result.indexes.add(**vars(index), weight=1, lower=1, upper=1)
        for index in questionnaire.tree.indexes
    }
    total = sum(questionnaire.respondents.values())
    for parent, survey in questionnaire.surveys.items():
        search, exact = searches[parent], analyses[parent].everyone
        found = result.sibling_sets.add(
            parent=parent,
            job_id=search.job_id,
            respondents=exact.respondents,
            dropped=total - exact.respondents,
            objective=search.value,
            exact_objective=exact.deviation,
            gap=exact.gap(search.value),
        )
        # Where in a tie a search stops is chance, which should not decide anyone's score.
        in_tie = found.gap < CERTIFIED_GAP and exact.tie > 1e-9
        weights = exact.weights if in_tie else search.point
        for place, name in enumerate(survey.indexes):
            _fill(nodes[name], float(weights[place]), analyses[parent], place)
        result.notices.extend(_set_notices(found, exact))
    for node in result.indexes:
        node.global_weight = node.weight * (nodes[node.parent].global_weight if node.parent else 1)
    result.objective = sum(found.objective for found in result.sibling_sets)
    result.exact_objective = sum(found.exact_objective for found in result.sibling_sets)
    result.gap = max(found.gap for found in result.sibling_sets)
    result.certified = result.gap < CERTIFIED_GAP
    result.notices.extend(_size_notices(result))
    return result


def _fill(node: weights_pb2.IndexWeight, weight: float, analysis: Analysis, place: int) -> None:
    node.weight = weight
    node.lower = min(weight, analysis.everyone.lower[place])
    node.upper = max(weight, analysis.everyone.upper[place])
    node.disputed = disputed(analysis.groups.values(), place)
    for name, own in analysis.groups.items():
        node.groups.add(
            group=name, weight=own.weights[place], lower=own.lower[place], upper=own.upper[place]
        )


def _group_summaries(questionnaire: Questionnaire) -> list[weights_pb2.GroupSummary]:
    per_group = next(iter(questionnaire.surveys.values())).authority_per_group
    sizes, authority = questionnaire.respondents, questionnaire.authority
    say = {name: authority[name] * (min(n, 1) if per_group else n) for name, n in sizes.items()}
    return [
        weights_pb2.GroupSummary(
            name=name,
            authority=authority[name],
            respondents=size,
            influence=say[name] / sum(say.values()),
        )
        for name, size in sizes.items()
    ]


def _set_notices(found: weights_pb2.SiblingSet, exact: Estimate) -> list[str]:
    where = describe_set(found.parent)
    if found.gap >= CERTIFIED_GAP:
        return [
            f"The search for {where} missed the exact optimum by {found.gap:.2g} of it; "
            "give it more evaluations."
        ]
    if exact.tie >= _NOTABLE_TIE:
        return [
            f"In {where}, weights up to {exact.tie:.3f} apart fit the answers equally well; "
            "the middle ones are given."
        ]
    return []


def _size_notices(result: weights_pb2.FitWeightsResponse) -> list[str]:
    absent = [group.name for group in result.groups if not group.respondents]
    notices = [f"Nobody of the group {quote(name)} answered." for name in absent]
    fewest = min(found.respondents for found in result.sibling_sets)
    if fewest < _FEW_RESPONDENTS:
        notices.append(
            f"With only {counted(fewest, 'respondent')}, the weights are less sure than their "
            "intervals suggest."
        )
    return notices
