"""Writes many numbers as text, where most of them round to the same few."""

import numpy as np
import pandas as pd

from ..core.findings import as_text

_ROUNDING = 1e-6


def as_figures(values: pd.Series, digits: int, style: str = "f") -> pd.Series:
    """As `as_text` in the format `.{digits}{style}`, for the styles f, e and g. Each text is formatted only once."""
    numbers = values.to_numpy(dtype=float)
    with np.errstate(all="ignore"):
        power = np.floor(np.log10(numbers)) + (style == "g") if style != "f" else np.zeros(len(numbers))
        unit = 10.0 ** (power - digits)
        steps = numbers / unit
        rounded = np.rint(steps)
        # Only the formatter knows which way a half goes.
        is_clear = (np.abs(steps - rounded) < 0.5 - _ROUNDING) & (steps < 1 / _ROUNDING)
        codes, distinct = pd.factorize(np.where(is_clear, rounded * unit, numbers).view(np.int64))
    return pd.Series(as_text(pd.Series(distinct.view(float)), f".{digits}{style}").array.take(codes), values.index)
