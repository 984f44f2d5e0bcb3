"""A problem's variables, and the box of floats in which algorithms move.

A *point* has one number per variable, as the objective sees it; a category is its index.
A *position* is what an algorithm holds: logarithms for log scales, a continuous stretch for each
integer or category, and nothing for a fixed variable.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from optide_engine.arrays import Flags, Floats
from optide_engine.errors import InvalidProblem, quote

HUGE = 1e6
"""A range is huge beside a number this many times smaller, counting that as 1 or more."""

LARGEST_REAL = 1e150  # Squared distances must not overflow.
_LARGEST_INTEGER = 2.0**52  # Beyond it a float cannot hold the half step on either side.


@dataclass(frozen=True)
class Variable:
    """One variable. A categorical one has the bounds 0 and its last index."""

    lower: float
    upper: float
    kind: Literal["real", "integer", "categorical"] = "real"
    log: bool = False
    name: str = ""
    numbers: tuple[float, ...] = ()
    """A categorical one's options, if all are numbers. Linear constraints then see those."""


class Space:
    """Checks the variables, and maps between positions and points."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        if not variables:
            raise InvalidProblem("variables", "there are none; give the bounds of at least one")
        self.variables = tuple(variables)
        ends = np.array([_ends(index, each) for index, each in enumerate(variables)], dtype=float)
        self.lowest: Floats = ends[:, 0].copy()
        self.highest: Floats = ends[:, 1].copy()
        self._whole = np.array([each.kind != "real" for each in variables])
        self._free = self.lowest < self.highest
        self._log = np.array([each.log for each in variables])[self._free]
        self._is_plain = bool(self._free.all() and not self._log.any() and not self._whole.any())
        self.discrete = self._whole[self._free]
        self.categorical = np.array([each.kind == "categorical" for each in variables])[self._free]
        # Half a step beyond each end makes every whole number equally likely.
        margin = 0.5 * self._whole
        self.lower: Floats
        self.upper: Floats
        self.lower, self.upper = self.encode(
            np.array([self.lowest - margin, self.highest + margin])
        )
        counts = (self.highest - self.lowest + 1)[self._free].tolist()
        self.size: float = math.prod(counts) if self.discrete.all() else math.inf
        """How many different points there are."""
        self.options = {
            column: np.array(each.numbers) for column, each in enumerate(variables) if each.numbers
        }
        """The numbers of each category that has them, by its column."""
        self.number_ends: Floats = np.array([self.lowest, self.highest])
        """The least and the greatest of each variable's `numbers`."""
        for column, options in self.options.items():
            self.number_ends[:, column] = options.min(), options.max()

    def numbers(self, points: Floats) -> Floats:
        """The points with each numeric category as its option. May return its argument."""
        numbers = points.copy() if self.options else points
        for column, options in self.options.items():
            numbers[:, column] = options[points[:, column].astype(np.intp)]
        return numbers

    def encode(self, points: Floats) -> Floats:
        """The positions of these points."""
        positions = np.ascontiguousarray(points[:, self._free])
        positions[:, self._log] = np.log(positions[:, self._log])
        return positions

    def decode(self, positions: Floats) -> Floats:
        """The points at these positions, which are inside the box. May return its argument."""
        if self._is_plain:
            return positions
        free = positions.copy()
        free[:, self._log] = np.exp(free[:, self._log])
        free[:, self.discrete] = np.rint(free[:, self.discrete]) + 0.0  # Never -0.
        points = np.tile(self.lowest, (len(positions), 1))
        points[:, self._free] = free
        return np.clip(points, self.lowest, self.highest, out=points)

    def clip(self, positions: Floats) -> Floats:
        """A copy with every stray coordinate on its bound."""
        return np.clip(positions, self.lower, self.upper)

    def nudged(self, point: Floats) -> Floats:
        """The point with its first free real variable, if any, moved inwards by a rounding step."""
        nudged = point.copy()
        for column in np.flatnonzero(self._free & ~self._whole)[:1]:
            value, lowest, highest = point[column], self.lowest[column], self.highest[column]
            step = np.spacing(abs(value) or highest - lowest)
            nudged[column] += step if value + step <= highest else -step
        return nudged

    def between(self, lower: Floats, upper: Floats) -> "Space":
        """The part of the space between two positions."""
        ends = zip(self.variables, *self.decode(np.array([lower, upper])).tolist(), strict=True)
        return Space([replace(each, lower=low, upper=high) for each, low, high in ends])

    def every_point(self) -> Iterator[Floats]:
        """All the points of a space whose size is finite."""
        ends = zip(self.lowest, self.highest, strict=True)
        axes = [np.arange(low, high + 1) if low < high else [low] for low, high in ends]
        return (np.array(point, dtype=np.float64) for point in itertools.product(*axes))

    def faults(self, points: Floats) -> Flags:
        """Marks each coordinate that its variable cannot take."""
        inside = (points >= self.lowest) & (points <= self.highest)
        return np.asarray(~inside | (self._whole & (points != np.rint(points))))

    def check(self, points: Floats, field: str) -> None:
        """Refuse the first coordinate that its variable cannot take."""
        for row, column in np.argwhere(self.faults(points))[:1]:
            kind = "a whole number" if self._whole[column] else "a number"
            raise InvalidProblem(
                f"{field}[{row}]",
                f"{_label(column, self.variables[column])} is {float(points[row, column])!r}; give "
                f"{kind} from {float(self.lowest[column])!r} to {float(self.highest[column])!r}",
            )


def _label(index: int, variable: Variable) -> str:
    return f"variables[{index}]" + (f" ({quote(variable.name)})" if variable.name else "")


def _ends(index: int, variable: Variable) -> tuple[float, float]:
    """The lowest and the highest value that the variable takes."""
    fault = _fault(variable)
    if fault:
        bounds = f"the bounds ({variable.lower:g}, {variable.upper:g})"
        raise InvalidProblem(_label(index, variable), f"{bounds} {fault}")
    if variable.kind == "real":
        return variable.lower, variable.upper
    return math.ceil(variable.lower), math.floor(variable.upper)


def _fault(variable: Variable) -> str:
    lower, upper = variable.lower, variable.upper
    largest = LARGEST_REAL if variable.kind == "real" else _LARGEST_INTEGER
    if not (math.isfinite(lower) and math.isfinite(upper)):
        return "must be finite; give the widest range worth searching"
    if lower > upper:
        return "are reversed; give the lower one first"
    if max(abs(lower), abs(upper)) > largest:
        return f"must lie within ±{largest:g}; narrow them or rescale the variable"
    if variable.log and lower <= 0:
        return "must be above 0 on a log scale; raise the lower one or use a linear scale"
    if variable.kind != "real" and math.ceil(lower) > math.floor(upper):
        return "hold no integer; widen them or make the variable real"
    return ""
