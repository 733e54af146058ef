"""The two worked values were computed twice outside the project. The others are from the formula, written out here."""

import math
from itertools import combinations

import numpy as np
import pytest

from pigtrail.reliability import effective_area_mpa
from tests.helpers import HEADER, WELDS_M, assess

MPA_PER_PSI = 0.00689475729
PIPE = 'diameter = "610 mm"\nwall = "7.1 mm"\nsmys = "359 MPa"\nmaop = "5 MPa"\ngrowth.model = "stated"\n'
BOXES = [(0, 60, 25), (40, 70, 55), (100, 130, 40), (150, 300, 15)]
BY_AREA = 'assessment.safe_pressure_model = "effective_area"\n'


def by_hand_mpa(boxes, flow_mpa=359 + 68.95):
    """On a grid of whole millimetres."""
    edges = sorted({edge for start, end, _ in boxes for edge in (start, end)})

    def pressure(first, last):
        depths = [max([pct for start, end, pct in boxes if start <= mm < end], default=0) for mm in range(first, last)]
        lost, z = np.mean(depths) / 100, (last - first) ** 2 / (610 * 7.1)
        bulging = math.sqrt(1 + 0.6275 * z - 0.003375 * z**2) if z <= 50 else 0.032 * z + 3.3
        return 2 * 7.1 / 610 * flow_mpa * (1 - lost) / (1 - lost / bulging)

    return min(pressure(*ends) for ends in combinations(edges, 2))


def export(*rows, header=""):
    return HEADER.replace("\n", f",Width (mm){header}\n") + "".join(f"{m},Weld\n" for m in WELDS_M) + "\n".join(rows)


def members(at_m):
    return [f"{at_m + start / 1e3},Metal Loss,{pct},{end - start},6:00,20" for start, end, pct in BOXES]


def test_a_profile_gives_the_worked_value():
    depths_in = np.array([0, 0.04, 0.06, 0.05, 0.12, 0.20, 0.24, 0.18, 0.21, 0.09, 0.05, 0.03, 0])
    burst_mpa = effective_area_mpa(
        24 * 25.4, 0.375 * 25.4, 25.4 * np.arange(13), 25.4 * depths_in, 52_000 * MPA_PER_PSI
    )
    assert burst_mpa / MPA_PER_PSI == pytest.approx(1392.65, abs=0.02)
    assert effective_area_mpa(610, 10, [0, 10, 20], [0, 10, 0], 359) == 0
    with pytest.raises(ValueError, match="must not fall"):
        effective_area_mpa(610, 10, [0, 20, 10], [0, 1, 0], 359)


def test_the_rules_take_a_cluster_or_a_group_by_its_boxes_and_say_where_they_fall_back(tmp_path):
    rows = ["5,Cluster,55,300,6:00,20", *members(5), *members(30), "60,Metal Loss,60,400,6:00,20"]
    result = assess(tmp_path, {2020: export(*rows)}, PIPE + BY_AREA)
    listed = result.defects.merge(result.repair_priority, on="defect_id").sort_values("distance_m")
    assert listed["burst_effective_area_mpa"][:5].tolist() == pytest.approx([8.354] * 5, abs=5e-4)
    assert listed["effective_area_from"].fillna("").tolist() == ["members"] * 5 + [""]
    widened = [(start - 5, end + 5, pct + 10) for start, end, pct in BOXES]
    assert listed["rule_burst_mpa"][:5].tolist() == pytest.approx([by_hand_mpa(widened)] * 5)
    assert listed["rule_model"].tolist() == ["effective_area"] * 5 + ["mod_b31g"]
    assert "It has no effective area." in listed["reason"].iloc[-1]
    assert "1 of 6 defects have no effective area" in result.assumptions


def test_a_vendors_figure_takes_tolerance_and_growth_and_errs_low(tmp_path):
    rows = [f"5,Metal Loss,55,300,6:00,20,{by_hand_mpa(BOXES)}", "30,Metal Loss,55,300,6:00,20,99"]
    runs = {2020: export(*rows, header=",Effective Area Pburst (MPa)")}

    def rule_mpa(settings):
        result = assess(tmp_path, runs, PIPE + BY_AREA + settings)
        assert result.defects["effective_area_from"].fillna("").tolist() == ["vendor", ""]
        assert "of 1 defects was not used" in " ".join(result.review["reason"])
        return result.repair_priority.set_index("defect_id")["rule_burst_mpa"]["a:2020-01-01:12"]

    assert rule_mpa("repair.add_tolerance = false") == pytest.approx(8.354, abs=5e-4)
    true_mpa = by_hand_mpa([(start - 5, end + 5, pct + 10) for start, end, pct in BOXES])
    assert 0.85 * true_mpa < rule_mpa("") < true_mpa
    # 10% of the wall in two years, in place of the tolerance on depth.
    grown = 'sizing.depth_tolerance_pct = 1\nrepair.add_growth = "2 years"\ngrowth.depth_rate = "0.3195 mm/yr"'
    assert rule_mpa(grown) == pytest.approx(rule_mpa(""), rel=1e-4)


def test_flow_stress_and_the_tensile_strength_of_dnv_part_a(tmp_path):
    pipe = 'diameter = "812.8 mm"\nwall = "19.1 mm"\nsmys = "448.2 MPa"\nsmts = "530.9 MPa"\nmaop = "15 MPa"\n'
    pipe += 'growth.model = "stated"\nsizing.depth_tolerance_pct = 10.2524\ntemperature_derating = "15 MPa"\n'
    runs = {2020: export("5,Metal Loss,25,200,6:00,20")}
    usual, other = (assess(tmp_path, runs, pipe + flow).defects for flow in ("", 'assessment.flow_stress = "1.1 smys"'))
    # Example A.1-1 of DNV-RP-F101.
    assert usual["dnv_part_a_mpa"].item() == pytest.approx(17.08, abs=0.01)
    for column in ("burst_mod_b31g_mpa", "safe_pressure_mpa"):
        assert (other[column] / usual[column]).item() == pytest.approx(1.1 * 448.2 / (448.2 + 68.95))
