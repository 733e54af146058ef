"""Places the girth welds that a listing has no rows for."""

from collections.abc import Callable

import numpy as np
import pandas as pd

_COLUMNS = ["feature_id", "joint", "distance_m"]
# Rows of one joint put its weld within this, and no joint is shorter.
_SAME_WELD_M = 0.25


def derive_welds(features: pd.DataFrame, is_start: pd.Series, infer: Callable[[str], None]) -> pd.DataFrame:
    """`distance_m` and `joint` of each such weld, and the `feature_id` of the row that places it."""
    is_weld = features["kind"] == "girth_weld"
    if is_weld.sum() >= 2:
        welds = features[is_start & ~is_weld].reindex(columns=_COLUMNS)
        if len(welds):
            infer(f"{len(welds)} joints begin on a row that is not typed as a weld, such as a flange.")
        return welds
    rows = features.reindex(columns=[*_COLUMNS, "joint_length_m", "upstream_weld_m", "downstream_weld_m"])
    source = "each row's distance to its weld"
    upstream_m = (rows["distance_m"] - rows["upstream_weld_m"]).fillna(
        rows["distance_m"] + rows["downstream_weld_m"] - rows["joint_length_m"]
    )
    if upstream_m.isna().all():
        source, upstream_m = "the joints' numbers and lengths", _fitted_upstream_m(rows)
    downstream_m = (upstream_m + rows["joint_length_m"]).fillna(rows["distance_m"] + rows["downstream_weld_m"])
    upstream = _one_for_each_weld(rows.assign(distance_m=upstream_m))
    if len(upstream) > 1.5 * rows["joint"].nunique() > 0:
        infer("it lists no girth welds, and none was derived, since the rows of a joint disagree on where it begins.")
        return upstream.head(0)
    downstream = _one_for_each_weld(rows.assign(distance_m=downstream_m, joint=np.nan))
    known_m = np.sort(np.concatenate([upstream["distance_m"], [-np.inf, np.inf]]))
    after = np.searchsorted(known_m, downstream["distance_m"])
    apart_m = np.minimum(known_m[after] - downstream["distance_m"], downstream["distance_m"] - known_m[after - 1])
    welds = pd.concat([upstream, downstream[apart_m > _SAME_WELD_M]]).sort_values("distance_m")
    for listed_m in features["distance_m"][is_weld]:
        welds = welds[(welds["distance_m"] - listed_m).abs() > _SAME_WELD_M]
    infer(f"it lists no girth welds, so {len(welds)} were derived from {source}." if len(welds) else
          "it lists no girth welds, and has nothing to derive them from.")  # fmt: skip
    return welds


def _one_for_each_weld(rows: pd.DataFrame) -> pd.DataFrame:
    """Of the rows that put a weld in about the same place, the middle one."""
    rows = rows[_COLUMNS].dropna(subset="distance_m").sort_values("distance_m", kind="stable")
    firsts = np.flatnonzero(np.diff(rows["distance_m"], prepend=-np.inf) > _SAME_WELD_M)
    return rows.iloc[(firsts + np.append(firsts[1:], len(rows))[: len(firsts)] - 1) // 2]


def _fitted_upstream_m(rows: pd.DataFrame) -> pd.Series:
    """Each row's upstream weld, where joints that follow each other hold their rows in only one place."""
    rows = rows.dropna(subset=["joint", "joint_length_m"]).astype({"joint": "str"})
    joints = rows.groupby("joint").agg(
        first_m=("distance_m", "min"), last_m=("distance_m", "max"), length_m=("joint_length_m", "median")
    )
    joints = joints.sort_values("first_m")
    steps = pd.Series(joints.index.str.extract(r"(\d+)", expand=False).astype("float64"), joints.index).diff().abs()
    chain = (steps != steps[steps > 0].min()).cumsum()
    along_m = joints["length_m"].groupby(chain).cumsum() - joints["length_m"]
    earliest_m = (joints["last_m"] - joints["length_m"] - along_m).groupby(chain).transform("max")
    latest_m = (joints["first_m"] - along_m).groupby(chain).transform("min")
    is_pinned = (latest_m - earliest_m).abs() <= 2 * _SAME_WELD_M
    return rows["joint"].map((along_m + (earliest_m + latest_m) / 2).where(is_pinned)).astype("float64")
