"""Pairs the girth welds of two runs by the sequence of their joint lengths. Joint numbers are not used."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import ndimage, spatial

from ..core.arrays import Floats, Indices

_PATTERN_JOINTS = 8
_WELD_TOLERANCE_M = 0.3
_ODOMETER_TOLERANCE = 0.01
# Short reaches go first, so that a long one only bridges what they could not.
_REACHES_M = (20.0, 60.0, 300.0)
_LEAST_SHARE_BY_PATTERN = 0.5
_LEAST_SHARE_BY_COUNTING = 0.9


@dataclass(frozen=True)
class WeldPairs:
    """Paired welds in order of distance: their positions in each run's list, and their distances."""

    earlier: Indices
    later: Indices
    earlier_m: Floats
    later_m: Floats

    def __len__(self) -> int:
        return len(self.earlier)

    def to_later_m(self, earlier_m: ArrayLike) -> Floats:
        """Distances on the earlier run's odometer, as the later run would give them."""
        earlier_m = np.asarray(earlier_m, dtype=float)
        return earlier_m + np.interp(earlier_m, self.earlier_m, self.later_m - self.earlier_m)

    @property
    def residuals_m(self) -> Floats:
        """How far the runs disagree on the length of each stretch between two pairs."""
        return np.abs(np.diff(self.later_m) - np.diff(self.earlier_m))

    @property
    def confidence(self) -> Floats:
        """For each pair, how well the better of the two stretches beside it agrees in length, from 0 to 1."""
        residuals_m = np.pad(self.residuals_m, 1, constant_values=np.inf)
        return np.exp(-0.5 * (np.minimum(residuals_m[:-1], residuals_m[1:]) / _WELD_TOLERANCE_M) ** 2)

    @property
    def is_proven(self) -> bool:
        """Whether paired joints agree clearly better than they would if one run were moved by a joint."""
        is_one_joint = (np.diff(self.earlier) == 1) & (np.diff(self.later) == 1)
        earlier_m, later_m = np.diff(self.earlier_m)[is_one_joint], np.diff(self.later_m)[is_one_joint]
        if len(earlier_m) < 3:
            return False
        earlier_m = earlier_m * later_m.sum() / earlier_m.sum()
        paired, moved = (np.minimum(np.abs(np.roll(later_m, by) - earlier_m), 1.0).mean() for by in (0, 1))
        return bool(paired + 1e-3 < 0.7 * moved)


def pair_welds(earlier_m: ArrayLike, later_m: ArrayLike) -> WeldPairs | None:
    """Pair two rising lists of weld distances. None if they do not describe the same pipe in the same direction.

    Stretches whose joint lengths are unmistakable are paired first, and the pairs are extended from there. Where
    there is no such stretch, the welds are counted off from the start, and nearly all must then agree.
    """
    earlier_m, later_m = np.asarray(earlier_m, dtype=float), np.asarray(later_m, dtype=float)
    fewer, more = sorted((len(earlier_m), len(later_m)))
    if fewer < 2:
        return None
    pairs = _extend(earlier_m, later_m, *_pattern_anchors(earlier_m, later_m))
    if pairs.is_proven and len(pairs) >= _LEAST_SHARE_BY_PATTERN * fewer:
        return pairs
    starts = [start for start in ((0, 0), (0, 1), (1, 0), (0, 2), (2, 0)) if max(start) < fewer]
    starts.sort(key=lambda start: abs(earlier_m[start[0]] - later_m[start[1]]))
    pairs = max((_extend(earlier_m, later_m, [start]) for start in starts), key=len)
    needed = _LEAST_SHARE_BY_COUNTING * (fewer if pairs.is_proven else more)
    return pairs if len(pairs) >= max(2, int(needed)) else None


def _pattern_anchors(earlier_m: Floats, later_m: Floats) -> tuple[list[tuple[int, int]], float]:
    """Welds amid a stretch of joints that has one clear twin in the other run, and the later odometer's scale."""
    (earlier_starts, earlier_patterns), (later_starts, later_patterns) = _patterns(earlier_m), _patterns(later_m)
    if len(earlier_starts) < 2 or len(later_starts) < 1:
        return [], 1.0
    misfit_m, nearest = spatial.KDTree(earlier_patterns).query(later_patterns, k=2, eps=0.5)
    is_clear = (misfit_m[:, 0] < 0.4 * misfit_m[:, 1]) & (misfit_m[:, 0] < 2 * _WELD_TOLERANCE_M)
    if not is_clear.any():
        return [], 1.0
    earlier, later = earlier_starts[nearest[is_clear, 0]], later_starts[is_clear]
    # Overlapping stretches can all owe their twin to one odd joint, so they get one vote between them.
    apart = np.unique(later // (2 * _PATTERN_JOINTS), return_index=True)[1]
    earlier, later = earlier[apart], later[apart]
    in_order = _longest_rising(earlier)
    earlier, later = earlier[in_order], later[in_order]
    spans_m = [m[first + _PATTERN_JOINTS] - m[first] for m, first in ((earlier_m, earlier), (later_m, later))]
    scale = float(np.median(spans_m[1] / spans_m[0]))
    # A lone anchor that is a joint off from those around it is a chance twin.
    offset_m = later_m[later] - scale * earlier_m[earlier]
    agrees = np.abs(offset_m - ndimage.median_filter(offset_m, size=5, mode="mirror")) < 3.0
    middles = np.column_stack([earlier, later])[agrees] + _PATTERN_JOINTS // 2
    return [(i, j) for i, j in middles.tolist()], scale


def _patterns(welds_m: Floats) -> tuple[Indices, Floats]:
    """The first weld of each stretch, and its joint lengths."""
    if len(welds_m) <= _PATTERN_JOINTS:
        return np.empty(0, dtype=np.intp), np.empty((0, _PATTERN_JOINTS))
    lengths_m = sliding_window_view(np.diff(welds_m), _PATTERN_JOINTS)
    # An overlong joint is a missed weld, and would be the twin of any weld that the other run missed.
    starts = np.flatnonzero(lengths_m.max(axis=1) < 1.25 * np.quantile(lengths_m, 0.75))
    # The mean counts for little, because it carries the odometer's error of scale.
    return starts, (lengths_m - 0.9 * lengths_m.mean(axis=1, keepdims=True))[starts]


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


def _extend(earlier_m: Floats, later_m: Floats, pairs: list[tuple[int, int]], scale: float = 1.0) -> WeldPairs:
    earlier, later = (scale * earlier_m).tolist(), later_m.tolist()
    for reach_m in _REACHES_M:
        for _direction in ("downstream", "upstream"):
            pairs = _walk(earlier, later, pairs, reach_m)
            earlier, later = [-m for m in reversed(earlier)], [-m for m in reversed(later)]
            pairs = [(len(earlier) - 1 - i, len(later) - 1 - j) for i, j in reversed(pairs)]
    in_earlier, in_later = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return WeldPairs(in_earlier, in_later, earlier_m[in_earlier], later_m[in_later])


def _walk(earlier: list[float], later: list[float], pairs: list[tuple[int, int]], reach_m: float) -> list:
    """From each pair to the next, add the welds that lie equally far on. Each step rests on the last, so drift
    never builds up, and a weld that only one run lists is stepped over."""
    walked = []
    for (i, j), (end_i, end_j) in zip(pairs, [*pairs[1:], (len(earlier), len(later))], strict=False):
        walked.append((i, j))
        i, j = i + 1, j + 1
        while i < end_i and j < end_j:
            span_m, later_span_m = earlier[i] - earlier[walked[-1][0]], later[j] - later[walked[-1][1]]
            if span_m > reach_m:
                break
            if abs(span_m - later_span_m) <= _WELD_TOLERANCE_M + _ODOMETER_TOLERANCE * span_m:
                walked.append((i, j))
                i, j = i + 1, j + 1
            elif span_m < later_span_m:
                i += 1
            else:
                j += 1
    return walked
