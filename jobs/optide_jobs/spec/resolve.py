"""Checks a submitted spec, and fills in its defaults."""

from dataclasses import dataclass
from typing import Any

from google.protobuf.duration_pb2 import Duration
from google.protobuf.struct_pb2 import Struct

from optide.problem.bounds import ALL_FIXED
from optide.v1.job_pb2 import Job
from optide.v1.spec_pb2 import JobSpec, Range
from optide_engine import algorithms
from optide_engine.errors import InvalidProblem, quote
from optide_engine.in_process import generate_seed
from optide_engine.objectives.base import Objective
from optide_engine.problem import EVALUATIONS_PER_VARIABLE
from optide_jobs.answers import describe_shape, outcome_of
from optide_jobs.limits import Limits
from optide_jobs.spec.plan import (
    Plan,
    equality_tolerance_of,
    objective_of,
    objective_settings,
    plan_of,
)
from optide_jobs.spec.variables import Variables

_REMOTE_EVALUATIONS_PER_VARIABLE = 1_000
_CHOICES = 100
_MOST_EVALUATIONS = 10**15  # Redis's Lua counts in floats.
_MOST_EXTENSIONS = 10_000
_LONGEST_SECONDS = 10 * 365 * 86_400
_LONGEST_LABEL_KEY, _LONGEST_TEXT = 128, 1_024
_MOST_SHOWN_BYTES = 1_500_000  # With its best by name, a job must fit gRPC's default 4 MiB.
_MOST_SHOWN_BULK = 64_000
_MOST_LINEAR, _MOST_COEFFICIENTS = 100, 100_000


@dataclass(frozen=True)
class Resolved:
    """A spec that a worker can run."""

    spec: JobSpec
    shown: JobSpec
    """The spec without its bulk; the same object if it has none."""
    plan: Plan
    shape: str
    """How many constraints and equalities its answers have, if that is known yet."""

    def new_job(self, origin: str = "") -> Job:
        """What never changes about its job. `origin` says where a warm start came from."""
        objective = self.plan.objective
        has_own_optimum = objective and self.spec.goal == JobSpec.MINIMIZE
        is_fixed = self.plan.problem.space.size == 1
        notices = (objective and objective.notice, origin, is_fixed and ALL_FIXED)
        return Job(
            spec=self.shown,
            spec_abridged=self.shown is not self.spec,
            notice=" ".join(each for each in notices if each),
            optimum_value=objective.optimum_value if objective and has_own_optimum else None,
        )


def resolve(submitted: JobSpec, limits: Limits) -> Resolved:
    """Raises `InvalidProblem`. The cheap checks of size come first."""
    spec = JobSpec()
    spec.CopyFrom(submitted)
    spec.DiscardUnknownFields()
    check_sizes(spec, limits)
    _check_labels(spec)
    _check_kind(spec)
    objective = objective_of(spec)
    _fill_defaults(spec, objective)
    _place_named_points(spec)
    if spec.asynchronous:
        _prepare_asynchronous(spec)
    plan = plan_of(spec, objective)
    _check_plan(spec, plan, limits)
    _write_settings(plan.settings, spec.parameters)
    shown = _abridged(spec)
    _check_size("variables", shown.ByteSize(), _MOST_SHOWN_BYTES, "bytes of names and choices")
    return Resolved(spec, shown, plan, _shape(spec, limits))


def check_duration(field: str, duration: Duration, *, may_be_zero: bool = False) -> int:
    """A duration in milliseconds, rounded up. Raises `InvalidProblem`."""
    nanoseconds = duration.seconds * 10**9 + duration.nanos
    if not (0 if may_be_zero else 1) <= nanoseconds <= _LONGEST_SECONDS * 10**9:
        least = "0 or more" if may_be_zero else "more than 0"
        raise InvalidProblem(field, f"must be {least}, and at most ten years")
    return -(-nanoseconds // 10**6)


def _check_size(field: str, size: int, most: int, unit: str) -> None:
    if size > most:
        raise InvalidProblem(field, f"{size:,} {unit} is over the limit; use at most {most:,}")


def check_sizes(spec: JobSpec, limits: Limits) -> None:
    _check_size("variables", len(spec.variables), limits.variables, "variables")
    _check_size("catalogue.dimension", spec.catalogue.dimension, limits.variables, "variables")
    _check_size("labels", len(spec.labels), limits.labels, "labels")
    _check_size("initial_points", len(spec.initial_points), limits.initial_points, "points")
    _check_size("max_evaluations", spec.max_evaluations, _MOST_EVALUATIONS, "evaluations")
    _check_size("earlier_budgets", len(spec.earlier_budgets), _MOST_EXTENSIONS, "extensions")
    _check_size("comparison.prompt", len(spec.comparison.prompt), _LONGEST_TEXT, "characters")
    _check_size("linear_constraints", len(spec.linear_constraints), _MOST_LINEAR, "constraints")
    coefficients = sum(len(each.coefficients) for each in spec.linear_constraints)
    _check_size("linear_constraints", coefficients, _MOST_COEFFICIENTS, "coefficients")
    described = sum(variable.ByteSize() for variable in spec.variables)
    _check_size("variables", described, _MOST_SHOWN_BYTES, "bytes of names and choices")
    remarked = sum(source.ByteSize() + 1 for source in spec.started_from)
    _check_size("started_from", remarked, _MOST_SHOWN_BULK, "bytes of names and remarks")
    if spec.HasField("max_duration"):
        check_duration("max_duration", spec.max_duration)
    if spec.remote.HasField("evaluation_timeout"):
        check_duration("remote.evaluation_timeout", spec.remote.evaluation_timeout)


def _check_labels(spec: JobSpec) -> None:
    for key, value in spec.labels.items():
        if not key or "=" in key:
            raise InvalidProblem("labels", f"the key {quote(key)} is empty or has '='; rename it")
        _check_size("labels", len(key), _LONGEST_LABEL_KEY, "characters in a key")
        _check_size("labels", len(value), _LONGEST_TEXT, "characters in a value")


def _check_kind(spec: JobSpec) -> None:
    if not spec.WhichOneof("objective"):
        raise InvalidProblem("spec", "has no objective; give `catalogue`, `remote` or `comparison`")
    if spec.goal not in JobSpec.Goal.values():
        raise InvalidProblem("goal", "must be MINIMIZE or MAXIMIZE")
    if spec.earlier_budgets and not spec.HasField("max_evaluations"):  # A default would hide it.
        raise InvalidProblem("earlier_budgets", "need a max_evaluations; give one above them")
    if spec.asynchronous and not spec.HasField("remote"):
        kind = spec.WhichOneof("objective")
        raise InvalidProblem(
            "asynchronous", f"a {kind} job has no evaluators to keep busy; leave this out"
        )
    if spec.HasField("comparison"):
        if spec.earlier_budgets:
            raise InvalidProblem("earlier_budgets", "a comparison job has none; leave them out")
        if spec.linear_constraints:
            raise InvalidProblem("linear_constraints", "a comparison job has none; leave them out")
        rules = [field for field in ("target", "stall_evaluations") if spec.HasField(field)]
        for field in rules + ["noisy"] * spec.noisy:
            raise InvalidProblem(field, "a comparison job has no values; leave this out")


def _fill_defaults(spec: JobSpec, objective: Objective | None) -> None:
    is_comparison = spec.HasField("comparison")
    spec.algorithm = spec.algorithm.lower() or ("ide" if is_comparison else algorithms.DEFAULT)
    spec.goal = spec.goal or JobSpec.MINIMIZE
    if not spec.HasField("seed"):
        spec.seed = generate_seed()
    if spec.HasField("remote"):
        spec.remote.equality_tolerance = equality_tolerance_of(spec)
    if objective:
        _fill_catalogue(spec, objective)
    if spec.HasField("max_evaluations") or spec.HasField("max_duration"):
        return
    if objective:
        spec.max_evaluations = EVALUATIONS_PER_VARIABLE * objective.dimension
    else:
        remote_budget = _REMOTE_EVALUATIONS_PER_VARIABLE * len(spec.variables)
        spec.max_evaluations = _CHOICES if is_comparison else remote_budget


def _fill_catalogue(spec: JobSpec, objective: Objective) -> None:
    _write_settings(objective_settings(spec.catalogue), spec.catalogue.parameters)
    spec.catalogue.name = spec.catalogue.name.lower()
    spec.catalogue.dimension = objective.dimension
    if objective.variable_names and not spec.variables:
        for name, (lower, upper) in zip(objective.variable_names, objective.bounds, strict=True):
            spec.variables.add(name=name, real=Range(lower=lower, upper=upper))


def _write_settings(settings: Any, into: Struct) -> None:
    into.Clear()
    into.update({name: value for name, value in vars(settings).items() if value is not None})


def _place_named_points(spec: JobSpec) -> None:
    variables = Variables(spec.variables)
    for index, initial in enumerate(spec.initial_points):
        field = f"initial_points[{index}]"
        if initial.HasField("variables"):
            if initial.point:
                raise InvalidProblem(field, "has both `point` and `variables`; give one")
            initial.point.extend(variables.point(initial.variables, f"{field}.variables"))
            initial.ClearField("variables")
        if initial.HasField("value") and spec.HasField("comparison"):
            raise InvalidProblem(field, "a comparison job has no values; leave out `value`")


def _prepare_asynchronous(spec: JobSpec) -> None:
    if not algorithms.find(spec.algorithm).asynchronous:
        able = ", ".join(name for name in algorithms.names() if algorithms.find(name).asynchronous)
        raise InvalidProblem(
            "asynchronous",
            f"{spec.algorithm} works only in batches; leave this out, or use one of {able}",
        )
    if "parallelism" in spec.parameters.fields:  # It sizes batches, and there are none.
        del spec.parameters.fields["parallelism"]


def _check_plan(spec: JobSpec, plan: Plan, limits: Limits) -> None:
    if spec.HasField("comparison") and not plan.algorithm.takes_choices:
        raise InvalidProblem("algorithm", f"{spec.algorithm} needs values; a person needs `ide`")
    if plan.coordinates > limits.coordinates:
        raise InvalidProblem(
            "parameters.population_size",
            f"{spec.algorithm} would hold {plan.coordinates:,} numbers (population times "
            f"dimension, at least 50), and the limit is {limits.coordinates:,}; use a smaller "
            "population, fewer variables or another algorithm",
        )


def _shape(spec: JobSpec, limits: Limits) -> str:
    """The counts that the spec states, or that its known points imply."""
    remote = spec.remote
    counts = None
    if remote.HasField("constraint_count") or remote.HasField("equality_count"):
        counts = (remote.constraint_count, remote.equality_count)
    elif spec.HasField("catalogue"):
        counts = (0, 0)
    for index, initial in enumerate(spec.initial_points):
        own = outcome_of(initial).counts
        if initial.earlier and spec.HasField("remote"):  # The engine fits it to the answers.
            _check_size(f"initial_points[{index}]", sum(own), 2 * limits.constraints, "constraints")
        elif initial.HasField("value") and initial.value * 0 == 0:
            if own != (counts := counts or own):
                raise InvalidProblem(
                    f"initial_points[{index}]",
                    f"has {describe_shape(own)}; give {describe_shape(counts)}, or no `value`",
                )
        else:
            del initial.constraints[:], initial.equalities[:]
    if min(remote.rechecked_constraints, remote.rechecked_equalities) < 0:
        raise InvalidProblem("remote", "a count of rechecked constraints must be 0 or more")
    if counts is None:
        return ""
    if min(counts) < 0:
        raise InvalidProblem("remote", "a count of constraints or equalities must be 0 or more")
    _check_size("remote", sum(counts), limits.constraints, "constraints and equalities")
    return describe_shape(counts)


def _abridged(spec: JobSpec) -> JobSpec:
    has_long_survey = spec.catalogue.survey.ByteSize() > _MOST_SHOWN_BULK
    has_long_start = sum(each.ByteSize() for each in spec.initial_points) > _MOST_SHOWN_BULK
    if not (has_long_survey or has_long_start):
        return spec
    shown = JobSpec()
    shown.CopyFrom(spec)
    if has_long_survey:
        shown.catalogue.ClearField("survey")
    if has_long_start:
        shown.ClearField("initial_points")
    return JobSpec.FromString(shown.SerializeToString())  # A cleared message keeps its memory.
