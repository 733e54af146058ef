"""A feature's depth, which an export gives either in % of wall or in mm."""

import pandas as pd


def has_depth(features: pd.DataFrame) -> pd.Series:
    """Whether each row has a depth above 0, in either form."""
    return (features["depth_pct"] > 0) | (features["depth_mm"] > 0)


def depth_pct_on_wall(features: pd.DataFrame) -> pd.Series:
    """`depth_mm` in % of `wall_mm`, at most 100; `depth_pct` where either is unknown."""
    return (100 * features["depth_mm"] / features["wall_mm"]).clip(upper=100).fillna(features["depth_pct"])
