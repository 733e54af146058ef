"""Carries wall and joint down from the rows that describe the pipe to the rows that lack them."""

import pandas as pd

from .. import data
from ..core.depths import depth_pct_on_wall, has_depth

_PIPE_KINDS = ("girth_weld", "reference", "other", "unknown")
_UNREADABLE = -1.0


def fill_from_pipe_rows(features: pd.DataFrame, unreadable_wall_rows: pd.Series) -> pd.DataFrame:
    """`features` with wall and joint filled in, and with depths in mm put into % of wall.

    A weld or a change of wall sets the wall. Another row, such as a tee, may be thicker than the pipe after it, and so
    can only lower it. After a wall that could not be read, it is unknown.
    """
    ordered = features.assign(is_anomaly=~features["kind"].isin(_PIPE_KINDS) | has_depth(features))
    ordered = ordered.sort_values(["distance_m", "is_anomaly"])
    is_weld = ordered["kind"] == "girth_weld"
    wall_changes = [p for rule in data.load("feature_types")["rules"] if rule.get("sets_wall") for p in rule["phrases"]]
    stated_mm = ordered["wall_mm"].mask(ordered.index.isin(unreadable_wall_rows), _UNREADABLE)
    set_mm = stated_mm.where(is_weld | ordered["subtype"].isin(wall_changes)).ffill()
    carried_mm = set_mm.clip(upper=ordered["wall_mm"].mask(ordered["is_anomaly"]).ffill())
    filled = features.assign(
        wall_mm=features["wall_mm"].fillna(carried_mm.mask(carried_mm == _UNREADABLE)),
        joint=features["joint"].fillna(ordered["joint"].where(is_weld).ffill()),
    )
    return filled.assign(depth_pct=features["depth_pct"].fillna(depth_pct_on_wall(filled)))
