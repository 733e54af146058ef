"""What the runs can show of their tools' biases, and what they cannot."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from ...core.arrays import Floats
from ..readings import SHORTEST_SPAN_YR, Readings

# A tool's likely bias, as a share of its stated error. It is common to a run, so no number of defects averages it out.
BIAS_SHARE = 0.2
_CLEAR_SDS = 2.5
_FEWEST_PAIRS, _ENOUGH_PAIRS = 3, 30


@dataclass(frozen=True)
class Change:
    """The mean gain of the `pairs` deepest defects from one run to the next, which are columns of the readings."""

    earlier: int
    later: int
    pairs: int
    mean_pct: float
    sd_pct: float

    @property
    def is_drop(self) -> bool:
        """Metal does not grow back, so one of the two tools is then biased."""
        return bool(self.mean_pct < -_CLEAR_SDS * self.sd_pct - 1e-6)


def find_changes(readings: Readings) -> list[Change]:
    changes, is_seen = [], readings.is_seen
    for earlier, later in pairwise(range(len(readings.dates))):
        pairs_pct = readings.depth_pct[is_seen[:, earlier] & is_seen[:, later]][:, [earlier, later]]
        if len(pairs_pct) < _FEWEST_PAIRS:
            continue
        # Near its threshold a run lists only the pits that it read too deep, so the deeper half decides.
        level = pairs_pct.sum(axis=1)
        is_deep = level >= min(np.median(level), np.sort(level)[-min(len(level), _ENOUGH_PAIRS)])
        gains_pct = pairs_pct[is_deep] @ [-1, 1]
        pairs = len(gains_pct)
        changes.append(Change(earlier, later, pairs, gains_pct.mean(), gains_pct.std(ddof=1) / np.sqrt(pairs)))
    return changes


def find_drops(readings: Readings) -> list[Change]:
    """Each run that clearly reads shallower than the one before."""
    return [change for change in find_changes(readings) if change.is_drop]


def shortfall_pct(readings: Readings, rate_mm_yr: float) -> float:
    """By how much the latest run reads the deeper defects shallower than another would now, at that rate of growth."""
    before_yr, rate_pct_yr = readings.before_yr, 100 * max(rate_mm_yr, 0) / np.median(readings.wall_mm)
    changes = reversed(find_changes(readings))
    lacking_pct = [rate_pct_yr * (before_yr[one.earlier] - before_yr[one.later]) - one.mean_pct for one in changes]
    return float(np.cumsum(lacking_pct).max(initial=0))


def least_mean_rate_mm_yr(readings: Readings, prior_mm_yr: float) -> float:
    """A drop hides how fast the line grew. It is then taken to grow as between its other runs, up to the prior rate."""
    others, before_yr = [change for change in find_changes(readings) if not change.is_drop], readings.before_yr
    span_yr = sum(before_yr[change.earlier] - before_yr[change.later] for change in others)
    if span_yr < SHORTEST_SPAN_YR:
        return prior_mm_yr
    return float(min(np.median(readings.as_mm(sum(change.mean_pct for change in others) / span_yr)), prior_mm_yr))


@dataclass(frozen=True)
class Biases:
    """The runs' biases, as sums of patterns that have a row for each run. A run with a stated bias has none besides.

    A bias that all runs share cannot be seen, and one that changes steadily with time cannot be told from growth. So
    neither has a pattern, unless stated biases pin it down. Only if a run reads shallower than the one before is there
    a trend, which is the first pattern.

    Unless a bias is stated, depths are as the latest run reads them.
    """

    patterns: Floats
    has_trend: bool

    @classmethod
    def of(cls, readings: Readings) -> Self:
        time_yr, is_free = -readings.before_yr, np.isnan(readings.stated_bias_pct)
        stated_yr, free = time_yr[~is_free], is_free.sum()
        trend = time_yr[is_free] - (stated_yr if len(stated_yr) else time_yr).mean()
        unseen = [np.ones(free), trend][len(stated_yr) :]
        has_trend = bool(unseen and find_drops(readings))
        basis = np.linalg.qr(np.column_stack([*unseen, np.eye(free)]))[0][:, len(unseen) - has_trend :]
        patterns = np.zeros((len(time_yr), basis.shape[1]))
        patterns[is_free] = basis
        if is_free.all():
            patterns -= patterns[-1]
        return cls(patterns, has_trend)


def shared_rate_sd_pct_yr(readings: Readings, found_bias_pct: Floats) -> float:
    """The standard deviation of an error that all the line's rates share.

    Each run's mean reading has a sampling error, and an unstated bias feigns or hides growth. Where the biases that
    were found are large, the part that cannot be seen is taken to be as large.
    """
    is_free = np.isnan(readings.stated_bias_pct)
    bias_pct = is_free * np.maximum(BIAS_SHARE * readings.usual_sd_pct, found_bias_pct.std()) * ((~is_free).sum() < 2)
    sampling_pct = readings.usual_sd_pct / np.sqrt((~np.isnan(readings.depth_pct)).sum(axis=0))
    time_yr = readings.before_yr - readings.before_yr.mean()
    return float(np.linalg.norm(time_yr * np.hypot(bias_pct, sampling_pct)) / (time_yr @ time_yr))
