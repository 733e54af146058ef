"""Turns the growth columns of `defects` into future depths."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.growth_tables import RATE_PERCENTILES
from ..core.settings import Growth
from .distribution import SCORES
from .laws import years_at_present_rate
from .stated_power import GrowthOverTime, stated_growth_mm


def rates_at_scores(defects: pd.DataFrame, growth: Growth, scores: ArrayLike) -> Floats:
    """Each defect's depth rate now, in mm/yr, at these standard normal scores: one row for each defect.

    A stated rate is exact. Any other runs straight from one stored percentile to the next, and on past the outermost.
    """
    scores = np.asarray(scores, dtype=float)
    if growth.model == "stated" and not growth.is_power_stated:
        return np.tile(np.maximum(growth.depth_rate_mm_yr.at_standard_normal(scores), 0), (len(defects), 1))
    stored = defects[list(RATE_PERCENTILES)].to_numpy()
    low = np.clip(np.searchsorted(SCORES, scores) - 1, 0, len(SCORES) - 2)
    along = (scores - SCORES[low]) / (SCORES[low + 1] - SCORES[low])
    return np.maximum(stored[:, low] + along * (stored[:, low + 1] - stored[:, low]), 0)


def growth_years(defects: pd.DataFrame, years: ArrayLike) -> Floats:
    """What to multiply a defect's rate now by, for its growth after each of `years`: one row for each defect.

    That does not hold for a stated power law, whose exponent is random: use `growth_at_scores_mm`.
    """
    exponent = defects["power_n"].where(defects["growth_law"] == "power", 1.0).to_numpy()
    return years_at_present_rate(years, defects["power_age_yr"].to_numpy()[:, None], exponent[:, None])


def growth_at_scores_mm(defects: pd.DataFrame, growth: Growth, years: ArrayLike, scores: ArrayLike) -> Floats:
    """The depth that is added, by defect, year and standard normal score."""
    if stated := _stated_power(defects, growth, years):
        return np.tile([year.at_scores(scores) for year in stated], (len(defects), 1, 1))
    return growth_years(defects, years)[:, :, None] * rates_at_scores(defects, growth, scores)[:, None, :]


def expected_depth_pct(defects: pd.DataFrame, years: ArrayLike, growth: Growth | None = None) -> Floats:
    """Each defect's expected depth after each of `years`, in % of wall and at most 100.

    `growth` is the line's settings, which only a stated power law needs.
    """
    if growth and (stated := _stated_power(defects, growth, years)):
        grown_mm = np.array([[year.mean_mm for year in stated]])
    else:
        grown_mm = defects[["rate_mm_yr"]].to_numpy() * growth_years(defects, years)
    return np.minimum(
        defects[["depth_expected_pct"]].to_numpy() + 100 * grown_mm / defects[["wall_mm"]].to_numpy(), 100
    )


def _stated_power(defects: pd.DataFrame, growth: Growth, years: ArrayLike) -> list[GrowthOverTime]:
    """By year, if that is the line's law."""
    if defects.empty or growth.model != "stated" or not growth.is_power_stated:
        return []
    age_yr = float(defects["power_age_yr"].iloc[0])
    return [stated_growth_mm(growth.power_k_mm, growth.power_n, age_yr, float(year)) for year in np.atleast_1d(years)]
