"""What digs show of a tool, against published values and simulated lines."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pigtrail.growth.field import level_2
from pigtrail.growth.field.level_3 import Calibration, weight_of
from tests.simulator.digs import score_digs, with_gain
from tests.simulator.programmes import SIX_KINDS

ACTIVE = replace(SIX_KINDS["Active colonies"], count=3000)


@pytest.mark.parametrize(
    ("within", "pairs", "bounds", "verdict"),
    [
        (5, 10, (0.2693, 0.7307), "rejected"),
        (13, 20, (0.4657, 0.7986), "rejected"),
        (20, 25, (0.6393, 0.9021), "consistent"),
        (14, 14, (0.8092, 1), "exceeded"),
    ],
)
def test_level_2_has_the_reference_values(within, pairs, bounds, verdict):
    assert level_2.certainty_bounds(within, pairs) == pytest.approx(bounds, abs=1e-4)
    assert level_2.verdict(within, pairs, 0.8) == verdict
    assert level_2.more_pairs(within, pairs, 0.8) == (5 if verdict == "consistent" else 0)
    assert level_2.combined_tolerance_pct(10, 3) == pytest.approx(np.hypot(10, 1.2816 * 3), abs=1e-3)


def dig_calls_over_40(gain, most):
    rng, log_sd = np.random.default_rng(0), np.sqrt(np.log(1.25))
    true_pct = rng.lognormal(np.log(20) - log_sd**2 / 2, log_sd, 6000)
    calls_pct = rng.normal(gain * true_pct, 7.8).round()
    dug = np.flatnonzero(calls_pct > 40)[:most]
    pairs = pd.DataFrame({"call_pct": calls_pct[dug], "found_at_run_pct": true_pct[dug]})
    pairs = pairs.assign(depth_sd_pct=7.8, found_sd_pct=1.0, is_recoat_check=False)
    return pairs, Calibration.of(pairs, calls_pct[calls_pct >= 10], weight_of(pd.Series(dug)))


def test_digging_the_deepest_calls_does_not_make_a_fair_tool_seem_to_read_deep():
    pairs, tool = dig_calls_over_40(1, 400)
    assert (pairs["call_pct"] - pairs["found_at_run_pct"]).mean() == pytest.approx(6.7, abs=1)
    assert abs(tool.correction_pct(45)) < 1.5
    assert tool.estimates["scatter_pct"] == pytest.approx(7.8, rel=0.2)


def test_few_digs_move_the_line_little_and_many_move_it_all_the_way():
    few, many = (dig_calls_over_40(0.7, most)[1] for most in (2, 60))
    assert 0 < few.correction_pct(35) < 2
    assert (many.estimates["gain"], many.weight) == pytest.approx((0.7, 1), abs=0.1)


def test_digs_find_out_a_tool_that_reads_too_shallow():
    scores = score_digs(with_gain(ACTIVE, 0.7, runs=3), seed=1)
    assert scores["error_pct"]["before"] < -8
    assert abs(scores["error_pct"]["after"]) < 3
    assert scores["missed"]["before"] >= 5
    assert scores["missed"]["after"] <= 1


def test_digs_leave_a_fair_tool_alone():
    assert score_digs(ACTIVE, seed=1)["error_pct"].abs().max() < 2


def test_fewer_digs_follow_from_a_tool_that_reads_too_deep():
    scores = score_digs(with_gain(ACTIVE, 1.3), seed=1)
    assert scores["digs"]["after"] < 0.8 * scores["digs"]["before"]
    assert scores["missed"]["after"] <= 1
