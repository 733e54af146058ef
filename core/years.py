"""The dates that the years of a forecast stand for."""

import numpy as np
import pandas as pd

from .arrays import Indices


def forecast_dates(inspected_on: pd.Timestamp, years: Indices) -> np.ndarray:
    """The anniversaries of the latest inspection."""
    return np.array([(inspected_on + pd.DateOffset(years=int(year))).date() for year in years], dtype="datetime64[s]")
