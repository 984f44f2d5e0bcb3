"""The user's objective and constraints, as one function from points to checked outcomes."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from optide.errors import InvalidAnswer, InvalidSpec, ProgramError, quote
from optide.problem.answers import (
    Outcome,
    failure,
    to_conditions,
    to_outcome,
    to_outcomes,
    to_table,
)
from optide.problem.constraints import Constraint, read_constraints
from optide.problem.options import CallOptions
from optide.problem.space import Floats, Space
from optide.transport.inline import run

_SOURCE = "the function"


class Function:
    """It travels whole to other processes, so it holds nothing of the connection."""

    def __init__(self, objective: Callable[[Any], Any], space: Space, options: CallOptions) -> None:
        if not callable(objective):
            raise InvalidSpec(f"function: give something to call, not {quote(objective)}")
        on_error = options.get("on_error", "raise")
        if on_error not in ("raise", "skip"):
            raise InvalidSpec(f"on_error: give 'raise' or 'skip', not {quote(on_error)}")
        self.skips_errors = on_error == "skip"
        self.vectorized = bool(options.get("vectorized"))
        self.constraints = read_constraints(
            options.get("constraints"), options.get("equalities"), len(space.variables)
        )
        self.is_async = any(map(is_async, [objective, *(c.function for c in self.constraints)]))
        self._objective = objective
        self._space = space

    def __call__(self, points: Floats) -> list[Outcome]:
        return run(self.outcomes(points)) if self.vectorized else [self.outcome_at(points[0])]

    def outcome_at(self, point: Floats) -> Outcome:
        if self.constraints or self.skips_errors:
            return run(self.outcomes(point[None]))[0]
        # The same without coroutines, which cost as much as a quick function.
        answer = self._objective(self._space.decode(point))
        return Outcome(answer) if isinstance(answer, float) else to_outcome(answer, _SOURCE)

    async def outcomes(self, points: Floats) -> list[Outcome]:
        """One outcome per row. Unless the function is vectorized, there is one row."""
        try:
            answer = await self._apply(self._objective, points)
            if self.vectorized:
                outcomes = to_outcomes(answer, len(points), _SOURCE)
            else:
                outcomes = [to_outcome(answer, _SOURCE)]
            if self.constraints and not all(math.isnan(each.value) for each in outcomes):
                return await self._constrained(outcomes, points)
            return outcomes
        except Exception as error:
            # A wrong shape is a mistake in the program, and would fail every point.
            if not self.skips_errors or isinstance(error, InvalidAnswer | ProgramError):
                raise
            if len(points) == 1:
                return [describe_failure(error)]
        # One bad point must not fail the rest of its batch.
        return [(await self.outcomes(point[None]))[0] for point in points]

    async def _apply(self, function: Callable[[Any], Any], points: Floats) -> Any:
        # Each function gets a copy of its own, which it may change or keep.
        space = self._space
        answer = function(
            space.decode_batch(points) if self.vectorized else space.decode(points[0])
        )
        return await answer if self.is_async and inspect.isawaitable(answer) else answer

    async def _constrained(self, outcomes: list[Outcome], points: Floats) -> list[Outcome]:
        parts = [each.split(await self._values(each, points)) for each in self.constraints]
        constraints, equalities = (np.hstack(side).tolist() for side in zip(*parts, strict=True))
        return [
            Outcome(each.value, [*each.constraints, *more], [*each.equalities, *more_equalities])
            for each, more, more_equalities in zip(outcomes, constraints, equalities, strict=True)
        ]

    async def _values(self, constraint: Constraint, points: Floats) -> Floats:
        if constraint.function is None:
            return constraint.linear(points)
        values = await self._apply(constraint.function, points)
        if self.vectorized:
            return to_table(values, len(points), constraint.name)
        return to_conditions(values, constraint.name).reshape(1, -1)


def describe_failure(error: BaseException) -> Outcome:
    return failure(f"{type(error).__name__}: {error}")


def is_async(function: object) -> bool:
    call = type(function).__call__ if callable(function) else None
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(call)
