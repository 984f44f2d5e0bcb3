"""The random samples from which a method in the unit cube starts."""

import itertools
import math

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.search import Measured
from optide_engine.unit_cube import EPSILON, UnitCube

START_DRAWS = 8
"""A restart begins at the best of this many random points."""

_MOST_RANDOM = 50
_MOST_INITIAL = 100
_FEWEST_VALUES = 3
_PATIENCE = 3  # Answers from each evaluator.


def initial_sample(cube: UnitCube) -> tuple[Floats, Floats]:
    """A small sample that gives a method something to follow, led by any good points known."""
    search = cube.search
    count = max(2, min(max(cube.dimension, 6), search.budget // 5, _MOST_RANDOM))
    known = min(search.initial_count, _MOST_INITIAL)
    constraints_lead = True
    while True:
        points = cube.sample(cube.whole_batch(count) + known)
        if not known and search.best_position is not None:  # From an earlier round.
            points[0] = search.to_unit(search.best_position)
        if search.dispatcher:
            points, (fitness, values, constraints) = _first_answered(cube, points, known)
        else:
            fitness, values, constraints = cube.measure(points)
        # Violations may lead to where the values are, unless a feasible point has none either.
        constraints_lead &= not (constraints.size and (constraints <= 0).all(axis=1).any())
        violations_differ = constraints.size and len(set(fitness[fitness < math.inf])) > 1
        if np.isfinite(values).any() or (constraints_lead and violations_differ):
            cube.precision = precision(values)
            return points, fitness


def best_of(cube: UnitCube, count: int) -> Floats:
    """The best of so many uniform points."""
    known = min(cube.search.initial_count, count)
    points = cube.sample(cube.whole_batch(count))
    if cube.search.dispatcher:
        points, measured = _first_answered(cube, points, known)
        return np.asarray(points[measured.fitness.argmin()])
    return np.asarray(points[cube.evaluate(points).argmin()])


def _first_answered(cube: UnitCube, points: Floats, known: int) -> tuple[Floats, Measured]:
    """Offer these points and then uniform ones, until as many have been answered.

    The first `known` are a user's, and so worth waiting a while for.
    """
    assert cube.search.dispatcher
    rows, answers = itertools.count(), dict[int, tuple[Floats, Measured]]()

    def try_one() -> None:
        row = next(rows)
        point = points[row] if row < len(points) else cube.sample(1)[0]
        answers[row] = point, cube.measure(point[None])

    def has_enough() -> bool:
        is_patient = len(answers) < len(points) + _PATIENCE * cube.evaluators
        is_missing = is_patient and any(row not in answers for row in range(known))
        return len(answers) >= len(points) and not is_missing

    cube.search.dispatcher.offer(try_one, has_enough)
    answered, parts = zip(*(answers[row] for row in sorted(answers)), strict=True)
    return np.array(answered), Measured.joined(parts)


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
