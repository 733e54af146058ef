import numpy as np
import pandas as pd
import pytest

from pigtrail.reliability import BURST_MODELS, dnv_mpa, dnv_part_a_mpa, pcorrc_mpa, pof_class, safe_pressure_mpa
from tests.helpers import assess, listing

EVERY_MODEL = pytest.mark.parametrize("model", BURST_MODELS.values(), ids=list(BURST_MODELS))


@pytest.mark.parametrize(
    ("diameter_in", "wall_in", "smys_psi", "design_factor", "depth_in", "length_in", "safe_psi"),
    [
        (30, 0.438, 52000, 0.72, 0.1, 7.5, 1093),
        (20, 0.25, 35000, 0.5, 0.18, 10, 284),
        (24, 0.432, 52000, 0.72, 0.13, 30, 1037),
        (24, 0.432, 52000, 0.72, 0.3, 30, 453),
        (24, 0.281, 52000, 0.72, 0.08, 15, 690),
        (36, 0.5, 52000, 0.72, 0.41, 100, 206),
        (12.625, 0.5, 35000, 0.4, 0.035, 3, 1109),
        (24, 0.5, 42000, 0.5, 0.125, 12, 845),
        (24, 0.5, 42000, 0.5, 0.179, 12, 791),
    ],
)
def test_b31g_worked_examples(diameter_in, wall_in, smys_psi, design_factor, depth_in, length_in, safe_psi):
    # ASME B31G-1991, Appendix A, as quoted in omega1x/pipenostics. The formula holds in any consistent units.
    # The first and the seventh are capped at the design pressure.
    computed_psi = safe_pressure_mpa("b31g", diameter_in, wall_in, depth_in, length_in, smys_psi, design_factor)
    assert computed_psi == pytest.approx(safe_psi, abs=1)


def test_dnv_part_a_example_and_the_order_of_its_classes():
    # DNV-RP-F101, example A.1-1, which rounds its factors to two places.
    low, normal, high = dnv_part_a_mpa(812.8, 19.1, 0.25 * 19.1, 200, 495.3, 0.08, ["low", "normal", "high"])
    assert normal == pytest.approx(17.08, abs=0.01)
    assert low > normal > high
    assert np.isnan(dnv_part_a_mpa(812.8, 19.1, 5, 200, 495.3, 0.17))


def test_pof_classes_count_in_10_mm_or_in_a_thicker_wall():
    sizes_mm = [(30, 30), (9, 9), (15, 15), (60, 9), (9, 60), (60, 20), (20, 60), (20, np.nan)]
    expected = ["GENE", "PINH", "PITT", "AXSL", "CISL", "AXGR", "CIGR", None]
    assert pof_class(*np.transpose(sizes_mm), 6).tolist() == expected
    assert pof_class([30, 15], [30, 15], 20).tolist() == ["PITT", "PINH"]


def test_a_defect_outside_its_models_range_is_flagged_ranks_first_and_has_no_safe_pressure(tmp_path):
    result = assess(tmp_path, {2020: listing("5,Metal Loss,70,900", "15,Metal Loss,82,5", "25,Metal Loss,86,5")})
    defects = result.defects
    assert defects["out_of_range"].tolist() == [False, False, True]
    assert defects["models_out_of_range"].str.contains("mod_b31g").tolist() == [False, True, True]
    assert (defects["safe_pressure_mpa"] > 0).tolist() == [True, False, False]
    assert defects["erf"][0] == pytest.approx(7 / (0.72 * defects["burst_mod_b31g_mpa"][0]))
    assert defects["erf"].idxmin() == 0
    assert result.repair_priority["defect_id"][0] == defects["defect_id"][2]


def test_dnv_and_pcorrc_against_independent_code():
    assert pcorrc_mpa(812.8, 19.1, 13.4, 203.2, 530.9) == pytest.approx(16.468, abs=1e-3)
    assert dnv_mpa(812.8, 19.1, 13.4, 203.2, 530.9) == pytest.approx(15.866, abs=1e-3)


@pytest.fixture
def burst_tests(shared):
    return pd.read_csv(shared / "reference" / "burst-tests.csv")


def measured_over_predicted(tests, name):
    sizes = (tests[column] for column in ("od_mm", "wt_mm", "depth_mm", "length_mm", "yield_measured_mpa"))
    return tests["burst_mpa"] / BURST_MODELS[name].pressure_mpa(*sizes)


@pytest.mark.parametrize("name", ["b31g", "mod_b31g", "ng18", "pressure_based", "stress_based", "bai"])
def test_model_errors_are_those_of_the_full_scale_burst_tests(burst_tests, name):
    tests = burst_tests.query("length_mm ** 2 / (od_mm * wt_mm) > 50") if name == "bai" else burst_tests
    ratio, error = measured_over_predicted(tests, name), BURST_MODELS[name].model_error
    assert (ratio.mean(), ratio.std() / ratio.mean()) == pytest.approx((error.mean, error.cov), abs=2e-3)


def test_modified_b31g_overrates_most_flat_bottomed_defects(burst_tests):
    ratio = measured_over_predicted(burst_tests.query("defect_kind == 'machined_single'"), "mod_b31g")
    assert ((ratio < 1).sum(), len(ratio)) == (14, 17)


@EVERY_MODEL
def test_deeper_longer_and_wider_pipe_are_weaker_and_thicker_and_stronger_steel_is_not(model):
    base = np.array([610, 10, 4, 150, 450.0])
    changed = np.array([model.pressure_mpa(*(base * (1 + 0.1 * step))) for step in np.eye(5)])
    longer = 0 if model.title == "Pressure-based" else -1
    assert np.sign(changed - model.pressure_mpa(*base)).tolist() == [-1, 1, -1, longer, 1]


@EVERY_MODEL
def test_a_defect_through_the_wall_holds_nothing(model):
    assert model.pressure_mpa(610, 10, [10, 11, 30], 50, 450).tolist() == [0, 0, 0]


def test_a_vendors_pressure_that_disagrees_goes_to_review(tmp_path):
    result = assess(
        tmp_path, {2020: "Distance (m),Type,Depth (%),Length (mm),B31G Pburst (MPa)\n5,Metal Loss,20,30,9\n"}
    )
    assert result.burst_checks["vendor_mpa"].tolist() == [9]
    assert result.review["topic"].tolist() == ["vendor_disagrees"]
