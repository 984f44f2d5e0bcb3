"""The jobs that fit a questionnaire, and their results beside the exact ones."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from optide.v1 import job_pb2, spec_pb2, weights_pb2
from optide_engine.errors import InvalidProblem, quote
from optide_engine.surveys.estimate import Estimate, disputed, estimate, group_estimates
from optide_engine.surveys.survey import Survey
from optide_jobs.spec.survey import survey_message
from optide_server.spreadsheets.source import Source
from optide_server.weights.questionnaire import (
    Questionnaire,
    checked_authority,
    counted,
    read_questionnaire,
)
from optide_server.weights.sample_file import sample_csv
from optide_server.weights.tree import describe_set, read_tree

CERTIFIED_GAP = 1e-6
_FEW_RESPONDENTS = 30
_NOTABLE_TIE = 0.005

# The population is the paper's. A convex problem has no other basin to restart into, so the
# population is left to contract much further than by default before the local search.
SEARCH_PARAMETERS = {
    "population_size": 100,
    "crossover_rate": 0.95,
    "entropy_threshold": 0,
    "distance_threshold": 1e-9,
}


def read_request(request: weights_pb2.FitWeightsRequest) -> Questionnaire:
    """Check a request and read its files."""
    if request.sample == request.HasField("survey"):
        raise InvalidProblem("survey", "give either a survey's file or `sample`")
    if request.sample and request.HasField("tree"):
        raise InvalidProblem("tree", "the sample answers the default tree only; leave this out")
    if request.HasField("max_evaluations") and request.max_evaluations < 1:
        raise InvalidProblem("max_evaluations", f"must be 1 or more, not {request.max_evaluations}")
    authority = checked_authority(request.authority)
    tree = read_tree(_source("tree", request.tree) if request.HasField("tree") else None)
    survey = Source("sample", sample_csv()) if request.sample else _source("survey", request.survey)
    return read_questionnaire(
        survey, tree, authority, authority_per_group=request.authority_per_group
    )


def _source(field: str, file: weights_pb2.Spreadsheet) -> Source:
    return Source(field, file.content, file.sheet, file.encoding)


def default_budget(siblings: int) -> int:
    """The paper's 50,000 evaluations, and more for over five siblings."""
    return max(50_000, 2000 * siblings**2)


def job_spec(
    request: weights_pb2.FitWeightsRequest, questionnaire: Questionnaire, parent: str
) -> spec_pb2.JobSpec:
    """The search for one set of siblings."""
    survey = questionnaire.surveys[parent]
    spec = spec_pb2.JobSpec(
        catalogue=spec_pb2.CatalogueObjective(name="ilais", survey=survey_message(survey)),
        algorithm="hdemr",
        max_evaluations=request.max_evaluations or default_budget(len(survey.indexes)),
        seed=request.seed,
        labels={"weights": parent or "first level"},
    )
    spec.parameters.update(SEARCH_PARAMETERS)
    spec.catalogue.parameters["unconstrained"] = request.unconstrained
    return spec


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


def response(
    questionnaire: Questionnaire, analyses: Mapping[str, Analysis], jobs: Mapping[str, job_pb2.Job]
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
        job, exact = jobs[parent], analyses[parent].everyone
        found = result.sibling_sets.add(
            parent=parent,
            job_id=job.id,
            respondents=exact.respondents,
            dropped=total - exact.respondents,
            objective=job.best.value,
            exact_objective=exact.deviation,
            gap=exact.gap(job.best.value),
        )
        # Where in a tie a search stops is chance, which should not decide anyone's score.
        in_tie = found.gap < CERTIFIED_GAP and exact.tie > 1e-9
        weights = exact.weights if in_tie else np.array(job.best.point)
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
