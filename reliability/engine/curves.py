"""Each defect's probability of leak, burst and rupture in each year, by quadrature. Nothing is sampled.

A defect fails when its depth reaches a critical depth, which its wall, strength, pressure and length decide. The two
are independent. So the probability is a sum over cells of depth: the chance that the critical depth lies in the cell,
from a table that many defects share, times the chance that this defect has grown that deep.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Self

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices, Singles
from ...core.burst_models import BURST_MODELS, rupture_mpa
from ...core.compute.threads import in_threads, pieces_of
from ...core.line.pipe import PIPE_COLUMNS
from ...core.line.years import grown_yr
from ...core.progress import OnProgress, Progress, ignore
from ...core.settings import Line
from ...core.tables.contracts import stage
from ...growth import GrowthFactors, growth_factors
from ...growth.forecast import FORECAST_COLUMNS, alike_in_growth
from . import kernels
from .critical_depths import CriticalDepths, DepthCells, columns_between
from .loads import strength_of, whole_load

# The fewest cells to a standard deviation, and the most halvings of the cells to get them.
_CELLS_FOR_WALL, _CELLS_FOR_SIZING = (0.8, 3), (1.5, 2)
_LENGTH_COLUMNS = 256
_MARGINS_PER_SPREAD, _LEAST_MARGIN_STEP, _MARGINS_PER_TABLE = 32, 0.001, 32
# Pipes share a table if they agree this well in wall / diameter, ln strength and rupture margin.
_SLENDERNESS_STEP, _STRENGTH_STEP, _RUPTURE_STEP = 0.005, 0.1, 0.0025
_LOWEST_Z, _HIGHEST_Z, _STEPS_PER_Z = -4.0, 7.5, 32
_PROOF_STEP = 1e-4
_DEFECTS_PER_TASK, _VALUES_PER_BATCH = 4096, 400_000
ENGINE_COLUMNS = [
    *("length_mm", "length_sd_mm", "length_rate_mm_yr", "depth_now_pct", "depth_now_sd_pct"),
    "depth_rate_correlation",
    *PIPE_COLUMNS,
]


@dataclass(frozen=True)
class Quadrature:
    """How finely to integrate: the longest step in the rate's z-value, and the steps in widths of what they resolve."""

    longest_rate_step: float
    widths_per_rate_step: float
    zeta_per_length_step: float
    zeta_per_anchor: float

    @classmethod
    def for_line(cls, line: Line) -> Self:
        # A learnt rate has a corner at each stored percentile.
        rate_steps = (0.75, 1.7) if line.growth.model == "stated" else (0.5, 1.0)
        jumps = BURST_MODELS[line.assessment.burst_model].jumps_with_length
        return cls(*rate_steps, *((0.02, 0.02) if jumps else (0.14, 0.04)))


@dataclass(frozen=True)
class Defects:
    """A line's defects as the kernels take them. `depths` and `lengths` have the columns that those describe."""

    line: Line
    quadrature: Quadrature
    depths: Floats
    lengths: Floats
    intervals: Indices
    margin: Floats
    share_per_mm: Floats

    @classmethod
    def of(cls, defects: pd.DataFrame, line: Line, quadrature: Quadrature) -> Self:
        """A column `filled_share` scales a row's depth and its growth, as for a group with gaps."""
        diameter_mm, wall_mm = defects["diameter_mm"].to_numpy(), defects["wall_mm"].to_numpy()
        filled = defects["filled_share"].to_numpy() if "filled_share" in defects else 1.0
        sd, correlation = defects["depth_now_sd_pct"].to_numpy(), defects["depth_rate_correlation"].to_numpy()
        depths_pct = [defects["depth_now_pct"].to_numpy(), sd * correlation, sd * np.sqrt(1 - correlation**2)]
        per_mm = 1 / np.sqrt(diameter_mm * wall_mm)
        zeta, zeta_sd, zeta_rate = (
            defects[name].to_numpy() * per_mm for name in ("length_mm", "length_sd_mm", "length_rate_mm_yr")
        )
        zeta = zeta + zeta_rate * grown_yr(defects).clip(0)
        step = np.clip(quadrature.zeta_per_length_step / np.maximum(zeta_sd, 1e-9), 0.2, 1.25)
        years = quadrature.zeta_per_anchor * (1 + zeta / kernels.MIDDLE_ZETA) / np.maximum(zeta_rate, 1e-9)
        intervals = np.where(zeta_rate > 0, np.clip(years, 1, line.assessment.horizon_years), 0).astype(np.intp)
        depths = np.stack([column * (filled / 100) for column in depths_pct], axis=1)
        lengths = np.stack([zeta, zeta_sd, step, zeta_rate, np.zeros_like(zeta)], axis=1)
        margin = np.log(intact_mpa(defects, line) / defects["maop_mpa"].to_numpy())
        # The kernels check no index, so nothing unknown may reach them.
        if not (np.isfinite(depths).all() and np.isfinite(lengths).all() and np.isfinite(margin).all()):
            raise ValueError("a defect lacks its pipe, pressure, size or sizing error")
        if min(depths.min(), lengths.min()) < 0:
            raise ValueError("a defect has a negative size, sizing error, correlation or length rate")
        return cls(line, quadrature, depths, lengths, intervals, margin, filled / wall_mm)

    def columns(self, rows: Indices, column_count: int) -> Indices:
        """The length columns that these defects can reach."""
        zeta, sd, _, rate, _ = self.lengths[rows].T
        added = rate * self.line.assessment.horizon_years * _length_rate_factors(self.line)[0].max()
        reach = zeta + kernels.SHORTEST_LENGTH_Z * sd, zeta + kernels.LONGEST_LENGTH_Z * sd + added
        return columns_between(*reach, column_count)

    def batches(
        self, rows: Indices, growth: "Growths", cells: DepthCells, windows: "Windows"
    ) -> Iterator[tuple[Indices, Singles, Singles, Indices]]:
        """A few of `rows` at a time, with their depths' exceedance, their critical depths, and their intervals."""
        horizon = self.line.assessment.horizon_years
        intervals = self.intervals[rows]
        anchors = (horizon - 1) // intervals[intervals > 0].min() + 2 if intervals.any() else 1
        size = min(max(_VALUES_PER_BATCH // max((horizon + 1) * len(cells), anchors * windows.size), 8), len(rows))
        exceedance = np.empty((size, horizon + 1, len(cells)), np.float32)
        critical = np.empty((size, anchors, windows.size), np.float32)
        depths, lengths = self.depths[rows], self.lengths[rows]
        whole, lengths[:, 4] = np.divmod((self.margin[rows] - windows.first_margin) / windows.margin_step, 1)
        starts = whole.astype(np.intp) * windows.stride
        spans = growth.factors.spans(rows) * self.share_per_mm[rows, None]
        knots = np.ascontiguousarray(growth.factors.knots[rows], np.float32)
        if not (np.isfinite(spans).all() and np.isfinite(knots).all()):
            raise ValueError("a defect lacks its growth")
        grid = np.array([cells.width, cells.leak_depth, cells.leak_depth_sd, self.quadrature.widths_per_rate_step])
        rates = _length_rate_factors(self.line)
        for start in range(0, len(rows), size):
            at = slice(start, start + size)
            kernels.depth_exceedance(exceedance, depths[at], spans[at], knots[at], *growth.on_z_values, grid)
            kernels.mix_lengths(
                critical, windows.table, starts[at], windows.stride, lengths[at], intervals[at], horizon, *rates
            )
            yield rows[at], exceedance, critical, intervals[at]


@dataclass(frozen=True)
class Growths:
    """`on_z_values` are the arguments of `kernels.depth_exceedance` that all defects share."""

    factors: GrowthFactors
    on_z_values: tuple[Singles, Singles, Floats, Singles, Singles]

    @classmethod
    def of(cls, defects: pd.DataFrame, line: Line, quadrature: Quadrature, level: int) -> Self:
        z_values, weights, beyond = _rate_nodes(_STEPS_PER_Z << min(level, 2), quadrature.longest_rate_step)
        factors = growth_factors(defects, line.growth, np.arange(line.assessment.horizon_years + 1), z_values)
        basis, shared = (np.ascontiguousarray(values, np.float32) for values in (factors.basis, factors.shared))
        return cls(factors, (basis, shared, z_values, weights, beyond))


@dataclass(frozen=True)
class Windows:
    """A table by length column. A defect reads `size` values of a row, `stride` further on for each step of margin."""

    table: Singles
    first_margin: float
    margin_step: float
    stride: int
    size: int


@stage(needs={"defects": ENGINE_COLUMNS}, optional={"defects": FORECAST_COLUMNS})
def failure_curves(
    defects: pd.DataFrame, line: Line, on_progress: OnProgress = ignore
) -> tuple[Singles, Singles, Singles]:
    """The cumulative probabilities of leak, burst and rupture, by row of `defects` and year, each row taken alone.

    A burst is a rupture or a large leak. The curves never fall, and one row's does not depend on the others.
    """
    leak, burst, rupture, _ = curves_by_mode(defects, line, on_progress)
    return leak, burst, rupture


def curves_by_mode(defects: pd.DataFrame, line: Line, on_progress: OnProgress = ignore) -> tuple[Singles, ...]:
    """As `failure_curves`, and last the probability of reaching the leak depth, which no pressure changes."""
    curves = tuple(np.empty((len(defects), line.assessment.horizon_years + 1), np.float32) for _ in range(4))
    if defects.empty:
        return curves
    if len(parts := alike_in_growth(defects, line.growth)) > 1:
        for rows in parts:
            for curve, own in zip(curves, curves_by_mode(defects.iloc[rows], line), strict=True):
                curve[rows] = own
        return curves
    assessed = Defects.of(defects, line, Quadrature.for_line(line))
    growths = lru_cache(partial(Growths.of, defects, line, assessed.quadrature))
    done = 0

    def fill(rows: Indices, growth: Growths, cells: DepthCells, windows: Windows) -> int:
        for batch in assessed.batches(rows, growth, cells, windows):
            kernels.failure_modes(curves, *batch, cells.walls)
        return len(rows)

    for rows, level, critical in _alike(defects, assessed):
        step = max(critical.load.spread / _MARGINS_PER_SPREAD, _LEAST_MARGIN_STEP)
        places = np.floor(assessed.margin[rows] / step).astype(np.intp)
        for _, at in _runs(places // _MARGINS_PER_TABLE):
            windows = _windows(critical, places[at], step, assessed.columns(rows[at], _LENGTH_COLUMNS))
            # Neighbours in the table are worked on together, so that it stays in the processor's cache.
            ordered = rows[at][np.argsort((places[at] - places[at].min()).astype(np.uint8), kind="stable")]
            task = partial(fill, growth=growths(level), cells=critical.cells, windows=windows)
            for count in in_threads(task, (ordered[piece] for piece in pieces_of(len(ordered), _DEFECTS_PER_TASK))):
                done += count
                on_progress(Progress("failure probability", done=done, total=len(defects)))
    return curves


def intact_mpa(defects: pd.DataFrame, line: Line) -> Floats:
    """The burst pressure without a defect, on the mean strength."""
    model = BURST_MODELS[line.assessment.burst_model]
    strength_mpa = defects[model.strength_column].to_numpy() * strength_of(model, line.uncertainty).mean
    return model.pressure_mpa(defects["diameter_mm"].to_numpy(), defects["wall_mm"].to_numpy(), 0, 0, strength_mpa)


def depth_cells(line: Line, level: int) -> DepthCells:
    return DepthCells.of(line.uncertainty.wall, line.uncertainty.diameter, line.assessment.leak_depth_pct, level)


def _alike(defects: pd.DataFrame, assessed: Defects) -> Iterator[tuple[Indices, int, CriticalDepths]]:
    """The rows that share their cells and their kind of pipe, with the cells' level."""
    line = assessed.line
    model, coarsest = BURST_MODELS[line.assessment.burst_model], depth_cells(line, 0)

    def level_for(sd: Floats | float, cells_per_sd: float, finest: int) -> Floats:
        return np.clip(np.ceil(np.log2(cells_per_sd * coarsest.width / np.maximum(sd, 1e-9))), 0, finest)

    diameter_mm, wall_mm = defects["diameter_mm"].to_numpy(), defects["wall_mm"].to_numpy()
    rupture = np.log(rupture_mpa(diameter_mm, wall_mm, 0, defects["smts_mpa"]) / defects["maop_mpa"].to_numpy())
    if not np.isfinite(rupture).all():
        raise ValueError("a defect lacks its tensile strength")
    keys = [
        np.maximum(
            level_for(assessed.depths[:, 2], *_CELLS_FOR_SIZING), level_for(coarsest.leak_depth_sd, *_CELLS_FOR_WALL)
        ),
        np.floor(wall_mm / diameter_mm / _SLENDERNESS_STEP),
        np.round(np.log(defects["smys_mpa"].to_numpy()) / _STRENGTH_STEP) * (model.strength_column == "smys_mpa"),
        # Rounding down errs toward rupture.
        np.floor((rupture - assessed.margin) / _RUPTURE_STEP),
    ]
    kind = sum((key - key.min()).astype(np.int64) << 15 * place for place, key in enumerate(keys))
    proofs = np.full(len(defects), np.inf)
    if line.proven_pressure_mpa:
        # Rounding up rules out less.
        proofs = _PROOF_STEP * np.ceil(np.log(intact_mpa(defects, line) / line.proven_pressure_mpa) / _PROOF_STEP)
        kind = pd.factorize(np.asarray(kind))[0] + len(defects) * pd.factorize(proofs)[0]
    for first, rows in _runs(np.asarray(kind)):
        level, slenderness, strength, offset = (float(key[first]) for key in keys)
        load = whole_load(model, line.uncertainty, float(np.exp(strength * _STRENGTH_STEP)), float(proofs[first]))
        pipe = (slenderness + 0.5) * _SLENDERNESS_STEP, offset * _RUPTURE_STEP
        yield rows, int(level), CriticalDepths(model, depth_cells(line, int(level)), load, *pipe)


def _windows(critical: CriticalDepths, places: Indices, step: float, columns: Indices) -> Windows:
    """The table at these multiples of `step` in margin, and one more on each side against rounding."""
    first = places.min() - 1
    is_needed = np.convolve(np.bincount(places - places.min()), np.ones(4)) > 0
    margins = np.where(is_needed, (first + np.arange(len(is_needed))) * step, np.nan)
    table = critical.table(columns, _LENGTH_COLUMNS, margins)
    size = table[0, 0].size
    return Windows(table.reshape(len(table), -1), first * step, step, size, size)


def _runs(keys: np.ndarray) -> Iterator[tuple[int, Indices]]:
    """For each distinct key, its first position and all its positions."""
    codes, distinct = pd.factorize(keys)
    order = np.argsort(codes.astype(np.min_scalar_type(len(distinct))), kind="stable")
    for positions in np.split(order, np.cumsum(np.bincount(codes))[:-1]):
        yield positions[0], positions


@lru_cache
def _rate_nodes(steps_per_z: int, longest_step: float) -> tuple[Floats, Singles, Singles]:
    z_values = np.arange(_LOWEST_Z * steps_per_z, _HIGHEST_Z * steps_per_z + 1) / steps_per_z
    weights = np.zeros((int(longest_step * steps_per_z) + 1, len(z_values) + 1))
    for stride in range(1, len(weights)):
        density = np.exp(-(z_values[::stride] ** 2) / 2)
        weights[stride, : len(density)] = density / density.sum()
    return z_values, weights.astype(np.float32), np.cumsum(weights[:, ::-1], axis=1)[:, ::-1].astype(np.float32, "C")


def _length_rate_factors(line: Line) -> tuple[Floats, Floats]:
    """A random length rate, as factors on each defect's expected one."""
    rate = line.growth.length_rate
    if rate.is_fixed:
        return np.ones(1), np.ones(1)
    rates_mm_yr, weights = rate.quadrature(-3.5, 5.5, 0.5)
    return np.maximum(rates_mm_yr, 0) / rate.mean, weights
