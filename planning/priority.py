"""Ranks a line's defects by when their failure probability passes a target."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.findings import as_text
from ..core.result_tables import REPAIR_PRIORITY

_MODES = ("burst", "leak")


def rank_repairs(defects: pd.DataFrame, defect_pf: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    """The `repair_priority` table of one line, most urgent first.

    A defect outside the burst model's range comes first. The others follow by due date, and on one date by their
    probability of failing in either way, relative to the burst target that their segment's safety class sets.
    """
    if defect_pf.empty:
        return REPAIR_PRIORITY.conform(pd.DataFrame())
    curves = defect_pf.pivot(index="defect_id", columns="year", values=[f"pf_{mode}" for mode in _MODES])
    dates = defect_pf.drop_duplicates("year").sort_values("year")["date"]
    listed = defects.set_index("defect_id").loc[curves.index].reset_index()
    listed = listed.join(segments.set_index("segment_id")[[f"{mode}_target" for mode in _MODES]], on="segment_id")

    # Indexed by mode, defect and year.
    pf = np.stack([curves[f"pf_{mode}"].to_numpy(dtype=float) for mode in _MODES])
    targets = np.stack([listed[f"{mode}_target"].to_numpy() for mode in _MODES])
    share_of_target = pf / targets[:, :, None]
    passing_yr = passing_year(share_of_target)
    due_yr = np.where(listed["out_of_range"].to_numpy(dtype=bool), 0, passing_yr.min(axis=0))
    rows, year = np.arange(len(listed)), np.ceil(np.minimum(due_yr, len(dates) - 1)).astype(int)
    # The mode that passes its target first governs; if they tie, the one that is furthest over it or nearest to it.
    mode = np.lexsort((-share_of_target[:, rows, year], passing_yr), axis=0)[0]

    due_days = np.interp(due_yr, np.arange(len(dates)), (dates - dates.iloc[0]).dt.days, right=np.nan)
    listed = listed.assign(
        due_yr=due_yr,
        due_date=dates.iloc[0] + pd.to_timedelta(np.floor(due_days), unit="D"),
        mode=np.array(_MODES)[mode],
        pf=pf[mode, rows, year],
        target=targets[mode, rows],
        severity=pf.sum(axis=0)[rows, year] / listed["burst_target"],
        pf_burst=pf[0, :, 0],
        pf_leak=pf[1, :, 0],
    )
    # The members of a group that fall due together stay together, the deepest first.
    group = listed.reindex(columns=["group_id"])["group_id"]
    listed["severity"] = listed.groupby([group, "due_yr"])["severity"].transform("max").fillna(listed["severity"])
    ranked = listed.assign(member_pct=listed["depth_now_pct"].where(group.notna())).sort_values(
        ["out_of_range", "due_yr", "severity", "member_pct", "distance_m"],
        ascending=[False, True, False, False, True],
        ignore_index=True,
    )
    return REPAIR_PRIORITY.conform(
        ranked.assign(
            rank_in_line=ranked.index + 1,
            rank_in_segment=ranked.groupby("segment_id").cumcount() + 1,
            reason=_reasons(ranked, horizon_years=len(dates) - 1),
        )
    )


def passing_year(share_of_target: Floats) -> Floats:
    """When yearly values of probability / target, along the last axis, first pass 1; infinite if they never do.

    Between two years the rise is taken to be even. A small probability curves upward, so this errs early.
    """
    is_over = share_of_target > 1
    after = is_over.argmax(axis=-1)[..., None]
    over, under = (np.take_along_axis(share_of_target, year, -1) for year in (after, np.maximum(after - 1, 0)))
    early_yr = np.divide(over - 1, over - under, out=np.zeros_like(over), where=after > 0)
    return np.where(is_over.any(axis=-1), (after - early_yr)[..., 0], np.inf)


def _reasons(ranked: pd.DataFrame, horizon_years: int) -> pd.Series:
    known = ranked.reindex(columns=["group_id", "models_out_of_range"])
    is_too_short = known["models_out_of_range"] == "bai"
    over = {
        mode: (
            f"{mode} probability "
            + as_text(ranked[f"pf_{mode}"], ".1e")
            + " > "
            + as_text(ranked[f"{mode}_target"], ".1e")
        ).where(ranked[f"pf_{mode}"] > ranked[f"{mode}_target"])
        for mode in _MODES
    }
    now = "Over target when inspected: " + (over["burst"] + ", " + over["leak"]).fillna(over["burst"]).fillna(
        over["leak"]
    )
    growing, probability = "At " + as_text(ranked["rate_mm_yr"], ".2f") + " mm/yr, ", ranked["mode"] + " probability "
    later = growing + probability + "passes " + as_text(ranked["target"], ".1e")
    later += " after " + as_text(ranked["due_yr"], ".1f") + " years"
    never = growing + f"within both targets for {horizon_years} years; " + probability
    never += "is then " + as_text(ranked["pf"], ".1e")
    outside = "At " + as_text(ranked["depth_pct"]) + "% of wall, too deep for the burst model"
    outside = outside.where(
        ~is_too_short, "At " + as_text(ranked["length_mm"], ".0f") + " mm, too short for Bai's model"
    )
    reason = outside.where(
        ranked["out_of_range"].astype(bool), now.fillna(later.where(ranked["due_yr"] < np.inf, never))
    )
    deeper = " Assessed as " + as_text(ranked["depth_now_pct"], ".0f") + "% deep."
    deeper = deeper.where((ranked["depth_now_pct"] - ranked["depth_pct"]).abs() >= 1, "")
    members = known["group_id"].map(known["group_id"].value_counts())
    grouped = (" Its burst is that of a group of " + as_text(members, ".0f") + ".").where(members > 1, "")
    return reason + "." + deeper + grouped
