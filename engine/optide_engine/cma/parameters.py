"""The default strategy parameters of CMA-ES.

Names and equation numbers are those of Table 1 in Hansen, "The CMA Evolution Strategy: A
Tutorial", 2016.
"""

import math
from typing import NamedTuple

import numpy as np

from optide_engine.arrays import Floats


class StrategyParameters(NamedTuple):
    weights: Floats
    """One per sample, best first. Those after the first `mu` are negative: the active update."""
    weight_sum: float
    mu: int
    """The number of parents."""
    mu_eff: float
    """The variance effective selection mass."""
    c_sigma: float
    """The learning rate of the step size's evolution path."""
    d_sigma: float
    """The damping of the step size's update."""
    c_c: float
    """The learning rate of the covariance's evolution path."""
    c_1: float
    """The learning rate of the rank-one update."""
    c_mu: float
    """The learning rate of the rank-mu update."""


def default_population_size(n: int) -> int:
    return 4 + int(3 * math.log(n))  # (48)


def default_parameters(n: int, population_size: int, diagonal: bool) -> StrategyParameters:
    """For `n` variables. A diagonal covariance learns faster, as in sep-CMA-ES.

    Two constants differ from the table's: `c_sigma` has 3 for its 5, and `c_mu` 1.75 for its 2.
    """
    raw = math.log((population_size + 1) / 2) - np.log(np.arange(1, population_size + 1))  # (49)
    mu = population_size // 2
    positive, negative = raw[:mu], raw[mu:]
    mu_eff = positive.sum() ** 2 / (positive @ positive)
    mu_eff_minus = negative.sum() ** 2 / (negative @ negative)
    c_sigma = (mu_eff + 2) / (n + mu_eff + 3)  # (55)
    d_sigma = 1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma  # (55)
    c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # (56)
    speedup = (n + 2) / 3 if diagonal else 1.0
    c_1 = speedup * 2 / ((n + 1.3) ** 2 + mu_eff)  # (57)
    c_mu = speedup * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)  # (58)
    c_mu = min(1 - c_1, c_mu)
    alpha_mu = 1 + c_1 / c_mu  # (50)
    alpha_mu_eff = 1 + 2 * mu_eff_minus / (mu_eff + 2)  # (51)
    alpha_pos_def = (1 - c_1 - c_mu) / (n * c_mu)  # (52)
    alpha = min(alpha_mu, alpha_mu_eff, alpha_pos_def)
    weights = np.append(positive / positive.sum(), -alpha * negative / negative.sum())  # (53)
    return StrategyParameters(
        weights, float(weights.sum()), mu, mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu
    )
