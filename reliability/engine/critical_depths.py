"""The distribution of the depth at which a defect fails, for an exactly known length.

Depths are shares of the nominal wall, and a length is given as ζ = L/√(D·t). A pipe's wall, strength and pressure
then come down to one number, its margin ln(burst pressure without a defect / MAOP), so that many pipes share a table.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from ...core.arrays import Floats, Indices, Singles
from ...core.burst_models import BurstModel, rupture_mpa
from ...core.compute.threads import in_threads
from ...core.compute.weighted_sum import BLOCK
from ...core.distributions import Distribution
from . import kernels
from .loads import Load

_THINNEST_Z, _THICKEST_Z, _WALL_Z_STEP = -8.0, 4.5, 0.001
_LONGEST_ZETA = 1e4
_VALUES_PER_BATCH = 50_000


@dataclass(frozen=True)
class DepthCells:
    """Cell 0 holds pipe that bursts with no defect, and cell i the depths up to i × `width`.

    `walls` is the share of pipe that would leak in each cell. Within a cell, nodes stand for its walls and diameters.
    """

    width: float
    leak_depth: float
    leak_depth_sd: float
    leak_share: float
    walls: Singles
    node_cell: Indices
    node_wall: Floats
    node_diameter: Floats
    node_weight: Floats

    @classmethod
    @lru_cache(maxsize=32)
    def of(cls, wall: Distribution, diameter: Distribution, leak_depth_pct: float, level: int) -> Self:
        """Each `level` halves the cells."""
        count, leak_share = BLOCK << level, leak_depth_pct / 100 * (1 - 1e-9)
        factors, weights = wall.quadrature(_THINNEST_Z, _THICKEST_Z, _WALL_Z_STEP)
        factors = np.clip(factors, 0.01, 3.0)
        low, median, high = np.clip(wall.at_standard_normal([-0.5, 0, 0.5]), 0.01, 3.0)
        # The median leaks in the middle of a cell, which is exact for a wall that does not vary.
        width = leak_share * median / (np.floor((count - 1) * median / factors[-1]) - 0.5)
        cell = np.minimum(np.ceil(leak_share * factors / width).astype(np.intp), count - 1)
        walls = np.bincount(cell, weights, count)
        used = np.flatnonzero(walls)
        means = np.bincount(cell, weights * factors, count) / np.maximum(walls, 1e-300)
        sds = np.sqrt(np.bincount(cell, weights * (factors - means[cell]) ** 2, count)[used] / walls[used])
        diameters, diameter_weights = diameter.quadrature(-4.0, 5.0, 1.0)
        nodes = np.broadcast_arrays(
            used[:, None, None],
            np.maximum(means[used] + np.outer([-1, 1], sds), 0.01).T[:, :, None],
            np.clip(diameters, 0.5, 2.0),
            walls[used, None, None] / 2 * diameter_weights,
        )
        leak_depth, leak_depth_sd = leak_share * median, leak_share * (high - low)
        return cls(width, leak_depth, leak_depth_sd, leak_share, walls.astype(np.float32), *(n.ravel() for n in nodes))

    def __len__(self) -> int:
        return len(self.walls)


@dataclass(frozen=True)
class CriticalDepths:
    """For pipes of one wall over diameter, whose rupture margin lies `rupture_offset` above their margin."""

    model: BurstModel
    cells: DepthCells
    load: Load
    wall_over_diameter: float
    rupture_offset: float

    def table(self, columns: Indices, column_count: int, margins: Floats) -> Singles:
        """The probability in each cell, by length column, margin, kind and cell. Only `columns` are filled.

        The kinds are burst; the part of the cell's `walls` that bursts before it can leak; and rupture. A margin of NaN
        is left out.
        """
        cells, load = self.cells, self.load
        table = np.zeros((column_count + 1, len(margins), 3, len(cells)), np.float32)
        wall = self.wall_over_diameter * cells.node_wall[:, None]
        diameter, root = cells.node_diameter[:, None], np.sqrt(self.wall_over_diameter)
        # A defect that has leaked without bursting on the way does not burst afterwards.
        depth = np.minimum(np.arange(len(cells)) * cells.width * self.wall_over_diameter, cells.leak_share * wall)
        depth = np.where(np.arange(len(cells)) < cells.node_cell[:, None], depth, cells.leak_share * wall)
        intact = self.model.pressure_mpa(1, self.wall_over_diameter, 0, 0, 1)

        def fill(batch: Indices) -> None:
            length = root * column_zeta(batch, column_count)[:, None, None]
            strength = self.model.pressure_mpa(diameter, wall, depth, length, 1) / intact
            rupture = rupture_mpa(diameter, wall, length, 1) / rupture_mpa(1, self.wall_over_diameter, 0, 1)
            kernels.fill_critical_depths(
                table,
                batch,
                margins,
                np.log(np.maximum(strength, 1e-30)),
                np.log(rupture[:, :, 0]) + self.rupture_offset,
                cells.node_cell,
                cells.node_weight,
                np.array([(load.first, load.step), load.burst_levels, load.rupture_levels]),
                load.exceedance,
                np.ones((2, 2)) if load.rupture_share is None else load.rupture_share,
            )

        batches = min(len(columns) * depth.size // _VALUES_PER_BATCH + 1, len(columns))
        list(in_threads(fill, np.array_split(columns, batches)))
        return table


def column_zeta(columns: Indices, column_count: int) -> Floats:
    """The length that each column stands for. They lie closest where length matters most, and the last is endless."""
    return np.minimum(kernels.MIDDLE_ZETA * columns / np.maximum(column_count - columns, 1e-9), _LONGEST_ZETA)


def columns_between(shortest_zeta: Floats, longest_zeta: Floats, column_count: int) -> Indices:
    """The columns that a length in any of these ranges may be interpolated from."""
    first, last = (
        (column_count * zeta / (zeta + kernels.MIDDLE_ZETA)).astype(np.intp)
        for zeta in (np.maximum(shortest_zeta, 0), np.maximum(longest_zeta, 0))
    )
    size = column_count + 4
    opened = np.bincount(np.maximum(first - 1, 0), minlength=size) - np.bincount(last + 3, minlength=size)
    return np.flatnonzero(np.cumsum(opened)[: column_count + 1])
