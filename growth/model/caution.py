"""Keeps pooling from talking a fast defect down to slow, or a deep one down to safe.

These rules use only a defect's own readings and their errors, so they hold whatever was learnt of the others.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Mask
from ..distribution import DepthAndRate
from ..readings import Readings
from ..slopes import fit_slopes, last_two, mean_depth_pct

SURE_CONFIDENCE = 0.8
# How far pooling may pull a defect below its own readings, in standard errors.
_MOST_PULL_SDS = 2.0
# Over these readings, the pull on a depth fades to nothing.
_NEAR_LEAK_PCT = (60.0, 80.0)
_CONTRADICTION_SDS = 3.0
# Errors that repeat from run to run cannot be seen, so part of the stated error is always kept: half of it for a
# shallow reading, rising to all of it for a deep one.
_READINGS_PCT, _KEPT_SHARES = (20.0, 40.0), (0.5, 1.0)


def least_rate_mm_yr(readings: Readings) -> Floats:
    """What a defect's own sure readings leave no doubt of, over all runs or since the last; NaN if it has none.

    With no earlier sighting, the last run that did not list it counts as a reading at its threshold.
    """
    is_sure = readings.is_seen & (readings.confidence >= SURE_CONFIDENCE)
    is_unseen = ~readings.is_seen[:, :-1].any(axis=1, keepdims=True)
    since_last = last_two(readings.is_telling & (is_sure | (readings.is_absent & is_unseen)))
    fits = (fit_slopes(readings, is_used) for is_used in (is_sure, since_last))
    return np.fmax(*(slope - _MOST_PULL_SDS * sd for slope, sd in fits))


def is_contradictory(readings: Readings) -> Mask:
    """Whether a defect loses far more depth than its sizing errors explain."""
    slope, sd = fit_slopes(readings, readings.is_seen)
    return slope < -_CONTRADICTION_SDS * sd


def near_its_reading(estimate: DepthAndRate, readings: Readings) -> DepthAndRate:
    pull_sds = np.interp(readings.latest_pct, _NEAR_LEAK_PCT, (_MOST_PULL_SDS, 0.0))
    least_pct = readings.latest_pct - pull_sds * readings.sd_pct[:, -1]
    return replace(estimate, depth_pct=np.maximum(estimate.depth_pct, least_pct))


def cautious_start(readings: Readings, depth_pct: Floats, depth_sd_pct: Floats) -> tuple[Floats, Floats]:
    """The depth and error that probabilities start from, given an estimate. Metal does not grow back."""
    start_pct = np.max([depth_pct, readings.latest_pct, mean_depth_pct(readings, readings.is_seen)], axis=0)
    kept_sd_pct = readings.sd_pct[:, -1] * np.interp(start_pct, _READINGS_PCT, _KEPT_SHARES)
    return start_pct, np.maximum(depth_sd_pct, kept_sd_pct)
