"""Against limit states whose probability has a closed form."""

import numpy as np
import pytest
from scipy import stats

from pigtrail.core.distributions import Distribution
from pigtrail.reliability import LimitState, form, importance_sampling, lognormal_safety_index, monte_carlo

AROUND_TEN = Distribution("normal", 10, 0.1)


def resistance_less_load(beta):
    variables = {"r": Distribution("normal", 10 + 5 * beta, 3 / (10 + 5 * beta)), "s": Distribution("normal", 10, 0.4)}
    return LimitState(variables, lambda x: x["r"] - x["s"])


@pytest.mark.parametrize("beta", [-1, 2, 6.5])
def test_form_is_exact_on_a_plane_and_does_not_warn(beta):
    found = form(resistance_less_load(beta))
    assert found.beta == pytest.approx(beta, abs=1e-3)
    assert found.importance == pytest.approx({"r": 0.36, "s": 0.64}, abs=1e-3)
    assert found.warnings == ()


def test_form_gives_the_lognormal_safety_index():
    variables = {"burst": Distribution("lognormal", 20, 0.15), "pressure": Distribution("lognormal", 8, 0.1)}
    log_sd = np.sqrt(np.log(1.0225 * 1.01))
    closed_form = lognormal_safety_index(20 / np.sqrt(1.0225), 8 / np.sqrt(1.01), log_sd)
    assert form(LimitState(variables, lambda x: x["burst"] - x["pressure"])).beta == pytest.approx(
        closed_form, abs=1e-3
    )


@pytest.mark.parametrize(("solver", "beta"), [(monte_carlo, 2), (importance_sampling, 5.6)])
def test_sampling_is_unbiased_and_its_standard_error_is_its_scatter(solver, beta):
    estimates = [solver(resistance_less_load(beta), 5000, seed) for seed in range(60)]
    pf, error = np.array([(one.pf, one.standard_error) for one in estimates]).T
    assert pf.mean() == pytest.approx(stats.norm.sf(beta), abs=4 * error.mean() / np.sqrt(60))
    assert pf.std() == pytest.approx(error.mean(), rel=0.3)


def test_no_failed_sample_gives_an_upper_bound_and_not_zero():
    estimate = monte_carlo(resistance_less_load(6), 10_000)
    assert estimate.is_upper_bound
    assert estimate.pf == pytest.approx(3e-4, rel=0.01)


def test_form_warns_of_two_design_points_and_importance_sampling_counts_both():
    found = form(LimitState({"a": AROUND_TEN, "b": AROUND_TEN}, lambda x: np.minimum(x["a"] - 6, 14.1 - x["b"])))
    assert [point.beta for point in found.design_points] == pytest.approx([4, 4.1], abs=1e-3)
    assert ["2 design points" in found.warnings[0], "disagrees with sampling" in found.warnings[1]] == [True, True]
    assert found.sampled.pf == pytest.approx(stats.norm.sf([4, 4.1]).sum(), rel=0.05)


def test_form_warns_where_one_curved_surface_disagrees_with_sampling():
    paraboloid = LimitState({"a": AROUND_TEN, "b": AROUND_TEN}, lambda x: 13 - x["a"] + (x["b"] - 10) ** 2)
    (warning,) = form(paraboloid).warnings
    assert "disagrees with sampling" in warning


def test_form_says_when_nothing_can_fail_and_an_undefined_margin_is_a_failure():
    assert "no design point" in form(LimitState({"a": AROUND_TEN}, lambda x: 1 + x["a"] ** 2)).warnings[0]
    undefined = LimitState({"a": AROUND_TEN}, lambda x: np.where(x["a"] > 11, np.nan, 1))
    assert monte_carlo(undefined, 100_000).pf == pytest.approx(stats.norm.sf(1), rel=0.03)
