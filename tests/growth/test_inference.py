"""The arithmetic of the pooled model, against sampling, finite differences and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special

from pigtrail.core.line.depths import reporting_threshold_pct
from pigtrail.core.settings import Growth
from pigtrail.growth.distribution import DepthAndRate
from pigtrail.growth.laws import power_law_depth_before, power_law_through, years_at_present_rate
from pigtrail.growth.model.biases import Biases
from pigtrail.growth.model.fitting import Prior, fit
from pigtrail.growth.model.gradients import likelihood
from pigtrail.growth.model.learning import learn
from pigtrail.growth.model.neighbours import Evidence, Neighbours
from pigtrail.growth.model.normal import normal_below
from pigtrail.growth.readings import Readings
from pigtrail.growth.slopes import fit_slopes

DATES = pd.to_datetime(["2000-01-01", "2008-01-01", "2016-01-01"])


def readings_of(depths_pct, sds_pct=(7.8, 7.8, 7.8), dates=DATES, **columns):
    """A row of depths for each defect. NaN is an absence below 10%."""
    rows = pd.DataFrame(depths_pct, columns=dates, dtype=float).reset_index(names="number")
    rows = rows.melt("number", var_name="inspected_on", value_name="depth_pct")
    rows = rows.assign(
        depth_sd_pct=np.repeat(sds_pct, len(depths_pct)), defect_id=rows["number"].astype(str), **columns
    ).assign(feature_id=lambda rows: rows["defect_id"])
    defects = rows.tail(len(depths_pct)).assign(wall_mm=10.0, distance_m=rows["number"] * 3.0, surface="external")
    return Readings.of(defects, rows.dropna(), rows[rows["depth_pct"].isna()].assign(depth_pct=10.0))


@pytest.fixture(scope="module")
def learnt():
    rng = np.random.default_rng(0)
    depths_pct = (rng.lognormal(0, 0.4, (150, 1)) * [12, 20, 28] + rng.normal(0, 7.8, (150, 3))).round()
    depths_pct[:3] = [[15, 30, 42], [0, 0, 25], [30, 26, 22]]
    depths_pct = np.where(depths_pct < 10, np.nan, depths_pct)[depths_pct[:, -1] >= 10]
    boxes, confidence = np.resize([1, 1, 1, 3], depths_pct.size), np.resize([1, 1, 1, 1, 0.6], depths_pct.size)
    return learn(readings_of(depths_pct, boxes=boxes, confidence=confidence), Growth(), 60.0)


def test_every_gradient_agrees_with_finite_differences(learnt):
    values = {name: value + 0.05 for name, value in learnt.fits["power"].values.items()}
    gradients = likelihood(learnt.model, values)[1]
    for name, value in values.items():
        for position, step in enumerate(2e-3 * np.eye(len(value))):
            up, down = (likelihood(learnt.model, values | {name: value + sign * step})[0] for sign in (1, -1))
            gradient = gradients[name].reshape(len(learnt.model.readings), -1)[:, position].sum()
            assert gradient == pytest.approx((up - down) / 4e-3, rel=0.02, abs=0.02), name


@pytest.mark.parametrize("exponent", [None, 0.6])
@pytest.mark.parametrize("read_pct", [(15, 30, 42), (np.nan, np.nan, 25), (30, 26, 22)])
def test_the_posterior_agrees_with_weighted_sampling(learnt, read_pct, exponent):
    known = {
        "log_depth": np.log(2.5),
        "log_depth_sd": np.log(0.5),
        "log_rate": np.log(0.15),
        "log_rate_sd": np.log(0.4),
        "rate_by_depth": 0.5,
        "miss_logit": -3.0,
        **dict.fromkeys(("log_rising_scatter", "wild_logit", "outlier_logit"), -25.0),
    }
    values = {name: np.full_like(value, known.get(name, 0)) for name, value in learnt.fits["linear"].values.items()}
    values |= {"exponent": np.array([exponent])} if exponent else {}
    alone = {
        "readings": readings_of([read_pct]),
        "neighbours": Neighbours.unknown(1),
        "usual_depth_mm": np.full(3, 2.5),
    }
    model = replace(learnt.model, **alone, oldest_yr=1e6)
    computed = DepthAndRate.on_grid(
        next(model.posteriors(values, lambda block: block.depth_moments)), model.grid, model.readings
    )

    rng = np.random.default_rng(1)
    depth = 25 * rng.lognormal(0, 0.5, 400_000)
    rate = np.maximum(1.5 * np.sqrt(depth / 25) * rng.lognormal(0, 0.4, len(depth)) - 0.5, 1e-9)
    weight, n, missed = np.ones(len(depth)), exponent or 1, special.expit(-3)
    for reading, before_yr in zip(read_pct, (16, 8, 0), strict=True):
        then = depth * np.maximum(1 - before_yr * rate / (n * depth), 0) ** n
        unlisted = missed + (1 - missed) * special.ndtr((9.5 - then) / 7.8)
        weight *= unlisted if np.isnan(reading) else np.exp(-(((reading - then) / 7.8) ** 2) / 2)
    means = np.average([depth, rate / 10], axis=1, weights=weight)
    percentiles = np.quantile(rate / 10, [0.05, 0.5, 0.95, 0.99], weights=weight, method="inverted_cdf")
    assert [computed.depth_pct[0], computed.rate_mm_yr[0]] == pytest.approx(means, rel=0.015)
    assert computed.rates_mm_yr[0, :4] == pytest.approx(percentiles, rel=0.04, abs=0.005)


def test_the_fit_finds_the_closed_form_of_a_normal_mean_and_keeps_to_limits():
    sample = np.random.default_rng(2).normal(0.3, 1, 400)

    def normal(values):
        return -((sample - values["mean"]) ** 2).sum() / 2, {"mean": sample - values["mean"]}

    fitted = fit(normal, {"mean": Prior(0.0, 0.1)}, {})
    assert fitted.values["mean"] == pytest.approx([sample.sum() / 500], abs=500**-0.5 / 2)
    assert fitted.sd("mean") == pytest.approx([500**-0.5], rel=0.05)
    assert fit(normal, {"mean": Prior(0.0, 0.1, most=0.1)}, {}).values["mean"] == pytest.approx([0.1])


def test_slope_agrees_with_numpys_weighted_fit():
    readings = readings_of([[10, 25, 28]], (7, 7, 14))
    (slope, _), covariance = np.polyfit([0, 8, 16], [1, 2.5, 2.8], 1, w=[1 / 0.7, 1 / 0.7, 1 / 1.4], cov="unscaled")
    assert np.ravel(fit_slopes(readings, readings.is_seen)) == pytest.approx([slope, covariance[0, 0] ** 0.5])


def test_a_repeat_run_days_later_gives_no_slope():
    readings = readings_of([[15, 28]], (7, 7), pd.to_datetime(["2020-01-01", "2020-01-05"]))
    assert np.isnan(fit_slopes(readings, readings.is_seen)).all()
    assert not readings.is_telling.any()


def test_the_power_law_matches_its_closed_form():
    def depth_mm(age_yr):
        return 0.3 * age_yr**0.6

    rate_mm_yr = (depth_mm(25.001) - depth_mm(24.999)) / 0.002
    assert power_law_through(depth_mm(25), rate_mm_yr, 0.6) == pytest.approx((25, 0.6))
    assert power_law_through(depth_mm(25), rate_mm_yr, 0.9, oldest_yr=25) == pytest.approx((25, 0.6))
    assert [power_law_depth_before(depth_mm(25), 25, 0.6, ago) for ago in (7, 30)] == pytest.approx([depth_mm(18), 0])
    assert rate_mm_yr * years_at_present_rate(10, 25, 0.6) == pytest.approx(depth_mm(35) - depth_mm(25))


def test_a_defect_is_not_its_own_neighbour_nor_one_of_the_other_surface():
    readings = replace(readings_of([[20, 20, 20]] * 3), population=np.array([0, 0, 1]))
    fast_first = Evidence(np.array([4.0, 0, 0]), np.array([4.0, 0, 0]))
    rates = Neighbours.of(readings, fast_first, fast_first).rates
    assert rates.tolist() == [[0, 0, 0], [0, 0.5, 0.5], [0, 0, 0]]


def test_no_pattern_of_bias_can_stand_for_growth_unless_a_run_reads_shallower():
    growing, falling = readings_of([[20, 25, 30]] * 5), readings_of([[20, 25, 15]] * 5)
    assert np.vander([0, 8, 16], 2).T @ Biases.of(growing).patterns == pytest.approx(np.zeros((2, 1)), abs=1e-9)
    assert Biases.of(falling).has_trend
    two_stated = Biases.of(replace(falling, stated_bias_pct=np.array([0, 1, np.nan])))
    assert (np.abs(two_stated.patterns).tolist(), two_stated.has_trend) == ([[0], [0], [1]], False)


@pytest.mark.parametrize(
    ("depths_pct", "threshold_pct"),
    [([*range(20, 40)] * 10 + [3], 20), ([25, 30, *range(35, 45)] * 3, 10), ([4, 30], 4), ([30, 40], 10), ([], 10)],
)
def test_a_threshold_is_where_readings_pile_up(depths_pct, threshold_pct):
    assert reporting_threshold_pct(pd.Series(depths_pct, dtype=float)) == threshold_pct


def test_the_compiled_sums_are_those_of_the_cells(learnt):
    block = next(learnt.model.posteriors(learnt.fits["power"].values, lambda block: block))
    powers = np.vander(block.grid.depth_pct, 3, increasing=True)
    assert block.by_depth / block.total[:, None] == pytest.approx(block.cells.sum(axis=2), rel=1e-4, abs=1e-20)
    assert block.depth_moments == pytest.approx(np.einsum("ndr,dp->pnr", block.cells, powers), rel=1e-4, abs=1e-20)


def test_the_normal_table_is_good_to_eight_digits():
    scores = np.append(np.linspace(-12, 20, 10_001), np.nan)
    assert normal_below(scores) == pytest.approx(special.ndtr(scores), rel=2e-8, abs=0, nan_ok=True)
