"""The nonparametric tests by which optimizers are compared. Lower is better throughout.

See Demšar, "Statistical Comparisons of Classifiers over Multiple Data Sets", 2006.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import stats

from optide_engine.arrays import Floats

ALPHA = 0.05

Verdict = Literal["win", "tie", "loss"]


class SignedRanks(NamedTuple):
    """Wilcoxon's test across problems."""

    plus: float
    """The sum of the ranks of the problems on which the control is better."""
    minus: float
    p: float


class Friedman(NamedTuple):
    """Friedman's test across problems."""

    ranks: Floats
    """Each algorithm's mean rank; 1 is best."""
    statistic: float
    p: float


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's step-down adjustment of one family of tests, in the order given."""
    raw = np.asarray(p_values, dtype=np.float64)
    order = raw.argsort()
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1.0)


def rank_sum_verdicts(
    pairs: Sequence[tuple[Floats, Floats]], *, corrected: bool = True
) -> list[Verdict]:
    """How the first sample of each pair fares, with Holm's correction over all the pairs."""
    tests = [_rank_sum(first, second) for first, second in pairs]
    raw = [p for p, _ in tests]
    return [
        "tie" if p >= ALPHA else "win" if lower else "loss"
        for (_, lower), p in zip(tests, holm(raw) if corrected else raw, strict=True)
    ]


def _rank_sum(first: Floats, second: Floats) -> tuple[float, bool]:
    """The two-sided p-value, and whether the first sample tends to be lower."""
    if len(np.unique(np.concatenate([first, second]))) == 1:
        return 1.0, False
    test = stats.mannwhitneyu(first, second)
    return float(test.pvalue), bool(test.statistic < len(first) * len(second) / 2)


def signed_ranks(control: Floats, rival: Floats) -> SignedRanks:
    """Compare two algorithms' scores problem by problem. A tie's rank is split between them."""
    differences = np.subtract(rival, control, out=np.zeros(len(rival)), where=rival != control)
    ranks = stats.rankdata(np.abs(differences))
    plus = float(ranks[differences > 0].sum() + ranks[differences == 0].sum() / 2)
    signed = np.sign(differences) * ranks  # These test alike, and are finite where a run failed.
    p = float(stats.wilcoxon(signed, zero_method="zsplit").pvalue) if signed.any() else 1.0
    return SignedRanks(plus, float(ranks.sum()) - plus, p)


def friedman(scores: Floats) -> Friedman:
    """Rank the columns within each row. Unlike SciPy's, this also takes two algorithms."""
    problems, algorithms = scores.shape
    ranks = stats.rankdata(scores, axis=1)
    centred = ranks - (algorithms + 1) / 2
    spread = float((centred**2).sum())  # Ties lower it, which is the correction for them.
    between = float((centred.sum(axis=0) ** 2).sum())
    statistic = (algorithms - 1) * between / spread if spread else 0.0
    p = float(stats.chi2.sf(statistic, algorithms - 1))
    return Friedman(ranks.sum(axis=0) / problems, statistic, p)


def critical_difference(algorithms: int, problems: int, alpha: float = ALPHA) -> float:
    """Bonferroni-Dunn: how far a mean rank must be from the control's to differ from it."""
    quantile = float(stats.norm.isf(alpha / (2 * (algorithms - 1))))
    return quantile * math.sqrt(algorithms * (algorithms + 1) / (6 * problems))
