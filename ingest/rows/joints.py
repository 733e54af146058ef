"""Finds where joints begin: to carry the pipe on to the rows that lack it, and to place welds that have no row."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.ids import is_in
from ...core.line.depths import depth_pct_on_wall, has_depth

_PIPE_KINDS = ("girth_weld", "reference", "other", "unknown")
_UNREADABLE = -1.0
# A change of wall that is listed this soon after a weld is that of the whole joint.
_AT_WELD_M = 0.2
_JOINT_END_TOLERANCE_M = 0.05
_COLUMNS = ["feature_id", "joint", "distance_m"]
# Rows of one joint put its weld within this, and no joint is shorter.
_SAME_WELD_M = 0.25


def begins_joint(features: pd.DataFrame) -> pd.Series:
    """Girth welds, and the fittings and other rows that begin a joint for which no weld is listed."""
    is_weld = features["kind"] == "girth_weld"
    if "joint" not in features or is_weld.sum() < 2:
        return is_weld
    could = _is_pipe_row(features) & ~is_weld & features["joint"].notna()
    if "upstream_weld_m" in features:
        could &= ~(features["upstream_weld_m"] > 0)
    rows = features.loc[could, features.columns.intersection(["distance_m", "joint", "joint_length_m", "role"])]
    rows = rows.sort_values("distance_m", kind="stable")
    rows = rows[~rows["joint"].duplicated() & ~is_in(rows["joint"], features["joint"][is_weld])]
    is_proven = rows["role"].isin(["fitting", "wall_change"])
    if "joint_length_m" in rows:
        starts_m = np.sort(np.concatenate([features["distance_m"][is_weld], rows["distance_m"], [np.inf]]))
        length_m = starts_m[np.searchsorted(starts_m, rows["distance_m"], side="right")] - rows["distance_m"]
        fits = (length_m - rows["joint_length_m"]).abs() <= _JOINT_END_TOLERANCE_M
        is_proven = fits | (is_proven & (rows["joint_length_m"].isna() | np.isinf(length_m)))
    return is_weld | features.index.isin(rows.index[is_proven])


def fill_from_pipe_rows(
    features: pd.DataFrame, is_start: pd.Series, is_wall_unreadable: Mask, infer: Callable[[str], None]
) -> pd.DataFrame:
    """`features` with joint, wall, diameter, strength and pressure filled in, and depths in mm put into % of wall."""
    starts, is_change = is_start.to_numpy(), (features["role"] == "wall_change").to_numpy()
    distances_m = _snapped_to_welds(features["distance_m"].to_numpy(), starts, is_change)
    # At one distance, a joint's start comes first and an anomaly last. A stable sort is quick on rows in order.
    order = np.argsort(distances_m - 1e-7 * starts - 1e-7 * _is_pipe_row(features).to_numpy(), kind="stable")
    carried = {}
    if features["wall_mm"].hasnans and features["wall_mm"].count():
        carried["wall_mm"] = _carried_wall_mm(features, order, starts | is_change, is_wall_unreadable)
    for name in features.columns.intersection(["joint", "diameter_mm", "smys_mpa", "maop_mpa"]):
        if features[name].hasnans:
            # A weld without a number ends the joint before it, but leaves the steel and the pressure as they were.
            gives = starts if name == "joint" else starts & features[name].notna().to_numpy()
            carried[name] = pd.Series(features[name].array.take(_last(gives, order), allow_fill=True), features.index)
    is_loss = features["kind"] == "metal_loss"
    for name, values in carried.items():
        if count := (is_loss & features[name].isna() & values.notna()).sum():
            infer(f"{count} rows of metal loss took their {name.split('_')[0]} from the pipe rows before them.")
    filled = features.assign(**{name: features[name].fillna(values) for name, values in carried.items()})
    return filled.assign(depth_pct=features["depth_pct"].fillna(depth_pct_on_wall(filled)))


def _is_pipe_row(features: pd.DataFrame) -> pd.Series:
    return features["kind"].isin(_PIPE_KINDS) & ~has_depth(features)


def _snapped_to_welds(distances_m: Floats, starts: Mask, is_change: Mask) -> Floats:
    welds_m = np.sort(np.append(distances_m[starts], -np.inf))
    weld_m = welds_m[np.searchsorted(welds_m, distances_m[is_change], side="right") - 1]
    snapped_m = distances_m.copy()
    snapped_m[is_change] = np.where(distances_m[is_change] - weld_m <= _AT_WELD_M, weld_m, distances_m[is_change])
    return snapped_m


def _last(chosen: Mask, order: Indices) -> Indices:
    """For each row, the position of the last chosen row up to it in this order; -1 if there is none."""
    ranks = np.maximum.accumulate(np.where(chosen[order], np.arange(len(order)), -1))
    last = np.empty_like(order)
    last[order] = np.where(ranks < 0, -1, order[ranks])
    return last


def _carried_wall_mm(features: pd.DataFrame, order: Indices, sets_wall: Mask, is_unreadable: Mask) -> pd.Series:
    """A weld or a change of wall sets the wall. Another row, such as a tee, may be thicker than the pipe after it, and
    so can only lower it. After a wall that could not be read, it is unknown."""
    stated_mm = np.where(is_unreadable & sets_wall, _UNREADABLE, features["wall_mm"])
    is_stated = ~np.isnan(stated_mm)
    if not (sets_wall & is_stated).any() and is_stated.mean() < 0.5:
        # With no pipe rows to state it, the wall stands on the first row after each change.
        sets_wall = (features["kind"] != "reference").to_numpy()
    setter = _last(sets_wall & is_stated, order)
    lowest_mm = np.empty_like(stated_mm)
    lowest_mm[order] = pd.Series(np.where(is_stated, stated_mm, np.inf)[order]).groupby(setter[order]).cummin()
    return pd.Series(lowest_mm, features.index).where((setter >= 0) & (lowest_mm != _UNREADABLE))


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
