"""What repairs leave of a segment's failure probability. A repair takes in a whole group, and never fails.

Each defect or group has a hazard, −ln(1 − p). The hazards of a series system add up.
"""

import numpy as np
import pandas as pd

from ..core.planning_tables import SEGMENT_PLANS
from .curves import Curves


def pf_after_each_repair(ranked: pd.DataFrame, curves: Curves) -> pd.Series:
    """Each segment's pf in year 0, once a row and all above it are repaired."""
    hazard = _hazards(ranked, curves, 0).reindex(ranked.index, fill_value=0.0)
    left = _from_here_on(hazard, ranked["segment_id"]).groupby(ranked["segment_id"]).shift(-1, fill_value=0.0)
    return -np.expm1(-left)


def plan_segments(ranked: pd.DataFrame, curves: Curves | None, segments: pd.DataFrame, next_year: int) -> pd.DataFrame:
    """The `segment_plans` table. `ranked` has `is_planned`, and is empty where there are no `curves`."""
    plans = pd.DataFrame(0.0, segments["segment_id"], [column.name for column in SEGMENT_PLANS.columns[2:]])
    if curves:
        now, later = _hazards(ranked, curves, 0), _hazards(ranked, curves, next_year)
        repairs = ranked.loc[now.index, ["segment_id", "burst_target", "is_planned"]]
        segment, allowed = repairs["segment_id"], -np.log1p(-repairs["burst_target"])

        def needed(hazard: pd.Series) -> pd.Series:
            is_over = _from_here_on(hazard, segment).reindex(repairs.index) > allowed
            return is_over.groupby(segment).sum()

        found = {
            "fewest_repairs": needed(now.sort_values(ascending=False)),
            "repairs_in_order": needed(now),
            "fewest_repairs_next": needed(later.sort_values(ascending=False)),
            "pf_next": -np.expm1(-later.groupby(segment).sum()),
            "pf_next_after_digs": -np.expm1(-later.mask(repairs["is_planned"], 0.0).groupby(segment).sum()),
        }
        plans = pd.DataFrame(found).reindex(plans.index, fill_value=0)
    return SEGMENT_PLANS.conform(plans.reset_index(), line_id=segments["line_id"].iloc[0])


def _hazards(ranked: pd.DataFrame, curves: Curves, year: int) -> pd.Series:
    """Of each repair in order of rank, by the label of its first row in its segment.

    As in `segment_pf`, a group's likeliest member enters whole, and the others by their leaks.
    """
    leak = pd.Series(curves.leak[:, year].astype(float)[ranked["curve"]], ranked.index)
    pf = np.minimum(leak + curves.burst[:, year].astype(float)[ranked["curve"]], 1)
    members = ranked.loc[ranked["group_id"].notna(), ["segment_id", "group_id"]]
    first = members.index.to_series().groupby([members["segment_id"], members["group_id"]]).transform("min")
    others = members.index.difference(pf[members.index].groupby(first).idxmax())
    pf[others] = leak[others]
    with np.errstate(divide="ignore"):
        hazard = (-np.log1p(-pf)).clip(upper=1e3)
    return hazard.groupby(first.reindex(ranked.index).fillna(ranked.index.to_series()).astype(int)).sum()


def _from_here_on(hazard: pd.Series, segment: pd.Series) -> pd.Series:
    # Summed from the end, since taking large terms off a total would leave only rounding error.
    return hazard[::-1].groupby(segment).cumsum()[::-1]
