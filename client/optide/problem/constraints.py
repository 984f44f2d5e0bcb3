"""Constraints in every accepted form, as `lower <= function(x) <= upper`."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optide.errors import InvalidAnswer, InvalidSpec, quote
from optide.parsing import is_number, to_flag
from optide.problem.arrays import NotReal, to_float, to_floats
from optide.problem.options import DEFAULTS, CallOptions
from optide.problem.space import Floats, Space
from optide.problem.tables import Record, index_of, is_table, record_of
from optide.problem.variables import Choice, Variable

_TINY, _FINEST = 1e-2, 1e-9  # As in the API's `LinearConstraint`.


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
    labels: Any = None
    """The names of its values, if its bounds have names."""
    units: Any = 1.0
    """What each of its equalities is measured in."""

    def arranged(self, values: Any, *, is_batch: bool) -> Any:
        """Its function's values in the order of its bounds, if both have names."""
        if not self.labels:
            return values
        if is_batch:
            return values[self.labels] if is_table(values) and _has(values, self.labels) else values
        record = record_of(values)
        return record.pick(self.labels) if record and record.is_for(self.labels) else values

    def linear(self, numbers: Floats) -> Floats:
        """`numbers` are the variables' values, as `Space.numbers` gives them."""
        if self.matrix is None:
            return numbers
        if np.isfinite(numbers).all():
            return np.asarray((self.matrix @ numbers.T).T)
        with np.errstate(invalid="ignore"):  # An infinite option counts only in rows that use it.
            rows = [_weighted(self.matrix, each) for each in numbers]
        return np.array(rows)

    def rules_out(self, values: Floats, tolerance: float) -> NDArray[np.bool_]:
        """For each row of values, whether the objective must not be called there."""
        lower, upper = self._ends(values.shape[1])
        margin = tolerance * self.units * (lower == upper)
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
        units = np.resize(self.units, len(equal))[equal]
        above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
        sides = (values[:, above] - upper[above], lower[below] - values[:, below])
        return np.hstack(sides), (values[:, equal] - upper[equal]) / units


def read_constraints(options: CallOptions, space: Space, tolerance: float) -> list[Constraint]:
    """Accept functions, and SciPy's `NonlinearConstraint`, `LinearConstraint` and `Bounds`."""
    keeps_all = to_flag("keep_feasible", options.get("keep_feasible", False))
    constraints = [
        _constraint(f"{field}[{index}]", each, lower, space)
        for field, lower in (("constraints", -math.inf), ("equalities", 0.0))
        for index, each in enumerate(_listed(options.get(field)))
    ]
    if tolerance == DEFAULTS["equality_tolerance"]:
        constraints = [_on_its_own_scale(each, space) for each in constraints]
    if keeps_all and not constraints:
        raise InvalidSpec(
            "keep_feasible: needs functions in `constraints` or `equalities`, since those of an "
            "Answer are known only after the call"
        )
    return [replace(each, keep_feasible=True) for each in constraints] if keeps_all else constraints


def _on_its_own_scale(constraint: Constraint, space: Space) -> Constraint:
    """A linear equality of tiny numbers counts in shares of its size, or anything would meet it."""
    if constraint.function is not None or (constraint.lower < constraint.upper).all():
        return constraint
    ends = np.array([_number_ends(each) for each in space.variables]).T
    weights = (
        constraint
        if constraint.matrix is None
        else replace(constraint, matrix=abs(constraint.matrix))
    )
    spans, largest = weights.linear(np.array([np.ptp(ends, axis=0), np.abs(ends).max(axis=0)]))
    sizes = np.array([spans, np.resize(np.abs(constraint.upper), len(spans))])
    units = np.maximum(np.where(sizes > 0, sizes, 1.0).min(axis=0), _FINEST * largest)
    return replace(constraint, units=np.where(units < _TINY, units, 1.0))


def _number_ends(variable: Variable) -> tuple[float, float]:
    if not isinstance(variable, Choice):
        return variable.lower, variable.upper
    numbers = [to_float(each) or 0.0 for each in variable.options if is_number(each)]
    finite = list(filter(math.isfinite, numbers))
    return min(finite, default=0.0), max(finite, default=0.0)


def _weighted(matrix: Any, numbers: Floats) -> Floats:
    sums = np.asarray(matrix @ np.where(np.isfinite(numbers), numbers, 0.0))
    for column in np.flatnonzero(~np.isfinite(numbers)):
        weights = _combination(matrix.T, np.arange(len(numbers)) == column)
        sums += np.where(weights != 0, weights * numbers[column], 0.0)
    return sums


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
    matrix = getattr(given, "A", None)
    labels = index_of(matrix) or index_of(given.lb) or index_of(given.ub)
    if matrix is None and not hasattr(given, "fun"):
        ends = [space.arranged(end, name) for end in (given.lb, given.ub)]
    else:
        ends = [_by_labels(end, labels) for end in (given.lb, given.ub)]
    try:
        lower, upper = np.array(np.broadcast_arrays(*map(to_floats, ends))).reshape(2, -1)
    except (NotReal, ValueError):
        raise InvalidSpec(f"{name}: lb and ub must be numbers, or as many of each") from None
    if not (lower <= upper).all():
        raise InvalidSpec(f"{name}: no value lies between lb and ub; give the lower one first")
    # As in SciPy, a constraint's own flag says nothing of its equalities.
    keep = np.ravel(getattr(given, "keep_feasible", False)).astype(bool) & (lower != upper)
    if hasattr(given, "fun"):
        return Constraint(name, lower, upper, given.fun, keep_feasible=keep, labels=labels)
    matrix, dimension = _matrix(name, matrix, space), len(space.variables)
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


def _has(table: Any, columns: list[Any]) -> bool:
    return Record(list(table.columns), []).is_for(columns)


def _by_labels(end: Any, labels: list[Any] | None) -> Any:
    record = record_of(end)
    return record.pick(labels) if record and labels and record.is_for(labels) else end


def _matrix(name: str, given: Any, space: Space) -> Any:
    """A sparse matrix stays as it is. A table's columns are put in the variables' order."""
    if given is None or hasattr(given, "nnz"):
        return given
    try:
        matrix = np.atleast_2d(to_floats(given))
    except NotReal:
        raise InvalidSpec(f"{name}: A must be a matrix of numbers, not {quote(given)}") from None
    columns = list(given.columns) if is_table(given) else index_of(given)
    if columns is None:
        return matrix
    return matrix[:, space.arranged(Record(columns, list(range(len(columns)))), name)]


def _is_float(option: object) -> bool:
    return is_number(option) and to_float(option) is not None


def _combination(matrix: Any, rows: NDArray[np.bool_]) -> Floats:
    """The sum of the marked rows of a matrix, which may be sparse."""
    return np.asarray(matrix.T @ rows.astype(np.float64)).ravel()


def _check_numeric(name: str, space: Space, used: NDArray[np.bool_]) -> None:
    for column, variable, is_used in zip(space.column_names, space.variables, used, strict=True):
        if is_used and isinstance(variable, Choice) and not all(map(_is_float, variable.options)):
            raise InvalidSpec(
                f"{name}: uses {column!r}, whose options are not all numbers; give a function of "
                "the point instead"
            )
