"""Depth rates from noisy readings: each defect's own slope, the line's mean rate, and the two combined."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.distributions import Distribution

# Rates in one line scatter about as widely as their mean, and so do the means of different lines.
_PRIOR = Distribution("lognormal", 1.0, 1.0)
# A tool's bias, as a share of its random error. It is common to a run, so no number of defects averages it out.
_BIAS_SHARE = 0.3
# Between a run and its repeat, a slope is nothing but noise.
_SHORTEST_SPAN_YR = 0.5
_BATCH = 20_000


def fit_slopes(readings: pd.DataFrame) -> pd.DataFrame:
    """Weighted least squares for each `defect_id`, through `depth_mm` ± `depth_sd_mm` at `time_yr` (0 is now).

    Gives `mean_depth_mm`, `span_yr`, `slope_mm_yr` and `slope_sd_mm_yr`; the last two are NaN if the span is too short.
    """
    weight, time_yr, depth_mm = readings["depth_sd_mm"] ** -2, readings["time_yr"], readings["depth_mm"]
    terms = {"w": 1, "t": time_yr, "d": depth_mm, "tt": time_yr**2, "td": time_yr * depth_mm}
    sums = pd.DataFrame({name: weight * term for name, term in terms.items()}).groupby(readings["defect_id"]).sum()
    span_yr = -time_yr.groupby(readings["defect_id"]).min()
    spread = (sums["tt"] - sums["t"] ** 2 / sums["w"]).where(span_yr >= _SHORTEST_SPAN_YR)
    return pd.DataFrame(
        {
            "mean_depth_mm": sums["d"] / sums["w"],
            "span_yr": span_yr,
            "slope_mm_yr": (sums["td"] - sums["t"] * sums["d"] / sums["w"]) / spread,
            "slope_sd_mm_yr": spread**-0.5,
        }
    )


def pooled_slope_mm_yr(slopes: pd.DataFrame) -> tuple[float, float]:
    """The weighted mean of many slopes, and its standard deviation with the tools' bias included."""
    weight = slopes["slope_sd_mm_yr"] ** -2
    mean_mm_yr = np.average(slopes["slope_mm_yr"], weights=weight)
    # The defects' true rates differ too, so a few of them are a poor sample of the line.
    sampling_variance = 1 / weight.sum() + (_PRIOR.cov * mean_mm_yr) ** 2 / len(slopes)
    return float(mean_mm_yr), float(np.sqrt(sampling_variance + _BIAS_SHARE**2 / weight.mean()))


def update_rates(prior_mean_mm_yr: Floats, slope_mm_yr: Floats, slope_sd_mm_yr: Floats) -> tuple[Floats, Floats]:
    """Mean and COV of each rate, from a wide lognormal prior and a slope with normal error, by Bayes' rule.

    A slope that is NaN leaves the prior as it is.
    """
    factors, weights = _PRIOR.quadrature(-5.0, 7.0, 0.05)
    mean, mean_square = np.ones(len(slope_mm_yr)), np.full(len(slope_mm_yr), 1 + _PRIOR.cov**2)
    measured = np.flatnonzero(~np.isnan(slope_mm_yr))
    for start in range(0, len(measured), _BATCH):
        rows = measured[start : start + _BATCH]
        misfit = (prior_mean_mm_yr[rows, None] * factors - slope_mm_yr[rows, None]) / slope_sd_mm_yr[rows, None]
        posterior = weights * np.exp(((misfit**2).min(axis=1, keepdims=True) - misfit**2) / 2)
        posterior /= posterior.sum(axis=1, keepdims=True)
        mean[rows], mean_square[rows] = posterior @ factors, posterior @ factors**2
    return prior_mean_mm_yr * mean, np.sqrt(np.maximum(mean_square / mean**2 - 1, 0))
