"""Linear growth in length, from the boxes that two runs drew alike."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats

from ..core.arrays import Floats, Mask
from ..core.findings import Findings
from .readings import SHORTEST_SPAN_YR, SURE_CONFIDENCE, Readings

# Gomes and Beck's rate is lognormal, with a mean of 1.698 mm/yr and this COV. One defect in a hundred is faster than
# _FASTEST_MM_YR, so a whole line is not.
_COV, _FASTEST_MM_YR = 0.5, 4.6
_FEWEST_BOXES, _LEAST_SAME_SHARE, _TRIMMED_SHARE = 10, 0.7, 0.05
_MOST_SCATTER, _CLEAR_SDS = 2.0, 3.0


@dataclass(frozen=True)
class _Interval:
    """Between two runs. `own_mm_yr` and its `own_sd_mm_yr` are NaN for a defect that has no box of its own in both."""

    name: str
    rate_mm_yr: float
    sd_mm_yr: float
    own_mm_yr: Floats
    own_sd_mm_yr: Floats
    objection: str | None


def length_rates_mm_yr(readings: Readings, findings: Findings) -> tuple[float, Floats]:
    """The line's mean rate, and each defect's. They are 0 where the runs show none."""
    intervals = [one for runs in pairwise(range(len(readings.dates))) if (one := _interval(readings, *runs))]
    alike = [one for one in intervals if not one.objection]
    slowest = min(alike, key=lambda one: one.rate_mm_yr, default=None)
    steady = []
    for one in intervals:
        objection = one.objection
        if slowest and not objection and _is_faster(one, slowest):
            objection = (
                f"they lengthen by {one.rate_mm_yr:.1f} mm/yr, and by {slowest.rate_mm_yr:.1f} between other runs"
            )
        if objection:
            findings.assume(
                f"The runs of {one.name} draw boxes differently: {objection}. That was not taken for growth."
            )
        else:
            steady.append(one)
    if not steady:
        return 0.0, np.zeros(len(readings))
    line_mm_yr = max(np.average([one.rate_mm_yr for one in steady], weights=[one.sd_mm_yr**-2 for one in steady]), 0.0)
    # Each defect's own rates update a normal prior about the line's, in units of that prior's variance.
    weights = np.nan_to_num([(_COV * line_mm_yr / one.own_sd_mm_yr) ** 2 for one in steady])
    # A box that changed by far more than its errors was redrawn.
    bound_mm_yr = _CLEAR_SDS * max(np.hypot(np.nanmedian(one.own_sd_mm_yr), _COV * line_mm_yr) for one in steady)
    least_mm_yr, most_mm_yr = line_mm_yr - bound_mm_yr, line_mm_yr + bound_mm_yr
    own_mm_yr = np.nan_to_num(np.clip([one.own_mm_yr for one in steady], least_mm_yr, most_mm_yr))
    return float(line_mm_yr), np.maximum(
        (line_mm_yr + (weights * own_mm_yr).sum(axis=0)) / (1 + weights.sum(axis=0)), 0
    )


def _is_faster(one: _Interval, other: _Interval) -> bool:
    """By more than chance, and than a rate may change with time."""
    doubt_mm_yr = _CLEAR_SDS * np.hypot(one.sd_mm_yr, other.sd_mm_yr)
    return bool(one.rate_mm_yr > (1 + _COV) * max(other.rate_mm_yr, 0) + doubt_mm_yr)


def _interval(readings: Readings, earlier: int, later: int) -> _Interval | None:
    span_yr = readings.before_yr[earlier] - readings.before_yr[later]
    added_mm = readings.length_mm[:, later] - readings.length_mm[:, earlier]
    is_linked = ~np.isnan(added_mm) & (readings.confidence[:, earlier] >= SURE_CONFIDENCE)
    is_same: Mask = is_linked & readings.is_same_box[:, earlier]
    if span_yr < SHORTEST_SPAN_YR or is_same.sum() < _FEWEST_BOXES:
        return None
    own_mm_yr = np.where(is_same, added_mm / span_yr, np.nan)
    own_sd_mm_yr = np.maximum(np.hypot(*readings.length_sd_mm[:, [earlier, later]].T), 1.0) / span_yr
    own_sd_mm_yr = np.where(is_same, own_sd_mm_yr, np.nan)
    rate_mm_yr = stats.trim_mean(own_mm_yr[is_same], _TRIMMED_SHARE)
    scatter_mm_yr = stats.median_abs_deviation(own_mm_yr[is_same], scale="normal")
    stated_mm_yr = np.median(own_sd_mm_yr[is_same])
    sd_mm_yr = max(scatter_mm_yr, stated_mm_yr / 2) / np.sqrt(is_same.sum())
    # A box that was merged after these two runs says nothing against them.
    same_share = is_same.sum() / (is_linked & readings.is_same_box[:, later]).sum()
    objections = {
        f"{1 - same_share:.0%} of them are merged or split": same_share < _LEAST_SAME_SHARE,
        f"they are {-rate_mm_yr * span_yr:.0f} mm shorter": rate_mm_yr < -_CLEAR_SDS * sd_mm_yr,
        f"they are {rate_mm_yr * span_yr:.0f} mm longer, which is too fast for corrosion": rate_mm_yr > _FASTEST_MM_YR,
        "their lengths scatter far beyond the stated tolerance": (
            scatter_mm_yr > _MOST_SCATTER * np.hypot(stated_mm_yr, _COV * rate_mm_yr)
        ),
    }
    objection = next((words for words, holds in objections.items() if holds), None)
    name = f"{readings.dates[earlier].date()} and {readings.dates[later].date()}"
    return _Interval(name, rate_mm_yr, sd_mm_yr, own_mm_yr, own_sd_mm_yr, objection)
