"""Looks up ids among a million others, without the Python object that pandas would make of each."""

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute as pc

from ..arrays import Indices, Mask


def is_in(ids: pd.Series, others: pd.Series) -> Mask:
    """As `Series.isin` for text, but a null is in nothing."""
    return positions(ids, others) >= 0


def positions(ids: pd.Series, among: pd.Series) -> Indices:
    """Where each id first is among the others, or −1."""
    if ids.empty or among.empty:
        return np.full(len(ids), -1)
    found = pc.index_in(_as_arrow(ids), _as_arrow(among), skip_nulls=True)
    return found.fill_null(-1).to_numpy().astype(np.intp)


def _as_arrow(ids: pd.Series) -> pyarrow.Array:
    return pyarrow.array(ids.astype("str").array, pyarrow.large_string())
