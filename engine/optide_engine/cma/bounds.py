"""Box constraints by transformation, after pycma's `BoxConstraintsLinQuadTransformation`.

CMA-ES samples without bounds, and each sample is mapped into the cube to be evaluated. The map is
the identity inside, quadratic beside a bound, and mirrored beyond it.
"""

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.unit_cube import is_interior

_MARGIN = 0.02


def transform(x: Floats) -> Floats:
    """The points of the cube that these samples stand for. May return its argument."""
    if is_interior(x, _MARGIN):
        return x
    span = 1 + 2 * _MARGIN
    mirrored = span - np.abs((x + _MARGIN) % (2 * span) - span)
    low, high = mirrored**2 / (4 * _MARGIN), 1 - (span - mirrored) ** 2 / (4 * _MARGIN)
    return np.where(mirrored < 2 * _MARGIN, low, np.where(mirrored > 1, high, mirrored - _MARGIN))


def inverse_transform(point: Floats) -> Floats:
    low = 2 * np.sqrt(_MARGIN * point) - _MARGIN
    high = 1 + _MARGIN - 2 * np.sqrt(_MARGIN * (1 - point))
    return np.where(point < _MARGIN, low, np.where(point > 1 - _MARGIN, high, point))
