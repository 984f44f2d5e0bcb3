"""Noisy constraints that only pass or fail, whose chance of failing a logistic regression models.

A mean says little of such a constraint: its noise is nil where it nearly always passes, and one
infinite draw makes the mean infinite.
"""

from collections.abc import Sequence

import numpy as np

from optide_engine.arrays import Flags, Floats
from optide_engine.repeats import STANDARD_ERRORS

_MOST_VARIABLES = 100
_RIDGE, _RIDGE_OF_SQUARES = 0.05, 1.0
_ITERATIONS = 12
_RISK = 0.03  # The chance that any repeat fails, where a single failure would spoil the mean.
_FAILING = 1e3


class PassFail:
    """Tables here have a column for each inequality, with NaN where one is not known."""

    def __init__(self, count: int) -> None:
        self._passed = np.array([[np.inf], [-np.inf]]).repeat(count, axis=1)
        self._failed = self._passed.copy()
        """The least and the greatest of the draws above 0, as `_passed` has of the others."""
        self._is_noisy, self._is_boundless = np.zeros((2, count), dtype=np.bool_)
        self._fits: dict[int, _Logistic] = {}

    @property
    def columns(self) -> Flags:
        """Those that have both passed and failed at one point, and do nothing in between."""
        has_two_values = (self._passed[0] == self._passed[1]) & (self._failed[0] == self._failed[1])
        return np.asarray(self._is_noisy & has_two_values | self._is_boundless)

    def observe(self, table: Floats) -> None:
        for ends, draws in ((self._passed, table <= 0), (self._failed, table > 0)):
            ends[0] = np.minimum(ends[0], table.min(axis=0, where=draws, initial=np.inf))
            ends[1] = np.maximum(ends[1], table.max(axis=0, where=draws, initial=-np.inf))

    def observe_repeats(self, tables: Sequence[Floats]) -> None:
        """Each table has the draws of one point."""
        for table in tables:
            has_passed = (table <= 0).any(axis=0)
            self._is_noisy |= has_passed & (table > 0).any(axis=0)
            self._is_boundless |= has_passed & np.isposinf(table).any(axis=0)

    def fit(self, positions: Floats, table: Floats) -> None:
        self._fits = {}
        for column in np.flatnonzero(self.columns).tolist():
            known = ~np.isnan(table[:, column])
            if known.any() and positions.shape[1] <= _MOST_VARIABLES:
                self._fits[column] = _Logistic(positions[known], table[known, column] > 0)

    def judge(self, positions: Floats, means: Floats, repeats: float) -> dict[int, Floats]:
        """By column: how far the log odds of failing exceed what so many repeats would confirm.

        A point whose own `means` fail comes after all others.
        """
        return {
            column: fit.log_odds(positions)
            - self._safe_log_odds(column, repeats)
            + _FAILING * (means[:, column] > 0)
            for column, fit in self._fits.items()
        }

    def _safe_log_odds(self, column: int, repeats: float) -> float:
        passed, failed = self._passed[1, column], self._failed[1, column]
        allowed = (
            0.0 if failed == np.inf else 1.0 if passed == -np.inf else passed / (passed - failed)
        )
        # On the arcsine scale, a share's standard error is the same whatever the share.
        angle = np.arcsin(np.sqrt(allowed)) - STANDARD_ERRORS / np.sqrt(repeats)
        chance = max(np.sin(max(angle, 0.0)) ** 2, allowed / 8, _RISK / repeats)
        return float(np.log(chance / (1 - chance)))


class _Logistic:
    """A ridge regression on the variables and their squares, by Newton's method."""

    def __init__(self, positions: Floats, has_failed: Flags) -> None:
        self._centre = positions.mean(axis=0)
        self._scale = np.maximum(positions.std(axis=0), 1e-12)
        design, dimension = self._design(positions), positions.shape[1]
        ridge = np.r_[1e-3, np.repeat([_RIDGE, _RIDGE_OF_SQUARES], dimension)]
        self._coefficients = np.zeros(len(ridge))

        def loss(coefficients: Floats) -> float:
            margins = np.where(has_failed, -1, 1) * (design @ coefficients)
            return float(np.logaddexp(0, margins).sum() + ridge @ coefficients**2 / 2)

        for _ in range(_ITERATIONS):
            chances = (1 + np.tanh(design @ self._coefficients / 2)) / 2
            gradient = design.T @ (chances - has_failed) + ridge * self._coefficients
            hessian = (design.T * (chances * (1 - chances))) @ design + np.diag(ridge)
            steps = np.linalg.solve(hessian, gradient) * np.array([[1], [0.3], [0.03], [0]])
            self._coefficients = min(self._coefficients - steps, key=loss)

    def log_odds(self, positions: Floats) -> Floats:
        return self._design(positions) @ self._coefficients

    def _design(self, positions: Floats) -> Floats:
        x = (positions - self._centre) / self._scale
        return np.hstack([np.ones((len(x), 1)), x, x**2])
