"""Links on simulated lines, against their truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pigtrail.matching import link_boxes
from tests.matching.cases import matched, two_runs
from tests.simulator import simulate_line
from tests.simulator.line import with_crowded_joints
from tests.simulator.scoring import DATES, MERGING_TOOLS, as_features, assess_simulated, judged_links

LINE = simulate_line(31, joints=300, defects=700)


@pytest.fixture(scope="module")
def dense():
    """Three runs of ten colonies with 150 pits each, in which the later vendors merge more."""
    return matched(as_features(simulate_line(32, joints=300, defects=3000), MERGING_TOOLS))


def test_dense_colonies_with_merged_boxes_reach_95_percent(dense):
    assert dense.worse_score() > 0.95
    assert {"one_to_one", "merged"} <= set(dense.matches["relation"])


def test_confidence_is_the_share_of_links_that_are_right(dense):
    links = judged_links(dense.tables, "metal_loss")[0]
    for _, alike in links.groupby(pd.cut(links["confidence"], [0, 0.8, 0.95, 1])):
        sampling_sd = np.sqrt((alike["confidence"] * (1 - alike["confidence"])).sum()) / len(alike)
        assert alike["is_right"].mean() == pytest.approx(alike["confidence"].mean(), abs=3 * sampling_sd + 0.01)


def test_boxes_that_the_later_run_splits_are_linked_to_their_parts():
    result = matched(two_runs(LINE, earlier={"merge_gap_m": 0.057}))
    assert result.worse_score() > 0.95
    assert (result.matches["relation"] == "split").sum() > 20


def test_a_joint_with_5000_pits_is_linked_and_does_not_chain():
    line = with_crowded_joints(simulate_line(33, joints=40, defects=50), 1, 5000)
    result = matched(two_runs(line, both={"position_sd_m": 0.005, "clock_sd_deg": 2, "depth_sd_pct": 3}))
    ends, ids = pd.factorize(result.matches[["earlier_feature_id", "later_feature_id"]].to_numpy().T.ravel())
    graph = sparse.coo_array((np.ones(len(result.matches)), ends.reshape(2, -1)), shape=(len(ids),) * 2)
    assert result.worse_score() > 0.95
    assert np.bincount(sparse.csgraph.connected_components(graph, directed=False)[1]).max() < 8


@pytest.mark.parametrize("offset_deg", [-30, 100, 180])
def test_a_clock_offset_of_any_size_is_found(offset_deg):
    result = matched(two_runs(LINE, later={"clock_offset_deg": offset_deg}))
    assert (result.alignment["clock_offset_deg"] - offset_deg + 180) % 360 == pytest.approx(180, abs=1)
    assert result.worse_score() > 0.95


def test_offsets_are_followed_where_they_wander():
    result = matched(two_runs(LINE, later={"clock_swing_deg": 25, "joint_shift_sd_m": 0.05}))
    links = result.matches.query("relation != 'weld'")
    true_deg = 25 + 25 * np.sin(np.pi * links["earlier_feature_id"].map(result.truth["distance_m"]) / 1e3)
    assert (links["clock_offset_deg"] - true_deg).abs().median() < 2
    assert result.worse_score() > 0.95


@pytest.mark.parametrize("centred", [None, 0, 1])
def test_a_run_that_gives_centres_is_found_out(centred):
    tools = {side: {"reports_centres": number == centred} for number, side in enumerate(("earlier", "later"))}
    row = matched(two_runs(LINE, **tools)).alignment
    assert [row[f"{side}_position"] == "centre" for side in tools] == [centred == 0, centred == 1]


@pytest.mark.parametrize("stated", [None, "start"])
def test_defects_move_to_their_start_unless_the_user_has_stated_the_position(tmp_path, stated):
    tools = [MERGING_TOOLS[0], replace(MERGING_TOOLS[0], reports_centres=True)]
    settings = f'[[lines.sim.runs]]\nfile = "{DATES[2]}.csv"\nposition = "{stated}"\n' if stated else ""
    tables = assess_simulated(tmp_path, LINE, tools, DATES[1:], settings)
    defects = tables["defects"].query("evidence == 'latest'")
    listed = tables["truth"].loc[defects["feature_id"]]
    start_m = listed["distance_m"] - (0 if stated else listed["length_mm"] / 2e3)
    assert defects["distance_m"].to_numpy() == pytest.approx(start_m.to_numpy(), abs=2e-3)


@pytest.mark.parametrize("lacking", [["clock_deg"], ["width_mm"], ["surface", "length_mm", "width_mm"]], ids=str)
def test_scattered_pits_are_linked_though_a_run_lacks(lacking):
    features = two_runs(simulate_line(34, joints=200, defects=300, colonies=0))
    features.loc[features["date"] == DATES[2], lacking] = np.nan
    assert matched(features).worse_score() > 0.95


def test_a_misjudged_surface_does_not_cost_the_link():
    assert matched(two_runs(LINE, both={"wrong_surface_share": 0.2})).worse_score() > 0.95


def boxes(run, *rows):
    table = pd.DataFrame(rows, columns=["distance_m", "surface"])
    alike = {"clock_deg": 180.0, "length_mm": 20.0, "width_mm": 20.0, "depth_pct": 20.0, "diameter_mm": 610.0}
    return table.assign(feature_id=[f"{run}{row}" for row in table.index], **alike)


@pytest.mark.parametrize(("surface", "partner"), [("internal", "e0"), ("external", "e1")])
def test_the_surface_tells_between_two_pits_that_are_as_near(surface, partner):
    found = link_boxes(boxes("e", (4.97, "internal"), (5.03, "external")), boxes("l", (5.0, surface))).links
    assert found["earlier_feature_id"].tolist() == [partner]


def test_runs_with_no_box_near_another_have_no_links():
    assert link_boxes(boxes("e", (5.0, None), (9.0, None)), boxes("l", (50.0, None))).links.empty
