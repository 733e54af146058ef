import numpy as np
import pytest

from pigtrail.core.distributions import Distribution, sizing_sd


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "weibull"])
@pytest.mark.parametrize("cov", [0.03, 0.5])
def test_quadrature_has_the_stated_mean_and_cov(family, cov):
    nodes, weights = Distribution(family, 2.0, cov).quadrature(-8, 8, 0.1)
    assert weights @ nodes == pytest.approx(2.0)
    assert np.sqrt(weights @ (nodes - 2.0) ** 2) == pytest.approx(2.0 * cov)


def test_ten_percent_at_eighty_percent_certainty():
    # The 90th percentile of the standard normal distribution is 1.28155.
    assert sizing_sd(10, 0.8) == pytest.approx(10 / 1.28155, rel=1e-5)
