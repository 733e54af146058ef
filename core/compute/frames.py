"""Picks rows and texts in long tables without copying more than is needed."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Indices, Mask

# From here on, threads and giving memory back are worth their fixed cost.
LONG_ROWS = 30_000
# The columns of a wide table are kept apart on purpose, so that they can share their memory.
warnings.filterwarnings("ignore", "DataFrame is highly fragmented", module=r"pigtrail\.")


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
    if not is_long(len(rows)):
        return frame.iloc[rows]
    return with_empty_columns(frame[_filled([frame])].iloc[rows], frame.dtypes.to_dict())


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Tables with the same columns, one below the other and numbered afresh."""
    filled = _filled(frames)
    rows = pd.concat([frame[filled] for frame in frames], ignore_index=True)
    return with_empty_columns(rows, frames[0].dtypes.to_dict())


def with_empty_columns(frame: pd.DataFrame, dtypes: Mapping[str, Any]) -> pd.DataFrame:
    """The columns that `dtypes` names. Those that `frame` lacks are null, and share their memory until written to.

    An export fills few of its sixty possible columns, and copies of the rest would take most of a long line's memory.
    """
    return in_columns({name: frame[name] for name in dtypes if name in frame}, frame.index, dtypes)


def in_columns(filled: Mapping[str, pd.Series], index: pd.Index, dtypes: Mapping[str, Any]) -> pd.DataFrame:
    """As `with_empty_columns`, from the columns themselves."""
    lacking, nowhere = {dtype for name, dtype in dtypes.items() if name not in filled}, np.full(len(index), -1)
    nulls = {dtype: pd.Series(pd.array([], dtype).take(nowhere, allow_fill=True), index) for dtype in lacking}
    columns = {name: filled[name] if name in filled else nulls[dtype] for name, dtype in dtypes.items()}
    return pd.DataFrame(columns, index, copy=False)


def has_values(values: pd.Series) -> bool:
    # Most columns that have any show that in their first rows.
    return not (pd.isna(values.array[:100]).all() and pd.isna(values.array).all())


def texts_at(texts: Sequence[str | None], numbers: Indices | Mask) -> pd.api.extensions.ExtensionArray:
    """A column with the text that each number picks."""
    return pd.array(texts, "str").take(numbers.astype(np.intp, copy=False))


def _filled(frames: Sequence[pd.DataFrame]) -> list[str]:
    return [name for name in frames[0] if any(has_values(frame[name]) for frame in frames)]
