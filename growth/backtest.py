"""Sets forecasts of a hidden run beside what that run read."""

import numpy as np
import pandas as pd
from scipy import special

from ..core.arrays import Floats
from ..core.settings import Growth
from ..core.units import DAYS_PER_YEAR
from .forecast import expected_depth_pct, growth_at_scores_mm
from .readings import Readings
from .slopes import fit_slopes, last_two

METHODS = ("model", "two_point", "two_point_not_negative", "no_growth")
SAMPLES = ("seen_twice", "all_matched")
_INTERVAL_SHARES = (0.05, 0.95)
_SCORES = np.arange(-4.0, 4.1, 0.25)
_WEIGHTS = special.softmax(-(_SCORES**2) / 2)


def compare_forecasts(
    defects: pd.DataFrame, sightings: pd.DataFrame, hidden: pd.DataFrame, growth: Growth
) -> pd.DataFrame:
    """A row for each of `hidden` and each method, with its `forecast_pct` and whether its 90% interval `is_held`.

    `defects` and `sightings` know nothing of the hidden run. `hidden` has that run's `feature_id`, `inspected_on`,
    `depth_pct`, `depth_sd_pct` and `depth_bias_pct`, with the `defect_id` that each reading belongs to.
    An interval is for the reading, and so includes the hidden run's stated sizing error.
    """
    rows = pd.Index(defects["defect_id"]).get_indexer(hidden["defect_id"])
    readings, defects = Readings.of(defects, sightings, pd.DataFrame(columns=["feature_id"]))[rows], defects.iloc[rows]
    ahead_yr = (hidden["inspected_on"].iloc[0] - readings.dates[-1]).days / DAYS_PER_YEAR
    read_pct = (hidden["depth_pct"] - hidden["depth_bias_pct"].fillna(0)).to_numpy()
    read_sd_pct, last_pct, last_sd_pct = hidden["depth_sd_pct"].to_numpy(), readings.latest_pct, readings.sd_pct[:, -1]

    is_used = last_two(readings.is_telling & readings.is_seen)
    grown_pct, grown_sd_pct = (100 * ahead_yr * mm_yr / readings.wall_mm for mm_yr in fit_slopes(readings, is_used))
    # The last reading enters both the start and the slope.
    stretch = ahead_yr / np.maximum((is_used * readings.before_yr).max(axis=1), 1e-9)
    two_point_sd_pct = np.sqrt((1 + 2 * stretch) * last_sd_pct**2 + grown_sd_pct**2)
    plain = {
        "two_point": (last_pct + grown_pct, two_point_sd_pct),
        "two_point_not_negative": (last_pct + np.maximum(grown_pct, 0), two_point_sd_pct),
        "no_growth": (last_pct, last_sd_pct),
    }
    forecasts = {
        "model": (
            expected_depth_pct(defects, [ahead_yr], growth)[:, 0],
            _share_below(defects, growth, ahead_yr, read_pct, read_sd_pct),
        ),
        **{
            method: (mean_pct, special.ndtr((read_pct - mean_pct) / np.hypot(sd_pct, read_sd_pct)))
            for method, (mean_pct, sd_pct) in plain.items()
        },
    }
    common = hidden[["feature_id", "defect_id"]].assign(is_seen_twice=~np.isnan(grown_pct), read_pct=read_pct)
    return pd.concat(
        common.assign(
            method=method, forecast_pct=pct, is_held=pd.Series(below, common.index).between(*_INTERVAL_SHARES)
        )
        for method, (pct, below) in forecasts.items()
    ).dropna(subset="forecast_pct", ignore_index=True)


def score_forecasts(compared: pd.DataFrame) -> pd.DataFrame:
    """By sample and method: the error, its bias and scatter in % of wall, and the share within the 90% interval.

    A positive bias is a forecast that was too deep. The two-point methods have no forecast for a defect seen once.
    """
    errors = compared.assign(error=compared["forecast_pct"] - compared["read_pct"])
    samples = (errors[errors["is_seen_twice"]], errors[~errors["method"].str.startswith("two_point")])
    groups = pd.concat(samples, keys=SAMPLES, names=["sample"]).groupby(["sample", "method"], sort=False)
    bias, scatter = groups["error"].mean(), groups["error"].std(ddof=0)
    scores = {
        "defects": groups.size(),
        "rmse_pct": np.hypot(bias, scatter),
        "bias_pct": bias,
        "scatter_pct": scatter,
        "in_90_interval": groups["is_held"].mean(),
    }
    return pd.DataFrame(scores).reset_index()


def _share_below(defects: pd.DataFrame, growth: Growth, ahead_yr: float, read_pct: Floats, sd_pct: Floats) -> Floats:
    """The probability that the model gave to a reading below the one that came."""
    now_sd_pct, expected_sd_pct = defects["depth_now_sd_pct"].to_numpy(), defects["depth_expected_sd_pct"].to_numpy()
    with_rate_pct = defects["depth_rate_correlation"].to_numpy() * now_sd_pct
    grown_pct = 100 * growth_at_scores_mm(defects, growth, [ahead_yr], _SCORES)[:, 0] / defects[["wall_mm"]].to_numpy()
    depths_pct = np.minimum(
        defects[["depth_expected_pct"]].to_numpy() + np.outer(with_rate_pct, _SCORES) + grown_pct, 100
    )
    rest_sd_pct = np.sqrt(np.maximum(expected_sd_pct**2 - with_rate_pct**2, 0) + sd_pct**2)
    return special.ndtr((read_pct[:, None] - depths_pct) / rest_sd_pct[:, None]) @ _WEIGHTS
