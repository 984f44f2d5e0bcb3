"""The random samples from which a method in the unit cube starts."""

import math

import numpy as np

from optide_engine import penalty
from optide_engine.arrays import Floats
from optide_engine.search import Measured
from optide_engine.unit_cube import EPSILON, UnitCube

START_DRAWS = 8
"""A restart begins at the best of this many random points."""

_MOST_RANDOM = 50
_MOST_INITIAL = 100
_FEWEST_VALUES = 3


def initial_sample(cube: UnitCube) -> tuple[Floats, Floats]:
    """A small sample that gives a method something to follow, led by any good points known."""
    search = cube.search
    count = max(2, min(max(cube.dimension, 6), search.budget // 5, _MOST_RANDOM))
    known = min(search.initial_count, _MOST_INITIAL)
    while True:
        points = cube.sample(cube.whole_batch(count) + known)
        if not known and search.best_position is not None:  # From an earlier round.
            points[0] = search.to_unit(search.best_position)
        measured = cube.measure(points)
        if not _is_blank(measured):
            cube.precision = precision(measured.values)
            return points, measured.fitness


def _is_blank(measured: Measured) -> bool:
    """Whether every point failed with no hint of where to go, or got one and the same penalty."""
    fitness, values, constraints = measured
    if np.isfinite(values).all() and ((constraints > 0) & (constraints < math.inf)).any():
        return False
    finite = fitness[fitness < math.inf]
    return not len(finite) or (len(finite) > 1 and penalty.SMALLEST <= finite.min() == finite.max())


def best_of(cube: UnitCube, count: int) -> Floats:
    """The best of so many uniform points."""
    points = cube.sample(cube.whole_batch(count))
    return np.asarray(points[cube.evaluate(points).argmin()])


def precision(values: Floats) -> float:
    """The relative rounding of values that were held in 32 bits, or printed with few digits."""
    values = values[np.isfinite(values)]
    if len(set(values)) < _FEWEST_VALUES:
        return EPSILON
    for digits in range(3, 13):
        if all(float(f"{value:.{digits}g}") == value for value in values):
            return 10.0**-digits
    return (
        float(np.finfo(np.float32).eps) if (values.astype(np.float32) == values).all() else EPSILON
    )
