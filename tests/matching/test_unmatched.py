"""Why metal loss has no match."""

import pytest

from tests.helpers import HEADER, WELDS_M, assess, listing
from tests.matching.cases import matched, pit, two_runs
from tests.simulator import simulate_line
from tests.simulator.scoring import DATES

LINE = simulate_line(41, joints=200, defects=500, colonies=0)


def reasons(result, year):
    rows = result.unmatched[result.unmatched["run_id"] == f"a:{year}-01-01"]
    return rows["cause"].fillna(rows["status"]).tolist()


def test_a_deep_newcomer_is_new_and_a_shallow_one_was_below_the_threshold(tmp_path):
    result = assess(tmp_path, {2010: listing(pit(5)), 2020: listing(pit(5), pit(30, 35), pit(60, 11))})
    assert reasons(result, 2020) == ["new", "below_threshold"]


def test_what_the_later_run_lacks_is_repaired_or_too_shallow_or_unexplained(tmp_path):
    earlier = listing(pit(5), pit(30, 60), pit(60, 11), pit(70, 35))
    result = assess(tmp_path, {2010: earlier, 2020: listing(pit(5), "29,Start Sleeve", "31,End Sleeve")})
    assert reasons(result, 2010) == ["repaired", "below_threshold", "not_reported"]
    assert result.unmatched["repair_id"].dropna().tolist() == ["a:2020-01-01:13"]


def test_nothing_is_new_where_the_earlier_run_did_not_pass(tmp_path):
    shorter = HEADER + "".join(f"{m},Weld,,,\n" for m in WELDS_M[:7]) + pit(5)
    result = assess(tmp_path, {2010: shorter, 2020: listing(pit(5), pit(90, 35))})
    assert reasons(result, 2020) == ["outside_coverage"]


def test_nothing_is_new_or_gone_between_runs_that_do_not_align(tmp_path):
    result = assess(tmp_path, {2010: HEADER + pit(5, 35), 2020: HEADER + pit(5, 36)})
    assert reasons(result, 2010) == reasons(result, 2020) == ["not_aligned"]


@pytest.mark.parametrize(("silent_run", "missing_from"), [(DATES[1], "earlier"), (DATES[2], "later")])
@pytest.mark.parametrize(
    ("cause", "left_out"), [("silent_stretch", "800 < distance_m < 1400"), ("silent_surface", "surface == 'internal'")]
)
def test_a_run_that_lists_nothing_somewhere_says_nothing_of_it(silent_run, missing_from, cause, left_out):
    features = two_runs(LINE, both={"odometer_start_m": 0, "odometer_scale": 1, "false_calls": 0})
    is_there = features.eval(left_out) & (features["kind"] == "metal_loss")
    result = matched(features[~(is_there & (features["date"] == silent_run))])
    silent = result.unmatched[result.unmatched["cause"] == cause]
    there = set(features["feature_id"][is_there & (features["date"] != silent_run)])
    assert there <= set(silent["feature_id"])
    assert len(silent) < 1.1 * len(there)
    assert set(silent["missing_from"]) == {missing_from}
    assert ("not_covered" in result.topics) == (missing_from == "later")


def test_every_box_is_linked_or_explained_once():
    result = matched(two_runs(LINE))
    links = result.matches.query("relation != 'weld'")
    listed = [*{*links["earlier_feature_id"], *links["later_feature_id"]}, *result.unmatched["feature_id"]]
    assert sorted(listed) == sorted(result.truth.query("kind == 'metal_loss'").index)


def test_a_deep_pit_that_is_matched_with_a_far_shallower_one_goes_to_review(tmp_path):
    result = assess(tmp_path, {2010: listing(pit(5, 60), pit(30, 60)), 2020: listing(pit(5, 15), pit(30, 55))})
    assert result.review.query("topic == 'doubtful_match'")["feature_id"].tolist() == ["a:2010-01-01:12"]
