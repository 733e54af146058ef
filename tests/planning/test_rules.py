"""Deadlines are set against Modified B31G worked out here, for 610 × 10 mm X65 pipe."""

import math

import pandas as pd
import pytest
from scipy import optimize

from pigtrail import ingest, matching, reliability
from pigtrail.core.errors import SettingsError
from pigtrail.core.findings import Findings
from pigtrail.core.line.segments import cut_segments
from pigtrail.core.settings.loading import parse_settings
from pigtrail.planning import apply_rules
from tests.helpers import WELDS_M, line_settings

NEVER = math.inf
YEAR = 365.25
HEADER = "Distance (m),Type,Depth (%),Length (mm),Clock,Width (mm),Seam orientation,Comment\n"
# Stressed to 54% of SMYS.
PIPE = 'diameter = "610 mm"\nwall = "10 mm"\ngrade = "X65"\nmaop = "8 MPa"\n'
AS_REPORTED = "repair.add_tolerance = false\n"


def burst_mpa(depth_pct, length_mm):
    z = length_mm**2 / 6100
    bulging = math.sqrt(1 + 0.6275 * z - 0.003375 * z**2) if z <= 50 else 0.032 * z + 3.3
    lost = 0.85 * depth_pct / 100
    return 2 * 10 * (65_000 * 0.00689475729 + 68.95) / 610 * (1 - lost) / (1 - lost / bulging)


def depth_for(times_maop, length_mm=600):
    return optimize.brentq(lambda depth_pct: burst_mpa(depth_pct, length_mm) - 8 * times_maop, 0, 80)


def loss(at_m, depth_pct, length_mm=600, clock="6:00", width_mm=40):
    return f"{at_m},Metal Loss,{depth_pct:.6f},{length_mm},{clock},{width_mm}"


def applied(folder, rows, settings=PIPE, seam=""):
    (folder / "a").mkdir(exist_ok=True)
    welds = "".join(f"{m},Girth Weld,,,,,{seam},\n" for m in WELDS_M)
    padded = "".join(row + "," * (7 - row.count(",")) + "\n" for row in rows)
    (folder / "a" / "2020-01-01.csv").write_text(HEADER + welds + padded, "utf-8")
    line, findings = line_settings(settings), Findings()
    latest = ingest.combine_runs(ingest.read_inbox(folder / "a", "a", line).inspections, line, findings)
    defects = matching.list_defects(latest, cut_segments("a", line, latest["distance_m"], findings), findings)
    defects = reliability.add_burst_pressures(defects.assign(length_rate_mm_yr=0.0), line)
    return apply_rules(reliability.group_defects(defects, line, findings), latest, line, findings).defects, findings


def test_generic_limits_are_compared_unrounded(tmp_path):
    ratios = [1.0999, 1.1001, 1 / 0.72 - 1e-4, 1 / 0.72 + 1e-4]
    rows = [loss(5 + 10 * n, depth_for(ratio)) for n, ratio in enumerate(ratios)] + [
        loss(50, 80, 9),
        loss(60, 80.01, 9),
    ]
    defects, _ = applied(tmp_path, rows, PIPE + AS_REPORTED)
    assert defects["rule_days"].tolist() == [0, YEAR, YEAR, NEVER, NEVER, 0]
    assert defects["rule_reason"][0] == (
        "Immediate: its Modified B31G burst pressure, 1.100 × MAOP, is at most 1.1 × MAOP "
        '(generic rule "burst pressure").'
    )
    assert defects["rule_reason"][5].startswith("Immediate: its depth of 80.01% is over 80%")


def test_tolerance_and_a_shallow_bias_are_added_and_a_group_is_tested_whole(tmp_path):
    rows = [loss(5, 67, 9), loss(15, 67.1, 9), loss(30, 50, 100), loss(30.15, 20, 300)]
    defects, _ = applied(tmp_path, rows, PIPE + "sizing.depth_bias_pct = -3")
    assert defects["rule_depth_pct"].tolist() == pytest.approx([80, 80.1, 63, 63])
    expected_mpa = [burst_mpa(80, 19), 0, burst_mpa(63, 460), burst_mpa(63, 460)]
    assert defects["rule_burst_mpa"].tolist() == pytest.approx(expected_mpa)
    assert defects["rule_days"].tolist() == [NEVER, 0, YEAR, YEAR]
    assert defects["own_rule_days"].tolist() == [NEVER, 0, NEVER, NEVER]


@pytest.mark.parametrize(
    ("location", "expected_yr"),
    [
        ("class_location = 1\nhigh_consequence = true", [10 * 0.145 / 0.29, NEVER, 1, 10 * 0.01 / 0.29]),
        ("class_location = 1\nhigh_consequence = false", [10 * 0.145 / 0.29, NEVER, 2, 10 * 0.01 / 0.29]),
        ("class_location = 2\nhigh_consequence = false", [2, NEVER, 2, 10 * 0.01 / 0.29]),
        ("class_location = 4\nhigh_consequence = true", [1, 1, 1, 10 * 0.01 / 0.29]),
        ("", [1, 1, 1, 10 * 0.01 / 0.29]),
    ],
)
def test_us_gas_deadlines_follow_class_and_area_and_the_worst_if_unknown(tmp_path, location, expected_yr):
    at_weld_m = WELDS_M[3] - 0.3
    rows = [loss(m, depth_for(ratio)) for m, ratio in ((5, 1.245), (15, 1.45), (at_weld_m, 1.38), (45, 1.11))]
    defects, findings = applied(tmp_path, rows, f'{PIPE}{AS_REPORTED}repair.rules = "us_gas"\n{location}', "12:00")
    assert (defects["rule_days"] / YEAR).tolist() == pytest.approx(expected_yr, rel=1e-4)
    assert ("rule_not_tested" in set(findings.review["topic"])) == (not location)
    assert "not checked against later amendments" in " ".join(findings.assumptions)


def test_a_segment_gives_its_own_class_and_crossing(tmp_path):
    segment = '[[lines.a.segments]]\nname = "{}"\nstart = "{} m"\nend = "{} m"\n{}\n'
    settings = f'{PIPE}{AS_REPORTED}repair.rules = "us_gas"\nclass_location = 1\nhigh_consequence = false\n'
    settings += segment.format("town", 10, 20, "class_location = 3\nhigh_consequence = true")
    settings += segment.format("road", 20, 30, "crossing = true")
    defects, _ = applied(tmp_path, [loss(m, depth_for(1.35)) for m in (5, 15, 25)], settings)
    assert defects["rule"].tolist() == ["B31.8S, high stress", "class 3 or 4, HCA", "class 1 weld or crossing"]


def test_us_liquid_finds_dents_welds_seams_and_shapes(tmp_path):
    cases = {
        loss(2, 15, 20, "3:50"): "top dent",
        loss(5, 15, 20, "6:00"): "bottom dent",
        loss(8, 15, 20, "12:00"): None,
        loss(15, 15, 20, "1:00") + ",,dents associated": "top dent",
        loss(17, 15, 20, "1:00") + ",,no dent; identified": None,
        loss(23.17, 55, 20, "6:00", 20): "over half the wall",
        loss(26, 55, 20, "6:00", 20): None,
        loss(28, 55, 40, "6:00", 40): "over half the wall",
        loss(30, 55, 12, "6:00", 90): "over half the wall",
        loss(45, 15, 20, "9:10"): "long seam",
        loss(47, 15, 20, "3:00") + ",,ML (ON SW)": "long seam",
        loss(56, depth_for(1.05)): "safe pressure",
        loss(70, depth_for(0.99)): "burst pressure",
    }
    dents = ["1.95,Dent,,200,3:50,100", "4.95,Dent,,200,6:00,100", "7.95,Dent,,200,6:00,100"]
    dents += ["80,Dent with metal loss,,200,11:00,100"]
    settings = f'{PIPE}{AS_REPORTED}repair.rules = "us_liquid"'
    defects, findings = applied(tmp_path, [*cases, *dents], settings, seam="9:00")
    assert [None if pd.isna(rule) else rule for rule in defects["rule"]] == list(cases.values())
    assert defects["rule_days"][[0, 1, 5]].tolist() == [0, 60, 180]
    assert findings.review.query("topic == 'dent_with_metal_loss'")["reason"].item().startswith("Immediate")


def test_a_project_can_state_its_own_rules(tmp_path):
    own = """[lines.a.rule_sets.generic]
title = "Ours"
longest_interval = "4 years"
rules = [{ name = "pit", within = "90 days", depth_over_pct = 40 }]"""
    defects, _ = applied(tmp_path, [loss(5, 31, 9), loss(15, 29, 9)], PIPE + own)
    assert defects["rule_days"].tolist() == [90, NEVER]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[lines.a]\nrepair.rules = "gas"', "lines.a.repair.rules.*generic, us_gas, us_liquid"),
        ('rules = [{ name = "x", within = "soon", depth_over_pct = 40 }]', r"rules\[1\].within.*180 days"),
        ('rules = [{ name = "x", within = "1 year" }]', "has no condition"),
        ('rules = [{ name = "x", within = "1 year", depth_over = 4 }]', "Did you mean depth_over_pct"),
        ('rules = [{ name = "x", within = "1 year", at = ["bend"] }]', "girth_weld"),
        ("", r"\[\[rule_sets.ours.rules\]\]"),
    ],
)
def test_a_mistake_in_the_rules_names_its_place(text, message):
    with pytest.raises(SettingsError, match=message):
        parse_settings(
            text if "lines" in text else f'[rule_sets.ours]\ntitle = "A"\nlongest_interval = "4 years"\n{text}'
        )


def test_a_group_takes_the_least_design_factor_of_its_members(tmp_path):
    town = '[[lines.a.segments]]\nname = "town"\nstart = "50 m"\nend = "60 m"\ndesign_factor = 0.4'
    defects, _ = applied(tmp_path, [loss(49.8, 45, 190), loss(50.01, 25, 200)], PIPE + AS_REPORTED + town)
    assert defects["rule_safe_mpa"].tolist() == pytest.approx([0.4 * burst_mpa(45, 410)] * 2)
