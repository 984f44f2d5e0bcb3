"""Everything that defines a run, besides the objective and the algorithm."""

import itertools
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.errors import InvalidProblem, quote
from optide_engine.linear.constraints import LinearConstraint
from optide_engine.outcomes import Counts, Outcome
from optide_engine.space import Space

EVALUATIONS_PER_VARIABLE = 10_000
"""The default budget for an objective that costs nothing, as in the CEC competitions."""

DEFAULT_EQUALITY_TOLERANCE = 1e-4


@dataclass(frozen=True)
class InitialPoint:
    """A point to start from. With an `outcome` it is not evaluated again."""

    point: Sequence[float]
    outcome: Outcome | None = None
    earlier: bool = False
    """Whether it is from an earlier run, whose constraints may have been others."""


@dataclass(frozen=True)
class Problem:
    """A checked problem."""

    space: Space
    seed: int
    max_evaluations: int | None
    """`None` runs until something else stops the search."""
    maximize: bool = False
    target: float | None = None
    stall_evaluations: int | None = None
    stall_tolerance: float = 0.0
    initial_points: Sequence[InitialPoint] = ()
    start_bounds: Sequence[tuple[float, float]] | None = None
    equality_tolerance: float = DEFAULT_EQUALITY_TOLERANCE
    noisy: bool = False
    remember: bool = False
    """Whether evaluations cost enough that no point should be paid for twice."""
    linear_constraints: Sequence[LinearConstraint] = ()
    rechecked: Counts = (0, 0)
    """How many of an earlier point's last constraints and equalities were computed afresh."""
    earlier_budgets: Sequence[int] = ()
    """The budgets before each extension. The run spends each as if it were the last."""

    def __post_init__(self) -> None:
        _check_whole("seed", self.seed, least=0)
        _check_whole("max_evaluations", self.max_evaluations, least=1)
        self._check_earlier_budgets()
        _check_whole("stall_evaluations", self.stall_evaluations, least=1)
        if self.target is not None and not math.isfinite(self.target):
            raise InvalidProblem("target", f"must be finite, not {self.target}; or leave it out")
        for field in ("stall_tolerance", "equality_tolerance"):
            if not 0 <= getattr(self, field) < math.inf:
                raise InvalidProblem(field, f"must be 0 or more, not {getattr(self, field)}")
        self.space.check(self.initial_array(), "initial_points")
        for index, constraint in enumerate(self.linear_constraints):
            constraint.check(self.space, f"linear_constraints[{index}]")

    def _check_earlier_budgets(self) -> None:
        if not self.earlier_budgets:
            return
        if self.max_evaluations is None:
            raise InvalidProblem("earlier_budgets", "need a max_evaluations; give one above them")
        for budget in self.earlier_budgets:
            _check_whole("earlier_budgets", budget, least=1)
        for before, after in itertools.pairwise([*self.earlier_budgets, self.max_evaluations]):
            if before >= after:
                raise InvalidProblem(
                    "earlier_budgets",
                    f"must rise, and stay below max_evaluations, but {after:,} follows {before:,}",
                )

    @property
    def sign(self) -> float:
        """What turns a value into something to minimize."""
        return -1.0 if self.maximize else 1.0

    def initial_array(self) -> Floats:
        """The initial points, one per row."""
        count = len(self.space.variables)
        for index, initial in enumerate(self.initial_points):
            if len(initial.point) != count:
                raise InvalidProblem(
                    f"initial_points[{index}]",
                    f"has {len(initial.point)} numbers; give {count}, one for each variable",
                )
        points = [initial.point for initial in self.initial_points]
        return np.array(points, dtype=np.float64).reshape(-1, count)


def _check_whole(field: str, value: object, least: int) -> None:
    if value is not None and not (isinstance(value, numbers.Integral) and int(value) >= least):
        raise InvalidProblem(field, f"must be a whole number, {least} or more, not {quote(value)}")
