"""The sum of absolute deviations from the answers (Eq. 3), and its exact minimum."""

from dataclasses import dataclass

import numpy as np

from optide_engine.arrays import Floats

# Quantile levels closer than this are one level, so that 2 x 0.6 and 3 x 0.4 make a tie.
_SAME_LEVEL = 2.0**-33
_BISECTIONS = 34


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best weights. Each array has a row per way of counting the respondents."""

    weights: Floats
    """Where several weight vectors are equally good, the one in the middle."""
    lowest: Floats
    highest: Floats
    """How far each weight ranges among those equally good vectors."""
    level: Floats
    """The quantile of its answers at which every sibling's weight lies."""


class Deviation:
    """Eq. 3 for one set of siblings. Sorting once makes an evaluation logarithmic in the rows."""

    def __init__(self, shares: Floats, say: Floats) -> None:
        self._say = say
        self._order = np.argsort(np.ascontiguousarray(shares.T), axis=1)
        self._sorted = np.take_along_axis(shares.T, self._order, axis=1).copy(order="C")
        # Measured from the middle answer, the sums do not cancel when nearly all agree.
        self._middle = self._sorted[:, len(say) // 2]
        ordered_say = say[self._order]
        self._say_below = _prefix_sums(ordered_say)
        self._moment_below = _prefix_sums(ordered_say * (self._sorted - self._middle[:, None]))

    def __call__(self, weights: Floats) -> Floats:
        """The deviation of each row of `weights`."""
        total = np.zeros(len(weights))
        for index, answers in enumerate(self._sorted):
            say, moment = self._say_below[index], self._moment_below[index]
            below = answers.searchsorted(weights[:, index])
            offset = weights[:, index] - self._middle[index]
            total += offset * (2 * say[below] - say[-1]) + (moment[-1] - 2 * moment[below])
        return np.maximum(total, 0.0)

    def optimum(self, *, unconstrained: bool, say: Floats | None = None) -> Optimum:
        """The exact minimum or, given rows of other coefficients, the minimum for each.

        Unconstrained, each weight is the weighted median of its answers. A Lagrange multiplier on
        the sum moves every median to one and the same quantile, so bisection on that level solves
        the linear program.
        """
        quantiles = self.quantiles(say)
        level = np.full(quantiles.rows, 0.5)
        if not unconstrained:
            for step in 0.25 / 2.0 ** np.arange(_BISECTIONS):
                level += np.where(quantiles(level).sum(axis=1) < 1, step, -step)
        low, high = quantiles(level - _SAME_LEVEL), quantiles(level + _SAME_LEVEL)
        if unconstrained:
            return Optimum((low + high) / 2, low, high, level)
        missing = np.maximum(1 - low.sum(axis=1, keepdims=True), 0)
        excess = np.maximum(high.sum(axis=1, keepdims=True) - 1, 0)
        part = missing / np.maximum(missing + excess, np.finfo(float).tiny)
        lowest, highest = np.maximum(low, high - excess), np.minimum(high, low + missing)
        return Optimum(low + part * (high - low), lowest, highest, level)

    def quantiles(self, say: Floats | None = None) -> "Quantiles":
        """The weighted quantiles of each index's answers."""
        rows = self._say[None] if say is None else say
        rows = rows / rows.sum(axis=1, keepdims=True)
        return Quantiles(self._sorted, [rows.take(order, axis=1) for order in self._order])


class Quantiles:
    """Looks up one level per row of coefficients, in every index's sorted answers."""

    def __init__(self, answers: Floats, ordered_say: list[Floats]) -> None:
        self.rows = len(ordered_say[0])
        self._answers = answers
        # Row r is lifted into [2r, 2r + 1], so that one binary search serves all the rows.
        self._lift = 2.0 * np.arange(self.rows)
        self._levels = [(say.cumsum(axis=1) + self._lift[:, None]).ravel() for say in ordered_say]

    def __call__(self, level: Floats) -> Floats:
        count = self._answers.shape[1]
        wanted = np.clip(level, _SAME_LEVEL, 1 - _SAME_LEVEL) + self._lift
        ranks = np.array([levels.searchsorted(wanted) for levels in self._levels])
        ranks = np.minimum(ranks - count * np.arange(self.rows), count - 1)
        return np.take_along_axis(self._answers, ranks, axis=1).T


def _prefix_sums(rows: Floats) -> Floats:
    return np.pad(rows.cumsum(axis=1), ((0, 0), (1, 0)))
