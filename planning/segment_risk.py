"""What repairs leave of a segment's failure probability. A repair takes in a whole group, and never fails.

Each defect or group has a hazard, −ln(1 − p). The hazards of a series system add up.
"""

import numpy as np
import pandas as pd

from ..core.tables.planning import SEGMENT_PLANS
from .curves import Curves


def pf_after_each_repair(ranked: pd.DataFrame, curves: Curves) -> pd.Series:
    """Each segment's pf in year 0, once a row and all above it are repaired."""
    hazard = _hazards(ranked, curves, 0).reindex(ranked.index, fill_value=0.0)
    left = _from_here_on(hazard, ranked["segment"]).groupby(ranked["segment"]).shift(-1, fill_value=0.0)
    return -np.expm1(-left)


def plan_segments(ranked: pd.DataFrame, curves: Curves, segments: pd.DataFrame, next_year: int) -> pd.DataFrame:
    """The columns of `segment_plans` that are about a segment's whole probability. `ranked` has `is_planned`."""
    plans = pd.DataFrame(0.0, range(len(segments)), SEGMENT_PLANS.names[2:7])
    if len(ranked):
        now, later = _hazards(ranked, curves, 0), _hazards(ranked, curves, next_year)
        repairs = ranked[["segment", "burst_target", "is_planned"]].loc[now.index].reset_index(drop=True)
        now, later = now.reset_index(drop=True), later.reset_index(drop=True)
        segment, allowed = repairs["segment"], -np.log1p(-repairs["burst_target"])

        def needed(hazard: pd.Series) -> pd.Series:
            """The rows are in the order of repair."""
            own = segment[hazard.index]
            return (_from_here_on(hazard, own) > allowed[hazard.index]).groupby(own).sum()

        found = {
            "fewest_repairs": needed(now.sort_values(ascending=False)),
            "repairs_in_order": needed(now),
            "fewest_repairs_next": needed(later.sort_values(ascending=False)),
            "pf_next": -np.expm1(-later.groupby(segment).sum()),
            "pf_next_after_digs": -np.expm1(-later.mask(repairs["is_planned"], 0.0).groupby(segment).sum()),
        }
        plans = pd.DataFrame(found).reindex(range(len(segments)), fill_value=0)
    return plans


def _hazards(ranked: pd.DataFrame, curves: Curves, year: int) -> pd.Series:
    """Of each repair in order of rank, by the label of its first row in its segment.

    As in `segment_pf`, a group's likeliest member enters whole, and the others by their leaks.
    """
    leak, burst = (mode[:, year].astype(float)[ranked["curve"]] for mode in (curves.leak, curves.burst))
    pf, first = np.minimum(leak + burst, 1), np.arange(len(ranked))
    members = ranked[["group_first", "segment"]].assign(row=first, pf=pf).reset_index(drop=True)
    members = members[members["group_first"] >= 0]
    by_unit = members.groupby(members["group_first"] * (members["segment"].max() + 1) + members["segment"], sort=False)
    likeliest = by_unit["pf"].idxmax().to_numpy(dtype=np.intp)
    first[members.index], entering = by_unit["row"].transform("min"), np.where(ranked["group_first"] < 0, pf, leak)
    entering[likeliest] = pf[likeliest]
    with np.errstate(divide="ignore"):
        hazard = np.minimum(-np.log1p(-entering), 1e3)
    is_first = first == np.arange(len(ranked))
    return pd.Series(np.bincount(first, hazard, len(ranked))[is_first], ranked.index[is_first])


def _from_here_on(hazard: pd.Series, segment: pd.Series) -> pd.Series:
    # Summed from the end, since taking large terms off a total would leave only rounding error.
    return hazard[::-1].groupby(segment).cumsum()[::-1]
