"""What a few evaluations tell of an objective: whether it is smooth, and how it separates."""

import math

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.unit_cube import UnitCube

_MOST_VARIABLES = 100
_FEWEST_VALUES = 3
_STEEPEST = 20.0
_DIFFERENCE_STEP = 1e-4
_NEIGHBOURHOOD = 0.1
_COUPLED = 1e-3


def is_smooth(cube: UnitCube, points: Floats, fitness: Floats) -> bool:
    """Whether derivatives at a sample's best point are of the size that its other values suggest.

    They are 0 on a plateau, and far too steep where there is noise or a fine ripple.
    """
    order = fitness.argsort()[: np.isfinite(fitness).sum()]
    if len(order) < _FEWEST_VALUES:
        return True
    best, lowest = points[order[0]], fitness[order[0]]
    share = max(1e-6, math.sqrt(max(cube.precision, cube.resolution)))
    others = cube.rng.random((cube.whole_batch(2), cube.dimension))
    derivatives = np.abs(cube.evaluate(best + share * (others - best)) - lowest) / share
    # With many variables, random points' values bunch together while derivatives keep their size.
    steepest = _STEEPEST * math.sqrt(max(1, cube.dimension / 40))
    return bool(0 < derivatives.mean() <= steepest * (fitness[order[len(order) // 2]] - lowest))


def is_separable(cube: UnitCube, points: Floats, fitness: Floats) -> bool:
    """Whether two points' values keep their sum when the points swap some coordinates."""
    dimension = cube.dimension
    pair = [fitness.argmin(), np.where(np.isfinite(fitness), fitness, -np.inf).argmax()]
    tests = 1 + dimension.bit_length() // 2 if dimension > 1 else 0
    together = tests if cube.evaluators >= 2 * tests else 1
    for _ in range(0, tests, max(1, together)):
        swapped = [cube.rng.permutation(dimension) < dimension // 2 for _ in range(together)]
        mixed = np.vstack([np.where(each, points[pair[::-1]], points[pair]) for each in swapped])
        if not all(
            _keep_sum(cube, fitness[pair], each) for each in cube.evaluate(mixed).reshape(-1, 2)
        ):
            return False
    return True


def _keep_sum(cube: UnitCube, pair: Floats, mixed: Floats) -> bool:
    values = np.concatenate([pair, mixed])
    tolerance = 1e-9 * np.ptp(values) + 8 * cube.precision * np.abs(values).max()
    return bool(abs(pair.sum() - mixed.sum()) <= tolerance < np.ptp(values))


def cost_of_groups(dimension: int) -> float:
    """How many evaluations `find_groups` takes; infinite where its batches would not fit."""
    return 3 * (dimension * (dimension + 1) + 1) if dimension <= _MOST_VARIABLES else math.inf


def find_groups(cube: UnitCube, near: Floats) -> list[Floats]:
    """Groups of directions, one per row, such that no two groups interact.

    If the objective is a sum over groups of *any* linear coordinates, all its Hessians are block
    diagonal in them. The generalized eigenvectors of two Hessians then lie within the blocks, and
    a third Hessian shows which of them belong together.
    """
    from scipy.linalg import eig

    dimension = cube.dimension
    points = near + _NEIGHBOURHOOD * cube.rng.standard_normal((3, dimension))
    hessians = np.array([_hessian(cube, point) for point in np.clip(points, 0.01, 0.99)])
    size = np.abs(hessians).max()
    if not 0 < size < np.inf:
        return [np.eye(dimension)]
    hessians /= size
    try:
        eigenvalues, vectors = eig(hessians[0], hessians[1])
    except np.linalg.LinAlgError:
        return [np.eye(dimension)]
    basis = np.where(eigenvalues.imag < 0, vectors.imag, vectors.real)
    couplings = np.abs(basis.T @ hessians @ basis).max(axis=0)
    own = np.sqrt(couplings.diagonal())
    linked = ~(couplings < _COUPLED * np.outer(own, own))
    for _ in range(dimension.bit_length()):
        linked = linked @ linked
    return [np.linalg.qr(basis[:, members])[0].T for members in np.unique(linked, axis=0)]


def _hessian(cube: UnitCube, point: Floats) -> Floats:
    """Up to a constant factor, from central differences."""
    dimension = len(point)
    rows, columns = np.triu_indices(dimension, 1)
    axes = _DIFFERENCE_STEP * np.eye(dimension)
    steps = np.vstack([axes, axes[rows] + axes[columns]])
    values = cube.evaluate(np.vstack([point, point + steps, point - steps]))
    second_differences = (values[1:] - values[0]).reshape(2, -1).sum(axis=0)
    hessian = np.diag(second_differences[:dimension])
    mixed = (
        second_differences[dimension:] - second_differences[rows] - second_differences[columns]
    ) / 2
    hessian[rows, columns] = hessian[columns, rows] = mixed
    return hessian
