"""The HDEMR search for the weights of one set of siblings."""

from collections.abc import Sequence
from dataclasses import dataclass

import optide
from optide.problem.options import SubmitOptions
from optide.problem.spec import build_spec
from optide.v1.spec_pb2 import JobSpec
from optide.v1.weights_pb2 import FitWeightsRequest
from optide_engine.objectives.ilais.survey import Survey
from optide_jobs.in_process import InProcessJob

# The population is the paper's. A convex problem has no other basin to restart into, so the
# population is left to contract much further than by default before the local search.
SEARCH_PARAMETERS = {
    "population_size": 100,
    "crossover_rate": 0.95,
    "entropy_threshold": 0,
    "distance_threshold": 1e-9,
}


@dataclass(frozen=True)
class SearchResult:
    """The best weights that a search found, and their deviation."""

    point: Sequence[float]
    value: float
    job_id: str = ""
    """Empty if it ran in process."""


def default_budget(siblings: int) -> int:
    """The paper's 50,000 evaluations, and more for over five siblings."""
    return max(50_000, 2000 * siblings**2)


def search_spec(request: FitWeightsRequest, parent: str, survey: Survey) -> JobSpec:
    """The search for the sub-indexes of `parent`."""
    options: SubmitOptions = {
        "survey": optide.Survey(
            survey.indexes,
            {group.name: group.answers for group in survey.groups},
            {group.name: group.authority for group in survey.groups},
            survey.authority_per_group,
            survey.synthetic,
        ),
        "objective_parameters": {"unconstrained": request.unconstrained},
        "algorithm": "hdemr",
        "parameters": SEARCH_PARAMETERS,
        "max_evaluations": request.max_evaluations or default_budget(len(survey.indexes)),
        "seed": request.seed,
        "labels": {"weights": parent or "first level"},
    }
    return build_spec("ilais", None, options)


def search_in_process(spec: JobSpec) -> SearchResult:
    """Check and run a search as a server would, with the same result."""
    job = InProcessJob(spec)
    job.run(None, wants_to_stop=lambda: False)
    best = job.record().best
    return SearchResult(best.point[:], best.value)
