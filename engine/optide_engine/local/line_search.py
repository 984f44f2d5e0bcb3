"""A line search by quadratic interpolation, from as few batches as will do.

`phi(alpha)` is the change of the merit function at the step length `alpha`, as in chapter 3 of
Nocedal and Wright, "Numerical Optimization", second edition, 2006. It is NaN for a length whose
answer was not waited for.
"""

import math
from collections.abc import Callable

import numpy as np

from optide_engine.arrays import Floats

_WIDE_BATCH = 5
_MOST_BATCHES = 12
_CLOSE_ENOUGH = 0.25
_MOST_EXTRAPOLATION = 10.0


def step_length(
    phi: Callable[[Floats], Floats], derivative: float, batch: int, first: float, longest: float
) -> float:
    """A step length near the minimum of `phi`, or 0 if none is lower. `derivative` is phi'(0).

    A gradient costs a point per variable, so a few more points for a good length are well spent.
    """
    if not 0 < first <= longest < math.inf:
        return 0.0
    tried = {0.0: 0.0}
    guess, ratio = first, 1.7
    for _ in range(_MOST_BATCHES if batch == 1 else _MOST_BATCHES // 2):
        alphas = _around(guess, ratio, batch, longest)
        changes = zip(alphas.tolist(), phi(alphas).tolist(), strict=True)
        tried.update(pair for pair in changes if not math.isnan(pair[1]))
        best = min(tried, key=tried.__getitem__)
        guess = min(_next_guess(tried, best, derivative), longest)
        if abs(guess - best) <= _CLOSE_ENOUGH * best or not guess > 1e-9 * first:
            break
        if batch >= _WIDE_BATCH and 0 < best < max(tried):
            break
        ratio = 1.3 if best else 3.0
    return best


def _around(guess: float, ratio: float, count: int, longest: float) -> Floats:
    if count == 1:
        return np.array([guess])
    ratio **= min(1.0, 8 / count)
    longer = min((count - 1) // 2, int(math.log(longest / guess, ratio)))
    return np.asarray(guess * ratio ** (longer - np.arange(count)))


def _next_guess(tried: dict[float, float], best: float, derivative: float) -> float:
    alphas = sorted(tried)
    index = alphas.index(best)
    if not index:
        nearest = alphas[1]
        return max(_interpolate(derivative, nearest, tried[nearest]), 0.02 * nearest)
    if index == len(alphas) - 1:
        return min(_interpolate(derivative, best, tried[best]), _MOST_EXTRAPOLATION * best)
    before, after = alphas[index - 1], alphas[index + 1]
    left_slope = (tried[best] - tried[before]) / (best - before)
    right_slope = (tried[after] - tried[best]) / (after - best)
    if not 0 < right_slope - left_slope < math.inf:
        return best
    # A chord's slope is the parabola's at the chord's middle.
    return (before + best - left_slope / (right_slope - left_slope) * (after - before)) / 2


def _interpolate(derivative: float, alpha: float, phi: float) -> float:
    """(3.58): the minimizer of the quadratic with this derivative at 0 and `phi` at `alpha`."""
    if phi == math.inf:
        return 0.3 * alpha
    curvature = phi - derivative * alpha
    return -derivative * alpha * alpha / (2 * curvature) if curvature > 0 else math.inf
