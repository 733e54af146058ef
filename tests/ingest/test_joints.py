"""Joints, derived welds and clusters."""

import numpy as np
import pytest

from tests.helpers import PIPE, assess, listing

from .reading import inferred, metal_loss, read_run, topics

LENGTHS_M = [12.1, 11.1, 12.7, 5.1, 12.4, 11.6, 12.6, 10.7, 11.7, 12.3, 9.8, 12.0]
WELDS_M = np.cumsum([100, *LENGTHS_M])


def without_welds(offsets_m, shift_m=0, depth_pct=20, joints=range(12), offset_header="to u/s w. (m)"):
    rows = [
        f"GWD {10 * n},{LENGTHS_M[n]},{-offset:.2f},{WELDS_M[n] + offset + shift_m:.2f},{depth_pct},30,3:00\n"
        for n in joints
        for offset in np.mod(offsets_m, LENGTHS_M[n])
    ]
    return f"Joint,Joint length (m),{offset_header},Distance (m),Depth (%),Length (mm),Clock\n" + "".join(rows)


def test_welds_are_derived_at_both_ends_of_each_listed_joint(tmp_path):
    inspection = read_run(tmp_path, without_welds([1, 4], joints=[0, 1, 5]))
    welds = inspection.derived_welds
    assert welds["distance_m"].tolist() == pytest.approx(WELDS_M[[0, 1, 2, 5, 6]])
    assert welds["joint"].fillna("").tolist() == ["GWD 0", "GWD 10", "", "GWD 50", ""]
    assert welds["feature_id"].isin(inspection.features["feature_id"]).all()
    assert len(inspection.features) == 6


def test_numbers_and_lengths_alone_place_the_welds_only_if_the_defects_pin_them(tmp_path):
    pinned = read_run(tmp_path, without_welds([0.1, -0.1], offset_header="Other"))
    assert pinned.derived_welds["distance_m"].tolist() == pytest.approx(WELDS_M, abs=0.1)
    loose = read_run(tmp_path, without_welds([3], offset_header="Other"))
    assert loose.derived_welds.empty
    assert "nothing to derive them from" in inferred(loose)


def test_runs_without_welds_are_aligned_on_the_derived_ones(tmp_path):
    line = assess(tmp_path, {2010: without_welds([1, 4]), 2020: without_welds([1, 4], shift_m=57, depth_pct=30)})
    rows = line.matches[["earlier_feature_id", "later_feature_id"]].map(lambda name: int(name.split(":")[-1]))
    assert sorted(rows.to_numpy().tolist()) == [[row, row] for row in range(2, 26)]


TALLY = "Distance (m),Type,Joint,WT (mm),SMYS (MPa),Depth (%),Length (mm)\n0,Weld,3a,12,450,,\n{}\n30,Weld,1-8,,,,\n"


@pytest.mark.parametrize(
    ("rows", "joint", "wall_mm", "derived_m"),
    [
        ("5,Metal Loss,,,,20,30", "3a", 12, []),
        ("4,Flange,3b,15,,,\n5,Metal Loss,,,,20,30", "3b", 15, [4]),
        ("4,Wall change,3b,8,,,\n5,Metal Loss,,,,20,30", "3b", 8, [4]),
        ("4,Valve,3a,15,,,\n5,Metal Loss,,,,20,30", "3a", 12, []),
        ("4,Weld,,,,,\n5,Metal Loss,,,,20,30", "", 12, []),
        ("0.01,Metal Loss,,,,20,30\n0.05,Wall change,,8,,,", "3a", 8, []),
        ("5,Metal Loss,,0,,20,30", "3a", 12, []),
    ],
)
def test_a_defect_is_on_the_joint_that_began_last(tmp_path, rows, joint, wall_mm, derived_m):
    inspection = read_run(tmp_path, TALLY.format(rows))
    pit = metal_loss(inspection).fillna({"joint": ""}).iloc[0]
    assert pit[["joint", "wall_mm", "smys_mpa"]].tolist() == [joint, wall_mm, 450]
    assert inspection.derived_welds["distance_m"].tolist() == derived_m


def test_a_list_of_defects_can_give_the_wall_only_where_it_changes(tmp_path):
    rows = "".join(f"{m},20,30,{wall}\n" for m, wall in enumerate([8, "", "", 12, "", ""]))
    features = read_run(tmp_path, f"Distance (m),Depth (%),Length (mm),WT (mm)\n{rows}").features
    assert features["wall_mm"].tolist() == [8, 8, 8, 12, 12, 12]


BOXES = "Distance (m),Type,Depth (%),Length (mm),Width (mm),Clock,Cluster ID\n"
CLUSTER = "5,Cluster,40,300,200,6:00,\n"
MEMBERS = "5,Metal Loss,40,50,30,5:40,\n5.25,Metal Loss,25,50,30,6:20,\n"


def members(folder, rows):
    inspection = read_run(folder, BOXES + rows)
    return inspection.features.dropna(subset="cluster_feature_id")["source_row"].tolist(), inspection


@pytest.mark.parametrize(
    ("rows", "member_rows"),
    [
        (CLUSTER + MEMBERS, [3, 4]),
        ("5.2,Cluster,40,400,200,6:00,\n5.025,Metal Loss,40,50,30,6:00,\n5.375,Metal Loss,20,50,30,6:00,\n", [3, 4]),
        ("5,Metal Loss,40,300,200,6:00,Parent\n" + MEMBERS.replace(",\n", ",Child\n"), [3, 4]),
        (MEMBERS + CLUSTER, [2, 3]),
        (CLUSTER + MEMBERS + "5.1,Metal Loss,30,50,30,12:00,\n5.29,Metal Loss,30,90,30,6:00,\n", [3, 4]),
        (CLUSTER + "5.1,Metal Loss,15,50,30,6:00,\n", []),
        (CLUSTER + MEMBERS + "".join(f"{m},Cluster,20,90,90,1:00,\n" for m in range(10, 20)), []),
        ("5,Cluster,40,300,,,C1\n5,Metal Loss,30,50,,9:00,C1\n5.1,Metal Loss,40,50,,,\n", [3]),
        ("5,Cluster,40,300,,,C1\n4.9,Metal Loss,30,50,,,C1\n55,Metal Loss,40,50,,,C1\n", [3]),
        ("5,Cluster,40,300,,6:00,0\n5,Metal Loss,30,50,,12:00,0\n", []),
        ("5,Metal Loss,40,300,,,7\n5,Metal Loss,40,50,,,7\n5.25,Metal Loss,20,50,,,7\n", [3, 4]),
        ("5,Metal Loss,40,50,,,7\n5.1,Metal Loss,30,50,,,7\n5.25,Metal Loss,20,50,,,7\n", []),
    ],
)
def test_a_clusters_members_are_told_from_its_neighbours(tmp_path, rows, member_rows):
    assert members(tmp_path, rows)[0] == member_rows


def test_a_member_deeper_than_its_cluster_still_counts(tmp_path):
    rows, inspection = members(tmp_path, CLUSTER + MEMBERS.replace("25,50", "70,50"))
    assert (rows, topics(inspection)) == ([3], ["deeper_than_cluster"])


def test_a_cluster_is_one_defect_and_keeps_the_history_of_its_pits(tmp_path):
    pits = ("5,Metal Loss,30,50,6:00", "5.25,Metal Loss,25,50,6:00")
    line = assess(tmp_path, {2010: listing(*pits), 2020: listing("5,Cluster,40,300,6:00", *pits)})
    assert line.defects["defect_id"].tolist() == ["a:2020-01-01:12"]
    assert line.sightings["depth_pct"].tolist() == [30, 40]


@pytest.mark.parametrize(
    ("position", "start_m", "status"), [("start", 5, "active"), ("centre", 4.8, "repaired"), ("deepest", 4.8, "active")]
)
def test_a_box_lies_where_its_position_says(tmp_path, position, start_m, status):
    run = listing("5,Metal Loss,40,400,6:00", "4.7,Sleeve,,600,")
    line = assess(tmp_path, {2020: run}, f'{PIPE}[[lines.a.runs]]\nfile = "2020-01-01.csv"\nposition = "{position}"')
    assert line.defects[["distance_m", "status"]].iloc[0].tolist() == [start_m, status]


def test_a_repair_of_no_known_type_is_not_credited(tmp_path):
    line = assess(tmp_path, {2020: listing("5,Metal Loss,40,100,6:00", "4.7,REPA,,600,")})
    assert line.defects["status"].item() == "active"
    assert line.review["topic"].tolist() == ["doubtful_repair"]
