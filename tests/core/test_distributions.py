import numpy as np
import pytest
from scipy import stats

from pigtrail.core.distributions import Distribution, sizing_sd
from pigtrail.core.settings.loading import parse_settings

SCORES = np.array([-7.03, -2.51, 0.0, 1.27, 7.03])


@pytest.mark.parametrize(
    "family", ["normal", "lognormal", "gumbel", "weibull", "gamma", "uniform", "inverse_gaussian", "student_t"]
)
@pytest.mark.parametrize("cov", [0.001, 0.03, 0.5, 3])
def test_quadrature_has_the_stated_mean_and_cov(family, cov):
    nodes, weights = Distribution(family, 2.0, cov, dof=5).quadrature(-9, 9, 0.1)
    assert weights @ nodes == pytest.approx(2.0)
    assert np.sqrt(weights @ (nodes - 2.0) ** 2) == pytest.approx(2.0 * cov, rel=1e-5)


@pytest.mark.parametrize(
    ("law", "family"),
    [
        (stats.lognorm(0.4), "lognormal"),
        (stats.gumbel_r(5, 0.3), "gumbel"),
        (stats.weibull_min(1.76, scale=16), "weibull"),
        (stats.gamma(3), "gamma"),
        (stats.invgauss(0.762 / 27.016, scale=27.016), "inverse_gaussian"),
        (stats.t(4.78, 0.168, 0.063), "student_t"),
    ],
)
def test_both_tails_are_scipys(law, family):
    values = Distribution(family, law.mean(), law.std() / law.mean(), dof=4.78).at_standard_normal(SCORES)
    assert np.minimum(law.cdf(values), law.sf(values)) == pytest.approx(stats.norm.sf(np.abs(SCORES)), rel=1e-3, abs=0)


def test_a_standard_deviation_with_its_unit_can_stand_for_the_cov():
    growth = parse_settings('[growth]\nlength_rate = { dist = "gamma", mean = "2.54 mm/yr", sd = "50 mpy" }').growth
    assert (growth.length_rate.cov, growth.length_rate_mm_yr) == pytest.approx((0.5, 2.54))


def test_ten_percent_at_eighty_percent_certainty():
    # The 90th percentile of the standard normal distribution is 1.28155.
    assert sizing_sd(10, 0.8) == pytest.approx(10 / 1.28155, rel=1e-5)
