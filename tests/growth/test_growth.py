import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from pigtrail.growth.laws import power_law_age_yr, years_at_present_rate
from pigtrail.growth.slopes import fit_slopes, update_rates
from tests.helpers import PIPE, assess, listing
from tests.simulator import simulate_line
from tests.simulator.scoring import assess_simulated, rate_scores

PRECISE = PIPE + "[lines.a.sizing]\ndepth_tolerance_pct = 1\n"


def runs(**depths_by_year):
    """y2010=[20, 30] is a run of 2010 with two pits, two metres apart."""
    return {
        int(year[1:]): listing(
            *(f"{1 + 2 * i},Metal Loss,{depth},20,6:00" for i, depth in enumerate(depths)), f"99,{year}"
        )
        for year, depths in depths_by_year.items()
    }


def test_slope_agrees_with_numpys_weighted_fit():
    time_yr, depth_mm, sd_mm = np.array([-15.0, -7, 0]), np.array([1.0, 2.5, 2.8]), np.array([0.7, 0.7, 1.4])
    readings = pd.DataFrame({"defect_id": "x", "time_yr": time_yr, "depth_mm": depth_mm, "depth_sd_mm": sd_mm})
    (slope, _), covariance = np.polyfit(time_yr, depth_mm, 1, w=1 / sd_mm, cov="unscaled")
    fitted = fit_slopes(readings).iloc[0]
    assert (fitted["slope_mm_yr"], fitted["slope_sd_mm_yr"]) == pytest.approx((slope, covariance[0, 0] ** 0.5))


def test_update_agrees_with_direct_integration():
    prior = stats.lognorm(np.sqrt(np.log(2)), scale=0.1 / np.sqrt(2))
    m0, m1, m2 = (
        integrate.quad(lambda r, power=power: r**power * prior.pdf(r) * stats.norm.pdf(0.25, r, 0.12), 0, 3)[0]
        for power in range(3)
    )
    mean, cov = update_rates(np.array([0.1]), np.array([0.25]), np.array([0.12]))
    assert (mean[0], cov[0]) == pytest.approx((m1 / m0, np.sqrt(m2 * m0 / m1**2 - 1)), rel=1e-4)


def test_power_law_age_and_growth_match_the_closed_form():
    def depth_mm(age_yr):
        return 0.3 * age_yr**0.6

    assert power_law_age_yr(depth_mm(25), (depth_mm(25) - depth_mm(18)) / 7, 7, 0.6) == pytest.approx(25)
    assert 0.6 * depth_mm(25) / 25 * years_at_present_rate(10, 25, 0.6) == pytest.approx(depth_mm(35) - depth_mm(25))


def test_precise_readings_give_their_own_rate_under_both_laws(tmp_path):
    defect = assess(tmp_path, runs(y2000=[10], y2010=[30], y2020=[50]), PRECISE).defects.iloc[0]
    assert defect[["rate_mm_yr", "fitted_rate_mm_yr"]].tolist() == pytest.approx([0.2, 0.2], rel=0.01)
    assert defect["rate_p05_mm_yr"] < 0.2 < defect["rate_p95_mm_yr"]
    on_curve_mm = defect["power_k"] * (defect["power_age_yr"] - np.array([20, 0])) ** defect["power_n"]
    assert on_curve_mm == pytest.approx([1, 5], abs=0.03)


def test_the_power_law_drives_the_forecast_when_chosen(tmp_path):
    result = assess(tmp_path, runs(y2010=[30], y2020=[40]), PRECISE + '[lines.a.growth]\nmodel = "power"')
    k, n, age_yr, rate_mm_yr = result.defects[["power_k", "power_n", "power_age_yr", "rate_mm_yr"]].iloc[0]
    assert result.defect_pf["depth_pct"].to_numpy() / 10 == pytest.approx(k * (age_yr + np.arange(31)) ** n)
    assert rate_mm_yr == pytest.approx(k * n * age_yr ** (n - 1))


def test_rates_on_a_simulated_line_beat_the_two_point_rate_with_honest_intervals(tmp_path):
    line = simulate_line(12, joints=300, defects=600)
    scores = rate_scores(assess_simulated(tmp_path, line), line)
    assert scores["rmse_mm_yr"] < 0.5 * scores["two_point_rmse_mm_yr"]
    assert 0.83 < scores["coverage"] < 0.98


def test_a_fast_pit_in_a_quiet_line_stays_fast_and_deep(tmp_path):
    fast, *quiet = assess(tmp_path, runs(y2013=[30] + [20] * 30, y2020=[75] + [21] * 30)).defects.itertuples()
    assert fast.depth_now_pct == 75
    assert fast.rate_mm_yr > 0.75 * 4.5 / 7
    assert max(pit.rate_mm_yr for pit in quiet) < 0.1


def test_a_run_that_reads_shallower_is_reported_and_does_not_stop_growth(tmp_path):
    result = assess(tmp_path, runs(y2010=[40] * 10, y2020=[30] * 10))
    assert "reads_shallower" in result.review["topic"].tolist()
    assert result.defects["rate_mm_yr"].tolist() == pytest.approx([0.15] * 10)
    assert result.defects["depth_now_pct"].tolist() == pytest.approx([35] * 10)
    assert "Assessed as 35% deep" in result.repair_priority["reason"][0]


def test_a_deep_defect_that_the_run_before_did_not_list_is_fast(tmp_path):
    result = assess(tmp_path, runs(y2015=[20], y2020=[22, 60]))
    assert result.defects["rate_source"].tolist() == ["matched", "absent_before"]
    assert result.defects["rate_mm_yr"][1] > 0.8 * (6.0 - 1.0) / 5


def test_a_single_run_uses_the_lines_age_or_else_the_prior(tmp_path):
    unknown, young, old = (
        assess(tmp_path, runs(y2020=[40]), PIPE + setting).defects.iloc[0]
        for setting in ("", "commissioned = 2005", "commissioned = 1950")
    )
    assert (unknown["rate_source"], unknown["rate_mm_yr"]) == ("prior", pytest.approx(0.15))
    assert young["rate_source"] == old["rate_source"] == "line_age"
    assert young["rate_mm_yr"] > 4.0 / 15 > old["rate_mm_yr"] > 4.0 / 70


@pytest.mark.parametrize("rate_mm_yr", [0, 0.3])
def test_a_stated_rate_is_used_exactly(tmp_path, rate_mm_yr):
    stated = f'[lines.a.growth]\nmodel = "stated"\ndepth_rate = "{rate_mm_yr} mm/yr"'
    result = assess(tmp_path, runs(y2010=[50], y2020=[20]), PIPE + stated)
    assert result.defects[["rate_p05_mm_yr", "rate_mm_yr", "rate_p95_mm_yr"]].iloc[0].tolist() == [rate_mm_yr] * 3
    assert result.defect_pf["depth_pct"][10] == pytest.approx(20 + 100 * rate_mm_yr)


def test_a_defect_that_reads_far_shallower_is_reported_and_not_taken_for_slow(tmp_path):
    result = assess(tmp_path, runs(y2010=[70] + [20] * 30, y2020=[25] + [30] * 30))
    assert result.review[["topic", "feature_id"]].to_numpy().tolist() == [
        ["doubtful_match", "a:2010-01-01:12"],
        ["reads_shallower", "a:2020-01-01:12"],
    ]
    assert result.defects["rate_source"][0] == "prior"
    assert result.repair_priority["defect_id"][0] == "a:2020-01-01:12"


def test_a_first_guess_of_no_growth_gives_way_to_the_runs(tmp_path):
    settings = PIPE + '[lines.a.growth]\ndepth_rate = "0 mm/yr"'
    assert assess(tmp_path, runs(y2010=[20] * 30, y2020=[35] * 30), settings).defects["rate_mm_yr"].min() > 0.08


def test_a_repeat_run_days_later_gives_no_slope():
    readings = pd.DataFrame({"defect_id": "x", "time_yr": [-0.01, 0], "depth_mm": [1.5, 2.8], "depth_sd_mm": 0.7})
    assert fit_slopes(readings)["slope_mm_yr"].isna().all()
