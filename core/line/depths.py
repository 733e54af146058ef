"""A feature's depth, which an export gives either in % of wall or in mm, and the least that a run reports."""

import pandas as pd

USUAL_THRESHOLD_PCT, _HIGHEST_THRESHOLD_PCT = 10.0, 30.0
_FEWEST_TO_SHOW_A_THRESHOLD = 30
_STRAY_SHARE, _PILED_SHARE = 0.01, 0.06


def has_depth(features: pd.DataFrame) -> pd.Series:
    """Whether each row has a depth above 0, in either form."""
    return (features["depth_pct"] > 0) | (features["depth_mm"] > 0)


def depth_pct_on_wall(features: pd.DataFrame) -> pd.Series:
    """`depth_mm` in % of `wall_mm`, at most 100; `depth_pct` where either is unknown."""
    return (100 * features["depth_mm"] / features["wall_mm"]).clip(upper=100).fillna(features["depth_pct"])


def read_too_shallow_pct(defects: pd.DataFrame) -> pd.Series:
    """What a stated bias and the digs add to each depth. A run that reads too deep earns no credit here."""
    known = defects.reindex(columns=["depth_bias_pct", "added_by_digs_pct"]).fillna(0)
    return (known["added_by_digs_pct"] - known["depth_bias_pct"]).clip(lower=0)


def reporting_threshold_pct(depths_pct: pd.Series) -> float:
    """The least depth that a run reports, a few strays aside.

    An edge above the usual threshold counts only if readings pile up against it, as all the pits may just be deep.
    """
    depths_pct = depths_pct.dropna()
    if depths_pct.empty:
        return USUAL_THRESHOLD_PCT
    edge_pct = float(depths_pct.quantile(_STRAY_SHARE, interpolation="lower"))
    near_edge = depths_pct.between(edge_pct, edge_pct + 2, "left").sum()
    is_piled = len(depths_pct) >= _FEWEST_TO_SHOW_A_THRESHOLD and near_edge >= max(_PILED_SHARE * len(depths_pct), 5)
    is_shown = is_piled and edge_pct <= _HIGHEST_THRESHOLD_PCT and edge_pct < depths_pct.median()
    return edge_pct if is_shown else min(edge_pct, USUAL_THRESHOLD_PCT)
