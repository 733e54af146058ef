"""Turns the growth columns of `defects` into future depths."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.settings import Growth
from .laws import years_at_present_rate


def rates_at_scores(defects: pd.DataFrame, growth: Growth, scores: ArrayLike) -> Floats:
    """Each defect's depth rate now, in mm/yr, at these standard normal scores: one row for each defect."""
    scores = np.asarray(scores, dtype=float)
    if growth.model == "stated":
        return np.tile(np.maximum(growth.depth_rate_mm_yr.at_standard_normal(scores), 0), (len(defects), 1))
    log_sd = np.sqrt(np.log1p(defects["rate_cov"].to_numpy() ** 2))[:, None]
    return defects["rate_mm_yr"].to_numpy()[:, None] * np.exp(log_sd * scores - log_sd**2 / 2)


def growth_years(defects: pd.DataFrame, years: ArrayLike) -> Floats:
    """What to multiply a defect's rate now by, for its growth after each of `years`: one row for each defect."""
    exponent = defects["power_n"].where(defects["growth_law"] == "power", 1.0).to_numpy()
    return years_at_present_rate(years, defects["power_age_yr"].to_numpy()[:, None], exponent[:, None])


def expected_depth_pct(defects: pd.DataFrame, years: ArrayLike) -> Floats:
    """Each defect's depth after each of `years` at its expected rate, in % of wall and at most 100."""
    rate_pct_yr = (100 * defects["rate_mm_yr"] / defects["wall_mm"]).to_numpy()[:, None]
    return np.minimum(defects["depth_now_pct"].to_numpy()[:, None] + rate_pct_yr * growth_years(defects, years), 100)
