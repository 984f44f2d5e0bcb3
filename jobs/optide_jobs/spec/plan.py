"""Turns a resolved spec into what the engine runs. The server does it too, to check the spec."""

import math
from dataclasses import dataclass
from typing import Any

from google.protobuf.struct_pb2 import Struct

from optide.v1.spec_pb2 import CatalogueObjective, JobSpec
from optide_engine import algorithms, objectives, parameters
from optide_engine.algorithms.base import Algorithm
from optide_engine.errors import InvalidProblem
from optide_engine.linear.constraints import LinearConstraint
from optide_engine.objectives.base import Objective
from optide_engine.problem import DEFAULT_EQUALITY_TOLERANCE, InitialPoint, Problem
from optide_engine.search import Search
from optide_engine.space import Space, Variable
from optide_jobs.answers import outcome_of
from optide_jobs.spec.survey import survey_data
from optide_jobs.spec.variables import space_of

# However few its variables, a point costs about this much in keys, answers and journal entries.
_COORDINATES_PER_MEMBER = 50


@dataclass(frozen=True)
class Plan:
    problem: Problem
    algorithm: Algorithm[Any]
    settings: Any
    objective: Objective | None
    asynchronous: bool = False

    def search(self, search: Search) -> None:
        self.algorithm.run(search, self.settings)

    @property
    def coordinates(self) -> int:
        """The size of the search's largest table of floats. Fixed variables take room too."""
        dimension = max(len(self.problem.space.variables), _COORDINATES_PER_MEMBER)
        return self.algorithm.coordinates(self.settings, dimension)


def plan_of(spec: JobSpec, objective: Objective | None) -> Plan:
    """`objective` is `objective_of(spec)`. Raises `InvalidProblem`."""
    algorithm = algorithms.find(spec.algorithm)
    is_catalogue = objective is not None
    space = space_for(spec, objective)
    problem = Problem(
        space,
        spec.seed,
        spec.max_evaluations if spec.HasField("max_evaluations") else None,
        maximize=spec.goal == JobSpec.MAXIMIZE,
        target=spec.target if spec.HasField("target") else None,
        stall_evaluations=spec.stall_evaluations if spec.HasField("stall_evaluations") else None,
        stall_tolerance=spec.stall_tolerance,
        initial_points=[
            InitialPoint(
                each.point[:],
                outcome_of(each) if each.HasField("value") else None,
                each.earlier and not is_catalogue,
            )
            for each in spec.initial_points
        ],
        start_bounds=objective.start_bounds if objective and not spec.variables else None,
        equality_tolerance=equality_tolerance_of(spec),
        noisy=spec.noisy,
        remember=not is_catalogue or bool(space.discrete.any()),
        linear_constraints=[
            LinearConstraint(
                each.coefficients[:],
                each.lower if each.HasField("lower") else -math.inf,
                each.upper if each.HasField("upper") else math.inf,
                each.advisory and not is_catalogue,
            )
            for each in spec.linear_constraints
        ],
        rechecked=(spec.remote.rechecked_constraints, spec.remote.rechecked_equalities),
        earlier_budgets=spec.earlier_budgets[:],
    )
    settings = algorithm.configure(_plain(spec.parameters))
    return Plan(problem, algorithm, settings, objective, spec.asynchronous)


def equality_tolerance_of(spec: JobSpec) -> float:
    given = spec.remote.HasField("equality_tolerance")
    return spec.remote.equality_tolerance if given else DEFAULT_EQUALITY_TOLERANCE


def objective_of(spec: JobSpec) -> Objective | None:
    """The spec's catalogue objective, if it has one. Raises `InvalidProblem`."""
    if not spec.HasField("catalogue"):
        return None
    wanted = spec.catalogue
    dimension = wanted.dimension if wanted.HasField("dimension") else len(spec.variables) or None
    data = survey_data(wanted.survey) if wanted.HasField("survey") else None
    settings = vars(objective_settings(wanted))
    return objectives.objective(wanted.name, dimension, data=data, **settings)


def objective_settings(wanted: CatalogueObjective) -> Any:
    declaration = objectives.entry(wanted.name).parameters
    return parameters.parse(declaration, _plain(wanted.parameters), "catalogue.parameters")


def space_for(spec: JobSpec, objective: Objective | None) -> Space:
    if objective is None:
        return space_of(spec.variables)
    if not spec.variables:
        return Space([Variable(lower, upper) for lower, upper in objective.bounds])
    if len(spec.variables) != objective.dimension:
        raise InvalidProblem(
            "variables", f"{objective.name} has {objective.dimension} here; give as many, or none"
        )
    return space_of(spec.variables)


def _plain(values: Struct) -> dict[str, object]:
    """Nested values stay messages, which the parameter check then refuses."""
    plain: dict[str, object] = {}
    for name, value in values.fields.items():
        kind = value.WhichOneof("kind")
        plain[name] = None if kind in (None, "null_value") else values[name]
    return plain
