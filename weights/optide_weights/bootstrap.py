"""How far the weights would move if other people had answered: a percentile bootstrap."""

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.objectives.ilais.deviation import Deviation
from optide_engine.objectives.ilais.survey import Survey

CONFIDENCE = 0.95
_MOST_RESAMPLES = 1000
_FEWEST_RESAMPLES = 200
_CELLS_AT_ONCE = 2_000_000


def interval(
    survey: Survey, whole: Deviation, level: Floats, *, unconstrained: bool, seed: int
) -> tuple[Floats, Floats]:
    """Each weight's lower and upper end, given the survey's deviation and its optimum's level.

    Every group is resampled at its own size.
    """
    say = survey.say()
    near = _clipped_near_optimum(survey.shares(), say, whole, level)
    ends = np.cumsum([len(group.answers) for group in survey.groups])[:-1]
    strata = [
        (*_distinct(rows), coefficients[0])
        for rows, coefficients in zip(np.split(near, ends), np.split(say, ends), strict=True)
        if coefficients.any()
    ]
    rows = np.concatenate([rows for rows, _, _ in strata])
    deviation = Deviation(rows, np.ones(len(rows)))
    at_once = max(1, _CELLS_AT_ONCE // rows.size)
    resamples = min(max(2 * at_once, _FEWEST_RESAMPLES), _MOST_RESAMPLES)
    rng = np.random.default_rng(seed)
    fits = []
    for done in range(0, resamples, at_once):
        size = min(at_once, resamples - done)
        drawn = [
            coefficient * rng.multinomial(int(counts.sum()), counts / counts.sum(), size)
            for _, counts, coefficient in strata
        ]
        fits.append(deviation.optimum(unconstrained=unconstrained, say=np.hstack(drawn)).weights)
    tail = (1 - CONFIDENCE) / 2
    lower, upper = np.quantile(np.concatenate(fits), [tail, 1 - tail], axis=0)
    return lower, upper


def _clipped_near_optimum(shares: Floats, say: Floats, whole: Deviation, level: Floats) -> Floats:
    """Make most rows of a large survey alike, without changing what a resample finds.

    Of an answer far from the optimum, only its side matters. By the Dvoretzky-Kiefer-Wolfowitz
    inequality, under one resample in a thousand moves a quantile level by half of `reach`.
    """
    reach = 4 * np.sqrt(np.square(say / say.sum()).sum())
    quantiles = whole.quantiles()
    return np.clip(shares, quantiles(level - reach), quantiles(level + reach))


def _distinct(rows: Floats) -> tuple[Floats, Floats]:
    """The different rows and how often each occurs; many times faster than `np.unique`."""
    ordered = rows[np.lexsort(rows.round(12).T)]
    changes = (np.abs(np.diff(ordered, axis=0)) > 1e-12).any(axis=1)
    starts = np.flatnonzero(np.append(True, changes))
    return ordered[starts], np.diff(starts, append=len(rows)).astype(np.float64)
