"""The dates that the years of a forecast stand for."""

import datetime as dt
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..arrays import Floats, Indices

# Runs this close in time are one campaign: too little grows between them for the later to overrule the earlier.
CAMPAIGN = pd.Timedelta(days=270)


def forecast_dates(inspected_on: pd.Timestamp, years: Indices) -> np.ndarray:
    """The anniversaries of the latest inspection."""
    return np.array([(inspected_on + pd.DateOffset(years=int(year))).date() for year in years], dtype="datetime64[s]")


def grown_yr(defects: pd.DataFrame) -> Floats:
    """From each defect's reading to the line's year 0; negative for a measurement since.

    A program's own table may lack the column.
    """
    return defects["grown_yr"].to_numpy(float, na_value=0.0) if "grown_yr" in defects else np.zeros(len(defects))


def as_years(dates: Iterable[dt.date]) -> Floats:
    """Such as 2022.5, for an axis."""
    days = pd.DatetimeIndex(list(dates))
    return (days.year + (days.day_of_year - 1) / (365 + days.is_leap_year)).to_numpy(dtype=float)
