"""The figures that describe each defect's depth and rate, whatever method gave them."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from scipy import special

from ..core.arrays import Floats, Mask
from ..core.tables.growth import RATE_PERCENTILES
from .model.grid import RATE_OFFSET_PCT_YR, Grid
from .model.tools import ROOT_TWO_PI
from .readings import Readings

SCORES = special.ndtri(list(RATE_PERCENTILES.values()))
_MEDIAN = int(np.abs(SCORES).argmin())


@dataclass(frozen=True)
class DepthAndRate:
    """Now, for each defect. `rates_mm_yr` has the rate at each of SCORES, and `correlation` is with that score."""

    depth_pct: Floats
    depth_sd_pct: Floats
    rate_mm_yr: Floats
    rate_sd_mm_yr: Floats
    rates_mm_yr: Floats
    correlation: Floats

    @classmethod
    def as_read(
        cls, readings: Readings, rate_mm_yr: Floats | float, rate_sd_mm_yr: Floats | float, rates_mm_yr: Floats
    ) -> Self:
        """The latest reading with its stated error, and a rate that does not depend on it."""
        zeros = np.zeros(len(readings))
        rates = (zeros + rate_mm_yr, zeros + rate_sd_mm_yr, zeros[:, None] + np.maximum(rates_mm_yr, 0))
        return cls(readings.latest_pct, readings.sd_pct[:, -1], *rates, zeros)

    @classmethod
    def on_grid(cls, depth_moments: Floats, grid: Grid, readings: Readings) -> Self:
        """From each defect's probability at each rate, and that times its mean depth there, and its mean square."""
        shares, depths_pct, squares = depth_moments
        depth_pct = depths_pct.sum(axis=1)
        depth_sd_pct = np.sqrt(np.maximum(squares.sum(axis=1) - depth_pct**2, 1e-4))
        edge_scores = _edge_scores(shares)
        mean_scores = -np.diff(np.exp(-(edge_scores**2) / 2), prepend=0.0) / ROOT_TWO_PI / (shares + 1e-9)
        covariance = (np.clip(mean_scores, -7, 7) * (depths_pct - shares * depth_pct[:, None])).sum(axis=1)
        rates = rate_figures(shares, grid, readings, edge_scores)
        return cls(depth_pct, depth_sd_pct, *rates, np.clip(covariance / depth_sd_pct, -1, 1))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def where(self, is_kept: Mask, other: Self) -> Self:
        return type(self)(
            *(np.where(is_kept, getattr(self, field.name).T, getattr(other, field.name).T).T for field in fields(self))
        )

    def at_least(self, rate_mm_yr: Floats) -> Self:
        """With the whole distribution of each rate moved up, where its mean is below `rate_mm_yr`."""
        short = np.fmax(rate_mm_yr - self.rate_mm_yr, 0)
        return replace(self, rate_mm_yr=self.rate_mm_yr + short, rates_mm_yr=self.rates_mm_yr + short[:, None])

    def widened(self, log_sd: Floats, sd_mm_yr: Floats, offset_mm_yr: Floats) -> Self:
        """With two further errors in each rate: one in the log of it and its offset, and one in mm/yr.

        Each percentile moves from the median by the root sum of squares. The mean rises, as no rate is negative.
        """
        median, offset_rate = self.rates_mm_yr[:, [_MEDIAN]], self.rate_mm_yr + offset_mm_yr
        by_factor = offset_rate[:, None] * np.expm1(log_sd[:, None] * SCORES)
        from_median = np.sqrt((self.rates_mm_yr - median) ** 2 + by_factor**2 + (sd_mm_yr[:, None] * SCORES) ** 2)
        mean = offset_rate * np.exp(log_sd**2 / 2) - offset_mm_yr
        score = mean / np.maximum(sd_mm_yr, 1e-9)
        return replace(
            self,
            rate_mm_yr=mean * special.ndtr(score) + sd_mm_yr * np.exp(-(score**2) / 2) / ROOT_TWO_PI,
            rates_mm_yr=np.maximum(median + np.sign(SCORES) * from_median, 0),
            rate_sd_mm_yr=np.sqrt(self.rate_sd_mm_yr**2 + (offset_rate * log_sd) ** 2 + sd_mm_yr**2),
        )


def rate_figures(
    shares: Floats, grid: Grid, readings: Readings, edge_scores: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Mean, standard deviation and percentiles in mm/yr, from each defect's probability at each rate of the grid."""
    mean_pct_yr = shares @ grid.rate_pct_yr
    sd_pct_yr = np.sqrt(np.maximum(shares @ grid.rate_pct_yr**2 - mean_pct_yr**2, 0))
    edge_scores = _edge_scores(shares) if edge_scores is None else edge_scores
    inner_edges = np.ascontiguousarray(edge_scores[:, :-1].T)
    cell = np.array([(inner_edges < score).sum(axis=0, dtype=np.int16) for score in SCORES], np.intp).T
    low, high = (np.take_along_axis(edge_scores, edge, 1) for edge in (np.maximum(cell - 1, 0), cell))
    within = np.clip((SCORES - low) / np.maximum(high - low, 1e-9), 0, 1)
    rates_pct_yr = np.exp(grid.log_rates[cell] + grid.log_rate_step * (within - 0.5)) - RATE_OFFSET_PCT_YR
    return (
        readings.as_mm(mean_pct_yr),
        readings.as_mm(sd_pct_yr),
        readings.as_mm(np.where(cell > 0, rates_pct_yr, 0).T).T,
    )


def _edge_scores(shares: Floats) -> Floats:
    """The normal score of the upper edge of each rate's cell. It is summed from above, so that the tail is exact."""
    beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1] - shares
    return -special.ndtri(np.clip(beyond, 1e-12, 1 - 1e-6))
