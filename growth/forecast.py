"""Turns the growth columns of `defects` into future depths. A defect has its `grown_yr` behind it in year 0."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import interpolate, special

from ..core.arrays import Floats, Indices
from ..core.line.years import grown_yr
from ..core.settings import Growth
from ..core.tables.contracts import require, stage
from ..core.tables.growth import RATE_PERCENTILES
from .distribution import SCORES
from .laws import years_at_present_rate
from .stated_power import GrowthOverTime, stated_growth_mm

_QUANTILE_NODES = 60
_LAW_COLUMNS = ["growth_law", "power_n", "power_age_yr"]
# A stated rate or law stands in for some of these, so each is required where it is read.
FORECAST_COLUMNS = [*_LAW_COLUMNS, *RATE_PERCENTILES, "grown_yr", "rate_factor"]


@dataclass(frozen=True)
class GrowthFactors:
    """The depth that is added, in mm, as a product that need not be multiplied out for every defect.

    For a defect, year and score it is spans(defect)[year] × max(0, knots[defect] @ basis)[score] × shared[year, score].
    """

    knots: Floats
    basis: Floats
    shared: Floats
    years: Floats
    age_yr: Floats
    exponent: Floats
    grown_yr: Floats | None = None

    def spans(self, rows: Indices | slice) -> Floats:
        grown = 0.0 if self.grown_yr is None else self.grown_yr[rows, None]
        return _spans(self.years + grown, self.age_yr[rows], self.exponent[rows])


def growth_factors(defects: pd.DataFrame, growth: Growth, years: ArrayLike, scores: ArrayLike) -> GrowthFactors:
    """Each defect's growth after each of `years`, at each standard normal score."""
    years, scores, ones = np.asarray(years, dtype=float), np.asarray(scores, dtype=float), np.ones(len(defects))
    if stated := _stated_power(defects, growth, years):
        shared = np.array([year.at_scores(scores) for year in stated])
        return GrowthFactors(rate_factors(defects), np.ones((1, len(scores))), shared, np.ones_like(years), ones, ones)
    knots, basis = _rate_knots(defects, growth, scores)
    shared = np.ones((len(years), len(scores)))
    return GrowthFactors(knots, basis, shared, years, *_age_and_exponent(defects), grown_yr(defects))


def alike_in_growth(defects: pd.DataFrame, growth: Growth) -> list[Indices]:
    """The rows that one `GrowthFactors` can hold. A stated power law needs one for each date of reading."""
    grown = grown_yr(defects) * (growth.model == "stated" and growth.is_power_stated)
    return [np.flatnonzero(grown == years) for years in np.unique(grown)] if grown.any() else [np.arange(len(grown))]


def rates_at_scores(defects: pd.DataFrame, growth: Growth, scores: ArrayLike) -> Floats:
    """Each defect's depth rate now, in mm/yr, at these standard normal scores: one row for each defect.

    A stated rate is exact. Any other runs straight from one stored percentile to the next, and on past the outermost.
    """
    knots, basis = _rate_knots(defects, growth, np.asarray(scores, dtype=float))
    return np.maximum(knots @ basis, 0)


def growth_years(defects: pd.DataFrame, years: ArrayLike) -> Floats:
    """What to multiply a defect's rate now by, for its growth after each of `years`: one row for each defect.

    That does not hold for a stated power law, whose exponent is random: use `growth_at_scores_mm`.
    """
    return _spans(np.asarray(years, dtype=float) + grown_yr(defects)[:, None], *_age_and_exponent(defects))


def growth_at_scores_mm(defects: pd.DataFrame, growth: Growth, years: ArrayLike, scores: ArrayLike) -> Floats:
    """The depth that is added, by defect, year and standard normal score."""
    factors = growth_factors(defects, growth, np.atleast_1d(years), scores)
    rates = np.maximum(factors.knots @ factors.basis, 0)
    return factors.spans(slice(None))[:, :, None] * rates[:, None, :] * factors.shared


@stage(
    needs={"defects": ["depth_expected_pct", "wall_mm"]},
    optional={"defects": ["rate_mm_yr", "grown_yr", "rate_factor", *_LAW_COLUMNS]},
)
def expected_depth_pct(defects: pd.DataFrame, years: ArrayLike, growth: Growth | None = None) -> Floats:
    """Each defect's expected depth after each of `years`, in % of wall and at most 100.

    `growth` is the line's settings, which only a stated power law needs.
    """
    if growth and _stated_power(defects, growth, years):
        grown_mm = np.empty((len(defects), np.size(years)))
        for rows in alike_in_growth(defects, growth):
            grown_mm[rows] = [year.mean_mm for year in _stated_power(defects.iloc[rows[:1]], growth, years)]
        grown_mm *= rate_factors(defects)
    else:
        grown_mm = defects[["rate_mm_yr"]].to_numpy() * growth_years(defects, years)
    return np.minimum(
        defects[["depth_expected_pct"]].to_numpy() + 100 * grown_mm / defects[["wall_mm"]].to_numpy(), 100
    )


@stage(
    needs={"defect": ["depth_now_pct", "depth_now_sd_pct", "depth_rate_correlation", "wall_mm"]},
    optional={"defect": FORECAST_COLUMNS},
)
def depth_quantiles_pct(defect: pd.DataFrame, growth: Growth, years: ArrayLike, shares: ArrayLike) -> Floats:
    """By share and year, the depth that the probabilities take the one row of `defect` to stay under, at most 100."""
    scores, one = special.ndtri((np.arange(_QUANTILE_NODES) + 0.5) / _QUANTILE_NODES), defect.iloc[0]
    correlation = one["depth_rate_correlation"]
    errors = correlation * scores[:, None] + np.sqrt(1 - correlation**2) * scores
    now_pct = np.maximum(one["depth_now_pct"] + one["depth_now_sd_pct"] * errors, 0)
    grown_pct = 100 * growth_at_scores_mm(defect, growth, years, scores)[0] / one["wall_mm"]
    return np.minimum(np.quantile(now_pct + grown_pct[:, :, None], np.asarray(shares, dtype=float), axis=(1, 2)), 100)


def rate_factors(defects: pd.DataFrame) -> Floats:
    """A column of each defect's factor on a stated growth."""
    return defects.reindex(columns=["rate_factor"]).to_numpy(float, na_value=1.0)


def _spans(years: Floats, age_yr: Floats, exponent: Floats) -> Floats:
    # Before the day of a measurement, a defect is taken to be as deep as it was found.
    spans, is_bent = np.zeros((len(exponent), 1)) + np.maximum(years, 0), exponent != 1
    spans[is_bent] = years_at_present_rate(spans[is_bent], age_yr[is_bent, None], exponent[is_bent, None])
    return spans


def _rate_knots(defects: pd.DataFrame, growth: Growth, scores: Floats) -> tuple[Floats, Floats]:
    if growth.model == "stated" and not growth.is_power_stated:
        return rate_factors(defects), growth.depth_rate_mm_yr.at_standard_normal(scores)[None, :]
    require(defects, "defects", RATE_PERCENTILES, "the forecast")
    basis = interpolate.make_interp_spline(SCORES, np.eye(len(SCORES)), k=1)(scores).T
    return defects[list(RATE_PERCENTILES)].to_numpy(), basis


def _age_and_exponent(defects: pd.DataFrame) -> tuple[Floats, Floats]:
    require(defects, "defects", _LAW_COLUMNS, "the forecast")
    return defects["power_age_yr"].to_numpy(), defects["power_n"].where(
        defects["growth_law"] == "power", 1.0
    ).to_numpy()


def _stated_power(defects: pd.DataFrame, growth: Growth, years: ArrayLike) -> list[GrowthOverTime]:
    """By year, if that is the line's law."""
    if defects.empty or growth.model != "stated" or not growth.is_power_stated:
        return []
    require(defects, "defects", ["power_age_yr"], "the forecast")
    age_yr, spans_yr = float(defects["power_age_yr"].iloc[0]), np.atleast_1d(years) + grown_yr(defects)[0]
    return [stated_growth_mm(growth.power_k_mm, growth.power_n, age_yr, float(span_yr)) for span_yr in spans_yr.clip(0)]
