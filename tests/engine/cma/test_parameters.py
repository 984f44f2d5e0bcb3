"""The strategy parameters, against the conditions in Hansen's tutorial."""

import pytest

from optide_engine.cma.parameters import default_parameters, default_population_size


@pytest.mark.parametrize("n", [2, 10, 100])
@pytest.mark.parametrize("factor", [1, 8])
def test_the_weights_keep_the_covariance_positive_definite(n, factor):
    p = default_parameters(n, factor * default_population_size(n), diagonal=False)
    positive, negative = p.weights[: p.mu], p.weights[p.mu :]
    assert positive.sum() == pytest.approx(1)
    assert p.mu_eff == pytest.approx(1 / (positive**2).sum())
    assert (negative <= 1e-15).all()
    assert 1 - p.c_1 - p.c_mu + n * p.c_mu * negative.sum() >= -1e-12
