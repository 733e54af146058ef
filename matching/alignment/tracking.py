"""Follows the offset between two odometers along the line, by where one run's landmarks fall on the other's."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...core.arrays import Floats, Indices
from ...core.line.boxes import starts_within

_BLOCK_BINS = 60
# In log likelihood: what a lone landmark on another gains, the most that a jump of the odometer costs, and the most by
# which chance may sway a busy block, as a standard deviation.
_HIT_GAIN, _JUMP_COST, _CHANCE_SD = 3.0, 10.0, 2.0
_DRIFT_SHARE = 0.002
# What a hit counts for in the bin before its own, in that, and in the next.
_HIT_SPREAD = np.array([0.45, 0.8, 0.45])
_LEVEL_BINS = 15
# A normal standard deviation over the mean absolute value.
_SD_PER_MEAN_DEVIATION = 1.25
_LEAST_DRIFT_BINS = 0.5


@dataclass(frozen=True)
class Channel:
    """Landmarks of one kind in each run, and what one counts for."""

    earlier_m: Floats
    later_m: Floats
    weight: float


@dataclass(frozen=True)
class Track:
    """The later odometer less the earlier, at places on the earlier."""

    at_m: Floats
    offset_m: Floats

    def moved(self, earlier_m: Floats) -> Floats:
        return earlier_m + np.interp(earlier_m, self.at_m, self.offset_m)


def follow(channels: list[Channel], rough: Track, bin_m: float, search_bins: int) -> Track:
    """The best track within `search_bins` of a rough one, by Viterbi's method over blocks of the earlier run."""
    every_m = np.concatenate([channel.earlier_m for channel in channels])
    blocks, block_of = np.unique(np.floor(every_m / bin_m).astype(np.intp) // _BLOCK_BINS, return_inverse=True)
    at_m = np.bincount(block_of, every_m) / np.bincount(block_of)
    lowest = np.rint((rough.moved(at_m) - at_m) / bin_m).astype(np.intp) - search_bins
    states = 2 * search_bins + 1
    gains = np.zeros((len(blocks), states), dtype=np.float32)
    for channel in channels:
        (ours, our_weight), (theirs, their_weight) = _binned(channel.earlier_m, bin_m), _binned(channel.later_m, bin_m)
        block = np.searchsorted(blocks, ours // _BLOCK_BINS)
        i, j = starts_within((ours + lowest[block]).astype(float), states - 1, theirs.astype(float))
        hits = (channel.weight * our_weight[i] * their_weight[j]).astype(np.float32)
        np.add.at(gains, (block[i], theirs[j] - ours[i] - lowest[block[i]]), hits)
    gains = ndimage.correlate1d(gains, _HIT_GAIN * _HIT_SPREAD)
    gains -= ndimage.uniform_filter1d(gains, _LEVEL_BINS)
    gains /= np.maximum(_SD_PER_MEAN_DEVIATION * np.abs(gains).mean(axis=1, keepdims=True) / _CHANCE_SD, 1)
    path = _best_path(gains, lowest, 1 / (_LEAST_DRIFT_BINS + _DRIFT_SHARE * np.diff(at_m) / bin_m))
    return Track(at_m, (lowest + path) * bin_m)


def _binned(places_m: Floats, bin_m: float) -> tuple[Indices, Floats]:
    """A bin weighs 1 for a lone landmark and little more for a colony, which would otherwise outshout the rest."""
    cells, counts = np.unique(np.floor(places_m / bin_m).astype(np.intp), return_counts=True)
    return cells, np.log2(1 + counts)


def _best_path(gains: Floats, lowest: Indices, costs: Floats) -> Indices:
    """Each block's state. State 0 is the offset `lowest`, and each bin of change to the next block has its cost."""
    states = np.arange(gains.shape[1])
    last, totals = len(states) - 1, gains
    steps = list(zip(np.diff(lowest).tolist(), costs.tolist(), strict=True))
    for block, (moved, cost) in enumerate(steps):
        total, slope = totals[block] - totals[block].max(), cost * states
        upward, downward = np.maximum.accumulate(total + slope), np.maximum.accumulate((total - slope)[::-1])[::-1]
        arriving = np.maximum(upward - slope, downward + slope)
        if moved:
            source = np.minimum(np.maximum(states + moved, 0), last)
            arriving = arriving[source] - cost * np.abs(states + moved - source)
        totals[block + 1] += np.maximum(arriving, -_JUMP_COST)
    path = [int(totals[-1].argmax())]
    for total, (moved, cost) in zip(totals[-2::-1], steps[::-1], strict=True):
        path.append(int((total - np.minimum(cost * np.abs(states - path[-1] - moved), _JUMP_COST)).argmax()))
    return np.array(path[::-1])
