"""Parts a line's defects by the run that last read them, since each is grown from its own reading."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Indices
from ..core.compute.frames import rows_of
from ..core.line.years import CAMPAIGN
from .readings import Readings

_OF_READINGS = [
    *("defect_id", "feature_id", "inspected_on", "distance_m", "surface", "wall_mm", "depth_pct", "depth_sd_pct"),
    *("depth_bias_pct", "length_mm", "length_sd_mm"),
]


@dataclass(frozen=True)
class Cohort:
    """These `rows` of the defects. Those that later runs missed are apart, as they say little of the line."""

    rows: Indices
    readings: Readings
    has_vanished: bool


def cohorts_of(defects: pd.DataFrame, sightings: pd.DataFrame, absences: pd.DataFrame) -> Iterator[Cohort]:
    """The latest first, and the vanished last. Another run of a cohort's own campaign is assessed by itself."""
    read_on = defects.get("read_on", defects["inspected_on"])
    has_vanished = defects["evidence"].eq("vanished") if "evidence" in defects else pd.Series(False, defects.index)
    keys = pd.DataFrame({"has_vanished": has_vanished.array, "before": (read_on.max() - read_on).array})
    for _, rows in sorted(keys.groupby(list(keys)).indices.items()):
        date = read_on.iloc[rows[0]]
        earlier = (_before_campaign(table, date) for table in (sightings, absences))
        own = rows_of(defects, rows, _OF_READINGS).assign(inspected_on=date)
        yield Cohort(rows, Readings.of(own, *earlier), bool(has_vanished.iloc[rows[0]]))


def in_order_of_defects(columns: list[dict[str, object]], cohorts: list[Indices]) -> dict[str, object]:
    """The columns that each cohort was given, as those of the whole table."""
    if len(cohorts) == 1:
        return columns[0]
    tables = (pd.DataFrame(own, rows) for own, rows in zip(columns, cohorts, strict=True))
    order = np.argsort(np.concatenate(cohorts))
    return {name: values.array.take(order) for name, values in pd.concat(tables).items()}


def _before_campaign(readings: pd.DataFrame, date: pd.Timestamp) -> pd.DataFrame:
    if readings.empty:
        return readings
    # The cohort's own readings are in `defects`.
    return rows_of(readings, readings["inspected_on"] < date - CAMPAIGN)
