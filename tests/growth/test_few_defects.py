"""Lines so small that each figure can be told from the readings."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from pigtrail.core.findings import Findings
from pigtrail.core.tables.growth import GROWTH_OF_DEFECTS, RATE_PERCENTILES
from pigtrail.core.tables.schema import Table
from pigtrail.growth import estimate_growth
from pigtrail.growth.model import fitting
from tests.helpers import PIPE, assess, line_settings

from .cases import GROWTH, PRECISE, runs, stated_bias


def test_precise_readings_give_their_own_rate(tmp_path):
    defect = assess(tmp_path, runs(y2000=[10], y2010=[30], y2020=[50]), PRECISE).defects.iloc[0]
    assert defect[["rate_mm_yr", "fitted_rate_mm_yr"]].tolist() == pytest.approx([0.2, 0.2], rel=0.03)
    assert 0.17 < defect["rate_p05_mm_yr"] < 0.2 < defect["rate_p95_mm_yr"] < 0.23


def test_two_runs_keep_the_literatures_exponent_and_the_linear_law(tmp_path):
    result = assess(tmp_path, runs(y2010=[20, 25, 30], y2020=[31, 33, 42]))
    fit = result.growth_fits.iloc[0]
    assert fit[["power_n", "power_n_sd"]].tolist() == pytest.approx([0.762, 0.128], abs=0.02)
    assert (fit["growth_law"], fit["reason"][:15]) == ("linear", "Two runs cannot")


def test_the_power_law_drives_the_forecast_when_chosen(tmp_path):
    result = assess(tmp_path, runs(y2010=[30], y2020=[40]), PRECISE + GROWTH + 'model = "power"')
    k, n, age_yr, rate_mm_yr = result.defects[["power_k", "power_n", "power_age_yr", "rate_mm_yr"]].iloc[0]
    assert result.defect_pf["depth_pct"].to_numpy() / 10 == pytest.approx(k * (age_yr + np.arange(31)) ** n)
    assert k * (age_yr - np.array([10, 0])) ** n == pytest.approx([3, 4], abs=0.05)
    assert rate_mm_yr == pytest.approx(k * n * age_yr ** (n - 1))


def test_a_fast_pit_among_a_few_quiet_ones_stays_fast_and_deep(tmp_path):
    fast, *quiet = assess(tmp_path, runs(y2013=[30] + [20] * 30, y2020=[75] + [21] * 30)).defects.itertuples()
    assert fast.depth_now_pct == fast.depth_expected_pct > 70
    assert fast.rate_mm_yr > 0.75 * 4.5 / 7
    assert max(pit.rate_mm_yr for pit in quiet) < 0.1


def test_a_deep_reading_among_quiet_ones_is_due_at_once(tmp_path):
    result = assess(tmp_path, runs(y2010=[20] * 21, y2015=[21] * 21, y2020=[58] + [22] * 20))
    assert result.repair_priority[["defect_id", "urgency"]].iloc[0].tolist() == ["a:2020-01-01:12", "at_once"]


def test_a_run_that_reads_shallower_is_reported_and_does_not_stop_growth(tmp_path):
    result = assess(tmp_path, runs(y2010=[40, 38, 45, 36, 41] * 2, y2020=[30, 31, 33, 25, 32] * 2))
    assert "shallower than that of 2010-01-01, by 9.8% of wall" in result.review["reason"][0]
    assert result.defects["rate_mm_yr"].mean() == pytest.approx(0.15)
    assert result.defects["depth_now_pct"].mean() > 35
    assert "Assessed as" in result.repair_priority["reason"][0]


def test_a_stated_bias_corrects_the_readings_under_any_model(tmp_path):
    readings = runs(y2010=[40] * 10, y2020=[30] * 10)
    learnt = assess(tmp_path, readings, PRECISE + stated_bias(2010, 5) + stated_bias(2020, -15))
    assert learnt.defects["rate_mm_yr"].tolist() == pytest.approx([0.1] * 10, abs=0.01)
    assert learnt.defects["depth_expected_pct"].tolist() == pytest.approx([45] * 10, abs=0.5)
    assert learnt.review.empty
    assert "2020-01-01 reads 15.0% of wall too shallow" in learnt.assumptions
    stated = assess(tmp_path, readings, PIPE + GROWTH + 'model = "stated"\n' + stated_bias(2020, -15))
    assert stated.defects[["depth_pct", "depth_now_pct"]].iloc[0].tolist() == [30, 45]


def test_a_defect_that_reads_far_shallower_is_reported_and_ranks_first(tmp_path):
    result = assess(tmp_path, runs(y2010=[70] + [20] * 30, y2020=[25] + [30] * 30))
    assert result.review[["topic", "feature_id"]].to_numpy().tolist() == [
        ["doubtful_match", "a:2010-01-01:12"],
        ["reads_shallower", "a:2020-01-01:12"],
    ]
    assert result.repair_priority["defect_id"][0] == "a:2020-01-01:12"


def test_a_deep_defect_that_the_run_before_did_not_list_is_fast(tmp_path):
    result = assess(tmp_path, runs(y2015=[20], y2020=[22, 60]))
    assert result.defects["rate_source"][0] == "matched"
    assert result.absences[["feature_id", "run_id", "depth_pct"]].to_numpy().tolist() == [
        ["a:2020-01-01:13", "a:2015-01-01", 10]
    ]
    assert result.defects["rate_mm_yr"][1] > 0.5 * (6.0 - 1.0) / 5


def test_absence_from_the_first_of_three_runs_counts(tmp_path):
    result = assess(tmp_path, runs(y2000=[None, 28, 20], y2010=[25, 25, 25], y2020=[35, 35, 30]))
    assert result.absences["feature_id"].tolist() == ["a:2020-01-01:12"]
    assert result.defects["rate_mm_yr"][0] > 1.2 * result.defects["rate_mm_yr"][1]


def test_a_first_guess_of_no_growth_gives_way_to_the_runs(tmp_path):
    settings = PIPE + GROWTH + 'depth_rate = "0 mm/yr"'
    assert assess(tmp_path, runs(y2010=[20] * 30, y2020=[35] * 30), settings).defects["rate_mm_yr"].min() > 0.12


def test_a_single_run_uses_the_lines_age_or_else_the_prior(tmp_path):
    unknown, young, old = (
        assess(tmp_path, runs(y2020=[40]), PIPE + setting).defects.iloc[0]
        for setting in ("", "commissioned = 2005-01-01", "commissioned = 1950")
    )
    assert (unknown["rate_source"], unknown["rate_mm_yr"]) == ("prior", pytest.approx(0.15))
    assert young["rate_source"] == old["rate_source"] == "line_age"
    assert young["rate_mm_yr"] > 4.0 / 15 > old["rate_mm_yr"] > 4.0 / 70

    def weight(rate, power):
        prior = stats.lognorm.pdf(rate, np.sqrt(np.log(2)), scale=0.15 / np.sqrt(2))
        return rate**power * prior * stats.norm.cdf(rate * (15 - 2.88), 4.0, 0.78) / rate

    total, first = (integrate.quad(weight, 0.02, 5, args=(power,))[0] for power in (0, 1))
    assert young["rate_mm_yr"] == pytest.approx(first / total, rel=0.03)


def test_a_single_run_under_the_power_law_has_the_literatures_k_and_n(tmp_path):
    defect = assess(tmp_path, runs(y2020=[30]), PIPE + GROWTH + 'model = "power"').defects.iloc[0]
    assert defect[["power_k", "power_n"]].tolist() == pytest.approx([0.168, 0.762])


def estimated(depths_pct, years, model="auto", sd_pct=7.8, confidence=1.0):
    """Without matching. None in a row of `depths_pct` is a run that says nothing, and 0 is an absence."""
    rows = pd.DataFrame(
        depths_pct, columns=pd.to_datetime([f"{year}-01-01" for year in years]), dtype=float
    ).reset_index(names="number")
    rows = rows.melt("number", var_name="inspected_on", value_name="depth_pct").dropna()
    ids = rows["number"].astype(str)
    rows = rows.assign(line_id="a", defect_id=ids, feature_id=ids, depth_sd_pct=sd_pct, confidence=confidence)
    defects = rows.tail(len(depths_pct)).assign(wall_mm=10.0, distance_m=rows["number"] * 500.0, surface=None)
    sightings, absences = rows.query("depth_pct > 0"), rows.query("depth_pct == 0").assign(depth_pct=10.0)
    line = line_settings(f'commissioned = 1990\n{GROWTH}model = "{model}"')
    return estimate_growth(defects, sightings, absences, line, Findings())


def test_a_fit_that_does_not_converge_is_reported(tmp_path, monkeypatch):
    readings = runs(y2010=[20, 25, 30], y2020=[31, 33, 42])
    assert assess(tmp_path, readings).review.empty
    monkeypatch.setattr(fitting, "_MOST_STEPS", 1)
    assert assess(tmp_path, readings).review["topic"].tolist() == ["growth_not_fitted"]


def test_runs_that_agree_closely_do_not_show_the_tool_to_be_better_than_stated(tmp_path):
    depths_pct = np.arange(12, 60, 2)
    result = assess(tmp_path, runs(y2000=depths_pct, y2010=depths_pct + 1, y2020=depths_pct + 2))
    assert result.tool_fits["found_sd_pct"].max() < 3
    assert result.defects.query("depth_pct > 40")["depth_now_sd_pct"].min() > 0.95 * 7.8


def test_a_doubtful_link_counts_for_less():
    others = [[18 + i % 9, 27 + (i * 5) % 11] for i in range(40)]
    sure, doubtful = (
        estimated([[44, 40], *others], [2010, 2020], confidence=[doubt] + [1] * 81)["rate_mm_yr"].iloc[0]
        for doubt in (1, 0.3)
    )
    assert doubtful > 1.2 * sure


@settings(max_examples=16)
@given(
    st.lists(
        st.tuples(*[st.none() | st.sampled_from([0, 1, 10, 35, 100])] * 3, st.sampled_from([0.0, 1, 10, 50, 100])),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from(["auto", "power", "two_point", "half_life"]),
    st.sampled_from([0.5, 7.8, 40.0]),
)
def test_any_readings_give_valid_and_ordered_figures(depths_pct, model, sd_pct):
    defects = estimated(depths_pct, [1990, 2005, 2019, 2020], model, sd_pct)
    table = Table("growth", "", GROWTH_OF_DEFECTS, key=())
    table.validate(table.conform(defects))
    assert (np.diff(defects[list(RATE_PERCENTILES)]) >= -1e-12).all()
    assert defects["rate_mm_yr"].between(defects["rate_p05_mm_yr"], defects["rate_p95_mm_yr"]).all()
    assert (defects["depth_now_pct"] >= defects["depth_expected_pct"]).all()
