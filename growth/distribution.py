"""The figures that describe each defect's depth and rate, whatever method gave them."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from scipy import special

from ..core.arrays import Floats, Indices, Mask
from ..core.tables.growth import RATE_PERCENTILES
from .model.grid import RATE_OFFSET_PCT_YR, Grid
from .readings import Readings

SCORES = special.ndtri(list(RATE_PERCENTILES.values()))
_MEDIAN = int(np.abs(SCORES).argmin())
# Targets are passed in the tail, so that is where a posterior's normal stand-in is made to agree with it.
_TAIL_Z = 2.5


@dataclass(frozen=True)
class DepthAndRate:
    """Now, for each defect. `rates_mm_yr` has the rate at each of SCORES.

    The probabilities take the depth to be normal with `tail_sd_pct`, and to rise by `pct_per_z` with the rate's z.
    """

    depth_pct: Floats
    depth_sd_pct: Floats
    rate_mm_yr: Floats
    rate_sd_mm_yr: Floats
    rates_mm_yr: Floats
    tail_sd_pct: Floats
    pct_per_z: Floats

    @classmethod
    def as_read(
        cls, readings: Readings, rate_mm_yr: Floats | float, rate_sd_mm_yr: Floats | float, rates_mm_yr: Floats
    ) -> Self:
        """The latest reading with its stated error, and a rate that does not depend on it."""
        zeros, sd_pct = np.zeros(len(readings)), readings.sd_pct[:, -1]
        rates = (zeros + rate_mm_yr, zeros + rate_sd_mm_yr, zeros[:, None] + np.maximum(rates_mm_yr, 0))
        return cls(readings.latest_pct, sd_pct, *rates, sd_pct, zeros)

    @classmethod
    def on_grid(cls, by_depth: Floats, by_rate: Floats, depth_by_rate: Floats, grid: Grid, readings: Readings) -> Self:
        """From each defect's probability at each depth and at each rate, and the latter times its mean depth there."""
        depth_pct = by_depth @ grid.depth_pct
        sd_pct = np.sqrt(np.maximum(by_depth @ grid.depth_pct**2 - depth_pct**2, 1e-4))
        deep_pct = (grid.root_depth_step * _places(_edge_z_values(by_depth), np.array([_TAIL_Z]))[:, 0]) ** 2
        # Past the grid's end, which is through the wall, a posterior has no tail to agree with.
        tail_sd_pct = np.maximum((deep_pct - depth_pct) / _TAIL_Z, sd_pct * (deep_pct > 100))
        edges = _edge_z_values(by_rate)
        if_fast = np.diff(special.ndtr(edges - _TAIL_Z), prepend=0.0) * (by_rate > 0)
        if_fast_pct = (if_fast * depth_by_rate / np.maximum(by_rate, 1e-300)).sum(axis=1) / if_fast.sum(axis=1)
        rates = rate_figures(by_rate, grid, readings, edges)
        return cls(depth_pct, sd_pct, *rates, np.maximum(tail_sd_pct, 0.01), (if_fast_pct - depth_pct) / _TAIL_Z)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, rows: Indices) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def where(self, is_kept: Mask, other: Self) -> Self:
        return type(self)(
            *(np.where(is_kept, getattr(self, field.name).T, getattr(other, field.name).T).T for field in fields(self))
        )

    def at_least(self, rate_mm_yr: Floats) -> Self:
        """With the whole distribution of each rate moved up, where its mean is below `rate_mm_yr`."""
        short = np.fmax(rate_mm_yr - self.rate_mm_yr, 0)
        return replace(self, rate_mm_yr=self.rate_mm_yr + short, rates_mm_yr=self.rates_mm_yr + short[:, None])

    def widened(self, depth_sd_pct: Floats | float, rate_sd_mm_yr: Floats | float) -> Self:
        """With further independent errors. Each percentile moves from the median by the root sum of squares."""
        median = self.rates_mm_yr[:, [_MEDIAN]]
        from_median = np.hypot(self.rates_mm_yr - median, np.multiply.outer(rate_sd_mm_yr, SCORES))
        return replace(
            self,
            depth_sd_pct=np.hypot(self.depth_sd_pct, depth_sd_pct),
            tail_sd_pct=np.hypot(self.tail_sd_pct, depth_sd_pct),
            rates_mm_yr=np.maximum(median + np.sign(SCORES) * from_median, 0),
            rate_sd_mm_yr=np.hypot(self.rate_sd_mm_yr, rate_sd_mm_yr),
        )


def rate_figures(
    shares: Floats, grid: Grid, readings: Readings, edges: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Mean, standard deviation and percentiles in mm/yr, from each defect's probability at each rate of the grid."""
    mean_pct_yr = shares @ grid.rate_pct_yr
    sd_pct_yr = np.sqrt(np.maximum(shares @ grid.rate_pct_yr**2 - mean_pct_yr**2, 0))
    places = _places(_edge_z_values(shares) if edges is None else edges, SCORES)
    rates_pct_yr = RATE_OFFSET_PCT_YR * np.expm1(grid.log_rate_step * (places - 0.5)) * (places > 1)
    return readings.as_mm(mean_pct_yr), readings.as_mm(sd_pct_yr), readings.as_mm(rates_pct_yr.T).T


def _edge_z_values(shares: Floats) -> Floats:
    """The z-value of the upper edge of each cell. It is summed from above, so that the tail is exact."""
    beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1] - shares
    return -special.ndtri(np.clip(beyond, 1e-12, 1 - 1e-6))


def _places(edges: Floats, z_values: Floats) -> Floats:
    """How many cells lie below each z-value, with a part of the one that holds it. The first cell counts whole."""
    inner_edges = np.ascontiguousarray(edges[:, :-1].T)
    cell = np.array([(inner_edges < z).sum(axis=0, dtype=np.int16) for z in z_values], np.intp).T
    low, high = (np.take_along_axis(edges, edge, 1) for edge in (np.maximum(cell - 1, 0), cell))
    return np.where(cell > 0, cell + np.clip((z_values - low) / np.maximum(high - low, 1e-9), 0, 1), 1)
