"""Picks rows and texts in long tables without copying more than is needed."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..arrays import Indices, Mask

# From here on, threads and giving memory back are worth their fixed cost.
LONG_ROWS = 30_000


def is_long(count: int) -> bool:
    return count >= LONG_ROWS


def rows_of(
    frame: pd.DataFrame, rows: Mask | Indices | pd.Series, columns: Iterable[str] | None = None
) -> pd.DataFrame:
    """The rows that a mask or positions pick, with their labels, and those of `columns` that there are.

    Rows that lie together, as those of one run do, are not copied.
    """
    if columns is not None:
        frame = frame[[name for name in columns if name in frame]]
    rows = np.asarray(rows)
    rows = np.flatnonzero(rows) if rows.dtype == bool else rows
    if len(rows) and rows[0] >= 0 and (np.diff(rows) == 1).all():
        return frame.iloc[rows[0] : rows[-1] + 1]
    return frame.iloc[rows]


def texts_at(texts: Sequence[str | None], numbers: Indices | Mask) -> pd.api.extensions.ExtensionArray:
    """A column with the text that each number picks."""
    return pd.array(texts, "str").take(numbers.astype(np.intp, copy=False))
