"""The cheapest time for a line's next inspection, from its own defects.

An inspection begins a new cycle, so the cheapest time is the one with the least expected cost per year of the cycle:
the run itself, the digs that fall due before its results are in, and the failures of defects still in the pipe.
"""

from itertools import pairwise

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.settings import Costs
from ..core.tables.planning import INSPECTION_COSTS
from ..core.units import DAYS_PER_YEAR
from .curves import Curves
from .reinspection import SHORTEST_DAYS

_STEP_DAYS = DAYS_PER_YEAR / 12
# A run can spare no dig until its results are in. US rules allow this long for that.
_REPORT_DAYS = 180


def inspection_costs(
    ranked: pd.DataFrame,
    curves: Curves | None,
    digs: pd.DataFrame,
    inspected_on: pd.Timestamp,
    latest_days: float,
    costs: Costs,
    consequences: dict[str, Floats] | None = None,
) -> pd.DataFrame:
    """The `inspection_costs` table without its line: a row a month up to `latest_days`. Empty without `costs`.

    `consequences` has each segment's own costs.
    """
    if costs.inspection is None or costs.repair is None or costs.leak is None or costs.burst is None or latest_days < 1:
        return INSPECTION_COSTS.empty()
    days = np.unique(
        np.append(np.arange(SHORTEST_DAYS, latest_days - _STEP_DAYS / 2, _STEP_DAYS), latest_days).astype(int)
    )
    # What is due at once is dug whenever the next run comes.
    dig_days = (digs["due_date"] - inspected_on).dt.days.to_numpy(dtype=float)
    dig_days = dig_days[order := np.argsort(dig_days)]
    dig_count = np.searchsorted(dig_days[dig_days > 0], days + _REPORT_DAYS, side="right")
    leaks, bursts = _expected_failures(ranked, curves, days) if curves else np.zeros((2, len(days)))
    cost = costs.inspection + costs.repair * dig_count + costs.leak * leaks + costs.burst * bursts
    if consequences and len(digs):
        extra = (digs["dig_cost"].to_numpy()[order] - costs.repair)[dig_days > 0]
        cost += np.append(0, np.cumsum(extra))[dig_count]
    if consequences and curves:
        extras = np.stack([consequences["leak_cost"] - costs.leak, consequences["burst_cost"] - costs.burst])
        if extras.any():
            cost += _expected_failures(ranked, curves, days, extras[:, ranked["segment"].to_numpy(np.intp)]).sum(axis=0)
    per_year = cost * DAYS_PER_YEAR / days
    table = {
        "date": inspected_on + pd.to_timedelta(days, unit="D"),
        "interval_years": days / DAYS_PER_YEAR,
        "digs": dig_count,
        "leaks": leaks,
        "bursts": bursts,
        "cost": cost,
        "cost_per_year": per_year,
        "is_cheapest": np.arange(len(days)) == per_year.argmin(),
    }
    return INSPECTION_COSTS.conform(pd.DataFrame(table), line_id=None)


def _expected_failures(ranked: pd.DataFrame, curves: Curves, days: np.ndarray, weights: Floats | None = None) -> Floats:
    """Leaks and bursts from year 0 to each day. A defect counts until it is due, and a group's burst counts once.

    `weights` has what each defect's leak and burst count for, if that is not 1.
    """
    due_days, curve = ranked["due_days"].to_numpy(dtype=float), ranked["curve"].to_numpy()
    found = np.zeros((2, len(days)))
    leak_counts, burst_counts = (1, 1) if weights is None else weights
    burst_counts = burst_counts * ranked["repaired_with"].isna().to_numpy()
    for total, pf, counts in zip(found, (curves.leak, curves.burst), (leak_counts, burst_counts), strict=True):
        for year, (first, last) in enumerate(pairwise(curves.days[: curves.year_from(days[-1]) + 1])):
            rise = np.maximum(pf[curve, year + 1].astype(float) - pf[curve, year], 0) * counts
            # By the day of this year on which each defect leaves the pipe: the rise that is still going on, each day.
            leaving = np.bincount(np.clip(due_days - first, 0, last - first).astype(int), rise, int(last - first) + 1)
            daily = np.cumsum(leaving[::-1])[::-1][1:] / (last - first)
            total += np.append(0, np.cumsum(daily))[np.clip(days - first, 0, last - first).astype(int)]
    return found
