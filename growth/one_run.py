"""Growth where no defect has an earlier reading: the prior, and the line's age if it is known."""

import numpy as np
from scipy import special

from ..core.arrays import Floats
from ..core.distributions import Distribution
from ..core.settings import Growth
from .distribution import SCORES, DepthAndRate, rate_figures
from .model.grid import RATE_OFFSET_PCT_YR, Grid
from .outcome import SETTINGS_CHOOSE, Outcome
from .readings import Readings

# Lines differ as widely as the defects of one line do, so no guess at a rate is closer than this.
_LEAST_COV = 1.0
_LEAST_RATE_MM_YR, _LEAST_DEPTH_MM = 1e-3, 0.1
_BLOCK = 20_000


def one_run_growth(readings: Readings, growth: Growth, growing_yr: float | None) -> Outcome:
    """`growing_yr` is how long corrosion has had."""
    k_mm, n = growth.power_k_mm.mean, growth.power_n.mean
    depth_mm = np.maximum(readings.as_mm(readings.latest_pct), _LEAST_DEPTH_MM)
    guesses = {
        "linear": (np.full(len(readings), growth.depth_rate_mm_yr.mean), growth.depth_rate_mm_yr.cov, 1.0),
        "power": (n * depth_mm / (depth_mm / k_mm) ** (1 / n), growth.power_k_mm.cov / n, n),
    }
    by_law = {
        law: guessed(readings, mean_mm_yr, cov, growing_yr and growing_yr / exponent)
        for law, (mean_mm_yr, cov, exponent) in guesses.items()
    }
    is_auto = growth.model == "auto"
    return Outcome(
        "linear" if is_auto else growth.model,
        "No defect has an earlier reading, and the linear law is the cautious one." if is_auto else SETTINGS_CHOOSE,
        by_law,
        np.full(len(readings), "line_age" if growing_yr else "prior"),
        n,
        n * growth.power_n.cov,
    )


def guessed(readings: Readings, mean_mm_yr: Floats, cov: float, longest_yr: float | None = None) -> DepthAndRate:
    """A wide lognormal rate. With `longest_yr`, given that depth / rate is as likely to be any time up to that."""
    mean_mm_yr, cov = np.maximum(mean_mm_yr, _LEAST_RATE_MM_YR), max(cov, _LEAST_COV)
    if not longest_yr:
        factors = Distribution("lognormal", 1.0, cov).at_standard_normal(SCORES)
        return DepthAndRate.as_read(readings, mean_mm_yr, mean_mm_yr * cov, np.outer(mean_mm_yr, factors))
    blocks = (slice(start, start + _BLOCK) for start in range(0, len(readings), _BLOCK))
    grid = Grid.resolving(readings)
    return DepthAndRate.joined([_given_age(readings[rows], mean_mm_yr[rows], cov, longest_yr, grid) for rows in blocks])


def _given_age(readings: Readings, mean_mm_yr: Floats, cov: float, longest_yr: float, grid: Grid) -> DepthAndRate:
    # The first cell runs from 0 to half a step, and has its middle for a rate here.
    rate_pct_yr = np.maximum(grid.rate_pct_yr, RATE_OFFSET_PCT_YR * grid.log_rate_step / 4)
    log_ratio = np.log(rate_pct_yr / (100 * mean_mm_yr / readings.wall_mm)[:, None] * np.hypot(1, cov))
    log_prior = -(log_ratio**2) / (2 * np.log1p(cov**2)) + np.log1p(RATE_OFFSET_PCT_YR / rate_pct_yr)
    # At a given rate, each depth up to rate × longest_yr is as likely.
    room = (rate_pct_yr * longest_yr - readings.latest_pct[:, None]) / readings.sd_pct[:, -1:]
    shares = special.softmax(log_prior + special.log_ndtr(room) - np.log(rate_pct_yr + 1 / longest_yr), axis=1)
    estimate = DepthAndRate.as_read(readings, *rate_figures(shares, grid, readings))
    return estimate.at_least(readings.as_mm(readings.latest_pct) / longest_yr)
