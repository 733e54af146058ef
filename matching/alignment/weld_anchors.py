"""Finds stretches whose joint lengths have one clear twin in another run, wherever in it that is."""

from bisect import bisect_left

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, spatial

from ...core.arrays import Floats, Indices
from .weld_chain import SCALE_RANGE, WHOLE_JOINT_QUANTILE

_PATTERN_JOINTS = 8
_LARGEST_MISFIT_M = 0.6
# The search slows on a long line, so only some of its stretches are tried there. Every joint is still in two of them.
_MANY_STRETCHES, _WIDEST_STRIDE = 20_000, 4
# A twin is clear if its misfit is under this share of the runner-up's. The search may miss by the slack.
_CLEAR_MISFIT_SHARE, _SEARCH_SLACK = 0.4, 1.0
# An anchor's offset must be this near the median of so many around it.
_NEIGHBOURING_ANCHORS, _LARGEST_DEPARTURE_M = 5, 3.0
_OVERLONG = 1.25
_MEAN_TAKEN_OFF = 0.9


def find_anchors(earlier_m: Floats, later_m: Floats) -> tuple[Indices, Indices, float]:
    """The welds amid such stretches in each run, in order, and the later odometer's scale."""
    none = np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp), 1.0
    (earlier_starts, earlier_patterns), (later_starts, later_patterns) = _patterns(earlier_m), _patterns(later_m)
    if len(earlier_starts) < 2 or len(later_starts) < 1:
        return none
    every = min(len(later_starts) // _MANY_STRETCHES + 1, _WIDEST_STRIDE)
    later_starts, later_patterns = later_starts[::every], later_patterns[::every]
    misfit_m, nearest = spatial.KDTree(earlier_patterns).query(later_patterns, k=2, eps=_SEARCH_SLACK)
    is_clear = (misfit_m[:, 0] < _CLEAR_MISFIT_SHARE * misfit_m[:, 1]) & (misfit_m[:, 0] < _LARGEST_MISFIT_M)
    if not is_clear.any():
        return none
    earlier, later = earlier_starts[nearest[is_clear, 0]], later_starts[is_clear]
    # Overlapping stretches can all owe their twin to one odd joint, so the clearest speaks for them all.
    clearest = np.argsort(misfit_m[is_clear, 0] / misfit_m[is_clear, 1], kind="stable")
    apart = clearest[np.unique(later[clearest] // (2 * _PATTERN_JOINTS), return_index=True)[1]]
    in_order = apart[_longest_rising(earlier[apart])]
    earlier, later = earlier[in_order], later[in_order]
    spans_m = [m[first + _PATTERN_JOINTS] - m[first] for m, first in ((earlier_m, earlier), (later_m, later))]
    scale = float(np.clip(np.median(spans_m[1] / spans_m[0]), *SCALE_RANGE))
    # A lone anchor that is a joint off from those around it is a chance twin.
    offset_m = later_m[later] - scale * earlier_m[earlier]
    agrees = (
        np.abs(offset_m - ndimage.median_filter(offset_m, size=_NEIGHBOURING_ANCHORS, mode="mirror"))
        < _LARGEST_DEPARTURE_M
    )
    return earlier[agrees] + _PATTERN_JOINTS // 2, later[agrees] + _PATTERN_JOINTS // 2, scale


def _patterns(welds_m: Floats) -> tuple[Indices, Floats]:
    """The first weld of each stretch, and its joint lengths."""
    if len(welds_m) <= _PATTERN_JOINTS:
        return np.empty(0, dtype=np.intp), np.empty((0, _PATTERN_JOINTS))
    lengths_m = sliding_window_view(np.diff(welds_m), _PATTERN_JOINTS)
    # An overlong joint is a missed weld, and would be the twin of any weld that the other run missed.
    starts = np.flatnonzero(lengths_m.max(axis=1) < _OVERLONG * np.quantile(lengths_m, WHOLE_JOINT_QUANTILE))
    # The mean counts for little, because it carries the odometer's error of scale.
    return starts, (lengths_m - _MEAN_TAKEN_OFF * lengths_m.mean(axis=1, keepdims=True))[starts]


def _longest_rising(values: Indices) -> list[int]:
    """Positions of a longest strictly rising subsequence."""
    tail_values: list[int] = []
    lengths = []
    for value in values.tolist():
        length = bisect_left(tail_values, value)
        tail_values[length : length + 1] = [value]
        lengths.append(length)
    positions: list[int] = []
    for position in reversed(range(len(lengths))):
        if lengths[position] == len(tail_values) - len(positions) - 1:
            positions.append(position)
    return positions[::-1]
