"""The arithmetic of the pooled model, against sampling, finite differences and closed forms."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from pigtrail.core.line.depths import reporting_threshold_pct
from pigtrail.core.settings import Growth
from pigtrail.growth.distribution import DepthAndRate
from pigtrail.growth.laws import power_law_depth_before, power_law_through, years_at_present_rate
from pigtrail.growth.model import kernels
from pigtrail.growth.model.biases import Biases
from pigtrail.growth.model.fitting import Normal, Objective, Share, fit, share_of_prior_sd
from pigtrail.growth.model.grid import Grid
from pigtrail.growth.model.likelihood import Model, Setting
from pigtrail.growth.model.population import Population
from pigtrail.growth.model.priors import priors_of
from pigtrail.growth.model.tools import Tool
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


def model_of(readings, law):
    grid = Grid.resolving(readings)
    return Model(readings, Setting(grid, Biases.of(readings), Population(grid, 10.0), 1e6), law), grid


@pytest.mark.parametrize("law", ["linear", "power"])
def test_the_gradient_is_that_of_the_log_posterior(law):
    rng = np.random.default_rng(0)
    depths_pct = (rng.lognormal(0, 0.4, (60, 1)) * [12, 20, 28] + rng.normal(0, 7.8, (60, 3))).round()
    depths_pct = np.where(depths_pct < 10, np.nan, depths_pct)[depths_pct[:, -1] >= 10]
    readings = readings_of(depths_pct, confidence=np.resize([1, 1, 1, 1, 0.6], depths_pct.size))
    readings = replace(
        readings, distance_m=np.sort(rng.uniform(0, 60, len(readings))), population=np.arange(len(readings)) // 40
    )
    model = model_of(readings, law)[0]
    objective = Objective(model.tables, model.likelihood, priors_of(readings, Growth()), [])
    z = rng.normal(0.2, 0.3, len(objective.keys))
    central = [(objective(z + step)[0] - objective(z - step)[0]) / 2e-4 for step in 1e-4 * np.eye(len(z))]
    assert objective(z)[1] == pytest.approx(central, rel=2e-3, abs=2e-3)


@pytest.mark.parametrize("exponent", [None, 0.6])
@pytest.mark.parametrize("read_pct", [(15, 30, 42), (np.nan, np.nan, 25), (30, 26, 22)])
def test_the_posterior_agrees_with_weighted_sampling(read_pct, exponent):
    """Of one lone pit, as docs/methods/growth.md has it, with no strays and a nearly normal error."""
    known = {
        **{"level_mm_yr": 0.1, "lone_spread": 0.5, "pit_spread": 0.3, "dormant_stretches": 0.1, "dormant_pits": 0.2},
        **{"start_pct": 15.0, "start_cov": 0.5, "age_yr": 10.0, "age_cov": 0.3, "exponent": exponent},
        **{"scatter": np.sqrt(0.96), "tail_start": 1.0, "detected_pct": 4.0, "missed_odds": 0.05},
        **dict.fromkeys(("own_scatter", "missed_here", "colony_factor", "colony_spread", "stretch_m"), 1.0),
    }
    readings = readings_of([read_pct])
    model, grid = model_of(readings, "power" if exponent else "linear")
    (found,) = model.posteriors(lambda name, *_: known.get(name, 1e-9), lambda _, posterior: posterior)
    computed = DepthAndRate.on_grid(found.by_depth, found.by_rate, found.depth_by_rate, grid, readings)

    rng, count, step = np.random.default_rng(1), 1_000_000, np.log(1.5)
    log_sd = np.sqrt(0.5**2 + (step / 2) ** 2 + 0.3**2 + (step / 3) ** 2)
    rate = np.maximum(rng.lognormal(0, log_sd, count) * (rng.random(count) < 0.9 * 0.8), 1e-9)
    middle, spread = 15 + 10 * rate, np.hypot(7.5, 3 * rate)
    depth = middle * np.maximum(1 + spread / middle * rng.normal(size=count) / 4, 0.01) ** 4
    # The rates are those of the pits that the latest run lists.
    weight = 1 / pd.Series(special.ndtr((depth - 9.5) / 7.8)).groupby(np.round(rate * 5)).transform("mean").to_numpy()
    weight, n = weight * (depth < 108), exponent or 1
    for reading, before_yr in zip(read_pct, (16, 8, 0), strict=True):
        then = depth * np.maximum(1 - before_yr * rate / (n * depth), 0) ** n
        detected = then**4 / (then**4 + 4**4) / 1.05 if before_yr else 1
        unlisted = 1 - detected * special.ndtr((then - 9.5) / 7.8)
        weight *= unlisted if np.isnan(reading) else detected * np.exp(-(((reading - then) / 7.8) ** 2) / 2)
    means = np.average([depth, rate / 10], axis=1, weights=weight)
    percentiles = np.quantile(rate / 10, [0.5, 0.95, 0.99], weights=weight, method="inverted_cdf")
    assert [computed.depth_pct[0], computed.rate_mm_yr[0]] == pytest.approx(means, rel=0.025)
    assert computed.rates_mm_yr[0, 1:4] == pytest.approx(percentiles, rel=0.05, abs=0.007)


def test_the_chain_is_the_sum_over_every_sequence_of_states():
    rng = np.random.default_rng(3)
    likelihoods, states, (kept, crowding) = rng.random((5, 3)), rng.dirichlet(np.ones(3), 2), rng.random((2, 5))
    kept[0], marginals = 0, np.zeros((5, 3))
    for sequence in map(np.array, product(range(3), repeat=5)):
        drawn = (1 - crowding) * states[0, sequence] + crowding * states[1, sequence]
        steps = kept * (sequence == np.roll(sequence, 1)) + (1 - kept) * drawn
        marginals[range(5), sequence] += (steps * likelihoods[range(5), sequence]).prod()
    log_likelihood, slopes, *_ = kernels.along_chain(likelihoods, np.arange(5), states, np.array([kept, crowding]))
    assert log_likelihood == pytest.approx(np.log(marginals[0].sum()))
    assert slopes * likelihoods == pytest.approx(marginals / marginals[0].sum())


@pytest.mark.parametrize("tail_start", [0.5, 2.5])
def test_an_error_has_its_stated_spread_and_a_longer_tail_than_the_normal(tail_start):
    readings_pct, depth_pct = np.linspace(-100, 200, 3001), np.array([50.0])
    even, rising = (Tool(0.0, np.sqrt(0.96), rise, tail_start) for rise in (1e-6, 0.7))
    density = even.reads(readings_pct, np.full(3001, 7.8), depth_pct)[:, 0]
    assert np.sqrt(integrate.trapezoid(density * (readings_pct - 50) ** 2, readings_pct)) == pytest.approx(
        7.8, rel=1e-3
    )
    assert even.reads_below(np.array([13.0]), np.array([7.8]), depth_pct).item() > 15 * stats.norm.cdf(13, 50, 7.8)
    density, below = (
        one(readings_pct, np.full(3001, 7.8), depth_pct)[:, 0] for one in (rising.reads, rising.reads_below)
    )
    assert integrate.cumulative_trapezoid(density, readings_pct, initial=0) == pytest.approx(below, abs=1e-3)


def test_the_fit_finds_the_closed_forms_of_a_normal_mean_and_of_a_share():
    sample = np.random.default_rng(2).normal(0.3, 1, 400)

    def likelihood(tables):
        mean, share = tables[0]
        # The share is of an event that came in none of 400 cases.
        height = -((sample - mean) ** 2).sum() / 2 + 400 * np.log1p(-share)
        return height, [np.array([(sample - mean).sum(), -400 / (1 - share)])]

    priors = {"mean": Normal(0.0, 0.1), "share": Share(0.01, 50)}
    tables = [lambda value: np.array([value("mean"), value("share")])]
    fitted = fit(tables, likelihood, priors, {})
    assert fitted.has_converged
    assert [fitted.value("mean"), fitted.value("share")] == pytest.approx([sample.sum() / 500, 0.5 / 450], rel=0.01)
    assert 0.1 * share_of_prior_sd(fitted, "mean", tables, likelihood) == pytest.approx(500**-0.5, rel=0.1)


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


def test_no_pattern_of_bias_can_stand_for_growth_unless_a_run_reads_shallower():
    growing, falling = readings_of([[20, 25, 30]] * 5), readings_of([[20, 25, 15]] * 5)
    assert [-8, 0, 8] @ Biases.of(growing).patterns == pytest.approx([0], abs=1e-9)
    assert Biases.of(falling).has_trend
    two_stated = Biases.of(replace(falling, stated_bias_pct=np.array([0, 1, np.nan])))
    assert (np.abs(two_stated.patterns).tolist(), two_stated.has_trend) == ([[0], [0], [1]], False)


@pytest.mark.parametrize(
    ("depths_pct", "threshold_pct"),
    [([*range(20, 40)] * 10 + [3], 20), ([25, 30, *range(35, 45)] * 3, 10), ([4, 30], 4), ([30, 40], 10), ([], 10)],
)
def test_a_threshold_is_where_readings_pile_up(depths_pct, threshold_pct):
    assert reporting_threshold_pct(pd.Series(depths_pct, dtype=float)) == threshold_pct
