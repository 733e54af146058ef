"""A first estimate of how far one run's boxes are shifted and turned against another's, before any is linked.

Every pair of nearby boxes votes for the offset that would put one on the other. Only true pairs agree.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.arrays import Floats, Indices
from ..core.boxes import starts_within
from .unrolled import ALONG, AROUND, Boxes

REACH_M = 0.5
_STEP_M, _STEP_DEG = 0.02, 3.0
_BLUR_M, _BLUR_DEG = 0.025, 5.0
_SHIFTS, _TURNS = 2 * round(REACH_M / _STEP_M) + 1, round(360 / _STEP_DEG)
# A crowded block needs more voters, as chance puts a box near each of them at any offset.
_BLOCK_M, _VOTERS_PER_BLOCK, _LEAST_VOTER_SHARE = 6.0, 40, 0.05
_LOCAL_TURNS = 8
_MOST_STAGES = 5000
_BLOCKS_AT_ONCE = 2000
# What an offset must gain in log likelihood to be believed: that of the whole run, a step or jump of the clock along
# the line, and that of one block against its surroundings.
_RUN_GAIN, _STEP_GAIN, _JUMP_GAIN, _BLOCK_GAIN = 7.0, 2.0, 20.0, 8.0
_JUMP_DEG = 20.0


@dataclass(frozen=True)
class Votes:
    """For each pair: the later box's block, the offset in steps of the grid, and its log likelihood ratio."""

    block_of_box: Indices
    block: Indices
    shift: Floats
    turn: Floats
    weight: Floats
    step_m: Floats

    @property
    def blocks(self) -> int:
        return int(self.block_of_box[-1]) + 1


@dataclass(frozen=True)
class RoughOffsets:
    """Later less earlier at each later box, in m ALONG and AROUND. `base_m` changes only where the clock jumps."""

    local_m: Floats
    base_m: Floats


def cast_votes(earlier: Boxes, later: Boxes) -> Votes:
    """A block's deepest boxes vote for it, since the other run most likely lists those."""
    block = np.unique(later.along_m // _BLOCK_M, return_inverse=True)[1]
    order = np.lexsort((-np.nan_to_num(later.scores[2]), block))
    seats = np.maximum(_VOTERS_PER_BLOCK, _LEAST_VOTER_SHARE * np.bincount(block))[block]
    voters = np.sort(order[np.arange(len(block)) - np.searchsorted(block, block) < seats])
    most = 1500 * len(voters)
    voter, i = starts_within(later.along_m[voters] - REACH_M, 2 * REACH_M, earlier.along_m, most=most)
    j = voters[voter]
    step_m = np.array([[_STEP_M], [_STEP_DEG * later.girth_m / 360]])
    blur_m = np.array([[_BLUR_M], [_BLUR_DEG * later.girth_m / 360]])
    # The centres of unlike boxes say less.
    sharpness = 1 / np.sqrt(1 + (later.half_m[:, j] - earlier.half_m[:, i]) ** 2 / (3 * blur_m**2)).prod(axis=0)
    weight = np.log1p(1 / (2 * np.pi * blur_m.prod() * np.maximum(earlier.per_m2[i], later.per_m2[j])))
    shift, turn = (later.centre_m[:, j] - earlier.centre_m[:, i]) / step_m
    return Votes(block, block[j], shift, turn, weight * np.sqrt(sharpness), step_m)


def commonest_offset(votes: Votes) -> tuple[float, float | None, float]:
    """The shift and turn of the whole run in steps, and their gain. The turn is None if none stands out."""
    has_clock = ~np.isnan(votes.turn)
    if has_clock.sum() <= len(has_clock) / 2:
        tally = _blurred(np.bincount(_shift_bin(votes.shift), votes.weight, _SHIFTS)[:, None], "constant")[:, 0]
        gain = tally.max() - np.median(tally)
        return float(tally.argmax() - _SHIFTS // 2) if gain > 2 * _RUN_GAIN else 0.0, None, 0.0
    cell = _shift_bin(votes.shift[has_clock]) * _TURNS + np.rint(votes.turn[has_clock]).astype(np.intp) % _TURNS
    tally = _blurred(np.bincount(cell, votes.weight[has_clock], _SHIFTS * _TURNS).reshape(_SHIFTS, _TURNS), "wrap")
    shift, turn = np.unravel_index(tally.argmax(), tally.shape)
    # Corrosion keeps to some hours of the clock, which makes a turn common at any shift.
    by_chance = np.median(tally[:, turn])
    gain = float(tally.max() - by_chance - 3 * np.sqrt(by_chance))
    return (float(shift - _SHIFTS // 2), float(turn), gain) if gain > _RUN_GAIN else (0.0, None, gain)


def rough_offsets(votes: Votes) -> RoughOffsets:
    """The run's offset, then the clock's path along the line, then each block's own offset where that is clear."""
    shift, turn, _ = commonest_offset(votes)
    turns = _clock_path(votes, shift, round(turn or 0))
    stretch = np.cumsum(np.abs(np.diff(turns, prepend=turns[0])) * _STEP_DEG > _JUMP_DEG)
    base_turns = (np.bincount(stretch, turns) / np.bincount(stretch))[stretch]
    shifts = np.full(votes.blocks, shift)
    local = np.array([shifts, turns]) + _block_offsets(votes, shift, turns)
    return RoughOffsets(*((votes.step_m * steps)[:, votes.block_of_box] for steps in (local, [shifts, base_turns])))


def _clock_path(votes: Votes, shift: float, usual_turn: int) -> Floats:
    """Each block's turn in steps, by Viterbi's method: it can creep, and seldom jumps."""
    stages = min(votes.blocks, _MOST_STAGES)
    stage_of_block = np.arange(votes.blocks) * stages // votes.blocks
    known = ~np.isnan(votes.turn)
    weight = votes.weight * np.exp(-0.5 * ((votes.shift - shift) * _STEP_M / (2 * _BLUR_M)) ** 2) / 2
    cell = stage_of_block[votes.block[known]] * _TURNS + np.rint(votes.turn[known]).astype(np.intp) % _TURNS
    tally = np.bincount(cell, weight[known], stages * _TURNS).reshape(stages, _TURNS).astype(float)
    tally = ndimage.correlate1d(tally, _bell(_BLUR_DEG / _STEP_DEG), mode="wrap")
    apart = np.abs((np.arange(_TURNS)[:, None] - np.arange(_TURNS) + _TURNS // 2) % _TURNS - _TURNS // 2)
    cost = np.minimum(_STEP_GAIN * apart, _JUMP_GAIN)
    totals = np.empty_like(tally)
    arriving = -cost[usual_turn] / 2
    for stage in range(stages):
        totals[stage] = arriving + tally[stage]
        arriving = (totals[stage] - cost).max(axis=1)
    path = [int((totals[-1] - cost[usual_turn] / 2).argmax())]
    for total in totals[-2::-1]:
        path.append(int((total - cost[path[-1]]).argmax()))
    return np.unwrap(np.array(path[::-1], dtype=float), period=_TURNS)[stage_of_block]


def _block_offsets(votes: Votes, shift: float, turns: Floats) -> Floats:
    """How many steps each block's own best offset lies from that of its surroundings; 0 unless it is much better."""
    turn = np.rint((votes.turn - turns[votes.block] + _TURNS / 2) % _TURNS - _TURNS / 2)
    is_near = np.abs(turn) <= _LOCAL_TURNS
    block, weight, width = votes.block[is_near], votes.weight[is_near], 2 * _LOCAL_TURNS + 1
    cell = _shift_bin(votes.shift[is_near]) * width + turn[is_near].astype(np.intp) + _LOCAL_TURNS
    usual = (round(shift) + _SHIFTS // 2) * width + _LOCAL_TURNS
    offsets = np.zeros((2, votes.blocks))
    for first in range(0, votes.blocks, _BLOCKS_AT_ONCE):
        part = slice(*np.searchsorted(block, [first, first + _BLOCKS_AT_ONCE]))
        blocks, number = np.unique(block[part], return_inverse=True)
        cast = np.bincount(number * _SHIFTS * width + cell[part], weight[part], len(blocks) * _SHIFTS * width)
        tally = _blurred(cast.reshape(-1, _SHIFTS, width), "constant").reshape(-1, _SHIFTS * width)
        is_clear = tally.max(axis=1) - tally[:, usual] > _BLOCK_GAIN
        chance_sd = np.sqrt(np.median(tally[is_clear], axis=1))
        is_clear[is_clear] = tally[is_clear].max(axis=1) - tally[is_clear, usual] > _BLOCK_GAIN + 3 * chance_sd
        best = np.divmod(tally[is_clear].argmax(axis=1), width)
        offsets[ALONG, blocks[is_clear]] = best[0] - usual // width
        offsets[AROUND, blocks[is_clear]] = best[1] - _LOCAL_TURNS
    return offsets


def _shift_bin(shift: Floats) -> Indices:
    return np.rint(shift).astype(np.intp).clip(-(_SHIFTS // 2), _SHIFTS // 2) + _SHIFTS // 2


def _bell(sd: float) -> Floats:
    return np.exp(-0.5 * (np.arange(-round(3 * sd), round(3 * sd) + 1) / sd) ** 2)


def _blurred(tally: np.ndarray, clock_mode: str) -> Floats:
    tally = ndimage.correlate1d(tally.astype(np.float32), _bell(_BLUR_M / _STEP_M), axis=-2, mode="constant")
    return ndimage.correlate1d(tally, _bell(_BLUR_DEG / _STEP_DEG), axis=-1, mode=clock_mode)
