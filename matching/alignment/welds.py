"""Pairs the girth welds of two runs by the sequence of their joint lengths. Joint numbers are not used."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, signal, special

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.threads import cached_property
from .weld_anchors import find_anchors
from .weld_chain import BREAK_COST, SCALE_RANGE, best_chain, length_likelihood, step_log_odds

_FIRST_SD_M, _SD_RANGE_M = 0.08, (0.015, 0.15)
_REACH_WELDS, _WIDEST_REACH_WELDS = 4, 400
# Between anchors whose offsets differ by more, the line was rerouted, and no guide can say where.
_REROUTE_M = 25.0
_SCALE_JOINTS = 41
_PROOF_LOG_ODDS = 5.0
_LEAST_SHARE_BY_COUNTING, _LEAST_AGREEING_BY_COUNTING = 0.9, 0.98
_GUIDED_WITHIN_M = 2.0
_GRID_M, _LONGEST_JOINT_M = 0.005, 30.0
# A stretch whose own scale departs more from the usual one is odd. Runs that are only counted off may differ as much.
_ODD_SCALE, _SCALE_RANGE_BY_COUNTING = 0.03, (0.97, 1.03)
# The median absolute value of Student's t with 4 degrees of freedom, in units of its scale.
_MEDIAN_MISFIT = 0.74
# In log odds: the least at which lengths agree, the cost of an agreeing stretch that is no joint, and a chain's end.
_AGREEING_LOG_ODDS, _LONG_STRETCH_COST, _END_LOG_ODDS = -1, 1.0, -2.0
_FEWEST_FOR_SCALE, _FEWEST_FOR_SD, _FEWEST_TO_PROVE, _FEWEST_TO_REFINE, _FEWEST_TO_SCALE_A_COUNT = 4, 6, 4, 10, 21
# A pairing that skips no more welds than this at the start can lie in only one place.
_MOST_SKIPPED_AT_START = 2
_GUIDED_REACH_WELDS = 2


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

    @cached_property
    def scales(self) -> Floats:
        """For each stretch, what the later odometer counts around there for each metre of the earlier."""
        ratios = np.diff(self.later_m) / np.diff(self.earlier_m)
        usual = np.clip(np.median(ratios), *SCALE_RANGE) if len(ratios) >= _FEWEST_FOR_SCALE else 1.0
        ratios = np.where(np.abs(ratios / usual - 1) < _ODD_SCALE, ratios, usual)
        # Odd stretches are left out above, and a short line leans on its usual scale.
        return usual + ndimage.uniform_filter1d(ratios - usual, _SCALE_JOINTS, mode="constant")

    @property
    def misfits_m(self) -> Floats:
        """For each stretch, its later length less its earlier one, once the odometers have one scale."""
        return np.diff(self.later_m) - self.scales * np.diff(self.earlier_m)

    @property
    def skipped(self) -> Indices:
        """For each stretch, how many unpaired welds the two runs list in it."""
        return np.diff(self.earlier) + np.diff(self.later) - 2

    @cached_property
    def sd_m(self) -> float:
        """How closely the runs measure one joint."""
        misfits_m = self.misfits_m[self.skipped == 0]
        if len(misfits_m) < _FEWEST_FOR_SD:
            return _FIRST_SD_M
        return float(np.clip(np.median(np.abs(misfits_m)) / _MEDIAN_MISFIT, *_SD_RANGE_M))

    @property
    def agrees(self) -> Mask:
        """For each stretch, whether both runs give it the same length, as far as they can measure."""
        return (
            step_log_odds(self.misfits_m, np.diff(self.later_m), np.zeros_like(self.skipped), self.sd_m)
            > _AGREEING_LOG_ODDS
        )

    @property
    def confidence(self) -> Floats:
        """For each pair, the probability that its welds are one and not two, if its neighbours are right."""
        misfits_m, spans_m, skipped = self.misfits_m, np.diff(self.later_m), self.skipped
        log_odds = np.maximum(step_log_odds(misfits_m, spans_m, skipped, self.sd_m), -BREAK_COST)
        past = misfits_m[:-1] + misfits_m[1:], spans_m[:-1] + spans_m[1:], skipped[:-1] + skipped[1:] + 2
        without = np.maximum(step_log_odds(*past, self.sd_m), -BREAK_COST)
        return special.expit(
            np.append(log_odds, 0) + np.append(0, log_odds) - np.pad(without, 1, constant_values=_END_LOG_ODDS)
        )

    @cached_property
    def evidence(self) -> float:
        """The log odds that the joints agree as they do because they are the same, and not because pipe is alike."""
        is_joint = (self.skipped == 0) & (np.diff(self.later_m) < _LONGEST_JOINT_M)
        later_m, misfits_m = np.diff(self.later_m)[is_joint], self.misfits_m[is_joint]
        cells = round(_LONGEST_JOINT_M / _GRID_M)
        lengths = np.bincount(np.rint((later_m - misfits_m) / _GRID_M).astype(np.intp).clip(0, cells), None, cells + 1)
        kernel = length_likelihood(np.linspace(-_LONGEST_JOINT_M, _LONGEST_JOINT_M, 2 * cells + 1), 0.0, self.sd_m)
        by_chance = signal.fftconvolve(lengths, kernel, "same")[np.rint(later_m / _GRID_M).astype(np.intp)]
        odds = length_likelihood(misfits_m, 0.0, self.sd_m) * len(later_m) / np.maximum(by_chance, 1e-9)
        gains = np.log(np.maximum(odds, np.exp(-BREAK_COST)))
        agrees = self.agrees
        costs = np.where(agrees, _LONG_STRETCH_COST, BREAK_COST)[~is_joint]
        return float(np.where(agrees[is_joint], gains, np.minimum(gains, -BREAK_COST / 2)).sum() - costs.sum())

    @property
    def is_proven(self) -> bool:
        """Whether the evidence outweighs the number of places where one run could have been laid on the other."""
        if len(self) < _FEWEST_TO_PROVE:
            return False
        is_from_start = self.earlier[0] + self.later[0] <= _MOST_SKIPPED_AT_START
        places = 1 if is_from_start else (self.earlier[-1] + 1) * (self.later[-1] + 1)
        return bool(self.evidence > _PROOF_LOG_ODDS + np.log(places))


def pair_welds(earlier_m: ArrayLike, later_m: ArrayLike) -> WeldPairs | None:
    """Pair two rising lists of weld distances. None if they do not describe the same pipe in the same direction.

    Stretches whose joint lengths are unmistakable guide the search. Where there is no such stretch, the welds are
    counted off from the start, and nearly all must then agree.
    """
    earlier_m, later_m = np.asarray(earlier_m, dtype=float), np.asarray(later_m, dtype=float)
    if min(len(earlier_m), len(later_m)) < 2:
        return None
    return pair_by_pattern(earlier_m, later_m) or pair_by_counting(earlier_m, later_m)


def pair_by_pattern(earlier_m: Floats, later_m: Floats) -> WeldPairs | None:
    """The pairs, if the pattern of joint lengths proves them."""
    earlier, later, scale = find_anchors(earlier_m, later_m)
    if not len(earlier):
        return None
    pairs = _refined(earlier_m, later_m, WeldPairs(earlier, later, earlier_m[earlier], later_m[later]), scale)
    return pairs if pairs.is_proven else None


def pair_by_counting(earlier_m: Floats, later_m: Floats) -> WeldPairs | None:
    """The pairs if both runs begin within a few welds of each other, and nothing much speaks against them."""
    fewer, more = sorted((len(earlier_m), len(later_m)))
    first = np.zeros(1, dtype=np.intp)
    scale = 1.0
    if fewer >= _FEWEST_TO_SCALE_A_COUNT:
        scale = np.clip(np.median(np.diff(later_m)) / np.median(np.diff(earlier_m)), *_SCALE_RANGE_BY_COUNTING)
    pairs = _refined(earlier_m, later_m, WeldPairs(first, first, earlier_m[:1], later_m[:1]), scale)
    if pairs.is_proven or len(pairs) < 2:
        return pairs if pairs.is_proven else None
    if min(len(pairs), pairs.agrees.sum() + 1) < max(2, _LEAST_SHARE_BY_COUNTING * more - _REACH_WELDS):
        return None
    # Among joints all alike, the chain may have settled a joint or two off. The runs' ends say by how many.
    expected_m, joint_m = pairs.to_later_m(earlier_m), np.median(np.diff(later_m))
    joints_off = np.rint((later_m[[0, -1]] - expected_m[[0, -1]]) / joint_m)
    shifted = (pair_by_place(earlier_m, later_m, expected_m + joint_m * off) for off in dict.fromkeys([*joints_off, 0]))
    pairs = max(shifted, key=len)
    is_whole = len(pairs) >= max(2, int(_LEAST_SHARE_BY_COUNTING * more))
    return pairs if is_whole and pairs.agrees.mean() >= _LEAST_AGREEING_BY_COUNTING else None


def pair_by_place(earlier_m: Floats, later_m: Floats, expected_m: Floats) -> WeldPairs:
    """The pairs, where something else has shown about where each earlier weld is expected in the later run."""
    scale = (expected_m[-1] - expected_m[0]) / (earlier_m[-1] - earlier_m[0])
    earlier, later = best_chain(
        scale * earlier_m, later_m, expected_m, _FIRST_SD_M, _GUIDED_REACH_WELDS, _GUIDED_WITHIN_M
    )
    return WeldPairs(earlier, later, earlier_m[earlier], later_m[later])


def _refined(earlier_m: Floats, later_m: Floats, anchors: WeldPairs, scale: float) -> WeldPairs:
    """A first chain shows the odometers' scale along the line and their precision, and a second one uses them."""
    first = _chained(earlier_m, later_m, scale * earlier_m, anchors, _FIRST_SD_M)
    if len(first) < _FEWEST_TO_REFINE or first.evidence < -len(first):
        return first
    scales = np.interp(earlier_m[1:], first.earlier_m[1:], first.scales)
    rescaled_m = np.append(0.0, np.cumsum(scales * np.diff(earlier_m)))
    return _chained(earlier_m, later_m, rescaled_m, anchors if len(anchors) > 1 else first, first.sd_m)


def _chained(earlier_m: Floats, later_m: Floats, rescaled_m: Floats, guide: WeldPairs, sd_m: float) -> WeldPairs:
    offsets_m = guide.later_m - rescaled_m[guide.earlier]
    expected_m = rescaled_m + np.interp(earlier_m, guide.earlier_m, offsets_m)
    reroutes = np.flatnonzero(np.abs(np.diff(offsets_m)) > _REROUTE_M)
    cuts = np.column_stack([reroutes, reroutes + 1]).ravel()
    corners = [(0, 0), *zip(guide.earlier[cuts], guide.later[cuts], strict=True), (len(earlier_m), len(later_m))]
    chains = []
    for number, ((i, j), (end_i, end_j)) in enumerate(pairwise(corners)):
        rows, columns = slice(i, end_i + 1), slice(j, end_j + 1)
        is_rerouted = number % 2 and max(end_i - i, end_j - j) <= _WIDEST_REACH_WELDS
        reach = end_j - j if is_rerouted else _REACH_WELDS
        chains.append(
            np.array(best_chain(rescaled_m[rows], later_m[columns], expected_m[rows], sd_m, reach))
            + np.array([[i], [j]])
        )
    chain = np.hstack(chains)
    # Two stretches share the anchor between them.
    earlier, later = chain[:, (np.diff(chain, prepend=-1) > 0).all(axis=0)]
    return WeldPairs(earlier, later, earlier_m[earlier], later_m[later])
