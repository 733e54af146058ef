import numpy as np
import pytest

from pigtrail.core.units import MPA_PER_PSI
from pigtrail.planning import impact_radius_m
from tests.helpers import PIPE, assess, listing

RUN = {2020: listing("5,Metal Loss,55,200", "8,Metal Loss,60,20", "70,Metal Loss,55,200", "90,Dent,,100,12:00")}
COSTS = "costs = { inspection = 1e5, repair = 5e4, leak = 1e5, burst = 1e7, per_person = 1e6 }\n"
TOWN = '[[lines.a.segments]]\nname = "town"\nstart = "50 m"\nend = "100 m"\n'


def test_the_impact_radius_is_that_of_the_regulation():
    assert impact_radius_m(762, 1000 * MPA_PER_PSI) / 0.3048 == pytest.approx(654.6, abs=0.05)


def test_a_dig_removes_the_probability_of_its_defects_times_the_consequence_of_its_segment(tmp_path):
    town = TOWN + 'population_density = "10 /ha"\ncosts = { repair = 9e4, leak = 3e5 }'
    result = assess(tmp_path, RUN, PIPE + 'product = "gas"\n' + COSTS + town)
    digs, at_5 = result.digs.sort_values("start_m"), result.defect_pf.query("year == 5").sort_values("defect_id")
    pf, burst = (np.array([1 - (1 - p[0]) * (1 - p[1]), p[2]]) for p in at_5[["pf", "pf_burst"]].to_numpy().T)
    # 0.69 × 24.016 in × √1015.3 psi is 528.0 ft, and that circle is 8.137 ha.
    people = 81.37
    assert digs["pf_removed"].tolist() == pytest.approx(pf, rel=1e-5)
    risk = burst * [1e7, 1e7 + 1e6 * people] + (pf - burst) * [1e5, 3e5]
    assert digs["risk_removed_cost"].tolist() == pytest.approx(risk, rel=1e-3)
    assert digs["risk_removed_people"].tolist() == pytest.approx([np.nan, burst[1] * people], rel=1e-3, nan_ok=True)
    assert digs["dig_cost"].tolist() == [5e4, 9e4]
    assert result.segment_risks["risk_cost"].iloc[1] == pytest.approx(risk[1], rel=1e-3)


def test_a_liquid_has_no_radius_and_a_segment_alone_may_state_costs(tmp_path):
    town = TOWN + 'population_density = "10 /ha"\ncosts = { leak = 3e5, burst = 2e6 }'
    run = {2020: RUN[2020].replace("90,Dent,,100,12:00", "90,Dent with metal loss,,100,12:00")}
    result = assess(tmp_path, run, PIPE + 'repair.rules = "us_liquid"\n' + town)
    assert result.segment_risks["impact_radius_m"].isna().all()
    assert "A liquid has no impact radius" in result.assumptions
    digs = result.digs.sort_values("start_m")
    assert digs["pf_removed"].notna().tolist() == [True, True, False]
    assert digs["risk_removed_cost"].notna().tolist() == [False, True, False]


def test_a_segments_costs_enter_the_cheapest_time_to_inspect(tmp_path):
    run = {2020: listing("60,Metal Loss,30,200", "80,Metal Loss,35,20")}
    of_segment = assess(tmp_path, run, PIPE + COSTS + TOWN + "costs = { repair = 9e4, leak = 3e7, burst = 5e9 }")
    rows = of_segment.inspection_costs
    assert rows[["digs", "leaks", "bursts"]].iloc[-1].gt(0).all()
    expected = 1e5 + 9e4 * rows["digs"] + 3e7 * rows["leaks"] + 5e9 * rows["bursts"]
    assert rows["cost"].tolist() == pytest.approx(expected.tolist())
