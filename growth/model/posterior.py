"""Each defect's joint distribution of depth and rate, by Bayes' rule on the grid."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeVar

import numpy as np
from scipy import special

from ...core.arrays import Floats, Singles
from ...core.compute.threads import cached_property, in_threads, pieces_of
from ..readings import Readings
from .biases import Biases
from .cell_sums import sum_cells
from .earlier import EXPONENT_STEP, DistinctReadings, EarlierRun
from .fitting import Values
from .grid import Grid
from .neighbours import Neighbours
from .normal import normal_below
from .population import Expectation, outlier_depths, outlier_rates
from .tools import FARTHEST_SQUARE, ROOT_TWO_PI, ROUNDING_PCT, USUAL_DEPTH_PCT, Tool

# Blocks this small stay in the processor's cache: with all their cells, or with only what they have by depth.
_CELLS_PER_BLOCK, _DEPTHS_PER_BLOCK = 250_000, 70_000
_NEGLIGIBLE = 1e-14
# No link is beyond all doubt.
_STRAY_SHARE = 1e-3
_Figures = TypeVar("_Figures")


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

    def beside(self, neighbours: Neighbours) -> "Model":
        """With other neighbours, which leave the distinct readings as they are."""
        model = replace(self, neighbours=neighbours)
        vars(model)["distinct"] = self.distinct
        return model

    def earlier_runs(self, values: Values) -> list[EarlierRun]:
        exponents = [values["exponent"][0] + step if "exponent" in values else None for step in (0, EXPONENT_STEP)]
        runs = []
        for run, (distinct, before_yr) in enumerate(zip(self.distinct, self.readings.before_yr, strict=False)):
            depths_pct = np.stack([self.grid.depth_before_pct(before_yr, one, self.oldest_yr) for one in exponents])
            runs.append(EarlierRun(distinct, Tool.of(run, values, self.biases), depths_pct, values, run))
        return runs

    def posteriors(
        self, values: Values, figures: Callable[["Posterior"], _Figures], runs: list[EarlierRun] | None = None
    ) -> Iterator[_Figures]:
        """The figures of each block of defects in turn. Only those that use `cells` give the `earlier_runs`."""
        size = _CELLS_PER_BLOCK // int(np.prod(self.grid.shape)) if runs else _DEPTHS_PER_BLOCK // self.grid.shape[0]
        runs = runs or self.earlier_runs(values)
        by_depth = np.concatenate([run.tables[0] for run in runs]).reshape(-1, *self.grid.shape)
        tables = by_depth, np.ascontiguousarray(by_depth.transpose(0, 2, 1))
        blocks = pieces_of(len(self.readings), size)
        return in_threads(lambda rows: figures(Posterior(self, rows, values, runs, tables)), blocks)


class Posterior:
    """One block of defects. `cells` has each one's probability at each depth and rate; its sums are quicker to get.

    The other arrays are the steps on the way, mostly by defect and depth, which the gradients use again. A `usual`
    defect is one that is no outlier. Those that hold a likelihood are not yet divided by `total`. `tables` has the
    likelihoods of all the earlier runs, by depth and rate and then by rate and depth.
    """

    def __init__(
        self, model: Model, rows: slice, values: Values, runs: list[EarlierRun], tables: tuple[Singles, Singles]
    ) -> None:
        self.grid, self.readings, self.neighbours = model.grid, model.readings[rows], model.neighbours[rows]
        self.prior = Expectation.of(self.readings, self.neighbours, model.usual_depth_mm, values)
        self.outlier_share = float(special.expit(values["outlier_logit"][0]))
        self.tool = Tool.of(-1, values, model.biases)
        self.distinct_rows = [run.distinct.of_defect[rows] for run in runs]
        firsts = np.cumsum([0, *(run.tables.shape[1] for run in runs[:-1])])
        self._tables, self._rows = tables, np.array(self.distinct_rows) + firsts[:, None]
        # A link that is wrong says nothing.
        self.trust = (self.readings.confidence.T[:-1, :, None] * (1 - _STRAY_SHARE)).astype(np.float32, "C")
        self._read_latest()
        self._weigh_depths()
        self._weigh_rates()

    @property
    def log_likelihood(self) -> float:
        return float(np.log(self.total * self.read.max(axis=1)).sum())

    def _read_latest(self) -> None:
        """`read` is the likelihood of the latest reading, and `listed` that of being listed at all."""
        readings, depth_pct, floor_pct = self.readings, self.grid.depth_pct, self.readings.floor_pct[-1]
        distinct, self._read_row = np.unique(readings.latest_pct + 1j * readings.sd_pct[:, -1], return_inverse=True)
        latest_pct, sd_pct = distinct.real, distinct.imag
        self._read = self.tool.reads(latest_pct, sd_pct, depth_pct)
        if (is_at_floor := latest_pct <= floor_pct).any():
            self._read[:, is_at_floor] = self.tool.reads_below(
                latest_pct[is_at_floor] + ROUNDING_PCT, sd_pct[is_at_floor], depth_pct
            )
        distinct_sd_pct, row = np.unique(sd_pct, return_inverse=True)
        level_pct = np.full(len(distinct_sd_pct), readings.threshold_pct - ROUNDING_PCT)
        self._listed = -self.tool.reads_below(level_pct, distinct_sd_pct, depth_pct) * np.isnan(floor_pct)
        self._listed[0] += 1 + _NEGLIGIBLE
        self._read[0] += _NEGLIGIBLE
        self._listed_row = row[self._read_row]
        self.listed = self._listed[0][self._listed_row]

    @cached_property
    def read(self) -> Floats:
        return self._read[0][self._read_row]

    @property
    def latest_derivatives(self) -> tuple[Floats, Floats]:
        """Those of `Tool.reads`, of the log of `read` and of `listed`."""
        return (self._read[1:] / self._read[0]).take(self._read_row, 1), self._listed[1:].take(self._listed_row, 1)

    def _weigh_depths(self) -> None:
        """The prior of each depth, given that the latest run lists the defect, times that reading's likelihood."""
        grid, prior = self.grid, self.prior
        self.depth_score = (np.log(grid.depth_pct) - prior.log_depth[:, None]) / prior.log_depth_sd[:, None]
        # Against the likeliest depth of the grid, so that a prior far off it does not vanish.
        off_grid = (np.clip(prior.log_depth, *np.log(grid.depth_pct[[0, -1]])) - prior.log_depth) / prior.log_depth_sd
        usual = np.exp(0.5 * (off_grid[:, None] ** 2 - self.depth_score**2)) * (grid.depth_step_pct / grid.depth_pct)
        self.usual_depths = usual / np.vecdot(usual, self.listed)[:, None]
        outliers = outlier_depths(grid) / (self._listed[0] @ outlier_depths(grid))[:, None]
        self.outlier_depths = outliers[self._listed_row]
        read = (self._read[0] / self._read[0].max(axis=1, keepdims=True))[self._read_row]
        self._usual_front = (1 - self.outlier_share) * self.usual_depths * read + _NEGLIGIBLE
        self._outlier_front = self.outlier_share * self.outlier_depths * read + _NEGLIGIBLE

    def _weigh_rates(self) -> None:
        """The first rate of the grid stands for all that are slower."""
        grid, prior, sd = self.grid, self.prior, self.prior.log_rate_sd[:, None]
        self.depth_from_usual = np.log(grid.depth_pct) - prior.usual_log_depth[:, None]
        self.mean_score = prior.log_rate[:, None] / sd + prior.rate_by_depth[:, None] / sd * self.depth_from_usual
        self.dormant_score = (grid.log_rates[0] + grid.log_rate_step / 2) / sd - self.mean_score
        self.dormant_front = self._usual_front * reduce(np.multiply, self._by_run(self._tables[1][:, 0].copy()))
        self.dormant = self.dormant_front * normal_below(self.dormant_score)
        self._growing_front = self._usual_front * (grid.log_rate_step / (sd * ROOT_TWO_PI))
        walls_mm, wall = np.unique(self.readings.wall_mm, return_inverse=True)
        self._outlier_rates = outlier_rates(grid, walls_mm)[wall]

    def _by_run(self, table: Singles) -> list[Singles]:
        return [
            table.take(row, axis=0) * trust + (1 - trust) for row, trust in zip(self._rows, self.trust, strict=True)
        ]

    def _summed(self, axis: int, fronts: tuple[np.ndarray, Floats], values: Floats) -> Floats:
        """`sum_cells` over the depths, which are axis 0, or over the rates."""
        grid, prior = self.grid, self.prior
        # Single precision keeps more of small logs.
        usual_log_depth = np.log(USUAL_DEPTH_PCT)
        logs = np.array(np.broadcast_arrays(grid.log_rates, np.log(grid.depth_pct)[:, None] - usual_log_depth))
        constant = prior.rate_by_depth * (prior.usual_log_depth - usual_log_depth) - prior.log_rate
        factors = (np.array([np.ones(len(constant)), -prior.rate_by_depth, constant]) / prior.log_rate_sd).T
        of_cells = logs.swapaxes(1, 1 + axis), np.array(fronts, np.float32), values
        return sum_cells(self._tables[axis], self._rows, self.trust[:, :, 0], factors, *of_cells)

    @cached_property
    def _over_rates(self) -> Floats:
        is_growing = np.broadcast_to(np.arange(self.grid.shape[1]) > 0, self._outlier_rates.shape)
        return self._summed(1, (is_growing, self._outlier_rates), self.grid.log_rates)

    @cached_property
    def log_rate_moments(self) -> Floats:
        """By power, defect and depth, for usual defects that grow."""
        return self._over_rates[0] * self._growing_front

    @cached_property
    def usual_by_depth(self) -> Floats:
        return self.log_rate_moments[0] + self.dormant

    @cached_property
    def by_depth(self) -> Floats:
        return self.usual_by_depth + self._over_rates[1, 0] * self._outlier_front

    @cached_property
    def total(self) -> Floats:
        return self.by_depth @ np.ones(self.grid.shape[0])

    @property
    def depth_moments(self) -> Floats:
        """By power, defect and rate: the sum over `cells` of the depth to that power."""
        usual, outliers = self._summed(0, (self._growing_front, self._outlier_front), self.grid.depth_pct)
        moments = usual.astype(float)
        moments[:, :, 0] = (self.dormant @ np.vander(self.grid.depth_pct, 3, increasing=True)).T
        moments += outliers * self._outlier_rates
        moments /= moments[0].sum(axis=1, keepdims=True)
        return moments

    @cached_property
    def by_run(self) -> list[Singles]:
        """The likelihood of each earlier run's reading, by defect and cell."""
        return self._by_run(self._tables[0].reshape(len(self._tables[0]), -1))

    @cached_property
    def cells(self) -> Singles:
        """In place and in single precision, as these are the largest arrays."""
        earlier, sd = reduce(np.multiply, self.by_run).reshape(-1, *self.grid.shape), self.prior.log_rate_sd[:, None]
        cells = (self.grid.log_rates / sd).astype(np.float32)[:, None, :] - self.mean_score.astype(np.float32)[
            :, :, None
        ]
        np.square(cells, out=cells)
        np.minimum(cells, FARTHEST_SQUARE, out=cells)
        cells *= -0.5
        np.exp(cells, out=cells)
        total = self.total[:, None]
        cells *= (self._growing_front / total).astype(np.float32)[:, :, None]
        cells[:, :, 0] = self._usual_front * normal_below(self.dormant_score) / total
        cells += (self._outlier_front / total).astype(np.float32)[:, :, None] * self._outlier_rates.astype(np.float32)[
            :, None
        ]
        cells *= earlier
        return cells

    def mean(self, weighted: Floats, by: Floats | None = None) -> Floats:
        """The expectation of something by defect and depth, which is already weighted by a likelihood, times `by`."""
        return (weighted @ np.ones(weighted.shape[1]) if by is None else np.vecdot(weighted, by)) / self.total
