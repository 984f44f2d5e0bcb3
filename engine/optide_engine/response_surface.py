"""Local quadratic regression, which averages the noise out of neighbouring evaluations."""

from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Flags, Floats

_MOST_TERMS = 160
_POINTS_PER_TERM = 2.5
_SHRINKAGE = 0.6
_RIDGE = 1e-6


class Prediction(NamedTuple):
    """A row for each point, and a column for each response."""

    mean: Floats
    variance: Floats
    """Infinite where nothing is known."""


class _Fit:
    """Least squares of every response, on as many terms as the points can bear."""

    def __init__(self, positions: Floats, responses: Floats, terms: int) -> None:
        self._terms = terms
        self._centre = positions.mean(axis=0)
        self._scale = np.maximum(positions.std(axis=0), 1e-12)
        design = self._design(positions)
        # The ridge makes a direction that no point has explored uncertain, instead of singular.
        self._inverse = np.linalg.inv(design.T @ design + _RIDGE * np.eye(terms))
        self._offset = responses.mean(axis=0)
        self._coefficients = self._inverse @ (design.T @ (responses - self._offset))
        residuals = responses - self._offset - design @ self._coefficients
        self.freedom = len(positions) - terms
        self.residual_variance = (residuals**2).sum(axis=0) / self.freedom

    def predict(self, positions: Floats) -> Prediction:
        design = self._design(positions)
        leverage = np.abs(((design @ self._inverse) * design).sum(axis=1, keepdims=True))
        mean = self._offset + design @ self._coefficients
        return Prediction(mean, leverage * self.residual_variance)

    def _design(self, positions: Floats) -> Floats:
        x = (positions - self._centre) / self._scale
        parts = [np.ones((len(x), 1)), x]
        if self._terms > 1 + x.shape[1]:
            parts.append(x**2)
        if self._terms > 1 + 2 * x.shape[1]:
            rows, columns = np.triu_indices(x.shape[1], 1)
            parts.append(x[:, rows] * x[:, columns])
        return np.hstack(parts)


class ResponseSurface:
    """Each response is fitted on the widest neighbourhood in which noise explains its residuals.

    If there is none, the lack of fit counts as uncertainty, so a poor model has little say.
    """

    def __init__(
        self, positions: Floats, responses: Floats, centre: Floats, noise: Floats, freedom: Floats
    ) -> None:
        """The value is the first response. `noise` has their variances, of this `freedom`."""
        self._noise, self._freedom = noise, np.maximum(freedom, 1)
        self._fits: list[_Fit] = []
        self._chosen = np.full(len(noise), -1)
        self._lack_of_fit = np.full(len(noise), np.inf)
        order = ((positions - centre) ** 2).sum(axis=1).argsort(kind="stable")
        known = np.isfinite(responses[order])
        # A point that failed or was ruled out may have constraints though it has no value.
        is_value = np.arange(len(noise)) == 0
        for columns in (is_value, ~is_value):
            rows = order[known[:, columns].all(axis=1)]
            self._fit(positions[rows], np.where(columns, responses[rows], 0), columns)

    def _fit(self, positions: Floats, responses: Floats, columns: Flags) -> None:
        """Try ever fewer of these points, which are sorted nearest first."""
        count, dimension = positions.shape
        while self._lack_of_fit[columns].any() and (terms := _terms(count, dimension)):
            fit = _Fit(positions[:count], responses[:count], terms)
            chance = 2 * np.sqrt(2 / self._freedom + 2 / fit.freedom)
            lack = np.maximum(fit.residual_variance - self._noise * (1 + chance), 0)
            better = columns & (lack < self._lack_of_fit)
            self._chosen[better], self._lack_of_fit[better] = len(self._fits), lack[better]
            self._fits.append(fit)
            count = int(_SHRINKAGE * count)

    @property
    def is_empty(self) -> bool:
        return not self._fits

    def predict(self, positions: Floats) -> Prediction:
        shape = len(positions), len(self._chosen)
        mean, variance = np.zeros(shape), np.full(shape, np.inf)
        for index, fit in enumerate(self._fits):
            if (columns := self._chosen == index).any():
                mean[:, columns], variance[:, columns] = (
                    part[:, columns] for part in fit.predict(positions)
                )
        return Prediction(mean, variance + self._lack_of_fit)


def _terms(points: int, dimension: int) -> int:
    """Those of a full quadratic, a separable one or a plane; 0 if there are too few points."""
    sizes = ((dimension + 1) * (dimension + 2) // 2, 2 * dimension + 1, dimension + 1)
    most = min(_MOST_TERMS, (points - 5) / _POINTS_PER_TERM)
    return next((size for size in sizes if size <= most), 0)
