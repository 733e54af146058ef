"""A line's `defect_pf` as arrays, with the calendar of its years."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices, Singles
from ..core.line.years import forecast_dates
from ..reliability import DefectCurves

CURVE_COLUMNS = ["defect_id", "year", "date", "pf_burst", "pf_leak"]


@dataclass(frozen=True)
class Curves:
    """Cumulative probabilities by defect and year. Days count from the inspection; infinity is never."""

    defect_id: pd.Series
    dates: pd.DatetimeIndex
    burst: Floats | Singles
    leak: Floats | Singles
    leak_depth: Floats | Singles | None = None

    @classmethod
    def of(cls, defect_pf: pd.DataFrame) -> Self:
        years = int(defect_pf["year"].max()) + 1
        ids, year = defect_pf["defect_id"].array, defect_pf["year"].to_numpy(dtype=int).reshape(-1, years)
        if (year != np.arange(years)).any() or not (ids[::years] == ids[years - 1 :: years]).all():
            defect_pf = defect_pf.sort_values(["defect_id", "year"])
        burst, leak = (defect_pf[name].to_numpy(dtype=float).reshape(-1, years) for name in ("pf_burst", "pf_leak"))
        deep = defect_pf.get("pf_leak_depth", defect_pf["pf_leak"]).to_numpy(dtype=float).reshape(-1, years)
        dates = pd.DatetimeIndex(defect_pf["date"].iloc[:years])
        return cls(defect_pf["defect_id"].iloc[::years], dates, burst, leak, deep)

    @classmethod
    def of_active(cls, curves: DefectCurves) -> Self:
        return cls(curves.active["defect_id"], curves.dates, curves.burst, curves.leak, curves.leak_depth)

    @classmethod
    def of_none(cls, year_0: pd.Timestamp, horizon_years: int) -> Self:
        dates, none = forecast_dates(year_0, np.arange(horizon_years + 1)), np.zeros((0, horizon_years + 1))
        return cls(pd.Series(dtype="str"), pd.DatetimeIndex(dates), none, none)

    def with_none_for(self, defect_id: pd.Series) -> Self:
        """With curves of 0 for these too, which only a rule can make due."""
        modes: Iterator[Floats] = (
            np.pad(pf, ((0, len(defect_id)), (0, 0))) for pf in (self.burst, self.leak, self.reaching_leak_depth)
        )
        return type(self)(pd.concat([self.defect_id, defect_id], ignore_index=True), self.dates, *modes)

    @property
    def reaching_leak_depth(self) -> Floats | Singles:
        """What leak targets are set against. `leak` would rise as the pressure falls, since fewer then burst first."""
        return self.leak if self.leak_depth is None else self.leak_depth

    @property
    def days(self) -> Floats:
        return (self.dates - self.dates[0]).days.to_numpy(dtype=float)

    def days_at(self, years: Floats) -> Floats:
        return np.interp(years, np.arange(len(self.dates)), self.days, right=np.inf)

    def year_from(self, days: Floats | float) -> Indices:
        """The first year that is not before each day, or else the last."""
        return np.minimum(np.searchsorted(self.days, days), len(self.dates) - 1)

    def dates_after(self, days: Floats) -> pd.DatetimeIndex:
        return self.dates[0] + pd.to_timedelta(np.where(np.isfinite(days), np.floor(days), np.nan), unit="D")
