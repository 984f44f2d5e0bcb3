"""Moves points of the unit cube onto `matrix @ point = target`, without leaving the cube.

It is a Bregman projection. A coordinate that must fall is multiplied by a factor, and one that must
rise has its distance from 1 multiplied; Newton's method finds the multipliers of the factors. For
weights that sum to too much, that is plain normalization. The Euclidean projection would instead
put many coordinates on a bound, and so give the search plateaus.
"""

import numpy as np

from optide_engine.arrays import Floats

_MOST_ITERATIONS = 100
_MOST_HALVINGS = 60
_CLOSE = 0.1
_ROUNDING = 8 * np.finfo(np.float64).eps
_DAMPING = 1e-13


def project(points: Floats, matrix: Floats, targets: Floats) -> Floats:
    """`targets` has a row for each point. Where there is no solution, a point only comes nearer."""
    projected, exponents = points.copy(), np.zeros_like(points)
    rows = np.arange(len(points))
    for _ in range(_MOST_ITERATIONS):
        residuals = targets[rows] - projected[rows] @ matrix.T
        rounding = _ROUNDING * (np.abs(targets[rows]) + projected[rows] @ np.abs(matrix.T))
        is_open = (np.abs(residuals) > rounding).any(axis=1)
        rows, residuals = rows[is_open], residuals[is_open]
        if not len(rows):
            break
        before = projected[rows]
        steps = _newton_steps(before, exponents[rows], matrix, residuals)
        exponents[rows] += _line_search(
            points[rows], exponents[rows], steps, matrix, targets[rows], residuals
        )
        projected[rows] = _scaled(points[rows], exponents[rows])
        rows = rows[(projected[rows] != before).any(axis=1)]
    return projected


def _line_search(
    points: Floats,
    exponents: Floats,
    steps: Floats,
    matrix: Floats,
    targets: Floats,
    residuals: Floats,
) -> Floats:
    """The change of the exponents. The dual is concave, so it has risen while its slope is >= 0."""
    for _ in range(_MOST_HALVINGS):
        changes = steps @ matrix
        left = targets - _scaled(points, exponents + changes) @ matrix.T
        is_close = np.abs(left).max(axis=1) <= _CLOSE * np.abs(residuals).max(axis=1)
        overshoots = ((left * steps).sum(axis=1) < 0) & ~is_close
        if not overshoots.any():
            return changes
        steps = np.where(overshoots[:, None], steps / 2, steps)
    return np.where(overshoots[:, None], 0.0, changes)


def _scaled(points: Floats, exponents: Floats) -> Floats:
    factors = np.exp(-np.abs(exponents))
    return np.where(exponents <= 0, points * factors, 1 - (1 - points) * factors)


def _newton_steps(points: Floats, exponents: Floats, matrix: Floats, residuals: Floats) -> Floats:
    # At the kink, the derivative is that of the side to which the residual points.
    direction = np.where(exponents == 0, residuals @ matrix, exponents)
    derivatives = np.where(direction < 0, points, 1 - points)
    outer_products = (matrix[:, None] * matrix).reshape(-1, matrix.shape[1])
    hessians = (derivatives @ outer_products.T).reshape(-1, len(matrix), len(matrix))
    damping = _DAMPING * np.trace(hessians, axis1=1, axis2=2) + 1e-100
    hessians += damping[:, None, None] * np.eye(len(matrix))
    multipliers = np.linalg.solve(hessians, residuals[:, :, None])[:, :, 0]
    return np.asarray(np.clip(np.nan_to_num(multipliers), -1e100, 1e100))
