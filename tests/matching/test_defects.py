import pytest

from tests.helpers import HEADER, WELDS_M, assess, listing
from tests.matching.cases import links, pit
from tests.simulator import simulate_line
from tests.simulator.scoring import assess_simulated, link_scores


def test_links_on_a_simulated_line_with_drift_clock_offsets_and_false_calls(tmp_path):
    tables = assess_simulated(tmp_path, simulate_line(11, joints=300, defects=600))
    assert link_scores(tables, "weld") == (1, 1)
    assert min(link_scores(tables, "metal_loss")) > 0.9
    assert tables["alignments"]["clock_offset_deg"].tolist() == pytest.approx([25, -30, -5], abs=1.5)


def test_position_and_clock_must_both_agree_and_the_clock_wraps(tmp_path):
    earlier = listing(pit(5, clock="11:55"), pit(30, clock="3:00"), pit(60))
    later = listing(pit(5.02, clock="12:05"), pit(30, clock="9:00"), pit(61))
    assert links(assess(tmp_path, {2010: earlier, 2020: later})) == [((2010, 12), (2020, 12))]


def test_neighbours_keep_their_own_partners(tmp_path):
    run = listing(pit(5), pit(5.06), pit(5.12))
    result = assess(tmp_path, {2010: run, 2020: run + "99,Tee\n"})
    assert links(result) == [((2010, row), (2020, row)) for row in (12, 13, 14)]


def test_a_merged_box_is_compared_with_its_deepest_pit(tmp_path):
    earlier, later = listing(pit(5.01, 12), pit(5.2, 15), pit(5.37, 48)), listing(pit(5, 63, length_mm=400))
    result = assess(tmp_path, {2010: earlier, 2020: later})
    assert len(links(result)) == 3
    assert result.sightings["depth_pct"].tolist() == [48, 63]
    assert result.sightings["is_same_box"].tolist() == [False, True]
    assert result.sightings["boxes"][0] == (result.matches["relation"] == "merged").sum()


def test_a_split_box_lends_its_depth_only_to_its_deepest_part(tmp_path):
    earlier, later = listing(pit(5, 50, length_mm=400)), listing(pit(5.02, 12), pit(5.35, 55))
    result = assess(tmp_path, {2010: earlier, 2020: later})
    assert len(links(result)) == 2
    assert result.sightings.groupby("defect_id")["depth_pct"].agg(list).tolist() == [[12], [50, 55]]


def test_a_link_goes_to_the_most_recent_sighting_across_a_run_that_missed_it(tmp_path):
    runs = {2005: listing(pit(5), pit(30)), 2012: listing(pit(5)), 2020: listing(pit(5, 25), pit(30))}
    assert links(assess(tmp_path, runs)) == [
        ((2005, 12), (2012, 12)),
        ((2005, 13), (2020, 13)),
        ((2012, 12), (2020, 12)),
    ]


def test_runs_without_welds_are_not_matched_and_say_so(tmp_path):
    result = assess(tmp_path, {2010: HEADER + pit(5), 2020: HEADER + pit(5, 30)})
    assert result.matches.empty
    assert result.review["topic"].tolist() == ["not_aligned"]
    assert result.defects["rate_source"].tolist() == ["prior"]


def test_a_deep_defect_that_vanishes_goes_to_review_unless_it_was_repaired(tmp_path):
    earlier = listing(pit(5, 60), pit(30, 60), pit(60, 15))
    result = assess(tmp_path, {2010: earlier, 2020: listing(pit(90), "29,Start Sleeve", "31,End Sleeve")})
    assert result.review[["topic", "feature_id"]].to_numpy().tolist() == [["vanished", "a:2010-01-01:12"]]


@pytest.mark.parametrize(
    ("rows", "status"),
    [
        (["29,Start Sleeve", "31,End Sleeve"], "repaired"),
        (["29,Composite Wrap,,2000"], "repaired"),
        (["29,Start Sleeve", "30.05,End Sleeve"], "active"),
        (["30.05,Start Sleeve", "31,End Sleeve"], "active"),
        (["29,Start Recoat", "31,End Recoat"], "active"),
        (["29,Start Repair Marker", "31,End Repair Marker"], "active"),
        (["29,Sleeve removed,,2000"], "active"),
        (["29,Insulating sleeve,,2000"], "active"),
        (["29,Start Sleeve"], "active"),
        (["29,Start Sleeve", "31,End Composite Wrap"], "active"),
        (["5,Start Sleeve", "90,End Sleeve"], "active"),
    ],
)
def test_only_a_defect_wholly_under_a_structural_repair_is_repaired(tmp_path, rows, status):
    result = assess(tmp_path, {2020: listing(pit(30, 60, length_mm=100), *rows)})
    assert result.defects["status"].item() == status
    assert len(result.repair_priority) == (status == "active")


def test_other_anomalies_are_not_assessed_and_go_to_review(tmp_path):
    result = assess(tmp_path, {2020: listing(pit(5), "6,Dent,2,50", "7,Mill Defect,30,20", "8,Gouge,45,20", "9,Crack")})
    assert len(result.defects) == 1
    assert result.review["feature_id"].str[-2:].tolist() == ["13", "14", "15", "16"]


@pytest.mark.parametrize(
    ("later_runs", "topics"),
    [
        ({2020: listing()}, ["not_covered"]),
        ({2020: HEADER + pit(5) + "\n"}, ["not_aligned", "not_covered"]),
        ({2015: listing(pit(90, 30)), 2020: listing(pit(5))}, ["vanished"]),
        ({2020: HEADER + "".join(f"{m},Weld,,,\n" for m in WELDS_M[:6]) + pit(5)}, ["not_covered"]),
    ],
)
def test_corrosion_does_not_leave_the_assessment_in_silence(tmp_path, later_runs, topics):
    result = assess(tmp_path, {2010: listing(pit(90, 75)), **later_runs})
    assert result.review["topic"].tolist() == topics
