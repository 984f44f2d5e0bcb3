"""A small Gaussian process: Matérn 5/2, a length scale for each variable, and noise.

See Rasmussen and Williams, "Gaussian Processes for Machine Learning", 2006, whose equation
numbers the comments give. Covariances are in units of the signal variance.
"""

import numpy as np

from optide_engine.arrays import Flags, Floats

_LEAST_NOISE = 1e-8
_LENGTH_PRIOR = 1.0


class GaussianProcess:
    """Each `fit` moves the hyperparameters one step up the marginal likelihood, at a flat cost."""

    def __init__(self, categorical: Flags, noise: float) -> None:
        self._categories, self._numbers = np.flatnonzero(categorical), np.flatnonzero(~categorical)
        dimension = len(categorical)
        self._prior_log_lengths = np.log(0.4 * np.sqrt(dimension)) + np.where(categorical, 0.7, 0.0)
        self._theta = np.append(self._prior_log_lengths, np.log(noise))
        """The logarithms of the length scales, and then of the noise variance."""
        self._rprop_steps, self._rprop_signs = np.full(dimension + 1, 0.2), np.zeros(dimension + 1)

    @property
    def length_scales(self) -> Floats:
        return np.asarray(np.exp(self._theta[:-1]))

    def fit(self, points: Floats, values: Floats) -> None:
        """The values are expected to have a deviation near 1."""
        from scipy.linalg import lapack

        self._encode(points)
        distances, noise = _distances(self._training, self._training), np.exp(self._theta[-1])
        decay = np.exp(-distances)
        covariance = (1 + distances + distances**2 / 3) * decay + noise * np.eye(len(points))
        self._inverse_cholesky = lapack.dtrtri(np.linalg.cholesky(covariance), lower=True)[0]
        precision = self._inverse_cholesky.T @ self._inverse_cholesky
        self._prior_mean = precision.sum(axis=0) @ values / precision.sum()
        self._alpha = precision @ (values - self._prior_mean)
        self._signal_variance = max((values - self._prior_mean) @ self._alpha / len(points), 1e-12)
        self.smoothed: Floats = values - noise * self._alpha
        """The values without their noise."""
        dl_dk = np.outer(self._alpha, self._alpha / self._signal_variance) - precision  # (5.9)
        self._rprop_step(dl_dk * (1 + distances) * decay * (1 / 6), noise * dl_dk.trace() / 2)

    def mean(self, candidates: Floats) -> Floats:
        """The posterior mean, (2.25) with a constant prior mean."""
        return np.asarray(
            self._prior_mean + self._alpha @ _matern(self._training, self._features(candidates))
        )

    def acquire(self, candidates: Floats, kappas: Floats, pending: Floats) -> Floats:
        """For each kappa, the candidate with the least lower confidence bound, mean - kappa * sd.

        Each pending point, and each one chosen, lowers the posterior variance around it, so that
        they keep apart.
        """
        candidates = np.vstack([pending, candidates])
        features = self._features(candidates)
        k_star = _matern(self._training, features)
        means, v = self._alpha @ k_star, self._inverse_cholesky @ k_star
        posterior_variance = 1 - np.einsum("ij,ij->j", v, v)  # (2.26)
        chosen, counted = list(range(len(pending))), 0
        for kappa in kappas:
            for row in chosen[counted:]:
                covariance = _matern(features[[row]], features)[0] - v[:, row] @ v
                covariance /= np.sqrt(max(posterior_variance[row], 0) + np.exp(self._theta[-1]))
                v = np.vstack([v, covariance])
                posterior_variance -= covariance**2
                means[row] = np.inf
            deviations = np.sqrt(self._signal_variance * posterior_variance.clip(0))
            acquisition, counted = means - kappa * deviations, len(chosen)
            chosen.append(int(acquisition.argmin()))
        return candidates[chosen[len(pending) :]]

    def _encode(self, points: Floats) -> None:
        present = [np.unique(points[:, axis]) for axis in self._categories]
        self._one_hot_axes = np.repeat(self._categories, [len(values) for values in present])
        self._one_hot_values = np.concatenate([np.empty(0), *present])
        self._axes = np.concatenate([self._numbers, self._one_hot_axes])
        self._origin, self._scales = points[0], np.sqrt(5) / self.length_scales[self._axes]
        self._training = self._features(points)

    def _features(self, points: Floats) -> Floats:
        """The numbers and the one-hot categories, scaled so that distances are Euclidean."""
        numbers = (points - self._origin)[:, self._numbers]
        one_hot = (points[:, self._one_hot_axes] == self._one_hot_values) * np.sqrt(0.5)
        return np.asarray(np.hstack([numbers, one_hot]) * self._scales)

    def _rprop_step(self, pair_weights: Floats, noise_gradient: float) -> None:
        """One step of Rprop, under a prior that holds the length scales near each other."""
        x = self._training
        by_feature = 2 * (pair_weights.sum(axis=0) @ x**2 - (x * (pair_weights @ x)).sum(axis=0))
        offsets = self._theta[:-1] - self._prior_log_lengths
        penalty = _LENGTH_PRIOR * (offsets - 0.8 * offsets.mean())
        gradient = np.bincount(self._axes, by_feature) - penalty
        signs = np.sign(np.append(gradient, noise_gradient))
        growth = np.where(signs == self._rprop_signs, 1.2, 0.6)
        self._rprop_steps = (self._rprop_steps * growth).clip(0.03, 0.5)
        self._rprop_signs = signs
        self._theta += signs * self._rprop_steps
        self._theta[:-1] = self._theta[:-1].clip(-9, 4)
        self._theta[-1] = self._theta[-1].clip(np.log(_LEAST_NOISE), 1)


def _distances(first: Floats, second: Floats) -> Floats:
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


def _matern(first: Floats, second: Floats) -> Floats:
    """(4.17) for nu = 5/2; the features are already scaled by √5 over the length scales."""
    distances = _distances(first, second)
    return np.asarray((1 + distances * (1 + distances / 3)) * np.exp(-distances))
