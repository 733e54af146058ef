"""Growth against the truth of simulated lines. The benchmark scores more of them."""

from dataclasses import replace

import numpy as np
import pytest

from tests.simulator import simulate_line
from tests.simulator.growth import CASES, Case, grow, growing_at, tools_with
from tests.simulator.scoring import DATES, TOOLS


@pytest.mark.parametrize(
    "name",
    [
        "Colonies of differing activity",
        "Pits that begin between the runs",
        "Gamma rates and uniform depths",
        "Merged boxes",
        "Thresholds of 20, 15 and 10%, and 15% missed",
        "5% of errors four times as large",
    ],
)
def test_rates_beat_the_two_point_rate_with_honest_intervals(name):
    grown = CASES[name].grow(1, defects=700)
    assert grown.scores["rmse_ratio"] <= 0.4
    assert 0.83 <= grown.scores["coverage"] <= 0.96
    assert abs(grown.scores["bias_mm_yr"]) < 0.015
    assert grown.fit["growth_law"] == "linear"
    assert "reads_shallower" not in grown.findings.review.query("feature_id.isna()")["topic"].tolist()


@pytest.mark.parametrize(("exponent", "law"), [(0.5, "power"), (1.0, "linear")])
def test_precise_runs_fix_the_exponent_and_the_law(exponent, law):
    case = Case({"exponent": exponent, "mean_rate_mm_yr": 0.18}, None, tools_with(depth_sd_pct=1.5), 1.5)
    grown = case.grow(2, defects=400)
    assert grown.fit["power_n"] == pytest.approx(exponent, abs=0.1)
    assert grown.defects["power_n"].median() == pytest.approx(exponent, abs=0.1)
    assert set(grown.defects["growth_law"]) == {law}
    assert grown.fit["reason"].startswith("The runs favour " + ("a power law" if law == "power" else "linear growth"))


def quiet_line(rate_mm_yr=0.03):
    line = simulate_line(3, joints=300, defects=500)
    return growing_at(line, np.full(500, rate_mm_yr), np.random.default_rng(3).gamma(8, 0.22, 500))


@pytest.mark.parametrize("runs", [2, 3])
def test_fast_pits_planted_in_a_quiet_line_stay_fast_and_deep(runs):
    line, planted = quiet_line(), np.arange(20, 500, 80)
    line.defects.loc[planted, ["k", "began"]] = 0.6, 2010.5
    pits = grow(line, TOOLS[-runs:], DATES[-runs:]).defects
    fast, quiet = pits[pits["truth"].isin(planted)], pits[~pits["truth"].isin(planted)]
    assert len(fast) >= 5
    assert fast["rate_mm_yr"].mean() > 0.7 * 0.6
    assert fast["rate_mm_yr"].min() > quiet["rate_mm_yr"].quantile(0.98)
    assert (fast["rate_p95_mm_yr"] > 0.6).mean() > 0.6
    assert fast["depth_expected_pct"].mean() == pytest.approx(fast["true_depth_pct"].mean(), abs=7)
    assert quiet["rate_mm_yr"].median() < 0.06


def test_an_active_colony_stands_out_even_in_its_pits_that_read_no_deeper():
    line = quiet_line(0.04)
    middle_m = line.defects["distance_m"].round(-1).mode()[0]
    in_colony = (line.defects["distance_m"] - middle_m).abs() < 10
    line = growing_at(line, np.where(in_colony, 0.2, 0.04), np.random.default_rng(3).gamma(8, 0.22, 500))
    pits = grow(line).defects.dropna(subset="two_point_mm_yr")
    active, quiet = pits[pits["true_rate_mm_yr"] > 0.1], pits[pits["true_rate_mm_yr"] < 0.1]
    unlucky, noisy = active.nsmallest(4, "two_point_mm_yr"), quiet.nlargest(20, "two_point_mm_yr")
    assert unlucky["two_point_mm_yr"].max() < noisy["two_point_mm_yr"].min()
    assert unlucky["rate_mm_yr"].mean() > 1.5 * noisy["rate_mm_yr"].mean()
    assert active["rate_mm_yr"].mean() > 3 * quiet["rate_mm_yr"].mean()


def test_internal_and_external_corrosion_have_rates_of_their_own():
    line = quiet_line()
    line.defects["surface"] = np.resize(["internal", "external"], 500)
    line = growing_at(line, np.resize([0.18, 0.03], 500), np.random.default_rng(3).gamma(8, 0.22, 500))
    rates = grow(line).defects.query("truth >= 0").groupby("surface")["rate_mm_yr"].mean()
    assert rates[["internal", "external"]].tolist() == pytest.approx([0.18, 0.03], abs=0.025)


def test_a_biased_run_between_two_others_is_found_and_a_stated_bias_is_corrected():
    line = Case().simulate(4, defects=600)
    found = grow(line, tools_with(depth_bias_pct=(0, 6, 0)))
    assert np.diff(found.tool_fits["found_bias_pct"]) == pytest.approx([6, -6], abs=1.5)
    assert abs(found.scores["bias_mm_yr"]) < 0.015
    shallow = tools_with(depth_bias_pct=(0, 0, -5))
    assert grow(line, shallow).scores["bias_mm_yr"] < -0.02
    assert abs(grow(line, shallow, stated_bias_pct={DATES[-1]: -5}).scores["bias_mm_yr"]) < 0.012


def test_a_last_run_that_reads_shallower_is_reported_and_growth_goes_on():
    grown = grow(Case(change=None).simulate(5, defects=600), tools_with(depth_bias_pct=(0, 0, -12)))
    reasons = grown.findings.review.query("feature_id.isna()")["reason"].tolist()
    assert [reason[:62] for reason in reasons] == ["The run of 2022-06-01 reads shallower than that of 2015-06-01,"]
    assert grown.defects["rate_mm_yr"].mean() > 0.5 * grown.defects["true_rate_mm_yr"].mean()
    assert grown.scores["coverage"] > 0.83
    assert (grown.defects["depth_now_pct"] - grown.defects["depth_expected_pct"]).mean() > 4


def test_length_grows_but_not_by_a_vendors_wider_boxes():
    line = simulate_line(6, joints=200, defects=300, colonies=0)
    growing = replace(line, defects=line.defects.assign(length_rate_mm_yr=np.resize([0.8, 2.2], 300)))
    pits = grow(growing, tools_with(length_margin_mm=(0, 0, 20))).defects.query("truth >= 0")
    slow, fast = pits.groupby(pits["truth"] % 2)["length_rate_mm_yr"].mean()
    assert (slow + fast) / 2 == pytest.approx(1.5, abs=0.25)
    assert slow < fast
    redrawn = grow(line, tools_with(length_margin_mm=(0, 0, 60))[1:], DATES[1:])
    assert (redrawn.defects["length_rate_mm_yr"] == 0).all()
    assert "too fast for corrosion" in " ".join(redrawn.findings.assumptions)
