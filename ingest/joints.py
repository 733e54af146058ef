"""Finds where joints begin, and carries what those rows say of the pipe to the rows that lack it."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices, Mask
from ..core.depths import depth_pct_on_wall, has_depth
from ..core.ids import is_in

_PIPE_KINDS = ("girth_weld", "reference", "other", "unknown")
_UNREADABLE = -1.0
# A change of wall that is listed this soon after a weld is that of the whole joint.
_AT_WELD_M = 0.2
_JOINT_END_TOLERANCE_M = 0.05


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
