"""The arguments of `minimize`, checked: the same for a server and for a search in process."""

import math
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from optide.errors import InvalidSpec
from optide.evaluation.calls import Evaluation, prepare_evaluation
from optide.observer import check_callback
from optide.problem import fingerprints
from optide.problem.options import CallOptions, SolveOptions, SubmitOptions, among
from optide.problem.resuming import check_same_problem
from optide.problem.space import Space
from optide.problem.spec import (
    add_linear_equalities,
    build_spec,
    check_known_constraints,
    set_parallelism,
)
from optide.programs.program import Program
from optide.v1 import spec_pb2

Solvable = Callable[[Any], Any] | str


class Problem:
    """Making one refuses a bad argument before there is a job. `resumed` is that job's spec."""

    def __init__(
        self,
        objective: Solvable,
        space: Space | None,
        options: SolveOptions,
        *,
        has_loop: bool,
        resumed: spec_pb2.JobSpec | None = None,
    ) -> None:
        _check_objective(objective)
        calling: CallOptions = among(options, CallOptions)
        name = objective if isinstance(objective, str) else None
        self.outputs = objective.outputs if isinstance(objective, Program) else []
        settings: SubmitOptions = among({"maximize": False, **options}, SubmitOptions)
        self.spec = build_spec(name, space, settings, self.outputs)
        if resumed:
            check_same_problem(self.spec, resumed)
        self.shows_progress = bool(calling.get("progress"))
        self.callback = calling.get("callback")
        check_callback(self.callback, has_loop=has_loop)
        self.fingerprints: dict[str, str] = {}
        self.evaluation: Evaluation | None = None
        """How to call the user's function; `None` for a catalogue objective."""
        if isinstance(objective, str):
            for option in calling.keys() - {"progress", "callback"}:
                raise InvalidSpec(f"{option}: is for a function of your own; leave it out")
            return
        if not space:
            raise InvalidSpec("bounds: there are none; give (lower, upper) for each variable")
        spec = resumed or self.spec
        self.evaluation = prepare_evaluation(objective, spec, space, calling, has_loop=has_loop)
        self.fingerprints = fingerprints.of_function(objective)
        self.fingerprints |= fingerprints.of_constraints(self.evaluation.function.constraints)
        if self.evaluation.function.constraints:
            check_known_constraints(self.spec)
            add_linear_equalities(self.spec, self.evaluation.function.constraints)
        set_parallelism(self.spec, self.evaluation.caller.workers)

    @property
    def has_constraint_functions(self) -> bool:
        return bool(self.evaluation and self.evaluation.function.constraints)

    async def recheck_known_points(self) -> None:
        """Run the constraint functions on points with known values, as they may have changed."""
        known = [
            each
            for each in self.spec.initial_points
            if each.earlier or (each.HasField("value") and math.isfinite(each.value))
        ]
        if not (known and self.evaluation and self.has_constraint_functions):
            return
        points = np.array([each.point for each in known])
        has_failed = ~np.isfinite([each.value for each in known])
        outcomes = await self.evaluation.function.constraints_at(points, has_failed)
        for point, outcome in zip(known, outcomes, strict=True):
            if not point.earlier:  # It was given with all of them, the functions' last.
                del point.constraints[max(0, len(point.constraints) - len(outcome.constraints)) :]
                del point.equalities[max(0, len(point.equalities) - len(outcome.equalities)) :]
            point.constraints.extend(outcome.constraints)
            point.equalities.extend(outcome.equalities)
            if math.isnan(outcome.value):
                point.value = math.nan
            else:
                self.spec.remote.rechecked_constraints = len(outcome.constraints)
                self.spec.remote.rechecked_equalities = len(outcome.equalities)


def _check_objective(objective: object) -> None:
    """Name the fix for what is meant as a problem file, or as a command."""
    text = objective if isinstance(objective, str) else ""
    if isinstance(objective, Mapping | os.PathLike) or text.lower().endswith(".toml"):
        raise InvalidSpec(
            "function: for a problem file, call minimize(**optide.read_problem(path))"
        )
    if "{" in text or text.startswith("./"):
        raise InvalidSpec("function: for an executable, give optide.Program(command)")
