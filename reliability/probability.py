"""Each defect's probability of failure in each year, as a table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from ..core.arrays import Floats, Indices, Singles
from ..core.compute.frames import rows_of
from ..core.compute.ids import positions
from ..core.compute.threads import in_threads, pieces_of
from ..core.line.years import forecast_dates
from ..core.progress import OnProgress, ignore
from ..core.settings import Line
from ..core.tables.contracts import stage
from ..core.tables.results import DEFECT_PF
from ..growth import expected_depth_pct
from .burst.groups import SHAPE_AND_GROUP, SHAPE_COLUMNS, assessed_shapes, require_groups
from .engine.curves import ENGINE_COLUMNS, curves_by_mode
from .engine.kernels import LEAST_PROBABILITY

_ROWS_PER_PIECE, _MEMBERS_AT_ONCE = 400_000, 4000
_NEEDS = {"defects": ["status", *ENGINE_COLUMNS]}
_OF_TABLE = ["line_id", "defect_id", "inspected_on", "depth_expected_pct"]
_OPTIONAL = {"defects": SHAPE_COLUMNS}


@dataclass(frozen=True)
class YearlyPf:
    """A line's probabilities a year at a time, from its `defect_pf` or from curves that were never one table.

    `in_year` gives `pf` and `pf_leak` of the defects at these `rows` of the line's.
    """

    rows: Indices
    in_year: Callable[[int], tuple[Floats, Floats]]

    @classmethod
    def of(cls, defect_pf: pd.DataFrame, defects: pd.DataFrame) -> Self:
        curve, rows = pd.factorize(positions(defect_pf["defect_id"], defects["defect_id"]), sort=True)
        years = defect_pf["year"].to_numpy(dtype=int)
        values = defect_pf.reindex(columns=["pf", "pf_leak"]).to_numpy(dtype=float, na_value=0.0).T

        def in_year(year: int) -> tuple[Floats, Floats]:
            found = np.zeros((2, len(rows)))
            found[:, curve[years == year]] = values[:, years == year]
            return found[0], found[1]

        return cls(rows, in_year)


@dataclass(frozen=True)
class DefectCurves:
    """All that `defect_pf` follows from, in a tenth of its memory: by active defect and year.

    `active` are those defects, and `rows` their positions among the line's.
    """

    line: Line
    active: pd.DataFrame
    rows: Indices
    leak: Singles
    burst: Singles
    rupture: Singles
    leak_depth: Singles | None = None

    @classmethod
    @stage(needs=_NEEDS, optional=_OPTIONAL)
    def of(cls, defects: pd.DataFrame, line: Line, on_progress: OnProgress = ignore) -> Self:
        require_groups(defects, line, "failure_probabilities")
        rows = np.flatnonzero(defects["status"] == "active")
        active = rows_of(defects, rows, SHAPE_AND_GROUP).reset_index(drop=True)
        if active.empty:
            return cls(line, active, rows, *np.empty((4, 0, line.assessment.horizon_years + 1), np.float32))
        shapes = assessed_shapes(active, line)
        curves = curves_by_mode(shapes, line, on_progress)
        _share_bursts(curves[0], curves[1], curves[2], pd.factorize(shapes["group_id"])[0])
        return cls(line, active, rows, *(np.minimum(curve, 1, out=curve)[: len(active)] for curve in curves))

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(forecast_dates(self.active["inspected_on"].iloc[0], np.arange(self.leak.shape[1])))

    @property
    def yearly(self) -> YearlyPf:
        def in_year(year: int) -> tuple[Floats, Floats]:
            leak = self.leak[:, year].astype(float)
            return _either_mode(leak, self.burst[:, year]), leak

        return YearlyPf(self.rows, in_year)

    @property
    def slices(self) -> list[slice]:
        """Of as many defects as are worked on at once."""
        return pieces_of(len(self.active), max(_ROWS_PER_PIECE // self.leak.shape[1], 1))

    def pieces(self) -> Iterator[pd.DataFrame]:
        """The `defect_pf` table, for some defects at a time."""
        return in_threads(self.table, self.slices)

    def by_year(self, rows: slice) -> tuple[np.ndarray, ...]:
        """The expected depth, and the probabilities of leak, burst, rupture and reaching the leak depth."""
        depth_pct = expected_depth_pct(self.active.iloc[rows], np.arange(self.leak.shape[1]), self.line.growth)
        leak_depth = self.leak if self.leak_depth is None else self.leak_depth
        return depth_pct, self.leak[rows], self.burst[rows], self.rupture[rows], leak_depth[rows]

    def table(self, rows: slice = slice(None)) -> pd.DataFrame:
        if (defects := self.active.iloc[rows]).empty:
            return DEFECT_PF.empty()
        depth_pct, leak, burst, rupture, leak_depth = (np.asarray(curve, float) for curve in self.by_year(rows))
        pf, years = _either_mode(leak, burst), np.arange(leak.shape[1])
        columns = {
            "line_id": defects["line_id"].iloc[0],
            "defect_id": defects["defect_id"].array.take(np.repeat(np.arange(len(defects)), len(years))),
            "year": pd.arrays.IntegerArray(
                np.tile(years.astype(np.int64), len(defects)), np.zeros(pf.size, dtype=bool)
            ),
            "date": np.tile(self.dates.as_unit("s"), len(defects)),
            "depth_pct": depth_pct.ravel(),
            "pf": pf.ravel(),
            "pf_leak": leak.ravel(),
            "pf_burst": burst.ravel(),
            "pf_annual": annual_probability(pf).ravel(),
            "beta": reliability_index(pf).ravel(),
            "pf_rupture": np.minimum(rupture, burst).ravel(),
            "pf_large_leak": np.maximum.accumulate(np.maximum(burst - rupture, LEAST_PROBABILITY), axis=1).ravel(),
            "pf_leak_depth": leak_depth.ravel(),
        }
        return DEFECT_PF.conform(pd.DataFrame(columns, copy=False))


@stage(needs={"defects": [*_NEEDS["defects"], *_OF_TABLE]}, optional=_OPTIONAL)
def failure_probabilities(defects: pd.DataFrame, line: Line, on_progress: OnProgress = ignore) -> pd.DataFrame:
    """The `defect_pf` table, for the active rows of one line's `defects`: defect by defect, each from year 0.

    Defects that share a `group_id` share their probability of burst.
    """
    return DefectCurves.of(defects, line, on_progress).table()


def annual_probability(pf: Floats) -> Floats:
    """The rise of cumulative probabilities along their last axis, given survival until then."""
    rise = np.diff(pf, prepend=0.0)
    surviving = 1 - (pf - rise)
    return np.clip(np.divide(rise, surviving, out=np.ones_like(pf), where=surviving > 1e-12), 0, 1)


def reliability_index(pf: Floats) -> Floats:
    """β = −Φ⁻¹(pf). It is NaN for a probability of 0, and about −8 for a certain failure."""
    return -special.ndtri(np.where(pf > 0, np.minimum(pf, 1 - 1e-15), np.nan))


def _either_mode(leak: Floats, burst: Floats | Singles) -> Floats:
    pf = leak + burst
    # Single precision can leave a certain failure just short of 1.
    pf[pf > 1 - 1e-6] = 1
    return pf


def _share_bursts(leak: Singles, burst: Singles, rupture: Singles, group: Indices) -> None:
    """Gives each row its group's highest burst, in place. Its curves stop where they add up to 1."""

    def share(members: Indices) -> None:
        firsts = np.flatnonzero(np.diff(group[members], prepend=-1))
        own = group[members] - group[members[0]]
        highest = (np.maximum.reduceat(mode[members], firsts)[own] for mode in (burst, rupture))
        leaks, bursts, ruptures = (
            np.diff(curve, prepend=np.zeros((len(members), 1))) for curve in (leak[members], *highest)
        )
        rise = leaks + bursts
        left = np.maximum(1 - (np.cumsum(rise, axis=1) - rise), 0)
        fit = np.divide(left, rise, out=np.ones_like(rise), where=rise > left)
        for curve, rises in ((leak, leaks), (burst, bursts), (rupture, ruptures)):
            curve[members] = np.cumsum(rises * fit, axis=1)

    members = np.flatnonzero(group >= 0)
    members = members[np.argsort(group[members], kind="stable")]
    cuts = np.unique(np.searchsorted(group[members], group[members[::_MEMBERS_AT_ONCE]]))
    list(in_threads(share, np.split(members, cuts)[1:]))
