"""Picks and joins the rows of long, wide tables. A column that has one value throughout then takes no memory."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute as pc

from ..arrays import Indices, Mask

# Shorter tables are left to pandas, which is quicker with them.
LONG_ROWS = 30_000
_BLOCK_ROWS, _MOST_ROWS = 2**16, 2**40


def is_long(count: int) -> bool:
    return count >= LONG_ROWS


def constant_text(text: str | None, count: int) -> pd.api.extensions.ExtensionArray:
    """A column of one text, as one short block many times over, which takes neither time nor memory."""
    block = pyarrow.repeat(pyarrow.scalar(text, pyarrow.large_string()), min(count, _BLOCK_ROWS))
    return pd.array(pyarrow.chunked_array([block] * (count // _BLOCK_ROWS + 1))[:count], "str")


def constant(value: Any, index: pd.Index, dtype: Any = None) -> pd.Series:
    """A column of one value. It can be written to like any other."""
    if dtype == "str" or isinstance(value, str):
        return pd.Series(constant_text(None if pd.isna(value) else value, len(index)), index)
    if not is_long(len(index)):
        return pd.Series(value, index, dtype)
    dtype = pd.Series([value], dtype=dtype).dtype
    return _endless(None if pd.isna(value) else value, dtype).iloc[: len(index)].set_axis(index)


def with_constants(frame: pd.DataFrame, **values: Any) -> pd.DataFrame:
    return frame.assign(**{name: constant(value, frame.index) for name, value in values.items()})


def lean(frame: pd.DataFrame) -> pd.DataFrame:
    """The same table: a long one in less memory, and a short one in few blocks, which pandas is quicker with."""
    if not is_long(len(frame)):
        return frame.copy()
    return pd.DataFrame({name: _lean(values) for name, values in frame.items()}, frame.index, copy=False)


def rows_of(
    frame: pd.DataFrame, rows: Mask | Indices | pd.Series, columns: Iterable[str] | None = None
) -> pd.DataFrame:
    """The rows that a mask or positions pick, with their labels, and those of `columns` that there are."""
    if columns is not None:
        frame = frame[[name for name in columns if name in frame]]
    rows = np.asarray(rows)
    if not is_long(len(frame)):
        return frame.iloc[:] if rows.dtype == bool and rows.all() else frame.iloc[rows]
    rows = np.flatnonzero(rows) if rows.dtype == bool else rows
    if not len(rows):
        return frame.iloc[:0].copy()
    frame, rows = frame.iloc[rows.min() : rows.max() + 1], rows - rows.min()
    is_rising = bool((rows[1:] > rows[:-1]).all())
    if is_rising and len(rows) == len(frame):
        return frame
    index, is_picked = frame.index[rows], np.zeros(len(frame), dtype=bool)
    is_picked[rows] = True

    def picked(values: pd.Series) -> pd.Series:
        if is_long(len(rows)) and is_constant(values):
            return constant(values.iloc[0], index, values.dtype)
        # To take text by position, Arrow first copies all its blocks into one.
        taken = values.array[is_picked] if is_rising and values.dtype == "str" else values.array.take(rows)
        return _lean(pd.Series(taken, index, values.dtype, copy=False))

    return pd.DataFrame({name: picked(values) for name, values in frame.items()}, index, copy=False)


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Tables with the same columns, one below the other and numbered afresh."""
    index = pd.RangeIndex(sum(map(len, frames)))
    if not is_long(len(index)):
        return pd.concat(frames, ignore_index=True)

    def joined(name: str) -> pd.Series:
        parts = [frame[name] for frame in frames if len(frame)]
        if all(map(is_constant, parts)) and is_constant(firsts := pd.concat(part.iloc[:1] for part in parts)):
            return constant(firsts.iloc[0], index, firsts.dtype)
        return pd.concat(parts, ignore_index=True)

    return pd.DataFrame({name: joined(name) for name in frames[0]}, index, copy=False)


def texts_at(texts: Sequence[str | None], numbers: Indices | Mask) -> pd.api.extensions.ExtensionArray:
    """A column with the text that each number picks."""
    if len(numbers) and numbers.min() == numbers.max():
        return constant_text(texts[int(numbers[0])], len(numbers))
    return pd.array(texts, "str").take(numbers.astype(np.intp, copy=False))


def _lean(values: pd.Series) -> pd.Series:
    is_wasteful = is_long(len(values)) and is_constant(values)
    return constant(values.iloc[0], values.index, values.dtype) if is_wasteful else values


def is_constant(values: pd.Series) -> bool:
    if not (values.dtype == "str" or values.dtype.kind in "fibM"):
        return False
    if isinstance(values.dtype, np.dtype):
        bits = values.to_numpy().view(f"u{values.dtype.itemsize}")
        return bits.strides == (0,) or bool((bits[::997] == bits[0]).all() and (bits == bits[0]).all())
    if values.dtype == "str":
        texts = pyarrow.array(values.array)
        if texts.null_count:
            return bool(texts.null_count == len(texts))
        return bool(texts[0] == texts[-1] == texts[len(texts) // 2] and pc.all(pc.equal(texts, texts[0])).as_py())
    return bool(pd.isna(values.array[0]) and values.array.isna().all())


@cache
def _endless(value: Any, dtype: Any) -> pd.Series:
    """Each constant column is a slice of this. As it is kept, pandas copies a slice before it writes to it."""
    if isinstance(dtype, np.dtype):
        return pd.Series(np.broadcast_to(pd.Series([value], dtype=dtype).to_numpy(), _MOST_ROWS), copy=False)
    data, is_null = np.array(value or 0, dtype.numpy_dtype), np.array(value is None)
    array = dtype.construct_array_type()(np.broadcast_to(data, _MOST_ROWS), np.broadcast_to(is_null, _MOST_ROWS))
    return pd.Series(array, copy=False)
