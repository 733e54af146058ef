"""Looks up ids among a million others."""

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute as pc

from .arrays import Mask


def is_in(ids: pd.Series, others: pd.Series) -> Mask:
    """As `Series.isin` for text, without its Python object for each of the others."""
    ours, theirs = (pyarrow.array(texts.astype("str"), pyarrow.large_string()) for texts in (ids, others))
    return np.asarray(pc.is_in(ours, theirs, skip_nulls=True))
