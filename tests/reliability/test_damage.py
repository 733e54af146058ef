"""Bazán and Beck's dent and gouge."""

import math

import numpy as np
import pytest

from pigtrail.app import run_study
from pigtrail.core.distributions import Distribution
from pigtrail.core.errors import SettingsError
from pigtrail.core.studies.loading import parse_study, shipped_studies
from pigtrail.reliability import dent_depth_mm, r6_limit
from pigtrail.reliability.hazards.damage import r6_point

PAPER = shipped_studies()["bazan-dent-gouge"].read_text("utf-8").replace("horizon_years = 50", "horizon_years = 13")
NOMINAL = {"diameter": 406.4, "wall": 6.4, "pressure": 6.5, "yield_strength": 290, "toughness": 100}
NOMINAL |= {"gouge_length": 183.6, "gouge_depth": 0.73, "dent_force": 55}


def margin(**changed):
    load_ratio, fracture_ratio = r6_point({name: np.array(value) for name, value in (NOMINAL | changed).items()})
    return r6_limit(load_ratio) - fracture_ratio


def test_r6_curve_runs_from_one_to_nothing_at_collapse():
    half = 0.5 / math.sqrt(4 / math.pi**2 * math.log(2))
    assert r6_limit([0, 0.5, 1, 1.2, 5]) == pytest.approx([1, half, 0, 0, 0], abs=1e-6)


def test_a_dent_is_a_millimetre_deep_where_the_force_equals_the_resistance():
    # 80·t·σy is 160,000, and the pressure's term is 4 mm.
    assert dent_depth_mm(0.49 * math.sqrt(9 * 400), 230, 5, 1.15 * 400 * 4 / (1.4 * 230), 400) == pytest.approx(1)


@pytest.mark.parametrize("name", NOMINAL)
def test_each_input_works_in_its_direction(name):
    is_strength = name in ("wall", "yield_strength", "toughness")
    assert (margin(**{name: 1.1 * NOMINAL[name]}) > margin()) == is_strength


@pytest.mark.parametrize(
    "extreme", [{"gouge_depth": 6.4}, {"gouge_depth": 60, "gouge_length": 0}, {"dent_force": 3000}]
)
def test_extreme_damage_is_a_failure(extreme):
    assert margin(**extreme) < 0


def test_a_weibull_by_shape_and_scale_has_its_closed_form_median():
    assert Distribution.weibull(0.63, 0.73).at_standard_normal(0) == pytest.approx(0.73 * math.log(2) ** (1 / 0.63))


def test_the_papers_hits_and_defects_accumulate_by_its_equations():
    result = run_study(parse_study("samples = 200000\n" + PAPER.replace('length = "1 km"', 'length = "3 km"')))
    sampled, last = result.tables["summary"].iloc[0], result.tables["curves"].iloc[-1]
    # The paper's 0.1 leaves out the hits that collapse.
    assert [sampled["pf"], sampled["pf_fracture"]] == pytest.approx([0.172, 0.097], abs=0.003)
    assert set(result.tables["importance"].nlargest(2, "importance")["variable"]) == {"gouge_depth", "dent_force"}
    assert last["pf_damage"] == pytest.approx(3 * 5e-5 * 0.172 * 13, rel=0.02)
    assert last["corrosion_per_km_yr"] == pytest.approx(5e-5 * 4.08e-3, rel=0.03)
    assert last["pf_corrosion"] == pytest.approx(3 * 5e-5 * np.trapezoid(result.tables["curves"]["pf_one_defect"]))
    assert 1 - last["pf"] == pytest.approx((1 - last["pf_damage"]) * (1 - last["pf_corrosion"]), abs=1e-12)
    assert any("FORM disagrees" in note for note in result.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("defect_rate =", "# =", r"nothing uses \[defect\]"),
        ("yield_strength =", "# =", "pipe.yield_strength is missing"),
        ('hit_rate = "5e-5 /km/yr"', "hit_rate = 5e-5", "third_party.hit_rate = 5e-05 has no unit"),
        ("shape = 0.63,", "", "exactly the keys dist, shape, scale"),
        ('"damage"', '"dent"', "Use one of: corrosion, damage"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    with pytest.raises(SettingsError, match=message):
        run_study(parse_study(PAPER.replace(old, new)))
