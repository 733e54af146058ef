"""A line's `defect_pf` as arrays, with the calendar of its years."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices, Singles

CURVE_COLUMNS = ["defect_id", "year", "date", "pf_burst", "pf_leak"]


@dataclass(frozen=True)
class Curves:
    """Cumulative probabilities by defect and year. Days count from the inspection; infinity is never."""

    defect_id: pd.Series
    dates: pd.DatetimeIndex
    burst: Floats | Singles
    leak: Floats | Singles

    @classmethod
    def of(cls, defect_pf: pd.DataFrame) -> Self:
        years = int(defect_pf["year"].max()) + 1
        ids, year = defect_pf["defect_id"].array, defect_pf["year"].to_numpy(dtype=int).reshape(-1, years)
        if (year != np.arange(years)).any() or not (ids[::years] == ids[years - 1 :: years]).all():
            defect_pf = defect_pf.sort_values(["defect_id", "year"])
        burst, leak = (defect_pf[name].to_numpy(dtype=float).reshape(-1, years) for name in ("pf_burst", "pf_leak"))
        return cls(defect_pf["defect_id"].iloc[::years], pd.DatetimeIndex(defect_pf["date"].iloc[:years]), burst, leak)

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
