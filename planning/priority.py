"""Ranks a line's defects by the earliest of a rule's deadline and the passing of a probability target."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.compute.frames import rows_of, texts_at
from ..core.compute.ids import positions
from ..core.compute.memory import release_memory
from ..core.compute.threads import in_threads, pieces_of
from ..core.line.segments import targets_of
from ..core.tables.contracts import is_from_exports, require, stage
from ..core.tables.planning import REPAIR_PRIORITY, URGENCIES
from ..core.tables.working import AS_READ, GROUPED, REACHING, RULED
from .curves import CURVE_COLUMNS, Curves
from .places import COORDINATES
from .reasons import repair_reasons
from .segment_risk import pf_after_each_repair

_MODES = ("burst", "leak")
_NO_RULE = {"rule_days": np.inf, "own_rule_days": np.inf, "rule_reason": None, "rule_grounds": None, "group_id": None}
_NO_RULE |= {"rule_start_days": 0.0, **dict.fromkeys([*AS_READ.names, "deferred_days", "brought_days"], np.nan)}
# What the list, its reasons and its digs need of a defect.
_COLUMNS = [
    *("line_id", "defect_id", "segment_id", "distance_m", "length_mm", "depth_pct", "depth_now_pct", "wall_mm"),
    *("rate_mm_yr", "rate_p999_mm_yr", "maop_mpa", "safe_pressure_mpa", "burst_mod_b31g_mpa", "sizing_tolerance_pct"),
    *("out_of_range", "models_out_of_range", "rule", "rule_depth_pct", "rule_length_mm", "rule_burst_mpa"),
    *("rule_safe_mpa", "joint", "joint_length_m", "upstream_weld_m", "downstream_weld_m", *COORDINATES, *_NO_RULE),
    *(
        "read_on",
        "field_note",
        "repair_note",
        "decision_note",
        "evidence",
        "missed_by",
        "first_id",
        "rule_model",
        "rule_failure_mpa",
        "rule_is_of_place",
        *REACHING.names,
    ),
]
_CURVES_AT_ONCE = 8192
# The order of repair: by each of these in turn.
_IS_RISING = {
    "is_outside": False,
    "tier": True,
    "turn_days": True,
    "is_carried": True,
    "severity": False,
    "place_in_group": True,
    "distance_m": True,
}
RANKING_NEEDS = {
    "defects": [
        *("defect_id", "segment_id", "distance_m", "depth_pct", "wall_mm", "depth_now_pct", "rate_mm_yr"),
        *("rate_p999_mm_yr", "out_of_range", "safe_pressure_mpa"),
    ],
    "segments": ["segment_id", "burst_target", "leak_target"],
}


@stage(needs=RANKING_NEEDS | {"defect_pf": CURVE_COLUMNS}, optional={"defects": ["line_id", "models_out_of_range"]})
def rank_repairs(defects: pd.DataFrame, defect_pf: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    """The `repair_priority` table of one line, most urgent first, without its digs.

    Rules count only if `defects` are those that `apply_rules` gives. `plan_line` takes every step.
    """
    if defect_pf.empty:
        return REPAIR_PRIORITY.empty()
    if "rule" in defects and is_from_exports(defects):
        require(defects, "defects", [*GROUPED.names, *RULED.names], "rank_repairs")
    ranked = in_order_of_urgency(defects, Curves.of(defect_pf), segments)
    return REPAIR_PRIORITY.conform(ranked, **dict.fromkeys(["line_id", "dig_id", "due_for", *RULED.names]))


def in_order_of_urgency(defects: pd.DataFrame, curves: Curves, segments: pd.DataFrame) -> pd.DataFrame:
    """The defects of `curves`, with the columns of `repair_priority`.

    `curve`, `segment` and `group_first` are the positions of each one's curve, its segment and its group's first row.
    """
    ranked = _sorted(with_due_dates(defects, curves, segments))
    release_memory(len(ranked))
    group = pd.factorize(ranked["group_id"])[0]
    # Groups are numbered as they are met. A defect that is alone has −1.
    first = np.append(np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1)), -1)[group]
    first_of_group = ranked["defect_id"].array.take(first, allow_fill=True)
    ranked = ranked.assign(
        group_first=first,
        rank_in_line=ranked.index + 1,
        rank_in_segment=ranked.groupby("segment").cumcount() + 1,
        repaired_with=pd.Series(first_of_group).where(ranked["defect_id"] != first_of_group),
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


def with_due_dates(defects: pd.DataFrame, curves: Curves, segments: pd.DataFrame) -> pd.DataFrame:
    """The defects of `curves` in its order, with their dates and urgency. Days count from year 0."""
    listed = rows_of(defects, positions(curves.defect_id, defects["defect_id"]), _COLUMNS).reset_index(drop=True)
    listed = listed.assign(curve=listed.index, **{name: none for name, none in _NO_RULE.items() if name not in listed})
    listed = listed.assign(
        segment=positions(listed["segment_id"], segments["segment_id"]), **targets_of(listed, segments)
    )
    by_mode = curves.burst, curves.reaching_leak_depth
    targets = np.stack([listed[f"{mode}_target"].to_numpy() for mode in _MODES])

    def passing(rows: slice) -> list[Floats]:
        return [passing_year(pf[rows] / target[rows, None]) for pf, target in zip(by_mode, targets, strict=True)]

    passing_yr = np.hstack(list(in_threads(passing, pieces_of(len(listed), _CURVES_AT_ONCE))))
    mode_days, start_days = curves.days_at(passing_yr), listed["rule_start_days"].to_numpy()
    # A reading of an earlier run may have passed its target long before year 0.
    mode_days = np.where(passing_yr == 0, np.fmin(listed[AS_READ.names].to_numpy().T, 0), mode_days)
    is_outside = listed["out_of_range"].to_numpy(dtype=bool) | (listed["safe_pressure_mpa"] <= 0).to_numpy()
    rule_days, is_immediate = (
        start_days + listed["rule_days"].to_numpy(),
        is_outside | (listed["rule_days"] == 0).to_numpy(),
    )
    due_days = np.where(is_immediate, start_days, np.minimum(mode_days.min(axis=0), rule_days))

    rows, year = np.arange(len(listed)), curves.year_from(due_days)
    pf = np.stack([values[rows, year] for values in by_mode], dtype=float)
    # The mode that passes its target first governs; if they tie, the one that is furthest over it or nearest to it.
    mode = np.where(np.equal(*passing_yr), np.less(*(pf / targets)), np.greater(*passing_yr)).astype(np.intp)
    is_by_rule = np.isfinite(rule_days) & (rule_days <= due_days)
    due_by = np.select([is_outside, is_by_rule, np.isfinite(due_days)], [2, 3, mode], 4)
    tier = np.select([is_immediate, passing_yr.min(axis=0) == 0, np.isfinite(due_days)], [0, 1, 2], 3)
    # A group is one repair, so a decision on any member moves it whole.
    deferred, brought = (_of_group(listed, name) for name in ("deferred_days", "brought_days"))
    deferred = np.where(is_immediate, np.nan, deferred)
    decided_days = np.where(is_immediate, due_days, np.fmin(np.fmax(due_days, deferred), brought))
    is_moved = decided_days != due_days
    due_days, due_by, tier = decided_days, np.where(is_moved, 5, due_by), np.where(is_moved, 2, tier)
    return listed.assign(
        deferred_days=deferred,
        brought_days=brought,
        is_outside=is_outside,
        tier=tier,
        urgency=pd.array(URGENCIES, "str")[tier],
        due_by=texts_at([*_MODES, "range", "rule", None, "decision"], due_by),
        due_days=np.floor(due_days),
        deadline_days=np.floor(np.where(is_immediate, start_days, rule_days)),
        target_days=np.floor(mode_days.min(axis=0)),
        due_date=curves.dates_after(due_days),
        rule_date=curves.dates_after(rule_days),
        burst_date=curves.dates_after(mode_days[0]),
        leak_date=curves.dates_after(mode_days[1]),
        # Were it not in a group, these alone would be sure to bring it forward.
        own_days=np.floor(
            np.minimum(start_days + listed["own_rule_days"], np.where(is_immediate, np.inf, mode_days[1]))
        ),
        mode=texts_at(_MODES, mode),
        passing_yr=passing_yr.min(axis=0),
        pf=pf[mode, rows],
        target=targets[mode, rows],
        # Among immediate conditions, a hundredfold target must not put a likely failure below an unlikely one.
        severity=(pf[0] + curves.leak[rows, year]) / np.where(is_immediate, 1, targets[0]),
        pf_burst=curves.burst[:, 0].astype(float),
        pf_leak=curves.reaching_leak_depth[:, 0].astype(float),
    )


def _of_group(listed: pd.DataFrame, name: str) -> Floats:
    days = listed[name]
    return (days.groupby(listed["group_id"]).transform("min").fillna(days) if days.count() else days).to_numpy()


def _sorted(listed: pd.DataFrame) -> pd.DataFrame:
    """A group stands at its worst member's place. Members due only through it come last of their date."""
    is_member = listed["group_id"].notna()
    # What is due at once goes by its probability, whenever it was read.
    listed = listed.assign(turn_days=listed["due_days"].where(listed["tier"] > 1, 0))
    together = ["group_id", "is_outside", "tier", "turn_days"]
    members = rows_of(listed, is_member, [*together, "due_days", "severity", "own_days", "depth_now_pct"])
    members["group_id"] = pd.factorize(members["group_id"])[0]
    members = members.assign(is_carried=(members["own_days"] > members["due_days"]) & ~members["is_outside"])
    members = members.sort_values(["is_carried", "depth_now_pct"], ascending=[True, False], kind="stable")
    by_group = members.groupby(together)
    keys = listed[["is_outside", "tier", "turn_days", "distance_m"]].assign(
        is_carried=(members["is_carried"] & (by_group.cumcount() > 0)).reindex(listed.index, fill_value=False),
        severity=by_group["severity"].transform("max").reindex(listed.index).fillna(listed["severity"]),
        place_in_group=by_group.cumcount().reindex(listed.index, fill_value=0),
    )
    order = keys.sort_values(list(_IS_RISING), ascending=list(_IS_RISING.values()), kind="stable").index.to_numpy()
    return rows_of(listed, order).reset_index(drop=True)
