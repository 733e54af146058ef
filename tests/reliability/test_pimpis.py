"""Elsayed and Bea's closed forms, and their three ways to judge pipe that cannot be pigged."""

import math

import numpy as np
import pytest
from scipy import stats

from pigtrail.app import run_study
from pigtrail.core.errors import PigtrailError
from pigtrail.core.studies.loading import load_study, parse_study, shipped_studies
from pigtrail.reliability import allowable_depth_mm, co2_fugacity_bar, co2_rate_mm_yr, fit_weibull

UNPIGGABLE = 'kind = "unpiggable"\nage_years = 20\nhorizon_years = 2\n'
RECORDS = "Age (years),Failed,Count\n4,yes,1\n9.5,yes,2\n\n14,yes,1\n25,no,30\n"


def curves(text):
    return run_study(parse_study(UNPIGGABLE + text)).tables["curves"]


def fitted(folder, records):
    (folder / "lives.csv").write_text(records)
    (folder / "study.toml").write_text(UNPIGGABLE + 'historical = { records = "lives.csv" }')
    return run_study(load_study(folder / "study.toml"))


def test_each_safety_index_follows_its_equation():
    tables = run_study(load_study("pimpis")).tables
    beta = tables["depths"].query("depth_pct == 30").set_index("model")["beta"]
    factor, z = 2 * 290 * 0.406 / (7.7 * 12.75), 450**2 / (12.75 * 0.406 * 25.4**2)
    ratios = {
        "pressure_based": factor * 0.7,
        "stress_based": factor * 0.7 * 0.8 / (1 - 0.2 / math.sqrt(1 + 0.8 * z)),
        "bai": factor * 0.7 * 0.7 / (1 - 0.3 / (0.032 * z + 3.3)),
        "general": 2.4 * 0.7,
    }
    assert beta.to_dict() == pytest.approx({model: math.log(ratio) / 0.2 for model, ratio in ratios.items()})
    lost_mm = 0.406 * 25.4 * (1 - math.exp(0.2 * stats.norm.isf(1e-3)) / 2.4)
    years = tables["summary"].query("model == 'general'")["target_year"]
    assert years.tolist() == pytest.approx([lost_mm / 0.1, lost_mm / 0.2], abs=0.002)


@pytest.mark.parametrize(("pressure", "is_told"), [("7.7 MPa", False), ("15.4 MPa", True)])
def test_a_safety_factor_above_the_pipes_own_is_told_of(pressure, is_told):
    text = shipped_studies()["pimpis"].read_text("utf-8").replace("7.7 MPa", pressure)
    notes = " ".join(run_study(parse_study(text)).notes)
    assert ("give only" in notes) == ("give only 1.20" in notes) == is_told


def test_a_study_that_forgot_its_kind_is_told_which():
    with pytest.raises(PigtrailError, match='Add kind = "unpiggable"'):
        parse_study('age_years = 20\nexpert = { rate = "low" }')


def test_rising_doubt_lowers_the_index_and_never_raises_it():
    text = shipped_studies()["pimpis"].read_text("utf-8").replace('"0.2 mm/yr"', '"1 mm/yr"')
    steady, rising = (
        run_study(parse_study(text.replace("per_yr = 0.0", f"per_yr = {rise}"))).tables["curves"] for rise in (0, 0.1)
    )
    assert rising["beta"][10] == pytest.approx(steady["beta"][10] / 2)
    assert (rising["pf"] >= steady["pf"]).all()
    assert steady[steady["depth_pct"] == 100]["pf"].unique().tolist() == [1]


def test_the_allowable_depth_fails_at_smys_and_stays_in_range():
    share, bulging = 2 / 3 * allowable_depth_mm(400, 10, 100) / 10, math.sqrt(3)
    assert 1.1 * (1 - share) / (1 - share / bulging) == pytest.approx(1)
    assert allowable_depth_mm(400, 10, [0, 284]) == pytest.approx([8, 10 / 11])


def test_co2_rate_and_its_factors():
    assert co2_rate_mm_yr(60, 1) == pytest.approx(4.647, abs=0.001)
    # At 60 °C and 1 bar, the water is saturated at pH 5.283.
    assert co2_rate_mm_yr(60, 1, [4.283, 6.283]) == pytest.approx([4.647 * 10**0.32, 4.647 * 10**-0.13], rel=1e-3)
    assert co2_rate_mm_yr(126.85, 1) / co2_rate_mm_yr(126.85, 1, forms_scale=False) == pytest.approx(10**-0.7)
    assert co2_fugacity_bar(76.85, [10, 40], 2) == pytest.approx([2 * 10**-0.09, 8 * 10**-0.225])


def test_co2_with_an_inhibitor_and_upsets_meets_its_lognormal_closed_form():
    first = curves("""allowable = { depth = "3 mm" }
        [co2]\ntemperature_c = 60\npressure = "1 bar"\nco2_mole_pct = 100\ninhibitor_efficiency = 0.8
        model_error = { dist = "lognormal", mean = 1, cov = 0.3 }
        upsets_per_year = 2\nwet_days_per_upset = 10""").iloc[0]
    depth_mm, log_sd = 4.639 * 0.2 * 20 * 20 / 365.25, math.sqrt(math.log(1.09))
    beta = math.log(3 / depth_mm) / log_sd + log_sd / 2
    assert first["beta_form"] == pytest.approx(beta, abs=0.005)
    assert first["pf"] == pytest.approx(stats.norm.sf(beta), rel=0.05)
    assert first["beta_mean_value"] == pytest.approx((3 - depth_mm) / (0.3 * depth_mm), rel=0.002)


def test_an_experts_rating_counts_from_its_initiation():
    pf = curves('allowable = { depth = "9 mm" }\nexpert = { rate = "high", initiation = "very_high" }')["pf"]
    rate = stats.lognorm(math.sqrt(math.log(1 + 0.75**2)), scale=0.5 / 1.25)
    assert pf.tolist() == pytest.approx(rate.sf(9 / np.array([10, 11, 12])), rel=0.03)


def test_a_stated_life_is_given_survival():
    found, life = curves("historical = { shape = 1.76, scale_years = 16.05 }"), stats.weibull_min(1.76, scale=16.05)
    ages = np.array([20, 21, 22])
    assert found["pf"].tolist() == pytest.approx(1 - life.sf(ages) / life.sf(20))
    assert found["hazard_per_yr"].tolist() == pytest.approx(life.pdf(ages) / life.sf(ages))


def test_records_are_fitted_as_scipy_fits_them_with_the_survivors_censored(tmp_path):
    result = fitted(tmp_path, RECORDS)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData([4, 9.5, 9.5, 14], right=[25] * 30), floc=0)
    assert result.tables["fit"]["value"].tolist() == pytest.approx([shape, scale], rel=1e-3)
    assert result.tables["records"]["source_row"].tolist() == [2, 3, 5, 6]
    assert "only 4 failures" in " ".join(result.notes)


@pytest.mark.parametrize("records", ["age_years,failed\n4.5,yes\n9,yes\n", "age_years;failed\n4,5;yes\n9;yes\n"])
def test_records_need_no_count(tmp_path, records):
    assert fitted(tmp_path, records).tables["records"]["age_years"].tolist() == [4.5, 9]


def test_a_column_that_is_not_read_is_named(tmp_path):
    assert "not read: pieces." in " ".join(fitted(tmp_path, RECORDS.replace("Count", "pieces")).notes)
    assert "not read" not in " ".join(fitted(tmp_path, RECORDS).notes)


def test_a_fits_standard_errors_match_the_scatter_of_simulated_fits():
    lives = 30 * np.random.default_rng(0).weibull(1.76, (400, 300))
    fits = [fit_weibull(np.minimum(life, 20), life < 20) for life in lives]
    found = np.array([[fit.shape, fit.scale_years] for fit in fits])
    assert np.cov(np.log(found).T) == pytest.approx(np.mean([fit.covariance for fit in fits], axis=0), rel=0.25)
    log_hazards = np.log(found[:, 0] / found[:, 1] * (35 / found[:, 1]) ** (found[:, 0] - 1))
    assert log_hazards.std() == pytest.approx(np.mean([fit.log_hazard_sd(35) for fit in fits]), rel=0.12)


@pytest.mark.parametrize(
    ("records", "message"),
    [
        (RECORDS + "7,maybe,1\n", "lives.csv, row 7: its failed is neither"),
        (RECORDS + "1987,yes,1\n", "row 7: its age_years"),
        (RECORDS + "7,yes,\n", "row 7: its count"),
        (RECORDS + "7,no,2.000\n", "row 7: its count .* in digits alone"),
        (RECORDS + "0,yes,1\n", "row 7: it failed at an age of 0"),
        (RECORDS + "7,yes,1,000\n", "row 7: it has more cells"),
        ("age,failed\n3,yes\n", "needs the columns age_years and failed"),
        ("age_years,failed\n3,yes\n9,no\n", "lives.csv: a fit needs failures at two"),
    ],
)
def test_bad_records_are_refused_with_their_row(tmp_path, records, message):
    with pytest.raises(PigtrailError, match=message):
        fitted(tmp_path, records)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing to judge the pipe by"),
        ('expert = { rate = "low" }', "allowable is missing"),
        ("historical = { shape = 2 }", "needs either shape and scale_years, or records"),
        ('historical = { records = "nowhere.csv" }', "nowhere.csv"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(PigtrailError, match=message):
        curves(text)
