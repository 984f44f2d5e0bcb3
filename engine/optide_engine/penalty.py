"""Recognizing the huge value that some objectives return in place of a failure."""

import math

import numpy as np

from optide_engine.arrays import Floats

SMALLEST_PENALTY = 1e3

_ALIKE = 0.99
_GAP = 30.0
_WATCHED = 500


class Penalty:
    """A penalty is the highest value, is met again and again, and has nothing for far below it.

    It says nothing of the objective's shape, and would swamp any model or difference.
    """

    def __init__(self) -> None:
        self.threshold = math.inf
        """Values from here up are penalties."""
        self.is_watching = True
        self._has_seen_gap = False
        self._values = np.empty(0)

    def observe(self, values: Floats) -> None:
        values = values[np.isfinite(values)]
        if self._has_seen_gap:
            if ((values > self.threshold / 5) & (values < self.threshold)).any():
                self.threshold, self.is_watching = math.inf, False  # A steep slope, after all.
            return
        self._values = np.concatenate([self._values, values])
        self.threshold = math.inf
        highest = float(self._values.max(initial=0.0))
        if highest >= SMALLEST_PENALTY:
            high = self._values >= _ALIKE * highest
            if high.all():
                if len(self._values) > 1 and self._values.min() == highest:  # Until others come.
                    self.threshold = highest / 2
                self._values = self._values[-_WATCHED:]
                return
            repeated = high.sum() > 2 or (self._values == highest).sum() > 1
            if repeated and abs(self._values[~high].max()) < highest / _GAP:
                self.threshold, self._has_seen_gap = highest / 2, True
                return
        self.is_watching = len(self._values) < _WATCHED

    def as_failures(self, values: Floats) -> Floats:
        """The values, with +inf for each penalty."""
        if self.threshold == math.inf:
            return values
        return np.where(values >= self.threshold, np.inf, values)
