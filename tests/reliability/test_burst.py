import numpy as np
import pandas as pd
import pytest

from pigtrail.reliability import BURST_MODELS, b31g_mpa, dnv_mpa, mod_b31g_mpa, pcorrc_mpa
from tests.helpers import assess

EVERY_MODEL = pytest.mark.parametrize("model", BURST_MODELS.values(), ids=list(BURST_MODELS))


@pytest.mark.parametrize(
    ("diameter_in", "wall_in", "smys_psi", "design_factor", "depth_in", "length_in", "safe_psi"),
    [
        (20, 0.25, 35000, 0.5, 0.18, 10, 284),
        (24, 0.432, 52000, 0.72, 0.13, 30, 1037),
        (24, 0.432, 52000, 0.72, 0.3, 30, 453),
        (24, 0.281, 52000, 0.72, 0.08, 15, 690),
        (24, 0.5, 42000, 0.5, 0.125, 12, 845),
        (24, 0.5, 42000, 0.5, 0.179, 12, 791),
    ],
)
def test_b31g_worked_examples(diameter_in, wall_in, smys_psi, design_factor, depth_in, length_in, safe_psi):
    # ASME B31G-1991, Appendix A, as quoted in omega1x/pipenostics. The formula holds in any consistent units.
    burst_psi = b31g_mpa(diameter_in, wall_in, depth_in, length_in, smys_psi)
    assert design_factor * burst_psi == pytest.approx(safe_psi, abs=1)


def test_dnv_and_pcorrc_against_independent_code():
    assert pcorrc_mpa(812.8, 19.1, 13.4, 203.2, 530.9) == pytest.approx(16.468, abs=1e-3)
    assert dnv_mpa(812.8, 19.1, 13.4, 203.2, 530.9) == pytest.approx(15.866, abs=1e-3)


@pytest.mark.parametrize(("name", "formula"), [("b31g", b31g_mpa), ("mod_b31g", mod_b31g_mpa)])
def test_model_errors_are_those_of_the_full_scale_burst_tests(shared, name, formula):
    tests = pd.read_csv(shared / "reference" / "burst-tests.csv")
    sizes = (tests[column] for column in ("od_mm", "wt_mm", "depth_mm", "length_mm", "yield_measured_mpa"))
    ratio, error = tests["burst_mpa"] / formula(*sizes), BURST_MODELS[name].model_error
    assert (ratio.mean(), ratio.std() / ratio.mean()) == pytest.approx((error.mean, error.cov), abs=2e-3)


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
