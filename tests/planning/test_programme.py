"""The kinds of dig, the segments' targets, the interim pressure and the dates, on 610 × 10 mm X65 pipe."""

import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pigtrail.app import query
from pigtrail.core.line.targets import population_target_per_km_yr
from tests.app.batch.nights import night
from tests.helpers import HEADER, assess, broken_relations, pigtrail, read_csv
from tests.planning.test_rules import PIPE, burst_mpa, depth_for

STATED = PIPE + 'growth = { model = "stated", depth_rate = "0.2 mm/yr" }\n'
ALL = 'repair.plan_for = ["rules", "defect_targets", "segment_targets"]\n'
UNTIL_2025 = "repair.next_inspection = 2025-01-01\n"


def line_of(*pits, length_m=2000):
    """Each pit is its distance, its depth and its length. The first is in row 2."""
    rows = [f"{m},Metal Loss,{pct},{mm},6:00" for m, pct, mm in pits] + [f"{m},Valve,,," for m in (0, length_m)]
    return {2020: HEADER + "\n".join(rows)}


def test_each_kind_of_dig_is_kept_apart_and_the_others_are_counted(tmp_path):
    many = [(1100 + 30 * n, 43, 20) for n in range(25)]
    runs = line_of((100, 75, 20), (300, depth_for(1.3) - 10, 590), (500, 55, 20), *many)
    leaks = STATED + UNTIL_2025 + "assessment = { burst_target = 0.05, burst_target_per_km_yr = 0.5 }\n"
    counts = set()
    for plan_for, bases in (
        ('["rules"]', 2),
        ('["defect_targets"]', 3),
        ('["rules", "defect_targets", "segment_targets"]', 4),
    ):
        result = assess(tmp_path, runs, f"{leaks}repair.plan_for = {plan_for}")
        first = result.digs.sort_values("start_m")["basis"][:4].tolist()
        assert first == ["rule", "rule", "defect_target", "segment_target"][:bases]
        plan = result.line_plans.iloc[0]
        counts.add((plan["rule_digs"], plan["defect_target_digs"]))
        assert result.segment_plans["meets_targets_after_digs"].all() == (bases == 4)
        (weak,) = result.digs.query("start_m == 300").itertuples()
        assert weak.required_by == pd.Timestamp("2020-12-31") >= weak.due_date
        assert weak.dig_reason.startswith("Within 1 year")
    assert counts == {(2, 1)}

    # Each small pit reaches the leak depth in the last year with this probability, and 1e-3 a km is allowed.
    last_year = np.diff(stats.norm.sf((80 - 43 - 2 * np.array([4, 5])) / math.hypot(7.803, 2.4))).item()
    assert plan["segment_target_digs"] == 25 - int(1e-3 / last_year) == (result.digs["basis"] == "segment_target").sum()
    assert result.segment_plans["leaks_per_km_yr"][1] == pytest.approx(25 * last_year, rel=0.02)


def test_segment_digs_do_not_depend_on_the_cut_and_take_close_defects_together(tmp_path):
    pits = [(m + step, 46, 20) for m in range(100, 1900, 200) for step in (0, 5, 10)] + [
        (m, 30, 20) for m in range(50, 1900, 100)
    ]
    settings = STATED + UNTIL_2025 + 'repair.plan_for = ["segment_targets"]\nassessment.burst_target_per_km_yr = 0.5\n'
    cuts = [assess(tmp_path, line_of(*pits), f'{settings}segment_length = "{m} m"') for m in (130, 1000, 5000)]
    for result in cuts:
        pd.testing.assert_frame_equal(result.digs, cuts[0].digs)
        assert result.segment_plans["meets_targets_after_digs"].all()
        assert set(result.segments["leak_target_per_km_yr"]) == {1e-3}
    assert (len(result.digs), set(result.digs["defects_exposed"])) == (9, {3})


def test_digging_cannot_help_where_other_hazards_pass_the_target(tmp_path):
    hazard = 'natural_hazard = { event_rate = "2e-4 /km/yr" }\n'
    result = assess(tmp_path, line_of(*((m, 12, 20) for m in range(50, 2000, 100))), STATED + ALL + hazard)
    assert result.digs.empty
    assert not result.segment_plans["meets_targets_after_digs"].any()
    assert result.segment_plans["other_hazards_per_km_yr"].tolist() == pytest.approx([2e-4] * 2)
    assert "digging cannot help" in " ".join(result.review["reason"])


def test_targets_come_from_population_class_or_the_settings(tmp_path):
    targets = [population_target_per_km_yr(density, 7, 610) for density in (0.04, 3.3, 18, 100)]
    assert targets == pytest.approx([7.82e-4, 9.48e-6, 7.54e-7, 4.85e-8], rel=2e-3)
    segment = '[[lines.a.segments]]\nname = "{}"\nstart = "{} m"\nend = "{} m"\n{}\n'
    settings = STATED.replace("8 MPa", "7 MPa") + 'population_density = "4 /km2"\nassessment.burst_target = 1e-2\n'
    settings += segment.format("town", 0, 100, 'population_density = "18 /ha"\nleak_target = 1e-4')
    settings += segment.format("school", 100, 200, 'safety_class = "high"')
    settings += segment.format("plant", 200, 300, "burst_target_per_km_yr = 3e-6\nburst_target = 2e-3")
    segments = assess(tmp_path, line_of((50, 20, 20)), settings).segments
    assert segments["burst_target_per_km_yr"].tolist() == pytest.approx([7.54e-7, 1e-5, 3e-6, 7.82e-4], rel=2e-3)
    assert segments["burst_target"].tolist() == [1e-2, 1e-5, 2e-3, 1e-2]
    assert segments["leak_target"].tolist() == [1e-4, 1e-3, 1e-3, 1e-3]


@pytest.mark.parametrize(
    ("pit", "settings", "expected_mpa", "words"),
    [
        ((95, 20), "", 6.4, "threat of leak"),
        ((95, 20), 'operating_pressure = "6 MPa"', 4.8, "80% of the operating pressure"),
        ((75, 590), "", burst_mpa(85, 600) / 1.1, "extrapolation"),
        ((75, 590), 'proven_pressure = "6.5 MPa"\nproven_on = 2020-06-01', 6.5 / 1.1, "the proven pressure"),
        ((75, 590), 'proven_pressure = "6.5 MPa"\nproven_on = 2019-06-01', burst_mpa(85, 600) / 1.1, "extrapolation"),
        ((depth_for(1.05) - 10, 590), "", 6.4, "80% of MAOP"),
        ((depth_for(1.05) - 10, 590), 'product = "liquid"', 0.72 * 8.4, "times the design factor"),
        ((depth_for(1.05) - 10, 590), 'operating_pressure = "6 MPa"', 6, "No cut is needed"),
    ],
)
def test_the_line_has_one_interim_pressure(tmp_path, pit, settings, expected_mpa, words):
    plan = assess(tmp_path, line_of((100, *pit)), STATED + settings).line_plans.iloc[0]
    assert plan["interim_pressure_mpa"] == pytest.approx(expected_mpa)
    assert (words in plan["interim_basis"], plan["interim_defect_id"]) == (True, "a:2020-01-01:2")


def test_a_proven_pressure_rules_out_weak_pipe(tmp_path):
    rng, count = np.random.default_rng(0), 4_000_000
    wall_mm, strength = (
        10 * rng.normal(1, 0.03, count),
        530.9 * rng.normal(1.09, 0.03, count) * rng.normal(1.05, 0.1, count),
    )
    depth = np.maximum(rng.normal(3, 0.7803, count), 0) / wall_mm
    bulging = np.sqrt(1 + 0.31 * rng.normal(300, 7.803, count) ** 2 / (610 * wall_mm))
    scale = 0.03 * 1.05 * math.sqrt(6) / math.pi
    pressure_mpa = 11 * rng.gumbel(1.05 - 0.5772157 * scale, scale, count)
    bursts = 2 * wall_mm * strength / (610 - wall_mm) * (1 - depth) / (1 - depth / bulging) < pressure_mpa
    has_held = 2 * 10 * strength / 600 > 16
    result = assess(tmp_path, line_of((100, 30, 300)), STATED.replace("8 MPa", "11 MPa") + 'proven_pressure = "16 MPa"')
    # The engine is documented to err high here, by under 15%.
    assert 1 <= result.defect_pf["pf_burst"][0] / bursts[has_held].mean() < 1.15
    assert bursts[has_held].mean() < bursts.mean() / 1.5
    assert result.pf_checks["agrees"].all()


def test_a_lower_pressure_never_makes_anything_due_sooner(tmp_path):
    pits = [
        (10 * n + 5, pct, mm) for n, (pct, mm) in enumerate((p, m) for p in (15, 30, 45) for m in (20, 60, 90, 200))
    ]
    random_rate = PIPE + 'growth.model = "stated"\nassessment.burst_target = 0.5\n'
    due = [
        assess(tmp_path, line_of(*pits), random_rate.replace("8 MPa", f"{mpa} MPa")).repair_priority.set_index(
            "defect_id"
        )
        for mpa in (11, 8, 4)
    ]
    due = pd.concat([one["due_date"] for one in due], axis=1).fillna(pd.Timestamp("2100"))
    assert (np.diff(due.to_numpy(), axis=1) >= np.timedelta64(0)).all()


@pytest.mark.parametrize(("discovered", "start"), [("2020-03-01", "2020-03-01"), ("2021-01-01", "2020-06-29")])
def test_rules_count_from_discovery_and_a_stated_inspection_ends_the_programme(tmp_path, discovered, start):
    runs = line_of((100, 75, 20), (300, depth_for(1.3) - 10, 590), (500, 30, 20))
    settings = STATED + f'runs = [{{ file = "2020-01-01.csv", discovered = {discovered} }}]\n'
    soon, late = (
        assess(tmp_path, runs, f"{settings}repair.next_inspection = {day}") for day in ("2020-09-01", "2040-01-01")
    )
    assert (soon.repair_priority["rule_date"][:2] - pd.Timestamp(start)).dt.days.tolist() == [0, 365]
    assert (soon.digs["basis"].tolist(), len(late.digs)) == (["rule"] * 2, 3)
    assert late.line_plans["reinspect_by"].item() == pd.Timestamp("2040") > late.line_plans["latest_allowed_on"].item()
    assert ["inspection_late" in set(one.review["topic"]) for one in (soon, late)] == [False, True]
    assert soon.line_plans["line_pf_next"].item() < late.line_plans["line_pf_next"].item()


def test_dents_groups_the_pressure_and_what_is_overdue_reach_the_user(tmp_path):
    rows = [
        "10,Metal Loss,75,590,6:00,",
        "30,Metal Loss,90,20,6:00,",
        "30.03,Metal Loss,15,20,6:00,",
        "50,Dent,,300,12:00,7",
    ]
    rows += ["70,Dent,,300,12:00,7", "69.5,Sleeve,,2000,,", "90,Seam weld manufacturing anomaly,,,,"]
    export = HEADER.replace("\n", ",Dent Depth (%)\n") + "\n".join(rows)
    night(tmp_path, {"a/2020-01-01.csv": export}, f'[lines.a]\n{STATED}repair.rules = "us_liquid"', reports=True)
    digs = query(tmp_path, "FROM digs ORDER BY start_m")
    assert digs[["start_m", "basis", "urgency"]].to_numpy().tolist() == [[m, "rule", "immediate"] for m in (10, 30, 50)]
    assert digs.sort_values("dig_number")["pressure_after_mpa"].tolist()[-2:] == [6.4, 8]
    assert broken_relations(tmp_path) == []
    assert "7% of the diameter deep" in pigtrail("explain", tmp_path, "a:2020-01-01:5").out
    assert 'lists 1 of "Seam weld manufacturing anomaly"' in " ".join(query(tmp_path, "FROM review")["reason"])

    told = pigtrail("repairs", tmp_path)
    assert [f"a:2020-01-01:{row} " in told.out for row in (2, 3, 4, 5, 6)] == [True, True, False, True, False]
    assert "digs overdue today: 3; past a rule's deadline: 3" in told.err
    assert f"Run at no more than {math.floor(100 * burst_mpa(85, 600) / 1.1) / 100:.2f} MPa" in told.err
    days = (dt.date.today() - dt.date(2020, 1, 1)).days
    assert read_csv(pigtrail("repairs", tmp_path, "--format", "csv").out)["days_overdue"].tolist() == [days] * 4
    assert query(tmp_path, "FROM overdue")["days_overdue"].tolist() == [days] * 3
    assert "days_overdue" not in (tmp_path / "reports" / "repairs.csv").read_text("utf-8")
    assert "3 immediate conditions, made up of 4 defects" in (tmp_path / "reports" / "a.html").read_text("utf-8")
