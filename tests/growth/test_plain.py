"""The methods that learn nothing."""

import numpy as np
import pytest
from scipy import stats

from pigtrail.core.errors import SettingsError
from tests.helpers import PIPE, assess

from .cases import GROWTH, runs

STATED = PIPE + GROWTH + 'model = "stated"\n'


def test_two_point_is_the_slope_since_the_last_sighting_or_absence(tmp_path):
    readings = runs(y2000=[50, 20, 30, None], y2010=[20, None, 40, None], y2020=[35, 30, 32, 30])
    result = assess(tmp_path, readings, PIPE + GROWTH + 'model = "two_point"')
    assert result.defects["rate_mm_yr"].tolist() == pytest.approx([0.15, 0.05, 0, 0.2], rel=1e-3)
    assert result.defects["rate_source"].tolist() == ["two_point"] * 3 + ["absent_before"]
    assert result.defects["rate_p95_mm_yr"][0] == pytest.approx(0.15 + 1.645 * 2**0.5 * 0.78 / 10, rel=1e-3)
    assert "1 defects read no deeper than before" in result.assumptions


def test_half_life_is_the_depth_over_half_the_age_and_needs_that_age(tmp_path):
    half_life = GROWTH + 'model = "half_life"'
    defects = assess(tmp_path, runs(y2020=[40]), PIPE + "commissioned = 1980-01-01\n" + half_life).defects
    assert defects[["rate_mm_yr", "rate_source"]].iloc[0].tolist() == [pytest.approx(0.2), "half_life"]
    with pytest.raises(SettingsError, match="commissioned"):
        assess(tmp_path, runs(y2020=[40]), PIPE + half_life)


@pytest.mark.parametrize("rate_mm_yr", [0, 0.3])
def test_a_stated_rate_is_used_exactly(tmp_path, rate_mm_yr):
    result = assess(tmp_path, runs(y2010=[50], y2020=[20]), f'{STATED}depth_rate = "{rate_mm_yr} mm/yr"')
    assert result.defects[["rate_p05_mm_yr", "rate_mm_yr", "rate_p95_mm_yr"]].iloc[0].tolist() == [rate_mm_yr] * 3
    assert result.defect_pf["depth_pct"][10] == pytest.approx(20 + 100 * rate_mm_yr)


@pytest.mark.parametrize(("start", "age_yr"), [("", 0), ("power_t0 = 2000-01-01", 20)])
def test_a_stated_k_and_n_count_from_t0_or_else_from_the_inspection(tmp_path, start, age_yr):
    result = assess(tmp_path, runs(y2020=[20]), f'{STATED}power_k = "0.164 mm"\npower_n = 0.78\n{start}')
    grown_mm = 0.164 * ((age_yr + np.arange(31)) ** 0.78 - age_yr**0.78)
    assert result.defect_pf["depth_pct"].to_numpy() == pytest.approx(20 + 10 * grown_mm)
    assert result.defects[["growth_law", "power_k", "power_n"]].iloc[0].tolist() == ["power", 0.164, 0.78]


def test_a_random_k_and_n_agree_with_sampling(tmp_path):
    law = 'power_k = { dist = "weibull", mean = "0.3 mm", cov = 0.4 }\n'
    law += 'power_n = { dist = "normal", mean = 0.8, cov = 0.1 }'
    fixed = "\n[lines.a.uncertainty]\npressure = 1\nwall = 1\ntensile_strength = 1\nmodel_error = 1"
    curve = assess(tmp_path, runs(y2020=[30]), STATED + law + fixed).defect_pf.iloc[[5, 10, 30]]
    rng = np.random.default_rng(0)
    # A Weibull distribution with a shape of 2.6956 has a COV of 0.4.
    k_mm, n = 0.3 / 0.88923 * rng.weibull(2.6956, 400_000), rng.normal(0.8, 0.08, 400_000)
    depths_pct = 30 + 10 * k_mm * np.array([[5], [10], [30]]) ** n
    assert curve["depth_pct"].to_numpy() == pytest.approx(depths_pct.mean(axis=1), rel=0.003)
    assert curve["pf"].to_numpy() == pytest.approx(stats.norm.sf(80, depths_pct, 7.803).mean(axis=1), rel=0.05)


def test_a_t0_after_the_inspection_is_refused(tmp_path):
    with pytest.raises(SettingsError, match=r"power_t0 .* is after the latest inspection"):
        assess(tmp_path, runs(y2020=[20]), STATED + "power_t0 = 2030")
