"""What a survey says without a search: the exact weights, how sure they are, and who differs."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.objectives.ilais.deviation import Deviation
from optide_engine.objectives.ilais.survey import Survey
from optide_weights.bootstrap import interval

# In a large survey any difference is beyond chance, and a tiny group has no usable interval.
_NOTABLE_DIFFERENCE = 0.02 - 1e-9
_SMALLEST_COMPARED_GROUP = 5
# If everyone agrees, the optimum is 0. A gap is then measured against this deviation per answer.
_LEAST_MEAN_DEVIATION = 1e-3


@dataclass(frozen=True, eq=False)
class Estimate:
    """The exact solution for one set of siblings."""

    weights: Floats
    lower: Floats
    upper: Floats
    """The ends of each weight's bootstrap interval."""
    deviation: float
    """Eq. 3 at `weights`, which no weights go below."""
    tie: float
    """How far a weight can move without raising `deviation`."""
    respondents: int
    total_say: float

    def gap(self, reached: float) -> float:
        """By what part of the optimum a search's value misses it."""
        scale = max(self.deviation, _LEAST_MEAN_DEVIATION * self.total_say)
        return max(reached - self.deviation, 0.0) / scale


def estimate(survey: Survey, *, unconstrained: bool, seed: int) -> Estimate:
    """Solve a survey exactly, and resample it."""
    shares, say = survey.shares(), survey.say()
    deviation = Deviation(shares, say)
    best = deviation.optimum(unconstrained=unconstrained)
    lower, upper = interval(survey, deviation, best.level, unconstrained=unconstrained, seed=seed)
    return Estimate(
        weights=best.weights[0],
        lower=np.minimum(lower, best.weights[0]),
        upper=np.maximum(upper, best.weights[0]),
        deviation=float(deviation(best.weights)[0]),
        tie=float((best.highest - best.lowest).max()),
        respondents=len(say),
        total_say=float(say.sum()),
    )


def group_estimates(survey: Survey, *, unconstrained: bool, seed: int) -> dict[str, Estimate]:
    """What each group that answered would have chosen alone."""
    return {
        group.name: estimate(
            Survey(survey.indexes, (replace(group, authority=1.0),)),
            unconstrained=unconstrained,
            seed=seed,
        )
        for group in survey.groups
        if len(group.answers)
    }


def disputed(groups: Iterable[Estimate], place: int) -> bool:
    """Whether two groups differ on an index by more than chance, and by enough to matter."""
    compared = [group for group in groups if group.respondents >= _SMALLEST_COMPARED_GROUP]
    return any(
        low.upper[place] + 1e-9 < high.lower[place]
        and high.weights[place] - low.weights[place] >= _NOTABLE_DIFFERENCE
        for low, high in itertools.permutations(compared, 2)
    )
