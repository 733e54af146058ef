"""Groups the defects that one excavation reaches."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices
from ..core.compute.frames import rows_of, texts_at
from ..core.findings import as_text
from ..core.line.boxes import box_end_m, group_end_m
from ..core.tables.planning import BASES, DIG_DEFECTS, DIGS, URGENCIES
from . import places

_COLUMNS = [
    *("dig", "line_id", "defect_id", "maop_mpa", "rule_safe_mpa", "distance_m", "length_mm", "depth_pct", "first_id"),
    *("joint", "joint_length_m", "upstream_weld_m", "downstream_weld_m", *places.COORDINATES, "reason", "rule_reason"),
    *("is_due", "basis", "planned_days", "planned_tier", "undeferred_days", "required_days", "rank_in_line"),
]
# `network.risk` fills these in.
_OF_RISK = ("risk_until", "pf_removed", "pf_burst_removed", "risk_removed_cost", "risk_removed_people", "dig_cost")
_FOR_SEGMENT = "Its defects add most to a rate of bursts or leaks that would pass the target per km and year."


def dig_spans(ranked: pd.DataFrame, longest_m: float) -> pd.DataFrame:
    """The `start_m`, `end_m` and `days` of the digs for the rows that `is_planned` marks. No group is cut in two."""
    planned = rows_of(ranked, ranked["is_planned"], ["distance_m", "length_mm", "group_id", "planned_days"])
    if planned.empty:
        return pd.DataFrame(columns=["start_m", "end_m", "days", "segment_days"], dtype=float)
    starts_m, ends_m = excavations(planned["distance_m"].to_numpy(), group_end_m(planned).to_numpy(), longest_m)
    days = planned["planned_days"].groupby(np.searchsorted(starts_m, planned["distance_m"], "right") - 1).min()
    return pd.DataFrame({"start_m": starts_m, "end_m": ends_m, "days": days, "segment_days": np.nan})


def dig_of(ranked: pd.DataFrame, spans: pd.DataFrame) -> Indices:
    """The row of `spans` in which each defect starts, or −1. It can be measured there, due or not."""
    dig = np.searchsorted(spans["start_m"], ranked["distance_m"], "right") - 1
    return np.where(ranked["distance_m"] <= np.append(spans["end_m"], -np.inf)[dig], dig, -1)


def plan_digs(
    ranked: pd.DataFrame, spans: pd.DataFrame, latest: pd.DataFrame, limits_mpa: pd.Series, usual_mpa: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `digs` and `dig_defects` tables. `limits_mpa` has the pressure that each immediate condition allows."""
    if spans.empty:
        return DIGS.empty(), DIG_DEFECTS.empty()
    dig = dig_of(ranked, spans)
    exposed = rows_of(ranked.assign(dig=dig), dig >= 0, _COLUMNS)
    dig, year_0 = exposed["dig"], latest["inspected_on"].iloc[0]
    in_turn = exposed.assign(turn_days=exposed["planned_days"].where(exposed["planned_tier"] > 1, 0))
    in_turn = in_turn.sort_values(["planned_tier", "turn_days", "rank_in_line"])
    digs = in_turn.drop_duplicates("dig").set_index("dig").join(spans[["start_m", "days", "segment_days"]])
    tier = digs["planned_tier"].clip(upper=np.where(digs["segment_days"] <= 0, 1, 2))
    turn = np.lexsort((digs["rank_in_line"], digs["planned_tier"] > tier, digs["days"].where(tier > 1, 0), tier))
    digs, tier = digs.iloc[turn], tier.iloc[turn]
    required = in_turn[in_turn["basis"] == "rule"].sort_values("required_days", kind="stable").drop_duplicates("dig")
    required = required.set_index("dig").reindex(digs.index)
    basis = np.select(
        [required["defect_id"].notna(), digs["basis"] == "decision", digs["planned_tier"] < 3], [0, 3, 1], 2
    )
    undeferred_days = exposed["undeferred_days"].groupby(dig).min().reindex(digs.index)
    limit_mpa = limits_mpa.groupby(dig).min().reindex(digs.index)
    safe_mpa = np.fmin(exposed["rule_safe_mpa"], exposed["maop_mpa"]).groupby(dig).min().fillna(usual_mpa)
    digs = digs.assign(
        dig_id=_dig_ids(exposed, latest),
        dig_number=np.arange(len(digs)) + 1,
        first_defect_id=digs["defect_id"],
        urgency=texts_at(URGENCIES, tier.to_numpy()),
        due_date=year_0 + pd.to_timedelta(digs["days"], unit="D"),
        end_m=box_end_m(exposed).groupby(dig).max(),
        defects_due=exposed["is_due"].groupby(dig).sum(),
        defects_exposed=dig.value_counts(),
        interim_pressure_mpa=limit_mpa.fillna(safe_mpa),
        basis=texts_at(BASES, basis),
        required_by=year_0 + pd.to_timedelta(required["required_days"], unit="D"),
        pressure_after_mpa=limit_mpa.iloc[::-1]
        .cummin()
        .iloc[::-1]
        .shift(-1)
        .fillna(usual_mpa)
        .where(limit_mpa.notna()),
        deferred_from=year_0 + pd.to_timedelta(undeferred_days.where(undeferred_days < digs["days"]), unit="D"),
        dig_reason=required["rule_reason"].where(tier > 0).fillna(digs["reason"]).mask(basis == 2, _FOR_SEGMENT),
    )
    digs = digs.join(places.nearest_references(digs["start_m"], latest))
    found = exposed[["line_id", "defect_id"]].assign(dig_id=digs["dig_id"].array.take(digs.index.get_indexer(dig)))
    found = found.assign(**places.in_joints(exposed, latest), **places.coordinates(exposed, latest))
    digs = DIGS.conform(digs.reset_index(drop=True), **dict.fromkeys(_OF_RISK))
    return digs, DIG_DEFECTS.conform(found.reset_index(drop=True))


def _dig_ids(exposed: pd.DataFrame, latest: pd.DataFrame) -> pd.Series:
    """By the joint of each dig's deepest defect, as neither ranks nor dates nor a new run change that.

    A second dig in one joint adds its metres from the weld. Without welds, that defect's oldest id names the dig.
    """
    deepest = exposed.sort_values(["depth_pct", "distance_m"], ascending=[False, True]).drop_duplicates("dig")
    joints = places.joint_names(deepest["distance_m"], latest)
    names = joints["weld_name"]
    names = names.mask(names.duplicated(), names + "+" + as_text(joints["from_weld_m"], ".1f"))
    names = names.mask(names.duplicated()).fillna(deepest.get("first_id", deepest["defect_id"]))
    return (names.mask(names.duplicated(), deepest["defect_id"]) + ":dig").set_axis(deepest["dig"])


def excavations(starts_m: Floats, ends_m: Floats, longest_m: float) -> tuple[Floats, Floats]:
    """The starts and ends of stretches that hold these spans. Only overlapping spans make one over `longest_m`."""
    order = np.argsort(starts_m, kind="stable")
    starts_m, ends_m = starts_m[order], np.maximum.accumulate(ends_m[order])
    begins = np.flatnonzero(starts_m > np.append(-np.inf, ends_m[:-1]))
    starts_m, ends_m = starts_m[begins], ends_m[np.append(begins[1:], 0) - 1]
    firsts = _cuts(starts_m, ends_m, longest_m)
    return starts_m[firsts[:-1]], ends_m[firsts[1:] - 1]


def _cuts(starts_m: Floats, ends_m: Floats, longest_m: float) -> Indices:
    """Each dig ends at the widest gap in the far half of its reach, so that a colony stays whole where it can."""
    following = np.arange(len(starts_m)) + 1
    farthest = np.maximum(np.searchsorted(ends_m, starts_m + longest_m, "right"), following)
    nearest = np.clip(np.searchsorted(starts_m, starts_m + longest_m / 2), following, farthest)
    gaps_m = np.concatenate([[np.inf], starts_m[1:] - ends_m[:-1], [np.inf]])
    cuts = [0]
    while (first := cuts[-1]) < len(starts_m):
        cuts.append(farthest[first] - gaps_m[nearest[first] : farthest[first] + 1][::-1].argmax())
    return np.array(cuts)
