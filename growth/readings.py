"""What each run says of each defect, as arrays with a row for each defect and a column for each run."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices, Mask
from ..core.compute.ids import positions
from ..core.line.depths import reporting_threshold_pct
from ..core.tables.matching import ABSENCES, SIGHTINGS
from ..core.units import DAYS_PER_YEAR

# Between a run and its repeat, a slope is nothing but noise.
SHORTEST_SPAN_YR = 0.5
# A match this likely counts as sure.
SURE_CONFIDENCE = 0.8
_DEEPEST_FLOOR_PCT = 5.0
POPULATIONS = ("external", "internal", "other")
# A run may detect less well on one surface, and where it lists nothing at all.
PLACES = (*POPULATIONS, "silent")
_OF_DEFECTS = (
    *("depth_pct", "sd_pct", "is_absent", "is_silent", "confidence", "length_mm", "length_sd_mm"),
    *("is_same_box", "wall_mm", "distance_m", "population"),
)


@dataclass(frozen=True)
class Readings:
    """The last column is the latest run. Depths are less each run's stated bias.

    Where a defect `is_absent` from a run, its depth is that run's threshold. It is NaN where a run says nothing of it.
    `is_silent` marks an absence from a stretch or a surface in which the run lists nothing.
    `population` counts in POPULATIONS. `threshold_pct` is the latest run's, and `floor_pct` is NaN for a run with none.
    `usual_sd_pct` is each run's median stated sizing error.
    """

    dates: pd.DatetimeIndex
    stated_bias_pct: Floats
    threshold_pct: float
    floor_pct: Floats
    usual_sd_pct: Floats
    depth_pct: Floats
    sd_pct: Floats
    is_absent: Mask
    is_silent: Mask
    confidence: Floats
    length_mm: Floats
    length_sd_mm: Floats
    is_same_box: Mask
    wall_mm: Floats
    distance_m: Floats
    population: Indices

    @classmethod
    def of(cls, defects: pd.DataFrame, sightings: pd.DataFrame, absences: pd.DataFrame) -> Self:
        """From the tables of those names, for at least one defect."""
        tables = (
            (
                ABSENCES.padded(absences).assign(is_absent=True),
                positions(absences["feature_id"], defects["feature_id"]),
            ),
            (SIGHTINGS.padded(sightings), positions(sightings["defect_id"], defects["defect_id"])),
            (SIGHTINGS.padded(defects), np.arange(len(defects))),
        )
        days = [table["inspected_on"].to_numpy()[row >= 0] for table, row in tables]
        dates = pd.DatetimeIndex(np.unique(np.concatenate([pd.unique(some) for some in days])))
        cells = [
            np.searchsorted(dates, some) * len(defects) + row[row >= 0]
            for some, (_, row) in zip(days, tables, strict=True)
        ]

        def spread(column: str, missing: float) -> Floats:
            """The last of several rows for one defect and run wins, so the latest reading is the one in `defects`."""
            values = np.full(len(dates) * len(defects), missing)
            for (table, row), cell in zip(tables, cells, strict=True):
                values[cell] = table[column].to_numpy(float, na_value=missing)[row >= 0] if column in table else missing
            # A run's values lie together, which makes sums over the runs several times as fast.
            return values.reshape(len(dates), -1).T

        stated_bias_pct = np.fmax.reduce(spread("depth_bias_pct", np.nan))
        bias_pct = np.nan_to_num(stated_bias_pct)
        depth_pct, is_absent = spread("depth_pct", np.nan), spread("is_absent", 0.0) > 0
        floor_pct = np.array([_floor_pct(run) for run in np.where(is_absent, np.nan, depth_pct).T]) - bias_pct
        sd_pct = spread("depth_sd_pct", np.nan)
        surface = pd.Index(POPULATIONS).get_indexer(defects["surface"])
        return cls(
            dates,
            stated_bias_pct,
            reporting_threshold_pct(defects["depth_pct"]) - bias_pct[-1],
            floor_pct,
            np.nanmedian(sd_pct, axis=0),
            depth_pct - bias_pct,
            sd_pct,
            is_absent,
            spread("is_silent", 0.0) > 0,
            spread("confidence", 1.0),
            spread("length_mm", np.nan),
            spread("length_sd_mm", np.nan),
            spread("is_same_box", 1.0) > 0,
            defects["wall_mm"].to_numpy(),
            defects["distance_m"].to_numpy(),
            surface % len(POPULATIONS),
        )

    def __len__(self) -> int:
        return len(self.wall_mm)

    def __getitem__(self, rows: Indices | slice) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _OF_DEFECTS})

    @property
    def before_yr(self) -> Floats:
        """How long before the latest each run was."""
        return (self.dates[-1] - self.dates).days.to_numpy() / DAYS_PER_YEAR

    @property
    def is_seen(self) -> Mask:
        return ~np.isnan(self.depth_pct) & ~self.is_absent

    @property
    def is_telling(self) -> Mask:
        """The sightings and absences that are old enough to show growth."""
        return ~np.isnan(self.depth_pct) & (self.before_yr >= SHORTEST_SPAN_YR)

    @property
    def has_history(self) -> Mask:
        return np.logical_or.reduce(self.is_telling, axis=1)

    @property
    def is_matched(self) -> Mask:
        """Whether an earlier sighting can show its growth."""
        return np.logical_or.reduce(self.is_telling & self.is_seen, axis=1)

    @property
    def places(self) -> Indices:
        """By defect and run, counting in PLACES."""
        return np.where(self.is_silent, PLACES.index("silent"), self.population[:, None])

    @property
    def latest_pct(self) -> Floats:
        return self.depth_pct[:, -1]

    def as_mm(self, pct: Floats | float) -> Floats:
        return pct / 100 * self.wall_mm


def _floor_pct(depths_pct: Floats) -> float:
    """The depth that a run writes for anything shallower, if it has one: a least reading far commoner than the next."""
    values, counts = np.unique(depths_pct[~np.isnan(depths_pct)], return_counts=True)
    if len(values) < 2 or values[0] > _DEEPEST_FLOOR_PCT:
        return np.nan
    at_least, above = (counts[(values >= low) & (values < low + 1)].sum() for low in (values[0], values[0] + 1))
    return values[0] if counts[0] > max(at_least / 2, 1.5 * above + 10) else np.nan
