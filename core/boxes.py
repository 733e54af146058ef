"""Where a feature's box lies along the pipe."""

import pandas as pd


def box_start_m(features: pd.DataFrame, position: str) -> pd.Series:
    """The start of each box, if `distance_m` is its `position`. A deepest point is taken to lie at the centre."""
    if position == "start":
        return features["distance_m"]
    return features["distance_m"] - features["length_mm"].fillna(0) / 2e3
