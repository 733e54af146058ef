"""Ranks a line's defects by the earliest of a rule's deadline and the passing of a probability target."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.planning_tables import REPAIR_PRIORITY, URGENCIES
from .curves import Curves
from .reasons import repair_reasons
from .segment_risk import pf_after_each_repair

_MODES = ("burst", "leak")
_NO_RULE = {"rule_days": np.inf, "own_rule_days": np.inf, "rule_reason": None, "group_id": None}


def rank_repairs(defects: pd.DataFrame, defect_pf: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    """The `repair_priority` table of one line, most urgent first, without its digs.

    Rules count only if `defects` are those that `apply_rules` gives. `plan_line` takes every step.
    """
    if defect_pf.empty:
        return REPAIR_PRIORITY.conform(pd.DataFrame())
    return REPAIR_PRIORITY.conform(in_order_of_urgency(defects, Curves.of(defect_pf), segments))


def in_order_of_urgency(defects: pd.DataFrame, curves: Curves, segments: pd.DataFrame) -> pd.DataFrame:
    """The defects of `curves`, with the columns of `repair_priority`, and `curve`: each one's row in `curves`."""
    listed = defects.iloc[pd.Index(defects["defect_id"]).get_indexer(curves.defect_id)].reset_index(drop=True)
    listed = listed.assign(curve=listed.index, **{name: none for name, none in _NO_RULE.items() if name not in listed})
    listed = listed.join(segments.set_index("segment_id")[[f"{mode}_target" for mode in _MODES]], on="segment_id")
    ranked = _sorted(_with_due_dates(listed, curves))
    first_of_group = ranked.groupby("group_id")["defect_id"].transform("first")
    ranked = ranked.assign(
        rank_in_line=ranked.index + 1,
        rank_in_segment=ranked.groupby("segment_id").cumcount() + 1,
        repaired_with=first_of_group.where(first_of_group != ranked["defect_id"]),
    )
    return ranked.assign(
        reason=repair_reasons(ranked, horizon_years=len(curves.dates) - 1),
        segment_pf_after=pf_after_each_repair(ranked, curves),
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


def _with_due_dates(listed: pd.DataFrame, curves: Curves) -> pd.DataFrame:
    by_mode = curves.burst, curves.leak
    targets = np.stack([listed[f"{mode}_target"].to_numpy() for mode in _MODES])
    passing_yr = np.stack([passing_year(pf / target[:, None]) for pf, target in zip(by_mode, targets, strict=True)])
    mode_days, rule_days = curves.days_at(passing_yr), listed["rule_days"].to_numpy()
    is_outside = listed["out_of_range"].to_numpy(dtype=bool) | (listed["safe_pressure_mpa"] <= 0).to_numpy()
    due_days = np.where(is_outside, 0, np.minimum(mode_days.min(axis=0), rule_days))

    rows, year = np.arange(len(listed)), curves.year_from(due_days)
    pf = np.stack([values[rows, year] for values in by_mode])
    # The mode that passes its target first governs; if they tie, the one that is furthest over it or nearest to it.
    mode = np.lexsort((-pf / targets, passing_yr), axis=0)[0]
    mode_name = pd.array(_MODES, "str")[mode]
    is_by_rule, is_immediate = np.isfinite(rule_days) & (rule_days <= due_days), is_outside | (rule_days == 0)
    due_by = pd.Series(mode_name).where(np.isfinite(due_days)).mask(is_by_rule, "rule").mask(is_outside, "range")
    tier = np.select([is_immediate, due_days == 0, np.isfinite(due_days)], [0, 1, 2], 3)
    return listed.assign(
        is_outside=is_outside,
        tier=tier,
        urgency=pd.array(URGENCIES, "str")[tier],
        due_by=due_by,
        due_days=np.floor(due_days),
        due_date=curves.dates_after(due_days),
        rule_date=curves.dates_after(rule_days),
        burst_date=curves.dates_after(mode_days[0]),
        leak_date=curves.dates_after(mode_days[1]),
        # Were it not in a group, these alone would be sure to bring it forward.
        own_days=np.floor(np.minimum(listed["own_rule_days"], np.where(is_immediate, np.inf, mode_days[1]))),
        mode=mode_name,
        passing_yr=passing_yr.min(axis=0),
        pf=pf[mode, rows],
        target=targets[mode, rows],
        # Among immediate conditions, a hundredfold target must not put a likely failure below an unlikely one.
        severity=pf.sum(axis=0) / np.where(is_immediate, 1, targets[0]),
        pf_burst=curves.burst[:, 0],
        pf_leak=curves.leak[:, 0],
    )


def _sorted(listed: pd.DataFrame) -> pd.DataFrame:
    """A group stands at its worst member's place. Members due only through it come last of their date."""
    is_member = listed["group_id"].notna()
    together = ["group_id", "is_outside", "tier", "due_days"]
    members = listed.loc[is_member, [*together, "severity", "own_days", "depth_now_pct"]]
    members = members.assign(is_carried=(members["own_days"] > members["due_days"]) & ~members["is_outside"])
    members = members.sort_values(["is_carried", "depth_now_pct"], ascending=[True, False], kind="stable")
    by_group = members.groupby(together)
    keys = listed[["is_outside", "tier", "due_days", "distance_m"]].assign(
        is_carried=(members["is_carried"] & (by_group.cumcount() > 0)).reindex(listed.index, fill_value=False),
        severity=by_group["severity"].transform("max").reindex(listed.index).fillna(listed["severity"]),
        place_in_group=by_group.cumcount().reindex(listed.index, fill_value=0),
    )
    order = {"is_outside": False, "tier": True, "due_days": True, "is_carried": True, "severity": False}
    order |= {"place_in_group": True, "distance_m": True}
    return listed.loc[keys.sort_values(list(order), ascending=list(order.values())).index].reset_index(drop=True)
