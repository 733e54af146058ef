"""Groups the defects that one excavation reaches."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices
from ..core.compute.frames import rows_of
from ..core.findings import as_text
from ..core.line.boxes import box_end_m, group_end_m
from ..core.tables.planning import DIG_DEFECTS, DIGS
from . import places

# The usual cut in pressure until an immediate condition is repaired. It also covers those that no formula sees.
IMMEDIATE_SHARE_OF_MAOP = 0.8
_COLUMNS = [
    *("dig", "line_id", "defect_id", "urgency", "due_date", "is_due", "maop_mpa", "rule_safe_mpa", "distance_m"),
    *("length_mm", "joint", "joint_length_m", "upstream_weld_m", "downstream_weld_m", *places.COORDINATES),
    *("depth_pct", "first_id"),
]


def plan_digs(ranked: pd.DataFrame, latest: pd.DataFrame, longest_m: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `digs` and `dig_defects` tables, for the rows of `ranked` that `is_planned` marks.

    Any other active defect that starts within a dig is listed with it, since it can be measured there.
    """
    planned = rows_of(ranked, ranked["is_planned"], ["distance_m", "length_mm", "group_id"])
    if planned.empty:
        return DIGS.empty(), DIG_DEFECTS.empty()
    # A group is never cut in two.
    reach_m = group_end_m(planned)
    starts_m, ends_m = excavations(planned["distance_m"].to_numpy(), reach_m.to_numpy(), longest_m)
    dig = np.searchsorted(starts_m, ranked["distance_m"], "right") - 1
    exposed = rows_of(ranked.assign(dig=dig), (dig >= 0) & (ranked["distance_m"] <= ends_m[dig]), _COLUMNS)
    most_mpa = exposed["maop_mpa"] * np.where(exposed["urgency"] == "immediate", IMMEDIATE_SHARE_OF_MAOP, 1)
    dig = exposed["dig"]

    digs = exposed[["dig", "line_id", "defect_id", "urgency", "due_date"]].drop_duplicates("dig").set_index("dig")
    digs = digs.assign(
        dig_id=_dig_ids(exposed, latest),
        dig_number=np.arange(len(digs)) + 1,
        first_defect_id=digs["defect_id"],
        start_m=starts_m[digs.index],
        end_m=box_end_m(exposed).groupby(dig).max(),
        defects_due=exposed["is_due"].groupby(dig).sum(),
        defects_exposed=dig.value_counts(),
        interim_pressure_mpa=np.minimum(exposed["rule_safe_mpa"], most_mpa).groupby(dig).min(),
    )
    digs = digs.join(places.nearest_references(digs["start_m"], latest))
    found = exposed[["line_id", "defect_id"]].assign(dig_id=digs["dig_id"].array.take(digs.index.get_indexer(dig)))
    found = found.assign(**places.in_joints(exposed, latest), **places.coordinates(exposed, latest))
    return DIGS.conform(digs.reset_index(drop=True)), DIG_DEFECTS.conform(found.reset_index(drop=True))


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
