"""Looks up ids among a million others."""

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute as pc

from ..arrays import Indices, Mask
from .frames import is_long


def is_in(ids: pd.Series, others: pd.Series) -> Mask:
    """As `Series.isin` for text, without its Python object for each of the others. A null is in nothing."""
    if not (len(ids) and len(others)):
        return np.zeros(len(ids), dtype=bool)
    (ours, theirs), count = numbered(ids, others)
    is_there = np.zeros(count + 1, dtype=bool)
    is_there[theirs], is_there[-1] = True, False
    return is_there[ours]


def positions(ids: pd.Series, among: pd.Series) -> Indices:
    """Where each id is among others that are distinct, or −1."""
    (ours, theirs), count = numbered(ids, among)
    position = np.full(count + 1, -1)
    position[theirs], position[-1] = np.arange(len(theirs)), -1
    return position[ours]


def is_repeated(ids: pd.Series) -> Mask:
    """Whether each id is there more than once. Nulls are alike."""
    numbers = numbered(ids)[0][0] + 1
    return (np.bincount(numbers) > 1)[numbers]


def numbered(*columns: pd.Series) -> tuple[list[Indices], int]:
    """A number for each id, the same only for the same text and −1 for null; and a count that they are all below."""
    arrays = (
        pyarrow.array((ids if ids.dtype == "str" else ids.astype("str")).array, pyarrow.large_string())
        for ids in columns
    )
    blocks = [block for array in arrays for block in getattr(array, "chunks", [array]) if len(block)]
    texts, found = pyarrow.chunked_array(blocks, pyarrow.large_string()), None
    if is_long(len(texts)):
        # Imported here, so that what only reads results does not wait for numba.
        from .id_numbers import by_stem_and_row

        found = by_stem_and_row(texts)
    if found is None:
        distinct = pc.unique(texts).drop_null()
        found = pc.index_in(texts, distinct).fill_null(-1).to_numpy().astype(np.intp), len(distinct)
    return np.split(found[0], np.cumsum([len(ids) for ids in columns[:-1]], dtype=np.intp)), found[1]
