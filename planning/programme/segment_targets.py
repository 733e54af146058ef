"""Holds each km of a line within its targets per km and year, with the fewest further digs.

The targets are tested on stretches of about 1 km, which break only where a target or a stated hazard changes. So how
the line is cut into segments changes no dig. A dig takes away every defect that it exposes, from its due date on.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices
from ...core.line.boxes import box_end_m
from ...core.line.segments import segment_positions
from ..curves import Curves

_STRETCH_M, _SHORTEST_STRETCH_M = 1000.0, 500.0
_TARGETS = ["burst_target_per_km_yr", "leak_target_per_km_yr"]
# Sums in another order must not put a stretch that was just held over its target.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SegmentRisk:
    """The line in stretches, and its defects in units that one dig must take whole, in order of distance.

    `rises` is each unit's hazard by mode, burst and then leak, and by year. `others` is the stated hazards' rate by
    stretch and year. `days` are the years' edges.
    """

    edges_m: Floats
    length_km: Floats
    targets: Floats
    others: Floats
    start_m: Floats
    end_m: Floats
    rises: Floats
    days: Floats

    @classmethod
    def of(
        cls, ranked: pd.DataFrame, curves: Curves, segments: pd.DataFrame, others: Floats, extent_m: Floats, years: int
    ) -> Self:
        """`others` is by segment and year."""
        targets = np.column_stack([segments.get(name, segments[name.removesuffix("_per_km_yr")]) for name in _TARGETS])
        edges_m = _stretches_m(segments, np.column_stack([targets, others]), extent_m)
        segment = segment_positions(segments, (edges_m[:-1] + edges_m[1:]) / 2)
        unit = np.where(ranked["group_first"] < 0, np.arange(len(ranked)), ranked["group_first"])
        order = np.lexsort((unit, ranked["distance_m"].groupby(unit).transform("min")))
        firsts, curve = np.flatnonzero(np.diff(unit[order], prepend=-1)), ranked["curve"].to_numpy()[order]
        # A group bursts once, and each of its members can leak.
        hazards = [
            join.reduceat(-np.log1p(-np.minimum(pf[curve, 1 : years + 1], 1 - 1e-6), dtype=float), firsts)
            for join, pf in ((np.maximum, curves.burst), (np.add, curves.reaching_leak_depth))
        ]
        return cls(
            edges_m,
            np.diff(edges_m) / 1e3,
            targets[segment],
            others[segment, :years],
            np.minimum.reduceat(ranked["distance_m"].to_numpy()[order], firsts),
            np.maximum.reduceat(box_end_m(ranked).to_numpy()[order], firsts),
            # What may have failed by year 0 counts in the first year.
            np.diff(np.stack(hazards, axis=1), prepend=0.0),
            curves.days[: years + 1],
        )

    @property
    def is_beyond_digging(self) -> np.ndarray:
        """By stretch, whether the stated hazards alone pass its target."""
        return self.others.max(axis=1) >= self.targets[:, 0]

    def against_targets(self, digs: pd.DataFrame, segments: pd.DataFrame) -> dict[str, np.ndarray]:
        """The rates in `segment_plans`. A segment has the highest of the stretches that it reaches into."""
        after = self._rates(digs)
        values = np.column_stack([self._rates(digs.head(0)), after, self.others.max(axis=1), after > self.targets])
        first = np.searchsorted(self.edges_m[1:-1], segments["start_m"] + 1e-3)
        last = np.maximum(np.searchsorted(self.edges_m[1:-1], segments["end_m"] - 1e-3), first)
        worst = np.array([values[low : high + 1].max(axis=0) for low, high in zip(first, last, strict=True)]).T
        names = ("bursts", "leaks", "bursts_after_digs", "leaks_after_digs", "other_hazards")
        rates = {f"{name}_per_km_yr": rate for name, rate in zip(names, worst, strict=False)}
        return rates | {"meets_targets_after_digs": worst[len(names) :].sum(axis=0) == 0}

    def _rates(self, digs: pd.DataFrame) -> Floats:
        """By stretch and mode, the highest rate per km in any year, with these digs made. Bursts take in the others."""
        rates = _summed(self._left(digs), self._stretch, len(self.length_km)) / self.length_km[:, None, None]
        rates[:, 0] += self.others
        return rates.max(axis=2)

    def held(self, digs: pd.DataFrame, longest_m: float) -> pd.DataFrame:
        """`digs`, by their `start_m`, `end_m` and `days`, with what the targets add. That has its `segment_days`.

        A dig that is planned anyway costs nothing to lengthen or to bring forward, so that is tried first.
        """
        allowed = np.repeat(self.targets[:, :, None], self.others.shape[1], axis=2)
        allowed[:, 0] -= self.others * ~self.is_beyond_digging[:, None]
        allowed *= self.length_km[:, None, None] * (1 - _ROUNDING)
        left, count = self._left(digs), len(allowed)
        is_over = (_summed(left, self._stretch, count) > allowed).sum(axis=(1, 2)) > 0
        weight = (left / allowed[self._stretch]).max(axis=2).sum(axis=1) * is_over[self._stretch]
        sites, site = _sites(self.start_m, self.end_m, weight, digs, self.edges_m, longest_m)
        stretch = self._stretch_at(sites["start_m"].to_numpy())
        # A dig over a stretch's edge counts for the one in which it starts.
        is_held = (site >= 0) & (np.append(stretch, -1)[site] == self._stretch)
        of_sites = _summed(left[is_held], site[is_held], len(sites))
        allowed -= _summed(left[~is_held], self._stretch[~is_held], count)
        is_dug, segment_days = sites["dig"].to_numpy() >= 0, np.full(len(sites), np.inf)
        for year in reversed(range(allowed.shape[2])):
            for mode in range(2):
                rises, limit = of_sites[:, mode, year] * (segment_days > self.days[year]), allowed[:, mode, year]
                is_dug |= _largest_needed(rises * ~is_dug, stretch, limit)
                spare = limit - np.bincount(stretch, rises * ~is_dug, count)
                segment_days[_largest_needed(rises * is_dug, stretch, spare)] = self.days[year]
        chosen = sites.assign(segment_days=segment_days)[np.isfinite(segment_days)]
        chosen["days"] = np.minimum(np.append(digs["days"], np.inf)[chosen["dig"]], chosen["segment_days"])
        unchanged = digs[~np.isin(np.arange(len(digs)), chosen["dig"])]
        return pd.concat([unchanged, chosen.drop(columns="dig")]).sort_values("start_m", ignore_index=True)

    @property
    def _stretch(self) -> Indices:
        return self._stretch_at(self.start_m)

    def _stretch_at(self, at_m: Floats) -> Indices:
        return np.searchsorted(self.edges_m[1:-1], at_m, "right")

    def _left(self, digs: pd.DataFrame) -> Floats:
        """The `rises` that come before each unit's dig. Within a year they are taken to be even, which errs high."""
        dig = np.searchsorted(digs["start_m"], self.start_m, "right") - 1
        days = np.where(self.start_m <= np.append(digs["end_m"], -np.inf)[dig], np.append(digs["days"], 0)[dig], np.inf)
        return self.rises * np.clip((days[:, None] - self.days[:-1]) / np.diff(self.days), 0, 1)[:, None]


def _stretches_m(segments: pd.DataFrame, settings: Floats, extent_m: Floats) -> Floats:
    changes_m = segments["start_m"].to_numpy()[1:][(settings[1:] != settings[:-1]).any(axis=1)]
    from_m, to_m = extent_m[0], max(extent_m[1], extent_m[0] + 1)
    fixed_m = np.concatenate([[from_m], changes_m[(changes_m > from_m + 1) & (changes_m < to_m - 1)], [to_m]])
    even_m = _STRETCH_M * np.arange(np.ceil(from_m / _STRETCH_M), to_m / _STRETCH_M)
    following = np.searchsorted(fixed_m, even_m).clip(1, len(fixed_m) - 1)
    room_m = np.minimum(even_m - fixed_m[following - 1], fixed_m[following] - even_m)
    return np.union1d(fixed_m, even_m[room_m >= _SHORTEST_STRETCH_M])


def _summed(values: Floats, into: Indices, count: int) -> Floats:
    flat = values.reshape(len(values), np.prod(values.shape[1:]))
    sums = [np.bincount(into, column, count) for column in flat.T]
    return np.stack(sums, axis=1, dtype=float).reshape(count, *values.shape[1:])


def _largest_needed(rises: Floats, stretch: Indices, limit: Floats) -> np.ndarray:
    """The fewest of each stretch that leave the rest within its limit."""
    order = np.lexsort((rises, stretch))
    is_needed, up_to_here = np.zeros(len(rises), dtype=bool), pd.Series(rises[order]).groupby(stretch[order]).cumsum()
    is_needed[order] = (up_to_here > limit[stretch[order]]) & (rises[order] > 0)
    return is_needed


def _sites(
    start_m: Floats, end_m: Floats, weight: Floats, digs: pd.DataFrame, edges_m: Floats, longest_m: float
) -> tuple[pd.DataFrame, Indices]:
    """Places that one dig could take, with the planned `dig` in each or −1; and the site of each unit, or −1.

    Each is the weightiest stretch that is still free. None cuts a unit or a planned dig, or holds two such digs.
    """
    is_wanted = weight > 0
    starts = np.append(start_m[is_wanted], digs["start_m"])
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order], np.maximum.accumulate(np.append(end_m[is_wanted], digs["end_m"])[order])
    dig = np.append(np.full(is_wanted.sum(), -1), np.arange(len(digs)))[order]
    weights = np.append(weight[is_wanted], np.zeros(len(digs)))[order]
    # What overlaps along the pipe is one block, though two planned digs stay two.
    is_first = starts > np.append(-np.inf, ends[:-1])
    seen = pd.Series(dig >= 0).groupby(np.cumsum(is_first)).cumsum().to_numpy()
    firsts = np.flatnonzero(is_first | ((dig >= 0) & (seen > 1)))
    if not len(firsts):
        return pd.DataFrame({"start_m": starts, "end_m": ends, "dig": dig}), np.full(len(start_m), -1)
    starts, dig, weights = starts[firsts], np.maximum.reduceat(dig, firsts), np.add.reduceat(weights, firsts)
    ends = np.minimum(ends[np.append(firsts[1:], 0) - 1], np.append(np.nextafter(starts[1:], -np.inf), np.inf))
    number, digs_before = np.arange(len(starts)), np.append(0, np.cumsum(dig >= 0))
    stops = np.minimum.reduce(
        [
            np.searchsorted(ends, starts + longest_m, "right"),
            np.searchsorted(digs_before, digs_before[:-1] + 1, "right") - 1,
            np.searchsorted(starts, np.append(edges_m[1:-1], np.inf)[np.searchsorted(edges_m[1:-1], starts, "right")]),
        ]
    ).clip(number + 1)
    first, stop = _weightiest(weights, digs_before, stops)
    sites = pd.DataFrame({"start_m": starts[first], "end_m": ends[stop - 1], "dig": np.maximum.reduceat(dig, first)})
    site = np.searchsorted(sites["start_m"], start_m, "right") - 1
    return sites, np.where(start_m <= sites["end_m"].to_numpy()[site], site, -1)


def _weightiest(weights: Floats, digs_before: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """Runs of blocks that take in all, as firsts and stops. One that begins at a block may reach that block's stop."""
    totals, taken, runs = np.append(0, np.cumsum(weights)), bytearray(len(weights)), []
    while len(free := np.flatnonzero(np.frombuffer(taken, np.uint8) == 0)):
        barriers = np.append(np.flatnonzero(np.frombuffer(taken, np.uint8)), len(weights))
        reach = np.minimum(stops[free], barriers[np.searchsorted(barriers, free)])
        order = np.lexsort((totals[free] - totals[reach], digs_before[free] - digs_before[reach]))
        for first, stop in zip(free[order].tolist(), reach[order].tolist(), strict=True):
            if taken.find(1, first, stop) < 0:
                taken[first:stop] = b"\1" * (stop - first)
                runs.append((first, stop))
    first, stop = np.array(sorted(runs)).T
    return first, stop
