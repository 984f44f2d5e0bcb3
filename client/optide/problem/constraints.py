"""Constraints in every accepted form, as `lower <= function(x) <= upper`."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optide.errors import InvalidAnswer, InvalidSpec, quote
from optide.parsing import is_number, to_flag
from optide.problem.options import CallOptions
from optide.problem.space import Floats, Space
from optide.problem.variables import Choice


@dataclass(frozen=True)
class Constraint:
    name: str
    lower: Floats
    upper: Floats
    function: Callable[[Any], Any] | None = None
    """Takes the user's form of a point. Without it, the constraint is linear."""
    matrix: Any = None
    keep_feasible: Any = False
    """Whether the objective must not be called where it fails; one flag, or one for each value."""

    def linear(self, numbers: Floats) -> Floats:
        """`numbers` are the variables' values, as `Space.numbers` gives them."""
        return numbers if self.matrix is None else np.asarray((self.matrix @ numbers.T).T)

    def rules_out(self, values: Floats, tolerance: float) -> NDArray[np.bool_]:
        """For each row of values, whether the objective must not be called there."""
        lower, upper = self._ends(values.shape[1])
        margin = tolerance * (lower == upper)
        is_met = (values >= lower - margin) & (values <= upper + margin)
        return np.asarray((~is_met & np.resize(self.keep_feasible, len(lower))).any(axis=1))

    def equality_rows(self) -> Iterator[tuple[Floats, float]]:
        """The coefficients and the sum of each linear equality."""
        if self.function is None and self.matrix is not None:
            lower, upper = self._ends(self.matrix.shape[0])
            for row in np.flatnonzero((lower == upper) & np.isfinite(upper)):
                yield _combination(self.matrix, np.arange(len(lower)) == row), float(upper[row])

    def _ends(self, width: int) -> tuple[Floats, Floats]:
        if self.lower.size not in (1, width):
            raise InvalidAnswer(
                f"{self.name} gave {width} values for a point, but has {self.lower.size} bounds"
            )
        return np.resize(self.lower, width), np.resize(self.upper, width)

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """The columns of `g <= 0` and of `h == 0`, from one row of values per point."""
        lower, upper = self._ends(values.shape[1])
        equal = lower == upper
        above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
        sides = (values[:, above] - upper[above], lower[below] - values[:, below])
        return np.hstack(sides), values[:, equal] - upper[equal]


def read_constraints(options: CallOptions, space: Space) -> list[Constraint]:
    """Accept functions, and SciPy's `NonlinearConstraint`, `LinearConstraint` and `Bounds`."""
    keeps_all = to_flag("keep_feasible", options.get("keep_feasible", False))
    constraints = [
        _constraint(f"{field}[{index}]", each, lower, space)
        for field, lower in (("constraints", -math.inf), ("equalities", 0.0))
        for index, each in enumerate(_listed(options.get(field)))
    ]
    if keeps_all and not constraints:
        raise InvalidSpec(
            "keep_feasible: needs functions in `constraints` or `equalities`, since those of an "
            "Answer are known only after the call"
        )
    return [replace(each, keep_feasible=True) for each in constraints] if keeps_all else constraints


def _listed(given: Any) -> Iterable[Any]:
    if given is None:
        return ()
    return given if isinstance(given, Iterable) and not isinstance(given, Mapping) else [given]


def _constraint(name: str, given: Any, lowest: float, space: Space) -> Constraint:
    if callable(given):
        return Constraint(name, np.array([lowest]), np.zeros(1), given)
    if not (hasattr(given, "lb") and hasattr(given, "ub")):
        raise InvalidSpec(
            f"{name}: give a function that is at most 0 where feasible, or SciPy's "
            f"NonlinearConstraint, LinearConstraint or Bounds, not {quote(given)}"
        )
    try:
        lower, upper = np.array(np.broadcast_arrays(given.lb, given.ub), float).reshape(2, -1)
    except (TypeError, ValueError):
        raise InvalidSpec(f"{name}: lb and ub must be numbers, or as many of each") from None
    if not (lower <= upper).all():
        raise InvalidSpec(f"{name}: no value lies between lb and ub; give the lower one first")
    # As in SciPy, a constraint's own flag says nothing of its equalities.
    keep = np.ravel(getattr(given, "keep_feasible", False)).astype(bool) & (lower != upper)
    if hasattr(given, "fun"):
        return Constraint(name, lower, upper, given.fun, keep_feasible=keep)
    matrix, dimension = getattr(given, "A", None), len(space.variables)
    width = lower.size if matrix is None else matrix.shape[1]
    if width != dimension and (matrix is not None or width != 1):
        raise InvalidSpec(f"{name}: is for {width} variables, but the problem has {dimension}")
    is_bounded = np.isfinite(lower) | np.isfinite(upper)
    if matrix is None:
        used = np.resize(is_bounded, dimension)
    else:
        used = _combination(abs(matrix), np.resize(is_bounded, matrix.shape[0])) != 0
    _check_numeric(name, space, used)
    return Constraint(name, lower, upper, matrix=matrix, keep_feasible=keep)


def _combination(matrix: Any, rows: NDArray[np.bool_]) -> Floats:
    """The sum of the marked rows of a matrix, which may be sparse."""
    return np.asarray(matrix.T @ rows.astype(np.float64)).ravel()


def _check_numeric(name: str, space: Space, used: NDArray[np.bool_]) -> None:
    for column, variable, is_used in zip(space.column_names, space.variables, used, strict=True):
        if is_used and isinstance(variable, Choice) and not all(map(is_number, variable.options)):
            raise InvalidSpec(
                f"{name}: uses {column!r}, whose options are not all numbers; give a function of "
                "the point instead"
            )
