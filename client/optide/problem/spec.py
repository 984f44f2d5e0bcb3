"""A `JobSpec` from Python's arguments. Only types are checked here; the server checks the rest."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from google.protobuf import struct_pb2

from optide.errors import InvalidAnswer, InvalidSpec, quote
from optide.parsing import to_list, to_mapping, to_text
from optide.problem.answers import Outcome, to_outcome
from optide.problem.arrays import without_tensor
from optide.problem.constraints import Constraint
from optide.problem.options import CHECKS, SubmitOptions, checked
from optide.problem.space import Space
from optide.problem.tables import beside, is_table, rows_of
from optide.problem.values import to_duration, to_scalar, to_value
from optide.programs.outputs import Output
from optide.survey import Survey
from optide.v1 import spec_pb2, survey_pb2
from optide.warm_start.merging import named_jobs, set_named_jobs
from optide.warm_start.sources import set_warm_start

_MOST_LINEAR, _MOST_COEFFICIENTS = 100, 100_000  # The API's limits.
_PER_POINT = "a list with one entry per point"


@dataclass(frozen=True)
class Comparison:
    """An objective that is a person's taste.

    `prompt` is the question to show. With `previews`, the web page waits for the pictures that
    `Job.render` attaches.
    """

    prompt: str = ""
    previews: bool = False


Objective = str | Comparison | spec_pb2.JobSpec | None


def build_spec(
    objective: Objective,
    space: Space | None,
    options: SubmitOptions,
    outputs: Sequence[Output] = (),
) -> spec_pb2.JobSpec:
    """The spec of a job. Given a ready one, the other arguments replace its fields.

    The limits of a program's `outputs` apply to the rows of a warm start.
    """
    spec = _with_objective(objective)
    if space is not None:
        del spec.variables[:]
        spec.variables.extend(space.messages())
    for name, value in options.items():
        if name in _PLACES:
            _set(spec, name, value)
    if "maximize" in options:
        spec.goal = spec.MAXIMIZE if checked("maximize", options["maximize"]) else spec.MINIMIZE
    if "initial_points" in options or "initial_values" in options:
        del spec.initial_points[:]
        spec.initial_points.extend(_initial_points(space or Space.from_spec(spec), options))
    if "warm_start" in options:
        set_warm_start(spec, space, options, outputs)
    if "name" in options and not options.get("fresh"):
        # A fresh job may start from the one that had its name, which afterwards is itself.
        set_named_jobs(spec, [job for job in named_jobs(spec) if job != options["name"]])
    return spec


def set_parallelism(spec: spec_pb2.JobSpec, workers: int) -> None:
    """Tell `auto` how many calls run at once, so that its batches are wide enough."""
    makes_batches = spec.algorithm.lower() in ("", "auto") and not spec.asynchronous
    if workers > 1 and makes_batches and "parallelism" not in spec.parameters:
        spec.parameters["parallelism"] = workers


def add_linear_equalities(spec: spec_pb2.JobSpec, constraints: Iterable[Constraint]) -> None:
    """Tell the search of those that it can repair points to meet. The answers still report them."""
    is_category = np.array([not _is_numeric(each) for each in spec.variables])
    rows = (row for each in constraints for row in each.equality_rows())
    usable = (row for row in rows if not row[0][is_category].any() and np.isfinite(row[0]).all())
    most = min(_MOST_LINEAR, _MOST_COEFFICIENTS // len(spec.variables))
    for coefficients, total in itertools.islice(usable, most):
        spec.linear_constraints.add(
            coefficients=coefficients.tolist(), lower=total, upper=total, advisory=True
        )


def _is_numeric(variable: spec_pb2.Variable) -> bool:
    choices = variable.categorical.choices
    return all(
        each.HasField("number_value") and abs(each.number_value) <= 1e150 for each in choices
    )


def _with_objective(objective: object) -> spec_pb2.JobSpec:
    spec = spec_pb2.JobSpec()
    if isinstance(objective, spec_pb2.JobSpec):
        spec.CopyFrom(objective)
    elif isinstance(objective, str):
        spec.catalogue.name = to_text("objective", objective)
    elif isinstance(objective, Comparison):
        spec.comparison.prompt = to_text("prompt", objective.prompt)
        spec.comparison.previews = bool(objective.previews)
    elif objective is None:
        spec.remote.SetInParent()
    else:
        raise InvalidSpec(
            f"objective: give a catalogue name, a Comparison or a JobSpec, not {quote(objective)}; "
            "for a function, use minimize, or submit(bounds=...) and then evaluate"
        )
    return spec


def _set(spec: spec_pb2.JobSpec, option: str, value: object) -> None:
    kind, _, name = _PLACES[option].rpartition(".")
    if kind and spec.WhichOneof("objective") != kind:
        raise InvalidSpec(f"{option}: only a {kind} objective has this; leave it out")
    message: Any = getattr(spec, kind) if kind else spec
    message.ClearField(name)
    if option in CHECKS:
        value = checked(option, value)
    if option in _TO_MESSAGE:
        value = _TO_MESSAGE[option](option, value)
    message.MergeFrom(type(message)(**{name: value}))


def _initial_points(space: Space, options: SubmitOptions) -> list[spec_pb2.InitialPoint]:
    given = without_tensor(options.get("initial_points", ()))
    points = rows_of(given) if is_table(given) else to_list("initial_points", given, _PER_POINT)
    known = beside(options.get("initial_values", [None] * len(points)), given, "initial_values")
    if is_table(known):
        known = [row.values for row in rows_of(known)]
    values = to_list("initial_values", without_tensor(known), _PER_POINT)
    if len(values) != len(points):
        raise InvalidSpec(
            f"initial_values: has {len(values)} for {len(points)} initial points; give one for "
            "each, None where it is not known"
        )
    return [
        _initial_point(space.encode(point, f"initial_points[{index}]"), _known(value, index))
        for index, (point, value) in enumerate(zip(points, values, strict=True))
    ]


def _known(value: object, index: int) -> Outcome | None:
    try:
        return None if value is None else to_outcome(value, f"initial_values[{index}]")
    except InvalidAnswer as error:
        raise InvalidSpec(str(error)) from None


def _initial_point(point: list[float], outcome: Outcome | None) -> spec_pb2.InitialPoint:
    return spec_pb2.InitialPoint(point=point, **(outcome.numbers() if outcome else {}))


def check_known_constraints(spec: spec_pb2.JobSpec) -> None:
    """In a constrained problem, a value alone would pass an infeasible point off as feasible."""
    for index, point in enumerate(spec.initial_points):
        known = point.HasField("value") and math.isfinite(point.value)
        if known and not (point.earlier or point.constraints or point.equalities):
            raise InvalidSpec(
                f"initial_values[{index}]: the problem has constraints, so give "
                "optide.Answer(value, constraints=[...]), or None to have the point evaluated"
            )


def _labels(field: str, value: object) -> dict[str, str]:
    labels = to_mapping(field, value)
    return {key: to_text(f"{field}[{key!r}]", each) for key, each in labels.items()}


def _struct(field: str, value: object) -> struct_pb2.Struct:
    fields = {
        key: to_value(to_scalar(f"{field}.{key}", each))
        for key, each in to_mapping(field, value).items()
        if each is not None
    }
    return struct_pb2.Struct(fields=fields)


def _survey(field: str, value: object) -> survey_pb2.Survey:
    if isinstance(value, Survey):
        return value.to_proto()
    if not isinstance(value, survey_pb2.Survey):
        raise InvalidSpec(f"{field}: give an optide.Survey, not {quote(value)}")
    return value


_PLACES = {
    **{name: name for name in ("algorithm", "parameters", "seed", "noisy", "labels", "target")},
    **{name: name for name in ("max_evaluations", "max_duration", "asynchronous")},
    **{name: name for name in ("stall_evaluations", "stall_tolerance")},
    **{name: f"remote.{name}" for name in ("equality_tolerance", "evaluation_timeout")},
    **{name: f"catalogue.{name}" for name in ("dimension", "survey")},
    "objective_parameters": "catalogue.parameters",
}
"""Each option's place in a spec."""

_TO_MESSAGE: dict[str, Callable[[str, Any], Any]] = {
    "parameters": _struct,
    "objective_parameters": _struct,
    "max_duration": to_duration,
    "evaluation_timeout": to_duration,
    "labels": _labels,
    "survey": _survey,
}
