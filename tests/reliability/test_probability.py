import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, stats

from benchmarks.failure_probability import simulated_defects
from pigtrail.app import query
from pigtrail.core.tables.growth import RATE_PERCENTILES
from pigtrail.reliability import (
    BURST_MODELS,
    DefectCurves,
    checks,
    defect_limit_state,
    failure_curves,
    importance_sampling,
    series_system,
    systems_by_year,
)
from pigtrail.reliability import system as systems
from tests.helpers import PIPE, assess, line_settings, listing, make_project, pigtrail

from .sampling import SAMPLES, assert_within_sampling_error, sample_failures

STATED = '[lines.a.growth]\nmodel = "stated"\n'
YEARS = [0, 1, 5, 10, 20, 30]
# By depth (%) and length (mm), from independent importance-weighted Sobol sampling, good to 0.2%.
REFERENCE_PF = {
    (12, 20): [8.038e-09, 8.107e-09, 4.694e-06, 0.001244, 0.05362, 0.2175],
    (20, 60): [1.545e-08, 1.672e-08, 1.899e-05, 0.003105, 0.09012, 0.3019],
    (35, 100): [3.682e-07, 5.914e-07, 0.0004108, 0.01989, 0.2363, 0.5305],
    (45, 300): [0.00613, 0.009895, 0.06586, 0.2591, 0.6701, 0.8716],
    (60, 25): [0.007144, 0.013, 0.1072, 0.3711, 0.7804, 0.9292],
    (30, 1200): [0.001178, 0.002027, 0.0222, 0.1403, 0.526, 0.7836],
}


def run_with(*sizes):
    return {2020: listing(*(f"{5 + 9 * i},Metal Loss,{depth},{length}" for i, (depth, length) in enumerate(sizes)))}


def test_reference_values_down_to_1e_8_through_the_batch(tmp_path):
    pipe = 'diameter = "610 mm"\nwall = "8.74 mm"\nsmys = "450 MPa"\nsmts = "535 MPa"\nmaop = "7.07 MPa"\n'
    make_project(tmp_path, {"a/2020-01-01.csv": run_with(*REFERENCE_PF)[2020]}, f"[lines.a]\n{pipe}{STATED}")
    assert pigtrail("run", tmp_path, "--no-reports").status == 0
    pf = query(tmp_path, "SELECT pf FROM defect_pf ORDER BY defect_id, year")["pf"].to_numpy().reshape(-1, 31)
    assert pf[:, YEARS] == pytest.approx(np.array(list(REFERENCE_PF.values())), rel=0.005)


@pytest.mark.parametrize("model", BURST_MODELS)
def test_each_model_and_mode_agrees_with_sampling(tmp_path, model):
    settings, length_mm = f'{PIPE}{STATED}[lines.a.assessment]\nburst_model = "{model}"', 600 if model == "bai" else 420
    curve = assess(tmp_path, run_with((50, length_mm)), settings).defect_pf.iloc[YEARS]
    sampled = sample_failures(model, 50, length_mm, YEARS)
    assert_within_sampling_error(curve["pf"], sampled.failed)
    assert_within_sampling_error(curve["pf_burst"], sampled.burst)


def test_rupture_and_large_leak_agree_with_sampling_where_either_can_happen(tmp_path):
    curve = assess(tmp_path, run_with((55, 185)), PIPE + STATED).defect_pf.iloc[YEARS]
    sampled = sample_failures("dnv", 55, 185, YEARS)
    assert_within_sampling_error(curve["pf_rupture"], sampled.rupture, 0.03)
    assert_within_sampling_error(curve["pf_large_leak"], sampled.burst & ~sampled.rupture, 0.03)


@pytest.mark.parametrize("cov", [0, 0.6])
def test_growing_length_and_a_depth_error_cut_off_at_zero_agree_with_sampling(tmp_path, cov):
    rate = f'length_rate = {{ dist = "lognormal", mean = "8 mm/yr", cov = {cov} }}'
    settings = f"{PIPE}{STATED}{rate}\n[lines.a.sizing]\ndepth_tolerance_pct = 25"
    curve = assess(tmp_path, run_with((10, 60)), settings).defect_pf.iloc[YEARS]
    sampled = sample_failures("dnv", 10, 60, YEARS, tolerance_pct=25, length_rate=(8, cov))
    assert_within_sampling_error(curve["pf"], sampled.failed)
    assert_within_sampling_error(curve["pf_burst"], sampled.burst, 0.03)


def test_a_random_diameter_agrees_with_sampling(tmp_path):
    settings = PIPE + STATED + '[lines.a.uncertainty]\ndiameter = { dist = "normal", mean = 1, cov = 0.1 }'
    curve = assess(tmp_path, run_with((45, 600)), settings).defect_pf.iloc[YEARS]
    assert_within_sampling_error(curve["pf"], sample_failures("dnv", 45, 600, YEARS, diameter_cov=0.1).failed)


def test_each_defect_has_its_own_pipe_pressure_and_tolerance():
    defects, line = simulated_defects(400, many_pipes=True), line_settings(STATED)
    leak, burst, _ = failure_curves(defects, line)
    for row, year in zip(range(0, 400, 50), [0, 0, 1, 3, 5, 10, 20, 30], strict=True):
        sampled = importance_sampling(defect_limit_state(defects.iloc[[row]], line, year), 50_000)
        assert leak[row, year] + burst[row, year] == pytest.approx(sampled.pf, rel=0.02, abs=4 * sampled.standard_error)


def test_the_batch_checks_its_worst_defects_and_reports_an_engine_that_is_wrong(tmp_path, monkeypatch):
    runs = run_with((20, 20), (60, 200), (15, 30), (55, 90))
    result = assess(tmp_path, runs, PIPE + STATED)
    assert set(result.pf_checks["defect_id"]) == set(result.defects["defect_id"][[1, 3]])
    assert result.pf_checks["difference"].abs().max() < 0.05
    assert result.review.empty
    monkeypatch.setattr(checks, "failure_curves", lambda *given: [0.8 * mode for mode in failure_curves(*given)])
    result = assess(tmp_path, runs, PIPE + STATED)
    assert result.review["topic"].tolist() == ["engine_disagrees"] * 4


def test_learnt_power_law_growth_agrees_with_sampling(tmp_path):
    runs = {2010: listing("5,Metal Loss,25,80"), 2020: listing("5,Metal Loss,45,80")}
    result = assess(tmp_path, runs, PIPE + '[lines.a.growth]\nmodel = "power"')
    pit = result.defects.iloc[0]
    k, n, age_yr, sd_pct, correlation = pit[
        ["power_k", "power_n", "power_age_yr", "depth_now_sd_pct", "depth_rate_correlation"]
    ]
    growing_yr = k * ((age_yr + np.array(YEARS)) ** n - age_yr**n) / pit["rate_mm_yr"]
    rate_at = interpolate.make_interp_spline(
        stats.norm.ppf(list(RATE_PERCENTILES.values())), pit[list(RATE_PERCENTILES)].astype(float), k=1
    )

    def true_depth_mm(rng):
        score, error = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], SAMPLES).T
        return (pit["depth_now_pct"] + sd_pct * error) / 10 + np.outer(growing_yr, rate_at(score).clip(0))

    failed = sample_failures("dnv", 45, 80, YEARS, true_depth_mm=true_depth_mm).failed
    assert correlation > 0.2
    assert_within_sampling_error(result.defect_pf["pf"].to_numpy()[YEARS], failed)


def test_with_all_else_fixed_a_leak_is_the_normal_tail_of_the_sizing_error(tmp_path):
    fixed = "[lines.a.uncertainty]\npressure = 1\nwall = 1\ntensile_strength = 1\nmodel_error = 1"
    curve = assess(tmp_path, run_with((40, 10)), f'{PIPE}{STATED}depth_rate = "0.1 mm/yr"\n{fixed}').defect_pf
    assert curve["pf"].to_numpy() == pytest.approx(stats.norm.sf(80, 40 + np.arange(31), 10 / 1.28155), rel=0.02)


@pytest.mark.parametrize(
    "settings", ["", STATED + 'length_rate = "20 mm/yr"', "[lines.a.assessment]\nleak_depth_pct = 100"]
)
def test_curves_are_consistent_from_the_least_defect_to_the_worst(tmp_path, settings):
    table = assess(tmp_path, run_with((1, 1), (30, 50), (79, 20), (60, 5000), (100, 300)), PIPE + settings).defect_pf
    pf, leak, burst, annual = (table[c].to_numpy().reshape(5, 31) for c in ("pf", "pf_leak", "pf_burst", "pf_annual"))
    assert all((np.diff(curve) >= 0).all() and curve.min() > 0 and curve.max() <= 1 for curve in (pf, leak, burst))
    assert pf == pytest.approx(leak + burst)
    assert 1 - np.cumprod(1 - annual, axis=1) == pytest.approx(pf)
    assert stats.norm.sf(table["beta"]) == pytest.approx(table["pf"].to_numpy(), rel=1e-6)
    assert table["date"][[0, 30]].astype(str).tolist() == ["2020-01-01", "2050-01-01"]


def test_a_defects_curve_does_not_depend_on_the_other_defects(tmp_path):
    alone, among = (assess(tmp_path, run_with((30, 90), *more), PIPE + STATED) for more in ([], [(20, 5), (70, 900)]))
    assert among.defect_pf["pf"][:31].to_numpy() == pytest.approx(alone.defect_pf["pf"].to_numpy(), rel=1e-6)


@pytest.mark.parametrize(
    ("members", "expected"),
    [([0.1, 0.2, 0.5], [0.64, 0.5, 0.8]), ([1e-18, 3e-18], [4e-18, 3e-18, 4e-18]), ([1.0, 0.3], [1, 1, 1])],
)
def test_series_system_and_its_bounds(members, expected):
    system = series_system(pd.Series(members), [pd.Series(0, index=range(len(members)))])
    assert system.iloc[0].tolist() == pytest.approx(expected, abs=0, rel=1e-9)


def test_segments_and_the_line_are_series_systems_of_their_own_defects(tmp_path):
    result = assess(tmp_path, run_with((50, 200), (55, 90), (45, 300)), PIPE + 'segment_length = "20 m"')
    a, b, c = result.defect_pf.query("year == 8")["pf"]
    assert result.segment_pf.query("year == 8")["pf"].tolist() == pytest.approx([a + b - a * b, c, 0, 0, 0])
    assert result.line_pf["pf"][8] == pytest.approx(1 - (1 - a) * (1 - b) * (1 - c))
    assert result.line_pf["pf_per_km"][8] == pytest.approx(1 - (1 - result.line_pf["pf"][8]) ** 10)


def test_defects_that_share_pressure_and_model_error_agree_with_sampling(tmp_path):
    sizes = [(38 + i % 3, 900 + 100 * i) for i in range(10)]
    result = assess(tmp_path, run_with(*sizes), PIPE + STATED)
    failed = [sample_failures("dnv", *size, YEARS[:4], seed=seed).failed for seed, size in enumerate(sizes)]
    line = result.line_pf.iloc[YEARS[:4]]
    assert_within_sampling_error(line["pf_shared"], np.any(failed, axis=0), 0.03)
    assert (line["pf_lower"] < line["pf_shared"]).all()
    assert (line["pf_shared"] < 0.95 * line["pf"]).all()
    assert result.segment_pf["pf_shared"].to_numpy() == pytest.approx(result.line_pf["pf_shared"].to_numpy())


def test_stand_ins_keep_the_shared_probability_within_two_percent(monkeypatch):
    line, rng = line_settings(PIPE + "[lines.a.assessment]\nhorizon_years = 10"), np.random.default_rng(0)
    defects = simulated_defects(3000).assign(line_id="a", status="active", inspected_on=pd.Timestamp("2020-01-01"))
    defects = defects.assign(
        defect_id=defects.index.astype("str"),
        segment_id=rng.choice(["one", "two"], len(defects), p=[0.2, 0.8]),
        depth_now_pct=rng.uniform(10, 30, len(defects)),
        maop_mpa=1.3 * defects["maop_mpa"],
    )
    segments = pd.DataFrame({"line_id": "a", "segment_id": ["one", "two"], "start_m": 0.0, "end_m": 1e3})
    given = DefectCurves.of(defects, line).yearly, defects, segments, defects["inspected_on"][0], 10, line
    exact = pd.concat(systems_by_year(*given))
    monkeypatch.setattr(systems, "_MOST_EXACT_SHAPES", 0)
    quick = pd.concat(systems_by_year(*given))
    assert (exact["pf_shared"] < 0.5 * exact["pf"]).any()
    assert not quick["pf_shared"].equals(exact["pf_shared"])
    assert quick["pf_shared"].to_numpy() == pytest.approx(exact["pf_shared"].to_numpy(), rel=0.02)
    assert quick["pf"].equals(exact["pf"])
