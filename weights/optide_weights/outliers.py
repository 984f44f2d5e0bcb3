"""Numbers that are off the scale of the others: codes for "no answer", and slips of the hand."""

import numpy as np
from numpy.typing import NDArray

from optide_engine.arrays import Floats

_NEGATIVE_CODES = (-7, -8, -9, -66, -77, -88, -97, -98, -99, -777, -888, -998, -999, -9999, -99999)
_POSITIVE_CODES = (66, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 8888, 9998, 9999, 99999)
_ENOUGH_TO_SEE_A_GAP = 30


def guessed_codes(values: Floats) -> list[float]:
    """The customary codes for "no answer" that these answers have, far from all the others."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    usual = distinct[(distinct >= 0) & ~np.isin(distinct, _POSITIVE_CODES)]
    codes: list[float] = [code for code in _NEGATIVE_CODES if code in distinct]
    if not len(usual):
        return codes
    others = values[np.isin(values, usual)]
    top = others[~off_the_scale(others)].max()
    codes += [code for code in _POSITIVE_CODES if code in distinct and code >= 5 * top]
    if (usual == usual.round()).all():
        # With a 0, -1 may be a step of the scale. Without even steps, 9 may be one, as in AHP.
        codes += [-1] * bool(-1 in distinct and usual[0] >= 1)
        steps = set(usual[usual <= top]) - {0, 8, 9}
        gap = steps >= {4, 5} and max(steps) <= 7 and not (8 in distinct and max(steps) > 5)
        if gap and counts.sum() >= _ENOUGH_TO_SEE_A_GAP * (max(steps) - 4):
            codes += [code for code in (8, 9) if code in distinct and 9 in distinct]
    return codes


def usual_values(values: Floats) -> Floats:
    """The numbers, without blanks, codes and slips."""
    given = values[~np.isnan(values)]
    given = given[~np.isin(given, guessed_codes(given))]
    return given[~off_the_scale(given)]


def off_the_scale(values: Floats) -> NDArray[np.bool_]:
    """The few values that lie above a wide gap, or above 100."""
    given = np.sort(values[values > 0])
    few = max(len(given) // 10, int(len(given) >= 4))
    upper = given[len(given) - few - 1 :] if few else given[:0]
    below, above = upper[:-1], upper[1:]
    gaps = (above / 2 >= below) & (above - below >= 5)
    gaps |= (below <= 100) & (above > 100) & (np.arange(len(above))[::-1] <= few // 4)
    return values > below[gaps.argmax()] if gaps.any() else np.zeros(values.shape, np.bool_)
