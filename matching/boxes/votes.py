"""A first estimate of how far one run's boxes are shifted and turned against another's, before any is linked.

Every pair of nearby boxes votes for the offset that would put one on the other. Only true pairs agree.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy import ndimage

from ...core.arrays import Floats, Indices
from ...core.compute.compiled import compiled
from ...core.compute.threads import in_threads
from .unrolled import ALONG, AROUND, Boxes

REACH_M = 0.5
_STEP_M, _STEP_DEG = 0.02, 3.0
_BLUR_M, _BLUR_DEG = 0.025, 5.0
_SHIFTS, _TURNS = 2 * round(REACH_M / _STEP_M) + 1, round(360 / _STEP_DEG)
# A crowded block needs more voters, as chance puts a box near each of them at any offset.
_BLOCK_M, _VOTERS_PER_BLOCK, _LEAST_VOTER_SHARE = 6.0, 40, 0.05
_LOCAL_TURNS = 8
_MOST_STAGES = 5000
_BLOCKS_AT_ONCE, _VOTES_AT_ONCE, _MOST_VOTES_PER_VOTER = 2000, 100_000, 1500
# What an offset must gain in log likelihood to be believed: that of the whole run, a step or jump of the clock along
# the line, and that of one block against its surroundings.
_RUN_GAIN, _STEP_GAIN, _JUMP_GAIN, _BLOCK_GAIN = 7.0, 2.0, 20.0, 8.0
_JUMP_DEG = 20.0
# A tally stands out once it is this many standard deviations over chance. With no clocks, a shift must gain more.
_CLEAR_SDS, _GAIN_WITHOUT_CLOCKS = 3, 2 * _RUN_GAIN
_BELL_REACH_SDS, _ROUNDING_GAIN = 3, 0.01
_Count = TypeVar("_Count")


@dataclass(frozen=True)
class Ballots:
    """For each pair: the later box's block, the offset in steps of the grid, and its log likelihood ratio."""

    block: Indices
    shift: Floats
    turn: Floats
    weight: Floats


@dataclass(frozen=True)
class Votes:
    """Each of the later boxes in `voters` is paired with `counts` earlier boxes, from `first` on.

    `weights` has, for the boxes of each run, what a vote is worth among as much corrosion as lies around them.
    """

    earlier: Boxes
    later: Boxes
    block_of_box: Indices
    voters: Indices
    first: Indices
    counts: Indices
    weights: tuple[Floats, ...]
    step_m: Floats

    def counted(self, count: Callable[[Ballots], _Count]) -> Iterator[_Count]:
        """For some whole blocks at a time, since all the pairs at once would fill the memory."""
        block = self.block_of_box[self.voters]
        piece = (np.cumsum(self.counts) // _VOTES_AT_ONCE)[np.searchsorted(block, block)] + block // _BLOCKS_AT_ONCE
        cuts = np.flatnonzero(np.diff(piece)) + 1
        return in_threads(lambda part: count(self._cast(part)), map(slice, [0, *cuts], [*cuts, len(block)]))

    def _cast(self, part: slice) -> Ballots:
        earlier, later, voters, counts = self.earlier, self.later, self.voters[part], self.counts[part]
        blur_m, cast = np.array([_BLUR_M, _BLUR_DEG * later.girth_m / 360]), np.empty((3, counts.sum()))
        boxes = earlier.centre_m, earlier.half_m, self.weights[0], later.centre_m, later.half_m, self.weights[1]
        # A centre lies anywhere within ± the difference of two half sizes, so its variance is a third of that squared.
        _fill_ballots(cast, voters, self.first[part], counts, *boxes, self.step_m[:, 0], 1 / (3 * blur_m**2))
        return Ballots(np.repeat(self.block_of_box[voters], counts), *cast)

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
    block = np.cumsum(np.diff(np.floor(later.along_m / _BLOCK_M), prepend=-np.inf) > 0) - 1
    crowded = np.flatnonzero(np.bincount(block)[block] > _VOTERS_PER_BLOCK)
    crowd = block[crowded]
    deepest = crowded[np.lexsort((-np.nan_to_num(later.z_values[2, crowded]), crowd))]
    seats = np.maximum(_VOTERS_PER_BLOCK, _LEAST_VOTER_SHARE * np.bincount(block)[crowd])
    voters = np.delete(np.arange(len(block)), deepest[np.arange(len(crowd)) - np.searchsorted(crowd, crowd) >= seats])
    from_m = later.along_m[voters] - REACH_M
    first = np.searchsorted(earlier.along_m, from_m)
    counts = np.searchsorted(earlier.along_m, from_m + 2 * REACH_M, "right") - first
    if counts.sum() > _MOST_VOTES_PER_VOTER * len(voters):
        counts = np.minimum(counts, _MOST_VOTES_PER_VOTER)
    step_m = np.array([[_STEP_M], [_STEP_DEG * later.girth_m / 360]])
    blur_m2 = 2 * np.pi * _BLUR_M * _BLUR_DEG * later.girth_m / 360
    weights = tuple(np.log1p(1 / (blur_m2 * boxes.per_m2)) for boxes in (earlier, later))
    return Votes(earlier, later, block, voters, first, counts, weights, step_m)


@compiled
def _fill_ballots(
    cast: Floats,
    voters: Indices,
    first: Indices,
    counts: Indices,
    centre_m: Floats,
    half_m: Floats,
    weight: Floats,
    later_centre_m: Floats,
    later_half_m: Floats,
    later_weight: Floats,
    step_m: Floats,
    blunting: Floats,
) -> None:
    """The rows of `cast` are each pair's shift, turn and weight."""
    vote = 0
    for voter in range(len(voters)):
        j = voters[voter]
        for i in range(first[voter], first[voter] + counts[voter]):
            # The centres of unlike boxes say less.
            bluntness = 1.0
            for axis in range(2):
                cast[axis, vote] = (later_centre_m[axis, j] - centre_m[axis, i]) / step_m[axis]
                bluntness *= 1 + blunting[axis] * (later_half_m[axis, j] - half_m[axis, i]) ** 2
            cast[2, vote] = min(weight[i], later_weight[j]) / np.sqrt(np.sqrt(bluntness))
            vote += 1


def commonest_offset(votes: Votes) -> tuple[float, float | None, float]:
    """The shift and turn of the whole run in steps, and their gain. The turn is None if none stands out."""

    def count(cast: Ballots) -> tuple[np.ndarray, int]:
        """By shift and turn, with a last turn for the pairs that have no clock; and how many those are."""
        lacks_clock = np.isnan(cast.turn)
        turn = np.where(lacks_clock, _TURNS, _turn_bin(np.where(lacks_clock, 0, cast.turn)))
        cell = _shift_bin(cast.shift) * (_TURNS + 1) + turn
        return np.bincount(cell, cast.weight, _SHIFTS * (_TURNS + 1)).reshape(_SHIFTS, -1), int(lacks_clock.sum())

    tally, without_clock = np.zeros((_SHIFTS, _TURNS + 1)), 0
    for weights, lacking in votes.counted(count):
        tally, without_clock = tally + weights, without_clock + lacking
    if without_clock >= votes.counts.sum() / 2:
        tally = _blurred(tally.sum(axis=1, keepdims=True), "constant")[:, 0]
        gain = tally.max() - np.median(tally)
        return float(tally.argmax() - _SHIFTS // 2) if gain > _GAIN_WITHOUT_CLOCKS else 0.0, None, 0.0
    tally = _blurred(tally[:, :_TURNS], "wrap")
    shift, turn = np.unravel_index(tally.argmax(), tally.shape)
    # Corrosion keeps to some hours of the clock, which makes a turn common at any shift.
    by_chance = np.median(tally[:, turn])
    gain = float(tally.max() - by_chance - _CLEAR_SDS * np.sqrt(by_chance))
    return (float(shift - _SHIFTS // 2), float(turn), gain) if gain > _RUN_GAIN else (0.0, None, gain)


def rough_offsets(votes: Votes) -> RoughOffsets:
    """The run's offset, then the clock's path along the line, then each block's own offset where that is clear."""
    shift, turn, _ = commonest_offset(votes)
    turns = _clock_path(votes, shift, round(turn or 0))
    stretch = np.cumsum(np.abs(np.diff(turns, prepend=turns[0])) * _STEP_DEG > _JUMP_DEG)
    base_turns = (np.bincount(stretch, turns) / np.bincount(stretch))[stretch]
    shifts = np.full(votes.blocks, shift)
    local = np.array([shifts, turns]) + _block_offsets(votes, shift, turns)
    return RoughOffsets(
        *((votes.step_m * steps).take(votes.block_of_box, axis=1) for steps in (local, [shifts, base_turns]))
    )


def _clock_path(votes: Votes, shift: float, usual_turn: int) -> Floats:
    """Each block's turn in steps, by Viterbi's method: it can creep, and seldom jumps."""
    stages = min(votes.blocks, _MOST_STAGES)
    stage_of_block = np.arange(votes.blocks) * stages // votes.blocks

    def count(cast: Ballots) -> tuple[int, np.ndarray]:
        known = ~np.isnan(cast.turn)
        weight = cast.weight * np.exp(-0.5 * ((cast.shift - shift) * _STEP_M / (2 * _BLUR_M)) ** 2) / 2
        cell = stage_of_block[cast.block[known]] * _TURNS + _turn_bin(cast.turn[known])
        lowest = cell.min(initial=stages * _TURNS)
        return lowest, np.bincount(cell - lowest, weight[known])

    tally = np.zeros((stages, _TURNS))
    for lowest, weights in votes.counted(count):
        tally.ravel()[lowest : lowest + len(weights)] += weights
    tally = ndimage.correlate1d(tally, _bell(_BLUR_DEG / _STEP_DEG), mode="wrap")
    apart = np.abs((np.arange(_TURNS)[:, None] - np.arange(_TURNS) + _TURNS // 2) % _TURNS - _TURNS // 2)
    cost = np.minimum(_STEP_GAIN * apart, _JUMP_GAIN)
    totals = np.empty_like(tally)
    arriving = -cost[usual_turn] / 2
    # From further off than these, any turn costs a jump.
    creeps = np.flatnonzero(cost[0] < _JUMP_GAIN)[:, None]
    sources, costs = (creeps + np.arange(_TURNS)) % _TURNS, cost[0, creeps]
    for stage in range(stages):
        totals[stage] = arriving + tally[stage]
        arriving = (totals[stage][sources] - costs).max(axis=0, initial=totals[stage].max() - _JUMP_GAIN)
    path = [int((totals[-1] - cost[usual_turn] / 2).argmax())]
    for total in totals[-2::-1]:
        path.append(int((total - cost[path[-1]]).argmax()))
    return np.unwrap(np.array(path[::-1], dtype=float), period=_TURNS)[stage_of_block]


def _block_offsets(votes: Votes, shift: float, turns: Floats) -> Floats:
    """How many steps each block's own best offset lies from that of its surroundings; 0 unless it is much better."""
    width = 2 * _LOCAL_TURNS + 1
    usual = (round(shift) + _SHIFTS // 2) * width + _LOCAL_TURNS
    bell = np.outer(_bell(_BLUR_M / _STEP_M), _bell(_BLUR_DEG / _STEP_DEG))

    def count(cast: Ballots) -> tuple[Indices, Indices]:
        turn = cast.turn - turns[cast.block]
        turn = np.rint(turn - _TURNS * np.rint(turn / _TURNS))
        near = np.flatnonzero(np.abs(turn) <= _LOCAL_TURNS)
        block, weight = cast.block[near], cast.weight[near]
        row, column = _shift_bin(cast.shift[near]), turn[near].astype(np.intp) + _LOCAL_TURNS
        gains, room = np.empty(len(block)), np.zeros((_SHIFTS + len(bell), width + bell.shape[1]))
        _fill_gains(gains, room, block, row, column, weight, bell, usual // width, _LOCAL_TURNS)
        # Only the few blocks that may be clear are tallied in full.
        kept = np.flatnonzero(gains > _BLOCK_GAIN - _ROUNDING_GAIN)
        blocks, number = np.unique(block[kept], return_inverse=True)
        cell = (number * _SHIFTS + row[kept]) * width + column[kept]
        sharp = np.bincount(cell, weight[kept], len(blocks) * _SHIFTS * width).reshape(-1, _SHIFTS, width)
        tally = _blurred(sharp, "constant").reshape(-1, _SHIFTS * width)
        is_clear = tally.max(axis=1) - tally[:, usual] > _BLOCK_GAIN + _CLEAR_SDS * np.sqrt(np.median(tally, axis=1))
        return blocks[is_clear], tally[is_clear].argmax(axis=1)

    offsets = np.zeros((2, votes.blocks))
    for blocks, best in votes.counted(count):
        offsets[ALONG, blocks], offsets[AROUND, blocks] = best // width - usual // width, best % width - _LOCAL_TURNS
    return offsets


@compiled
def _fill_gains(
    gains: Floats,
    room: Floats,
    block: Indices,
    row: Indices,
    column: Indices,
    weight: Floats,
    bell: Floats,
    usual_row: int,
    usual_column: int,
) -> None:
    """For each vote, at least what the best offset of its block gains on the usual one. `room` is 0, and is left so."""
    height, width, start = bell.shape[0], bell.shape[1], 0
    while start < len(block):
        stop, best = start, 0.0
        while stop < len(block) and block[stop] == block[start]:
            for down in range(np.uintp(height)):
                at_row, highest = np.uintp(row[stop]) + down, 0.0
                for across in range(np.uintp(width)):
                    at_column = np.uintp(column[stop]) + across
                    room[at_row, at_column] += weight[stop] * bell[down, across]
                    highest = max(highest, room[at_row, at_column])
                best = max(best, highest)
            stop += 1
        gain = best - room[usual_row + height // 2, usual_column + width // 2]
        for vote in range(start, stop):
            gains[vote] = gain
            for down in range(np.uintp(height)):
                for across in range(np.uintp(width)):
                    room[np.uintp(row[vote]) + down, np.uintp(column[vote]) + across] = 0.0
        start = stop


def _turn_bin(turn: Floats) -> Indices:
    return np.rint(turn).astype(np.intp) % _TURNS


def _shift_bin(shift: Floats) -> Indices:
    return np.rint(shift).astype(np.intp).clip(-(_SHIFTS // 2), _SHIFTS // 2) + _SHIFTS // 2


def _bell(sd: float) -> Floats:
    reach = round(_BELL_REACH_SDS * sd)
    return np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd) ** 2)


def _blurred(tally: np.ndarray, clock_mode: str) -> Floats:
    tally = ndimage.correlate1d(tally.astype(np.float32), _bell(_BLUR_M / _STEP_M), axis=-2, mode="constant")
    return ndimage.correlate1d(tally, _bell(_BLUR_DEG / _STEP_DEG), axis=-1, mode=clock_mode)
