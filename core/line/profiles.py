"""A defect's profile of depths, as text that can travel in a table: "start,end,depth,start,end,depth,…".

Each triple is a box along the pipe, in mm from the defect's start and in % of wall. Boxes may overlap.
"""

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute as pc

from ..arrays import Floats, Indices


def as_profiles(boxes: Floats, owner: pd.Series) -> pd.Series:
    """The text for each owner of these rows of start, end and depth."""
    codes, owners = pd.factorize(owner)
    offsets = 3 * np.append(0, np.cumsum(np.bincount(codes)))
    numbers = pyarrow.array(boxes[np.argsort(codes, kind="stable")].round(3).ravel()).cast(pyarrow.string())
    return pd.Series(pd.array(pc.binary_join(pyarrow.ListArray.from_arrays(offsets, numbers), ","), "str"), owners)


def boxes_of(profiles: pd.Series) -> tuple[Floats, Indices]:
    """The rows of start, end and depth in these texts, and the position of the text that each is from."""
    lists = pc.split_pattern(pyarrow.array(profiles.dropna().tolist(), pyarrow.string()), ",")
    numbers = pc.list_flatten(lists).cast(pyarrow.float64()).to_numpy()
    return numbers.reshape(-1, 3), np.flatnonzero(profiles.notna())[pc.list_parent_indices(lists).to_numpy()[::3]]
