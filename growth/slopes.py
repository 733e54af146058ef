"""What a defect's own readings say of its rate, with no pooling."""

import numpy as np

from ..core.arrays import Floats, Mask
from .readings import SHORTEST_SPAN_YR, Readings

_CONTRADICTION_SDS = 3.0


def fit_slopes(readings: Readings, is_used: Mask) -> tuple[Floats, Floats]:
    """Each defect's weighted least-squares slope through the readings used, and its standard error, in mm/yr.

    Both are NaN where those readings span too short a time.
    """
    weight, time_yr = _weights(readings, is_used), -readings.before_yr
    from_mean_yr = time_yr - np.average(np.broadcast_to(time_yr, weight.shape), 1, weight, keepdims=True)
    span_yr = (is_used * readings.before_yr).max(axis=1)
    spread = np.where(span_yr >= SHORTEST_SPAN_YR, (weight * from_mean_yr**2).sum(axis=1), np.nan)
    slope_pct_yr = np.nansum(weight * from_mean_yr * readings.depth_pct, axis=1) / spread
    return readings.as_mm(slope_pct_yr), readings.as_mm(spread**-0.5)


def is_contradictory(readings: Readings) -> Mask:
    """Whether a defect loses far more depth than its sizing errors explain."""
    slope, sd = fit_slopes(readings, readings.is_seen)
    return slope < -_CONTRADICTION_SDS * sd


def last_two(is_usable: Mask) -> Mask:
    """The latest run, and the most recent of the usable earlier ones."""
    is_used = is_usable & (np.cumsum(is_usable[:, ::-1], axis=1)[:, ::-1] == 1)
    is_used[:, -1] = True
    return is_used


def _weights(readings: Readings, is_used: Mask) -> Floats:
    return np.where(is_used, readings.sd_pct**-2, 0.0)
