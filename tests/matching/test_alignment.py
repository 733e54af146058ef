"""Whole runs are laid on each other, or refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pigtrail.app import query
from tests.helpers import HEADER, assess, make_project, pigtrail
from tests.matching.cases import matched, pit, two_runs
from tests.simulator import Tool, inspect, simulate_line, write_export
from tests.simulator.scoring import DATES

LINE = simulate_line(21, joints=200, defects=500)
NO_WELDS = {"missed_weld_share": 1}


@pytest.mark.parametrize(
    "tool",
    [
        {"false_weld_share": 0.05},
        {"missed_weld_share": 0.15},
        {"slip_sd_m": 0.08, "odometer_scale": 0.98},
        {"covers": (0.4, 0.7), "odometer_start_m": -900},
        {"is_reversed": True},
        {"is_reversed": True, "covers": (0.1, 0.6)},
    ],
    ids=str,
)
def test_welds_align_runs_that_differ_in(tool):
    result = matched(two_runs(LINE, later=tool))
    assert result.alignment[["method", "is_reversed"]].tolist() == ["welds", "is_reversed" in tool]
    assert result.worse_score("weld") > 0.99
    assert result.worse_score() > 0.95
    assert ("reversed_run" in result.topics) == ("is_reversed" in tool)
    assert "cut_out" not in set(result.unmatched["status"])


def test_a_reversed_run_whose_clocks_were_redrawn_is_not_mirrored():
    features = two_runs(LINE, later={"is_reversed": True})
    features["clock_deg"] = features["clock_deg"].mask(features["date"] == DATES[2], -features["clock_deg"] % 360)
    assert matched(features).worse_score() > 0.95


def test_the_quality_of_an_alignment_shows_what_was_simulated():
    row = matched(two_runs(LINE, later={"missed_weld_share": 0})).alignment
    assert (row["welds_paired"], row["weld_share"]) == (201, 1)
    assert row["odometer_scale"] == pytest.approx(1.004, abs=5e-4)
    assert row["clock_offset_deg"] == pytest.approx(25, abs=1)
    assert row["clock_scatter_deg"] == pytest.approx(4 * np.sqrt(2), rel=0.25)
    assert row["axial_scatter_m"] == pytest.approx(0.015 * np.sqrt(2), rel=0.25)
    assert max(row["decoy_share"], row["slid_decoy_share"]) < 0.15 < 0.8 < row["match_share"]


@pytest.mark.parametrize("tool", [{}, {"is_reversed": True}, {"covers": (0.3, 0.9), "odometer_scale": 1.02}], ids=str)
def test_without_welds_the_defects_align_the_runs_at_a_lower_confidence(tool):
    result = matched(two_runs(LINE, later=tool, both=NO_WELDS))
    assert result.alignment[["method", "is_proven"]].tolist() == ["landmarks", True]
    assert result.worse_score() > 0.95
    assert result.matches["confidence"].max() == pytest.approx(0.9, abs=1e-3)
    assert "weak_alignment" in result.topics


def test_among_joints_all_alike_the_defects_place_a_run_over_part_of_the_line():
    line = simulate_line(22, joints=200, defects=500, joint_sd_m=0)
    result = matched(two_runs(line, later={"covers": (0.3, 0.8)}))
    assert min(result.worse_score("weld"), result.worse_score()) > 0.95


@pytest.mark.parametrize("tools", [{}, NO_WELDS], ids=["welds", "no welds"])
@pytest.mark.parametrize("joint_sd_m", [0, 0.4])
def test_no_defect_is_linked_with_another_line(tools, joint_sd_m):
    one, other = (simulate_line(seed, joints=200, defects=500, joint_sd_m=joint_sd_m) for seed in (23, 24))
    result = matched(two_runs(one, other, both=tools))
    assert result.matches.empty
    assert "not_aligned" in result.topics


@pytest.mark.parametrize("stray", range(3))
def test_the_batch_refuses_a_run_of_another_line_and_assesses_the_rest(tmp_path, stray):
    make_project(tmp_path, {}, '[lines.a]\ndiameter = "610 mm"\ngrade = "X65"\nmaop = "7 MPa"\n')
    for number, date in enumerate(DATES):
        line = simulate_line(1 + (number == stray), joints=60, defects=40)
        write_export(tmp_path / "inbox" / "a", inspect(line, date, Tool(), number), date)
    printed = pigtrail("run", tmp_path, "--no-reports")
    kept = [f"a:{date}" for date in DATES if date != DATES[stray]]
    assert printed.status == 1
    assert f"run a:{DATES[stray]} was not used" in printed.err
    assert query(tmp_path, "SELECT earlier_run_id, later_run_id FROM alignments").to_numpy().tolist() == [kept]
    assert query(tmp_path, "FROM defects")["defect_id"].str.startswith(kept[-1]).all()
    assert query(tmp_path, "SELECT DISTINCT run_id FROM features").size == 3
    assert query(tmp_path, "SELECT status FROM lines").squeeze() == "incomplete"


def with_new_pipe(line, from_m, to_m, joints_m):
    """`line` with new, clean joints in place of a stretch."""
    longer_m = sum(joints_m) - (to_m - from_m)
    old_m, pits = line.welds_m, line.defects[~line.defects["distance_m"].between(from_m, to_m)]
    welds_m = [old_m[old_m < from_m], from_m + np.cumsum([0, *joints_m]), old_m[old_m > to_m] + longer_m]
    pits = pits.assign(distance_m=pits["distance_m"] + longer_m * (pits["distance_m"] > to_m))
    return replace(line, welds_m=np.concatenate(welds_m), defects=pits)


@pytest.mark.parametrize(
    ("old_m", "joints_m"), [(4, [4]), (30, [9, 10, 11]), (30, [9, 13, 14, 7])], ids=["pup", "as long", "longer"]
)
def test_corrosion_on_replaced_pipe_is_cut_out_and_no_other(old_m, joints_m):
    from_m = LINE.welds_m[100] + 3
    deep = LINE.defects.head(3).assign(distance_m=from_m + np.array([1, old_m - 1, -1]), k=0.3, began=2000)
    line = replace(LINE, defects=pd.concat([LINE.defects, deep], ignore_index=True))
    sound = {"missed_weld_share": 0, "missed_share": 0, "false_calls": 0}
    result = matched(two_runs(line, with_new_pipe(line, from_m, from_m + old_m, joints_m), both=sound))
    earlier = result.truth[(result.truth["date"] == DATES[1]) & (result.truth["kind"] == "metal_loss")]
    was_removed = earlier["truth"].map(line.defects["distance_m"]).between(from_m, from_m + old_m)
    assert set(result.unmatched.query("status == 'cut_out'")["feature_id"]) == set(earlier.index[was_removed])
    assert result.worse_score() > 0.95
    assert "replaced_pipe" in result.topics
    assert "vanished" not in result.topics


def test_welds_that_the_earlier_run_missed_are_not_new_pipe():
    features = two_runs(LINE, both={"missed_weld_share": 0})
    is_missed = (features["kind"] == "girth_weld") & (features["date"] == DATES[1]) & features["truth"].between(50, 53)
    assert matched(features[~is_missed]).known_repairs.empty


@pytest.mark.parametrize("missed_welds", [[], [61], [61, 62]], ids=str)
@pytest.mark.parametrize("slip_m", [0.3, 3, -3])
def test_pits_on_both_sides_of_a_slip_keep_their_links_and_are_not_cut_out(slip_m, missed_welds):
    weld_m = LINE.welds_m[60]
    places = {"distance_m": weld_m + np.array([1, 2.5, 8, 10]), "clock_deg": [20, 200, 100, 300]}
    pits = LINE.defects.head(4).assign(**places, k=0.3, began=2000)
    line = replace(LINE, defects=pd.concat([pits, LINE.defects], ignore_index=True))
    sound = {"missed_weld_share": 0, "missed_share": 0, "odometer_start_m": 0, "odometer_scale": 1}
    features = two_runs(line, both=sound)
    is_later = features["date"] == DATES[2]
    features.loc[is_later, "distance_m"] += slip_m * ((features["distance_m"] - weld_m - 4) / 3.2).clip(0, 1)
    result = matched(features[~(is_later & (features["kind"] == "girth_weld") & features["truth"].isin(missed_welds))])
    links = result.matches.query("relation != 'weld'")[["earlier_feature_id", "later_feature_id"]]
    assert {(n, n) for n in range(4)} <= set(links.map(result.truth["truth"].get).itertuples(index=False, name=None))
    assert result.known_repairs.empty


@pytest.mark.parametrize("has_markers", [True, False])
def test_joints_all_alike_do_not_get_a_run_refused(tmp_path, has_markers):
    markers_m = [70.3, 251.8, 333.1, 590.4, 777.7, 902.5, 1100.9] if has_markers else []

    def run(joints, start_m):
        rows = [f"{12.2 * joint - start_m:.2f},Weld" for joint in joints]
        rows += [f"{m - start_m:.2f},Marker" for m in markers_m if m > start_m]
        return HEADER + "\n".join([*rows, pit(round(500 - start_m, 2), 30)]) + "\n"

    result = assess(tmp_path, {2010: run(range(100), 0), 2020: run(range(20, 100), 244)})
    assert result.refusals == []
    assert len(result.defects) == 2 - has_markers
    assert len(result.sightings) == 2
