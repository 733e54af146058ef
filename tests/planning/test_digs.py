import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from pigtrail.app import query
from pigtrail.planning import excavations
from tests.helpers import PIPE, WELDS_M, assess, listing


@given(st.lists(st.tuples(st.floats(0, 100), st.floats(0, 0.2)), min_size=1, max_size=20))
def test_every_span_lies_in_one_excavation_of_no_more_than_the_length(spans):
    starts_m, lengths_m = np.array(spans).T
    from_m, to_m = excavations(starts_m, starts_m + lengths_m, 6.0)
    holds = (from_m[:, None] <= starts_m) & (starts_m + lengths_m <= to_m[:, None])
    assert (holds.sum(axis=0) == 1).all()
    assert holds.any(axis=1).all()
    assert (to_m - from_m <= 6 + 1e-9).all()


def test_a_colony_at_the_edge_of_a_digs_reach_stays_whole():
    starts_m = np.array([0, 4, 11.5, 11.8, 12.1, 12.4])
    assert excavations(starts_m, starts_m + 0.1, 12)[0].tolist() == [0, 11.5]


def test_a_dig_has_its_joint_references_coordinates_and_pressure(tmp_path):
    run = "Distance (m),Type,Depth (%),Length (mm),Joint,Latitude,Longitude,Comment\n"
    run += "".join(f"{m},Girth Weld,,,{10 * n},{50 + m / 1e5},7,\n" for n, m in enumerate(WELDS_M))
    run += "3,Valve,,,,,,MV 1\n70,AGM,,,,,,AGM 4\n"
    run += "34,Metal Loss,66,900,,,,\n35.5,Metal Loss,3,5,,,,\n37,Metal Loss,60,20,,,,\n80,Metal Loss,62,20,,51,8,\n"
    result = assess(tmp_path, {2020: run + "95,Metal Loss,3,5,,,,\n"}, PIPE + 'repair.longest_interval = "1 year"')
    first, second = result.digs.to_dict("records")
    expected = {"start_m": 34, "end_m": 37.02, "defects_due": 2, "defects_exposed": 3}
    expected |= {"from_upstream_reference_m": 31, "to_downstream_reference_m": 36}
    # Modified B31G at 76% and 910 mm: M = 7.644, and 16.954 × 0.354 / (1 − 0.646 / M) = 6.556 MPa.
    # That over 1.1 is more than 80% of MAOP.
    expected["interim_pressure_mpa"] = 0.8 * 7
    assert {name: first[name] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert (first["upstream_reference"], first["downstream_reference"]) == ("Valve, MV 1 (row 12)", "AGM 4 (row 13)")
    assert (second["interim_pressure_mpa"], pd.isna(second["downstream_reference"])) == (7, True)
    assert result.line_plans["interim_pressure_mpa"].item() == first["interim_pressure_mpa"]

    found = result.dig_defects.set_index("defect_id").drop(columns=["line_id", "dig_id", "easting_m", "northing_m"])
    past_weld = found.loc["a:2020-01-01:16"]
    assert (past_weld.pop("joint"), past_weld.pop("coordinates_from")) == ("30", "interpolated")
    assert past_weld.tolist() == pytest.approx([5.1, 12.7, 12.4, 1.1, 4.0, 50.00037, 7], rel=1e-9)
    assert found.loc["a:2020-01-01:17"].tolist()[-3:] == ["own_row", 51, 8]
    assert result.repair_priority.set_index("defect_id")["dig_id"].isna().to_dict()["a:2020-01-01:18"]
    assert result.line_plans["reinspect_by"].item() == pd.Timestamp("2020-12-31")


def test_a_gap_between_derived_welds_is_not_taken_for_a_joint(tmp_path):
    run = "Joint,Distance (m),Type,Depth (%),Length (mm),Distance to U/S GW (m),Joint length (m)\n"
    run += "1,2,Metal Loss,60,20,2,10\n4,33,Metal Loss,60,20,3,11\n5,45,Metal Loss,60,20,4,12\n"
    found = assess(tmp_path, {2020: run}).dig_defects.set_index("joint").loc["4"]
    assert found[["joint_length_m", "next_joint_length_m", "to_downstream_weld_m"]].tolist() == [11, 12, 8]
    assert pd.isna(found["previous_joint_length_m"])


def test_all_that_is_due_by_the_next_inspection_is_in_a_dig_that_is_due_no_later(example):
    due = query(
        example,
        """SELECT p.due_date, g.due_date AS dig_date FROM repair_priority p JOIN line_plans USING (line_id)
           LEFT JOIN digs g USING (dig_id) WHERE p.due_date <= reinspect_by""",
    )
    assert len(due) > 5
    assert (due["dig_date"] <= due["due_date"]).all()


def test_the_next_inspection_comes_before_an_unlisted_pit_could_pass_the_leak_target(tmp_path):
    settings = PIPE + 'uncertainty.wall = 1.0\ngrowth = { model = "stated", depth_rate = "0.7 mm/yr" }'
    plan = assess(tmp_path, {2020: listing("5,Metal Loss,30,5")}, settings.replace("7 MPa", "2 MPa")).line_plans
    # From 10% of wall, at 7% a year, with an error of ±10% at 80%.
    passing_yr = optimize.brentq(lambda t: stats.norm.sf(80, 10 + 7 * t, 10 / 1.2816) - 1e-3, 0, 10)
    assert (plan["reinspect_by"].item() - pd.Timestamp("2020-01-01")).days == int(int(passing_yr) * 365.25)
    assert "leak target" in plan["reinspect_reason"].item()


def test_a_line_without_corrosion_gets_the_longest_interval_of_its_rules(tmp_path):
    plan = assess(tmp_path, {2021: listing()}, PIPE + 'repair.rules = "us_liquid"').line_plans
    assert plan["reinspect_by"].item() == pd.Timestamp("2026-01-01")


def test_many_due_at_once_is_explained(tmp_path):
    review = assess(tmp_path, {2020: listing(*(f"{3 * n + 1},Metal Loss,60,10" for n in range(25)))}).review
    assert "25 over the leak target" in review.query("topic == 'many_due'")["reason"].item()


def test_repairs_do_not_put_off_the_next_inspection(tmp_path):
    run = listing("4,Sleeve begin,,", "5,Metal Loss,30,5", "6,Sleeve end,,")
    result = assess(tmp_path, {2020: run}, PIPE + 'growth = { model = "stated", depth_rate = "2 mm/yr" }')
    assert (len(result.repair_priority), result.line_plans["next_year"].item()) == (0, 2)


def test_a_reach_into_a_stricter_segment_goes_to_review_and_dents_stand_until_a_run_lists_any(tmp_path):
    settings = (
        'repair.rules = "us_liquid"\nsegments = [{ name = "town", start = "50 m", end = "80 m", crossing = true }]'
    )
    rows = ["30,Metal Loss,20,50", "49.9,Metal Loss,20,600"]
    result = assess(tmp_path, {2014: listing(*rows, "30,Dent,,100"), 2020: listing(*rows)}, PIPE + settings)
    assert result.review.query("topic == 'across_segments'")["feature_id"].tolist() == ["a:2020-01-01:13"]
    assert result.repair_priority.set_index("defect_id")["rule"]["a:2020-01-01:12"] == "top dent"
