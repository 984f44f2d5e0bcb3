"""The tests of significance, against published worked examples."""

import numpy as np
import pytest
from scipy import stats

from optide_studies import statistics

# Demšar, "Statistical Comparisons of Classifiers over Multiple Data Sets", 2006, Table 6: the AUC,
# in thousandths, of C4.5, +m, +cf and +m+cf on 14 data sets. Its ranks part the two 975s.
AUC = np.array(
    [
        [763, 599, 954, 628, 882, 936, 661, 583, 775, 1000, 940, 619, 972, 957],
        [768, 591, 971, 661, 888, 931, 668, 583, 838, 1000, 962, 666, 981, 978],
        [771, 590, 968, 654, 886, 916, 609, 563, 866, 1000, 965, 614, 975.1, 946],
        [798, 569, 967, 657, 898, 931, 685, 625, 875, 1000, 962, 669, 975, 970],
    ]
).T


def test_signed_ranks_match_demsars_table_2():
    test = statistics.signed_ranks(-AUC[:, 1], -AUC[:, 0])
    assert (test.plus, test.minus) == (93, 12) and test.p < 0.05


def test_friedman_matches_demsars_table_6():
    test = statistics.friedman(-AUC)
    assert test.ranks == pytest.approx([3.143, 2.000, 2.893, 1.964], abs=5e-4)
    # He leaves out the correction for ties: one of four algorithms, and three of two.
    assert test.statistic * (1 - (60 + 3 * 6) / (14 * 60)) == pytest.approx(9.28, abs=0.005)
    assert (test.statistic, test.p) == pytest.approx(stats.friedmanchisquare(*AUC.T))


def test_the_critical_difference_matches_demsars():
    assert statistics.critical_difference(4, 14) == pytest.approx(1.16, abs=0.01)


def test_holm_rejects_what_demsar_does():
    adjusted = statistics.holm([0.607, 0.016, 0.019])
    assert adjusted == pytest.approx([0.607, 0.048, 0.048])


def test_a_verdict_has_a_direction_and_holm_makes_it_stricter():
    low, high, same = np.arange(4.0), np.arange(4.0) + 9, np.zeros(4)
    pairs = [(low, high), (high, low), (same, same)]  # Four against four gives p = 2 / 70.
    assert statistics.rank_sum_verdicts(pairs, corrected=False) == ["win", "loss", "tie"]
    assert statistics.rank_sum_verdicts(pairs) == ["tie"] * 3
    assert statistics.rank_sum_verdicts(pairs[:1]) == ["win"]


def test_ties_everywhere_and_failed_runs_give_numbers():
    scores = np.array([[0, 0], [np.inf, np.inf], [3, 3]])
    assert statistics.friedman(scores)[1:] == (0, 1)
    assert statistics.signed_ranks(*scores.T) == (3, 3, 1)
    assert statistics.signed_ranks(np.array([1.0, 5]), np.array([np.inf, 4]))[:2] == (2, 1)
