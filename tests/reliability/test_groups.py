import numpy as np
import pytest

from pigtrail.core.units import MPA_PER_PSI
from pigtrail.reliability import dnv_mpa
from tests.helpers import PIPE, WELDS_M, assess

from .test_probability import STATED

MM_PER_DEG = np.pi * 610 / 360


def assess_boxes(folder, boxes, rule="6t", pipe=PIPE):
    """A box is its start from 5 m, its centre from 6 o'clock, its length and width, in mm, and its depth in %."""
    text = "Distance (m),Type,Depth (%),Length (mm),Width (mm),Orientation (deg)\n"
    text += "".join(f"{m},Girth Weld,,,,\n" for m in WELDS_M)
    for start, around, length, width, depth in boxes:
        text += f"{5 + start / 1e3},Metal Loss,{depth},{length},{width},{(180 + around / MM_PER_DEG) % 360}\n"
    return assess(folder, {2020: text}, f'{pipe}{STATED}[lines.a.assessment]\ninteraction = "{rule}"')


@pytest.mark.parametrize(
    ("rule", "along_mm", "around_mm"), [("6t", 60, 60), ("3t", 30, 30), ("1in_6t", 25.4, 60), ("dnv", 156.2, 245.4)]
)
def test_two_defects_interact_only_if_both_gaps_are_within_the_rule(tmp_path, rule, along_mm, around_mm):
    gaps = [(along_mm - 1, around_mm - 1), (along_mm + 1, 0), (0, around_mm + 1)]
    boxes = [
        box
        for pair, (along, around) in enumerate(gaps)
        for box in ((2000 * pair, 0, 50, 20, 30), (2000 * pair + 50 + along, 20 + around, 50, 20, 30))
    ]
    assert assess_boxes(tmp_path, boxes, rule).defects["group_id"].notna().tolist() == [True] * 2 + [False] * 4


def test_a_chain_joins_across_twelve_oclock_and_no_rule_joins_nothing(tmp_path):
    boxes = [(0, 930, 40, 20, 30), (90, 990, 40, 20, 45), (180, 1040, 40, 20, 20)]
    group = assess_boxes(tmp_path, boxes).defect_groups.iloc[0]
    assert group[["members", "length_mm", "depth_pct"]].tolist() == pytest.approx([3, 220, 45])
    assert group["burst_dnv_mpa"] == pytest.approx(dnv_mpa(610, 10, 4.5, 220, 77 * 6.894757))
    assert assess_boxes(tmp_path, boxes, "none").defect_groups.empty


def test_dnvs_combined_defect_spreads_the_lost_area_over_the_gap(tmp_path):
    pipe = 'diameter = "30 in"\nwall = "0.375 in"\nsmys = "52000 psi"\nsmts = "66700 psi"\nmaop = "800 psi"\n'
    boxes = [(0, 0, 101.6, 20, 100 * 0.2 / 0.375), (127, 0, 101.6, 20, 100 * 0.1 / 0.375)]
    group = assess_boxes(tmp_path, boxes, "dnv", pipe).defect_groups.iloc[0]
    assert group["burst_dnv_mpa"] / MPA_PER_PSI == pytest.approx(1356.5, abs=0.1)
    assert group[["governing_length_mm", "governing_depth_pct"]].tolist() == pytest.approx([228.6, 35.556], abs=1e-3)


def test_under_dnv_a_single_defect_governs_if_it_is_weaker_than_any_run(tmp_path):
    result = assess_boxes(tmp_path, [(0, 0, 300, 20, 60), (450, 0, 20, 20, 10)], "dnv")
    assert result.defect_groups["burst_dnv_mpa"][0] == pytest.approx(result.defects["burst_dnv_mpa"][0])
    alone = assess_boxes(tmp_path, [(0, 0, 300, 20, 60)], "dnv").defect_pf["pf_burst"]
    assert result.defect_pf["pf_burst"][31:52].to_numpy() == pytest.approx(alone[:21].to_numpy(), rel=0.01)


@pytest.mark.parametrize("rule", ["6t", "dnv"])
def test_a_groups_burst_governs_its_members_and_enters_the_series_once(tmp_path, rule):
    boxes = [(0, 0, 150, 20, 45), (160, 0, 150, 20, 40), (320, 0, 150, 20, 15)]
    result, apart = (assess_boxes(tmp_path, boxes, each) for each in (rule, "none"))
    members = result.defect_pf.query("year == 2")
    assert members["pf_burst"].nunique() == 1
    assert members["pf_burst"].min() > 3 * apart.defect_pf.query("year == 2")["pf_burst"].max()
    once = members["pf_burst"].max() + members["pf_leak"].sum()
    assert result.line_pf.loc[2, ["pf", "pf_upper"]].tolist() == pytest.approx([once, once], rel=1e-3)
    assert "group of 3" in result.repair_priority["reason"][0]
