"""Each defect's joint distribution of depth and rate, by Bayes' rule on the grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import special

from ..core.arrays import Floats
from .biases import Biases
from .earlier import EXPONENT_STEP, DistinctReadings, EarlierRun
from .fitting import Values
from .grid import Grid
from .neighbours import Neighbours
from .population import Expectation, outlier_depths, outlier_rates
from .readings import Readings
from .tools import FARTHEST_SQUARE, ROOT_TWO_PI, ROUNDING_PCT, Tool

# Blocks this small stay in the processor's cache.
_CELLS_PER_BLOCK = 250_000
_NEGLIGIBLE = 1e-14
# No link is beyond all doubt.
_STRAY_SHARE = 1e-3


@dataclass(frozen=True)
class Model:
    """All that is fixed while a line's parameters are fitted. The law is linear unless they include an exponent."""

    readings: Readings
    neighbours: Neighbours
    grid: Grid
    biases: Biases
    usual_depth_mm: Floats
    oldest_yr: float

    @cached_property
    def distinct(self) -> list[DistinctReadings]:
        return [DistinctReadings.of(self.readings, run) for run in range(len(self.readings.dates) - 1)]

    def earlier_runs(self, values: Values) -> list[EarlierRun]:
        exponents = [values["exponent"][0] + step if "exponent" in values else None for step in (0, EXPONENT_STEP)]
        runs = []
        for run, (distinct, before_yr) in enumerate(zip(self.distinct, self.readings.before_yr, strict=False)):
            depths_pct = np.stack([self.grid.depth_before_pct(before_yr, one, self.oldest_yr) for one in exponents])
            runs.append(EarlierRun(distinct, Tool.of(run, values, self.biases), depths_pct, values, run))
        return runs

    def posteriors(self, values: Values, runs: list[EarlierRun] | None = None) -> Iterator["Posterior"]:
        """For each block of defects in turn. `runs` is what `earlier_runs` gives, if that is at hand already."""
        runs, size = runs or self.earlier_runs(values), _CELLS_PER_BLOCK // int(np.prod(self.grid.shape))
        for start in range(0, len(self.readings), size):
            yield Posterior(self, slice(start, start + size), values, runs)


class Posterior:
    """One block of defects. `cells` has each one's probability at each depth and rate.

    The other arrays are the steps on the way, mostly by defect and depth, which the gradients use again. A `usual`
    defect is one that is no outlier. Those that hold a likelihood are not yet divided by `total`.
    """

    def __init__(self, model: Model, rows: slice, values: Values, runs: list[EarlierRun]) -> None:
        self.grid, self.readings, self.neighbours = model.grid, model.readings[rows], model.neighbours[rows]
        self.prior = Expectation.of(self.readings, self.neighbours, model.usual_depth_mm, values)
        self.outlier_share = float(special.expit(values["outlier_logit"][0]))
        self.tool = Tool.of(-1, values, model.biases)
        self.distinct_rows = [run.distinct.of_defect[rows] for run in runs]
        # A link that is wrong says nothing.
        self.trust = (self.readings.confidence.T[:-1, :, None] * (1 - _STRAY_SHARE)).astype(np.float32)
        self.by_run = [
            run.tables[0][row] * trust + (1 - trust)
            for run, row, trust in zip(runs, self.distinct_rows, self.trust, strict=True)
        ]
        self._read_latest()
        self._weigh_depths()
        self._weigh_rates(reduce(np.multiply, self.by_run).reshape(-1, *self.grid.shape))

    @property
    def log_likelihood(self) -> float:
        return float(np.log(self.total * self.read[0].max(axis=1)).sum())

    def _read_latest(self) -> None:
        """`read` and `listed` have the terms of `Tool.reads`, for the latest reading and for being listed at all."""
        readings, depth_pct, floor_pct = self.readings, self.grid.depth_pct, self.readings.floor_pct[-1]
        sd_pct, is_at_floor = readings.sd_pct[:, -1], readings.latest_pct <= floor_pct
        self.read = self.tool.reads(readings.latest_pct, sd_pct, depth_pct)
        self.read[:, is_at_floor] = self.tool.reads_below(
            readings.latest_pct[is_at_floor] + ROUNDING_PCT, sd_pct[is_at_floor], depth_pct
        )
        distinct_sd_pct, row = np.unique(sd_pct, return_inverse=True)
        level_pct = np.full(len(distinct_sd_pct), readings.threshold_pct - ROUNDING_PCT)
        self.listed = (-self.tool.reads_below(level_pct, distinct_sd_pct, depth_pct) * np.isnan(floor_pct))[:, row]
        self.listed[0] += 1 + _NEGLIGIBLE
        self.read[0] += _NEGLIGIBLE

    def _weigh_depths(self) -> None:
        """The prior of each depth, given that the latest run lists the defect, times that reading's likelihood."""
        grid, prior = self.grid, self.prior
        self.depth_score = (np.log(grid.depth_pct) - prior.log_depth[:, None]) / prior.log_depth_sd[:, None]
        usual = special.softmax(np.log(grid.depth_step_pct / grid.depth_pct) - self.depth_score**2 / 2, axis=1)
        self.usual_depths, self.outlier_depths = (
            weights / (weights * self.listed[0]).sum(axis=1, keepdims=True) for weights in (usual, outlier_depths(grid))
        )
        read = self.read[0] / self.read[0].max(axis=1, keepdims=True)
        self._usual_front = (1 - self.outlier_share) * self.usual_depths * read + _NEGLIGIBLE
        self._outlier_front = self.outlier_share * self.outlier_depths * read + _NEGLIGIBLE

    def _weigh_rates(self, earlier: Floats) -> None:
        """The first rate of the grid stands for all that are slower."""
        grid, prior, sd = self.grid, self.prior, self.prior.log_rate_sd[:, None]
        self.depth_from_usual = np.log(grid.depth_pct) - prior.usual_log_depth[:, None]
        self.mean_score = (prior.log_rate[:, None] + prior.rate_by_depth[:, None] * self.depth_from_usual) / sd
        self.dormant_score = (grid.log_rates[0] + grid.log_rate_step / 2) / sd - self.mean_score
        self.dormant_front = self._usual_front * earlier[:, :, 0]

        # In place and in single precision: these are the largest arrays, and most of the time.
        cells = (grid.log_rates / sd).astype(np.float32)[:, None, :] - self.mean_score.astype(np.float32)[:, :, None]
        np.square(cells, out=cells)
        np.minimum(cells, FARTHEST_SQUARE, out=cells)
        cells *= -0.5
        np.exp(cells, out=cells)
        cells *= (self._usual_front * grid.log_rate_step / (sd * ROOT_TWO_PI)).astype(np.float32)[:, :, None]
        cells *= earlier
        cells[:, :, 0] = 0
        powers = np.vander(grid.log_rates, 3, increasing=True).astype(np.float32)
        self.log_rate_moments = np.moveaxis(cells @ powers, 2, 0).astype(float)
        cells[:, :, 0] = self.dormant = self.dormant_front * special.ndtr(self.dormant_score)
        self.usual_by_depth = self.log_rate_moments[0] + self.dormant

        outliers = earlier * outlier_rates(grid, self.readings.wall_mm).astype(np.float32)[:, None, :]
        outliers *= self._outlier_front.astype(np.float32)[:, :, None]
        cells += outliers
        self.by_depth = (cells @ powers[:, 0]).astype(float)
        self.total = self.by_depth.sum(axis=1)
        cells *= (1 / self.total).astype(np.float32)[:, None, None]
        self.cells = cells

    def mean(self, weighted: Floats) -> Floats:
        """The expectation of something by defect and depth, which is already weighted by a likelihood."""
        return weighted.sum(axis=1) / self.total
