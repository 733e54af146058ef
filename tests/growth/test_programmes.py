"""Dig programmes against the known future of simulated lines. The benchmark scores more and longer lines."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.helpers import assess, listing
from tests.simulator import scoring
from tests.simulator.growth import grow, growing_at, tools_with
from tests.simulator.line import as_year
from tests.simulator.programmes import (
    DORMANT,
    FURTHER_KINDS,
    QUIET,
    SIX_KINDS,
    Kind,
    Pits,
    calibration,
    ideal_pf,
    lognormal,
    score_programmes,
)
from tests.simulator.scoring import DATES, TOOLS, assess_simulated


@pytest.fixture(scope="module")
def scored():
    return {name: score_programmes(replace(kind, count=2000), 7) for name, kind in SIX_KINDS.items()}


def test_few_more_joints_are_dug_than_by_the_ideal(scored):
    # Summed, as single lines scatter widely. A coarse tool cannot show a colony's activity, which the ideal is given.
    scores = pd.DataFrame(one.scores for name, one in scored.items() if "coarse" not in name)
    assert scores["pigtrail digs"].sum() <= (1.5 * scores["ideal digs"] + 25).sum()


@pytest.mark.parametrize("name", SIX_KINDS)
def test_as_many_leaks_are_expected_as_by_the_ideal_and_none_is_missed(scored, name):
    scores = scored[name].scores
    assert abs(scores["pf"] - scores["ideal_pf"]) <= 0.25 * scores["ideal_pf"] + 3
    assert scores["pigtrail missed"] <= stats.poisson.ppf(0.99, scores["promised"])


def test_each_band_of_probability_has_about_as_many_leaks_as_it_foretells(scored):
    bands = calibration(pd.concat([one.pits for one in scored.values()], ignore_index=True))
    assert bands["leaks"].sum() > 40
    assert (np.abs(bands["leaks"] - bands["pf"]) <= 3 * np.sqrt(bands["pf"]) + 1).all()


def test_only_the_better_tool_is_reported(scored):
    reported = [name for name, one in scored.items() if "new_or_missed" in one.review["topic"].tolist()]
    assert reported == ["Quiet; the last tool detects far more"]


def test_the_ideal_agrees_with_a_closed_form():
    """A pit that does not grow, with a flat prior, has leaked if the mean of three normal errors hides the rest."""
    kind = Kind((Pits(1, DORMANT, stats.uniform(0, 100)),), count=30)
    pf = ideal_pf(kind, kind.simulate(0), pd.DataFrame([[70, 72, 74]]))
    assert pf.iloc[0, 0] == pytest.approx(stats.norm.sf(80, 72, 7.8 / np.sqrt(3)), rel=0.03)


def test_a_small_quiet_line_gets_few_digs():
    assert score_programmes(FURTHER_KINDS["Quiet, 100 pits"], 7).scores["pigtrail digs"] <= 8


def quiet_line(count=800):
    return Kind(QUIET, count=count).simulate(8)


def test_a_new_shallow_pit_has_a_long_tail_only_on_a_line_with_young_fast_pits():
    young = Pits(0.03, lognormal(7.0, 0.45), age=stats.uniform(0, 7))
    quiet, restless = (
        grow(Kind(pits, count=800).simulate(8)).defects.query("rate_source == 'absent_before' and depth_pct <= 15")
        for pits in (QUIET, (*QUIET, young))
    )
    assert quiet["rate_p999_mm_yr"].median() < 0.6 < 0.9 < restless["rate_p999_mm_yr"].median()


def test_the_shallow_pits_of_a_young_colony_are_as_suspect_as_its_deep_ones():
    line = quiet_line()
    pits = line.defects
    is_young = pits["colony"] == pits["colony"][pits["colony"] >= 0].mode()[0]
    pits.loc[is_young, "k"], pits.loc[is_young, "began"] = 0.7, as_year(DATES[-1]) - np.linspace(1, 7, is_young.sum())
    shallow = grow(line).defects.query("truth >= 0 and depth_pct < 25 and rate_source == 'absent_before'")
    rates_mm_yr = shallow.groupby(is_young[shallow["truth"]].to_numpy())["rate_mm_yr"].median()
    assert rates_mm_yr[True] > 0.3 > 5 * rates_mm_yr[False]


def test_one_active_colony_on_a_dormant_line_is_found():
    line = quiet_line()
    is_active = line.defects["colony"] == line.defects["colony"][line.defects["colony"] >= 0].mode()[0]
    pits = grow(growing_at(line, 0.2 * is_active, np.random.default_rng(0).gamma(5, 0.28, 800))).defects
    assert pits.query("true_rate_mm_yr > 0.1")["rate_mm_yr"].median() == pytest.approx(0.2, abs=0.05)
    assert pits.query("true_rate_mm_yr < 0.1")["rate_mm_yr"].median() < 0.015


def test_earlier_tools_that_miss_shallow_pits_do_not_feign_growth():
    grown = grow(quiet_line(), tools_with(half_detected_pct=(30, 25, 0)))
    assert grown.defects["rate_mm_yr"].mean() < 0.04
    assert (grown.tool_fits["miss_share"][:2] > 0.1).all()


def test_corrosion_that_no_earlier_run_speaks_of_keeps_the_doubt_of_a_first_guess(tmp_path):
    external = [f"{m},External Metal Loss,{12 + m % 23},20,6:00" for m in range(1, 99, 2)]
    internal = [f"{m + 0.7},Internal Metal Loss,{12 + m % 19},20,3:00" for m in range(2, 98, 8)]
    defects = assess(tmp_path, {2010: listing(*external), 2020: listing(*external, *internal)}).defects
    rare_mm_yr = defects.groupby("rate_source")["rate_p99_mm_yr"].median()
    assert rare_mm_yr["absent_before"] > 2 * rare_mm_yr["matched"]


def test_a_stretch_that_the_earlier_run_left_out_is_reported_and_not_taken_for_growth(tmp_path, monkeypatch):
    def deaf_in_the_middle(line, date, *arguments, inspect=scoring.inspect):
        rows = inspect(line, date, *arguments)
        return rows[(date == DATES[-1]) | (rows["kind"] != "metal_loss") | ~rows["distance_m"].between(1000, 2000)]

    monkeypatch.setattr(scoring, "inspect", deaf_in_the_middle)
    tables = assess_simulated(tmp_path, quiet_line(), TOOLS[1:], DATES[1:])
    silent = tables["defects"][
        tables["defects"]["feature_id"].isin(tables["absences"].query("is_silent")["feature_id"])
    ]
    assert len(silent) > 100
    assert silent["rate_mm_yr"].mean() < 0.05
    (reason,) = tables["review"].query("topic == 'new_or_missed'")["reason"]
    assert f"lists {len(silent)} of the {len(silent)} defects in stretches" in reason
