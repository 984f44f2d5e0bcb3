"""The user's objective and constraints, as one function from points to checked outcomes."""

import inspect
import math
import os
import time
from collections.abc import Awaitable, Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optide.errors import InvalidAnswer, InvalidSpec, ProgramError, notices, quote
from optide.evaluation.exits import check_exit
from optide.problem.answers import (
    Outcome,
    failure,
    in_points_order,
    to_conditions,
    to_outcome,
    to_outcomes,
    to_table,
)
from optide.problem.constraints import Constraint, read_constraints
from optide.problem.options import CallOptions
from optide.problem.space import Floats, Space
from optide.problem.tables import UnclearOrder
from optide.transport.inline import run

Flags = NDArray[np.bool_]
Evaluate = Callable[[Floats], Awaitable[list[Outcome]]]

_SOURCE = "the function"
_MOST_UNCLEAR_BATCHES = 2  # Each is evaluated twice.
_RULED_OUT = Outcome(math.nan, ruled_out=True)


class Function:
    """It travels whole to other processes, so it holds nothing of the connection."""

    def __init__(
        self, objective: Callable[[Any], Any], space: Space, options: CallOptions, tolerance: float
    ) -> None:
        if not callable(objective):
            raise InvalidSpec(f"function: give something to call, not {quote(objective)}")
        on_error = options.get("on_error", "raise")
        if on_error not in ("raise", "skip"):
            raise InvalidSpec(f"on_error: give 'raise' or 'skip', not {quote(on_error)}")
        self.skips_errors = on_error == "skip"
        self.vectorized = bool(options.get("vectorized"))
        self.constraints = read_constraints(options, space, tolerance)
        self._guards = [each for each in self.constraints if np.any(each.keep_feasible)]
        self._tolerance = tolerance
        self.is_async = any(map(is_async, [objective, *(c.function for c in self.constraints)]))
        self._objective = objective
        self._space = space
        self._unclear_batches = 0

    def __call__(self, points: Floats) -> list[Outcome]:
        """For a pool. The call times itself, since its caller would count the wait for it too."""
        began = time.perf_counter()
        outcomes = self.untimed(points)
        share = (time.perf_counter() - began) / len(points)
        return [each._replace(duration_seconds=share) for each in outcomes]

    def untimed(self, points: Floats) -> list[Outcome]:
        return run(self.outcomes(points)) if self.vectorized else [self.outcome_at(points[0])]

    def outcome_at(self, point: Floats) -> Outcome:
        if self.constraints or self.skips_errors:
            return run(self.outcomes(point[None]))[0]
        # The same without coroutines, which cost as much as a quick function.
        pid = os.getpid()
        try:
            answer = self._objective(self._space.decode(point))
        except SystemExit as request:
            check_exit(request, pid, is_skipped=False)
            raise
        return Outcome(answer) if isinstance(answer, float) else to_outcome(answer, _SOURCE)

    async def outcomes(self, points: Floats) -> list[Outcome]:
        """One outcome per row. Unless the function is vectorized, there is one row."""
        if not self.constraints:
            return await self._skipping_errors(self._objective_at, points)
        return await self._skipping_errors(self._constrained_at, points)

    async def constraints_at(self, points: Floats, has_failed: Flags) -> list[Outcome]:
        """The constraint functions alone, at any number of points. NaN marks where they fail."""

        succeeded = {point.tobytes() for point in points[~has_failed]}

        async def at(some: Floats) -> list[Outcome]:
            blank = [Outcome(0.0 if each.tobytes() in succeeded else math.nan) for each in some]
            return await self._with_constraints(blank, some, {})

        outcomes = []
        size = len(points) if self.vectorized and not self.skips_errors else 1
        for first in range(0, len(points), size):
            outcomes += await self._skipping_errors(at, points[first : first + size])
        return outcomes

    async def _skipping_errors(self, evaluate: Evaluate, points: Floats) -> list[Outcome]:
        pid = os.getpid()
        try:
            if len(points) == 1 or self._unclear_batches < _MOST_UNCLEAR_BATCHES:
                return await evaluate(points)
        except SystemExit as request:
            check_exit(request, pid, is_skipped=self.skips_errors)
            if len(points) == 1:
                return [describe_failure(request)]
        except UnclearOrder as error:  # One point has no order.
            self._unclear_batches += 1
            if self._unclear_batches == _MOST_UNCLEAR_BATCHES:
                notices.warning("%s. The function now gets one point at a time", error)
        except Exception as error:
            # A wrong shape is a mistake in the program, and would fail every point.
            if not self.skips_errors or isinstance(error, InvalidAnswer | ProgramError):
                raise
            if len(points) == 1:
                return [describe_failure(error)]
        # One bad point must not fail the rest of its batch.
        return [(await self._skipping_errors(evaluate, point[None]))[0] for point in points]

    async def _objective_at(self, points: Floats) -> list[Outcome]:
        answer = await self._apply(self._objective, points)
        if self.vectorized:
            return to_outcomes(answer, len(points), _SOURCE)
        return [to_outcome(answer, _SOURCE)]

    async def _constrained_at(self, points: Floats) -> list[Outcome]:
        """The constraints that can rule a point out, then the objective, then the others."""
        known: dict[str, Floats] = {}
        ruled_out = np.zeros(len(points), dtype=np.bool_)
        for guard in self._guards:
            known[guard.name] = await self._values_where_defined(guard, points, ruled_out)
            ruled_out = ruled_out | guard.rules_out(known[guard.name], self._tolerance)
        allowed = points[~ruled_out]
        answers = await self._skipping_errors(self._objective_at, allowed) if len(allowed) else []
        answered = iter(answers)
        outcomes = [_RULED_OUT if each else next(answered) for each in ruled_out]
        return await self._with_constraints(outcomes, points, known)

    async def _apply(self, function: Callable[[Any], Any], points: Floats) -> Any:
        # Each function gets a copy of its own, which it may change or keep.
        space = self._space
        answer = function(
            space.decode_batch(points) if self.vectorized else space.decode(points[0])
        )
        if self.is_async and inspect.isawaitable(answer):
            answer = await answer
        if self.vectorized:
            return in_points_order(answer, len(points), lambda: space.columns(points))
        return answer

    async def _with_constraints(
        self, outcomes: list[Outcome], points: Floats, known: dict[str, Floats]
    ) -> list[Outcome]:
        has_failed = np.array([not math.isfinite(each.value) for each in outcomes])
        parts = [
            each.split(
                known[each.name]
                if each.name in known
                else await self._values_where_defined(each, points, has_failed)
            )
            for each in self.constraints
        ]
        constraints, equalities = (np.hstack(side).tolist() for side in zip(*parts, strict=True))
        return [
            each._replace(
                constraints=[*each.constraints, *more],
                equalities=[*each.equalities, *more_equalities],
            )
            for each, more, more_equalities in zip(outcomes, constraints, equalities, strict=True)
        ]

    async def _values_where_defined(
        self, constraint: Constraint, points: Floats, has_failed: Flags
    ) -> Floats:
        """Where a point has failed or is ruled out, a constraint may be undefined too."""
        try:
            return await self._values(constraint, points)
        except Exception as error:
            if isinstance(error, UnclearOrder) or not has_failed.any():
                raise
        if has_failed.all():
            return np.full((len(points), constraint.lower.size), np.nan)
        some = await self._values(constraint, points[~has_failed])
        values = np.full((len(points), some.shape[1]), np.nan)
        values[~has_failed] = some
        return values

    async def _values(self, constraint: Constraint, points: Floats) -> Floats:
        if constraint.function is None:
            return constraint.linear(self._space.numbers(points))
        values = await self._apply(constraint.function, points)
        values = constraint.arranged(values, is_batch=self.vectorized)
        if self.vectorized:
            return to_table(values, len(points), constraint.name)
        return to_conditions(values, constraint.name).reshape(1, -1)


def describe_failure(error: BaseException) -> Outcome:
    return failure(f"{type(error).__name__}: {error}")


def is_async(function: object) -> bool:
    call = type(function).__call__ if callable(function) else None
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(call)
