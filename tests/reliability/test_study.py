import numpy as np
import pytest
from scipy import stats

from pigtrail.core.errors import SettingsError
from pigtrail.core.studies.loading import load_study, parse_study, shipped_studies
from pigtrail.reliability import run_study
from pigtrail.reliability.studies.corrosion import solved_scenarios

from .sampling import assert_within_sampling_error, sample_failures

# Only the depth is random, and nothing can burst. A leak is then a normal tail.
LEAKING = """horizon_years = 12
target = 1e-3
samples = 10000
{top}
[pipe]
diameter = "610 mm"
wall = "10 mm"
pressure = "0.1 MPa"
tensile_strength = "500 MPa"
[failure]
model_error = 1
[defect]
depth = {{ dist = "normal", mean = "4 mm", sd = "0.5 mm" }}
length = "20 mm"
[growth]
{growth}
"""
LINEAR = 'law = "linear"\ndepth_rate = "0.3 mm/yr"\n'
YEARS = np.arange(13)


def study(growth=LINEAR, top=""):
    return run_study(parse_study(LEAKING.format(growth=growth, top=top), "a.toml"))


@pytest.mark.parametrize(
    ("growth", "grown_mm"),
    [
        (LINEAR, 0.3 * YEARS),
        ('law = "power"\npower_k = "1 mm"\npower_n = 0.5\ninitiation_years = 2.5', np.sqrt((YEARS - 2.5).clip(0))),
        ('law = "power"\npower_k = "2 mm"\npower_n = 0.5\nage_years = 9', 2 * (np.sqrt(9 + YEARS) - 3)),
        (
            'law = "uniform_and_localized"\npower_k = "0.2 mm"\npower_n = 0.5\nlocalized_k = "1 mm"\n'
            "localized_fraction = 0.5",
            (0.2 + 0.2 + 0.5) * np.sqrt(YEARS),
        ),
    ],
)
def test_each_growth_law_against_a_closed_form(growth, grown_mm):
    curves, expected = study(growth).tables["curves"], stats.norm.sf(8, 4 + grown_mm, 0.5)
    assert curves["pf_form"].to_numpy() == pytest.approx(expected, rel=0.01, abs=0)
    assert ((curves["pf"] - expected).abs() < 4 * curves["standard_error"]).all()
    assert (curves["standard_error"] < 0.05 * expected).all()
    assert curves["pf_leak"].to_numpy() == pytest.approx(curves["pf"].to_numpy(), rel=1e-9, abs=0)
    assert curves["pf"].is_monotonic_increasing


def test_scenarios_sweeps_and_the_years_that_pass_the_target():
    more = """[[scenarios]]\nname = "as is"\n[[scenarios]]\nname = "slow"\ngrowth.depth_rate = "0.1 mm/yr"
        [[sweeps]]\ninput = "defect.depth"\nvalues = ["5 mm", "7 mm"]\nyear = 2\nscenarios = ["as is"]
        [[sweeps]]\ninput = "defect.depth.cov"\nvalues = [0.25]\nscenarios = ["slow"]"""
    tables = study(LINEAR + more, "defects = 100").tables
    one, series = (4 - 0.5 * stats.norm.isf([1e-3, 1e-5])) / 0.3
    first, slow = tables["summary"][["target_year", "series_target_year"]].to_numpy()
    assert first == pytest.approx([one - 0.15, series - 0.15], abs=0.15)
    assert np.isnan(slow).all()
    assert tables["sweeps"]["beta_form"].tolist() == pytest.approx([4.8, 0.8, 2.8], abs=1e-3)
    assert tables["sweeps"]["target_year"][1] == 0
    assert tables["curves"]["pf_series"][8] == pytest.approx(1 - (1 - tables["curves"]["pf"][8]) ** 100)


def test_too_few_plain_samples_give_bounds_and_count_as_over_the_target():
    result = study(top='method = "monte_carlo"\ndefects = 100')
    curves = result.tables["curves"]
    assert curves["is_upper_bound"][0]
    assert curves["pf"].min() > 0
    assert curves["pf"].is_monotonic_increasing
    assert result.tables["summary"]["series_target_year"][0] == 0
    assert any("too few" in note for note in result.notes)


def test_modes_agree_with_independent_sampling_as_the_length_grows():
    text = """[pipe]\ndiameter = "610 mm"\nwall = { dist = "normal", mean = "10 mm", cov = 0.03 }
        pressure = { dist = "gumbel", mean = "7.35 MPa", cov = 0.03 }
        tensile_strength = { dist = "normal", mean = "578.68 MPa", cov = 0.03 }
        [defect]\ndepth = { dist = "normal", mean = "5 mm", sd = "0.7803 mm" }
        length = { dist = "normal", mean = "120 mm", sd = "7.803 mm" }
        [growth]\nlaw = "linear"\ndepth_rate = { dist = "lognormal", mean = "0.15 mm/yr", cov = 0.5 }
        length_rate = "6 mm/yr"\n"""
    estimate, _ = solved_scenarios(parse_study(text))["base"].at(15)
    sampled = sample_failures("dnv", 50, 120, np.linspace(0, 15, 61), length_rate=(6, 0))
    for mode, has_failed in (
        ("leak", sampled.failed & ~sampled.burst),
        ("burst", sampled.burst),
        ("rupture", sampled.rupture),
    ):
        assert_within_sampling_error(estimate.parts[mode], has_failed[-1], 0.06)


def test_nahal_and_khelifs_importance_factors_and_the_order_of_their_folias_factors():
    forms = {name: solved.at(0)[1] for name, solved in solved_scenarios(load_study("nahal")).items()}
    # By OpenTURNS' FORM.
    expected = {"yield_strength": 0.34, "flow_factor": 0.27, "pressure": 0.27, "depth": 0.11, "length": 0}
    assert forms["NG-18"].importance == pytest.approx(expected, abs=0.006)
    assert forms["B31G"].beta < forms["NG-18"].beta < forms["PCORRC"].beta


def test_uniform_loss_thins_the_wall_that_the_localized_loss_is_in():
    text = """[pipe]\ndiameter = "200 mm"\nwall = "11 mm"\npressure = "9 MPa"\nyield_strength = "300 MPa"
        [failure]\nburst_model = "ng18"\nmodel_error = 1
        [growth]\nlaw = "uniform_and_localized"\npower_k = "0.25 mm"\npower_n = 0.5\nlocalized_k = "1 mm"
        length_to_depth = 20"""
    # After 16 years the wall is 10 mm, the defect 5 by 100 mm, and z = 5.
    bulging = np.sqrt(1 + 0.6275 * 5 - 0.003375 * 25)
    sizes = solved_scenarios(parse_study(text))["base"].sizes(16)
    assert sizes["burst_median_mpa"] == pytest.approx(2 * 1.1 * 300 * 10 / 200 * 0.5 / (1 - 0.5 / bulging))


@pytest.mark.parametrize("name", [name for name in shipped_studies() if load_study(name).settings.kind == "corrosion"])
def test_every_shipped_corrosion_study_is_whole_and_can_fail(name):
    loaded = load_study(name)
    for solved in solved_scenarios(loaded).values():
        assert 1e-6 < solved.at(loaded.settings.horizon_years)[0].pf < 0.5


@pytest.mark.parametrize(
    ("growth", "message"),
    [
        ('law = "linear"', 'growth.depth_rate is missing. Write, for example: depth_rate = { dist = "lognormal"'),
        ('depth_rate = "0.3 mm/yr"', "nothing uses growth.depth_rate"),
        (LINEAR + 'depth_rat = "1 mm/yr"', "growth.depth_rat is not a setting. Did you mean depth_rate?"),
        (LINEAR + "seed = 3", "Move it to the top of the file"),
        (LINEAR + 'wall = "3 mm"', "Move it under [pipe]"),
        (LINEAR + '[[scenarios]]\nname = "a"\npipe.wall = 9', "scenarios[1].pipe.wall = 9 has no unit"),
        (LINEAR + '[[scenarios]]\nname = "a"\n' * 2, "two scenarios with one name"),
        (LINEAR + '[[sweeps]]\ninput = "wall"\nvalues = [1]', 'sweeps[1].input = "wall" is not an input'),
        (LINEAR + '[[sweeps]]\ninput = "pipe.wall"\nvalues = ["9 m"]', 'sweeps[1]: pipe.wall = "9 m" comes to 9000 mm'),
        (LINEAR + '[[sweeps]]\ninput = "pipe.wall.cov"\nvalues = [0.1]', "give pipe.wall a distribution"),
        (LINEAR + '[[sweeps]]\ninput = "pipe.wall"\nvalues = ["9 mm"]\nscenarios = ["b"]', 'the scenario "b"'),
    ],
)
def test_a_mistake_is_named_with_its_file_and_its_fix(growth, message):
    with pytest.raises(SettingsError, match=r"^a\.toml") as error:
        study(growth)
    assert message in str(error.value)
