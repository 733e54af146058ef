"""A run's metal loss as boxes on the unrolled pipe, and which boxes lie near each other."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.compiled import compiled
from ...core.compute.threads import in_threads

ALONG, AROUND = 0, 1
AREA_CLASSES, DEPTH_CLASSES = special.ndtri([0.25, 0.5, 0.75, 0.9, 0.97]), special.ndtri([0.25, 0.5, 0.75])
# The pipe is cut into strips along its length, so that a count meets only the boxes at its own clock.
_STRIPS = 24
_DENSITY_REACH_M = 0.6
_DENSITY_STRIP_WEIGHTS = {-2: 1 / 3, -1: 2 / 3, 0: 1.0, 1: 2 / 3, 2: 1 / 3}
# Corrosion draws corrosion, so even a lone box is taken to have this many neighbours.
_UNSEEN_NEIGHBOURS = 0.2
_USUAL_DIAMETER_MM = 610.0
_SMALLEST_HALF_M = 0.002
# Only a heap of boxes on one spot has so many neighbours, and no link could be told there.
_MOST_PAIRS_PER_BOX = 200
_USUAL_PAIRS_PER_BOX = 4
# A box of unknown width is taken to be square, up to this many hours of the clock.
_WIDEST_UNKNOWN_HOURS = 2
# A stretch is cut at its widest gap past this share of its size.
_SOONEST_CUT_SHARE = 0.75


@dataclass(frozen=True)
class Boxes:
    """Boxes in order of distance. `centre_m` and `half_m` have the rows ALONG and AROUND; an unknown clock is NaN.

    `row` is each box's position in its table. `z_values` has the z-values of length, width and depth within the
    run, which no vendor's habit of drawing or sizing changes. `classes` has those of its z-values of area and depth.
    `side` is 1 for external, −1 for internal, else 0.
    """

    row: Indices
    centre_m: Floats
    half_m: Floats
    z_values: Floats
    classes: np.ndarray
    side: np.ndarray
    per_m2: Floats
    per_m: Floats
    girth_m: float

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Indices | Mask | slice) -> Self:
        arrays = (field.name for field in fields(self) if field.name != "girth_m")
        rows = np.arange(*chosen.indices(len(self))) if isinstance(chosen, slice) else chosen
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return replace(self, **{name: getattr(self, name).take(rows, axis=-1) for name in arrays})

    @property
    def along_m(self) -> Floats:
        return self.centre_m[ALONG]

    def moved(self, by_m: Floats) -> Self:
        return replace(self, centre_m=self.centre_m + by_m)

    def mirrored(self) -> Self:
        """As seen from the other end of the pipe."""
        return replace(self, centre_m=self.centre_m * [[1], [-1]])

    def wrapped(self, around_m: Floats) -> Floats:
        """The shorter way round."""
        return around_m - self.girth_m * np.rint(around_m / self.girth_m)


def unroll(earlier: pd.DataFrame, later: pd.DataFrame) -> tuple[Boxes, Boxes]:
    """Two runs' metal loss, whose `distance_m` is the box's start, on a pipe of their usual diameter."""
    diameters_mm = pd.concat([earlier["diameter_mm"], later["diameter_mm"]]).dropna()
    girth_m = np.pi * (diameters_mm.median() if len(diameters_mm) else _USUAL_DIAMETER_MM) / 1e3
    before, after = in_threads(lambda features: _as_boxes(features, girth_m), (earlier, later))
    return before, after


def _as_boxes(features: pd.DataFrame, girth_m: float) -> Boxes:
    length_m = features["length_mm"].fillna(0).to_numpy() / 1e3
    width_m = features["width_mm"].to_numpy() / 1e3
    square_m = np.minimum(length_m, girth_m / (12 / _WIDEST_UNKNOWN_HOURS))
    half_m = np.array([length_m, np.where(np.isnan(width_m), square_m, width_m)]) / 2
    half_m = half_m.clip(_SMALLEST_HALF_M, [[np.inf], [girth_m / 2]])
    centre_m = np.array([features["distance_m"] + length_m / 2, features["clock_deg"] * girth_m / 360])
    side = (features["surface"] == "external").to_numpy(np.int8) - (features["surface"] == "internal").to_numpy(np.int8)
    row = np.argsort(centre_m[ALONG], kind="stable")
    centre_m, half_m = centre_m.take(row, axis=1), half_m.take(row, axis=1)
    marks = features.reindex(columns=["length_mm", "width_mm", "depth_pct"])
    z_values = np.array([_z_values(marks[name].to_numpy(dtype=float)[row]) for name in marks])
    area_m2, depth = np.multiply(*half_m), np.nan_to_num(z_values[2])
    distinct, area_z_values, _ = _distinct_z_values(np.sort(area_m2))
    least_m2 = np.append(distinct, np.inf)[np.searchsorted(area_z_values, AREA_CLASSES, "right")]
    is_above = area_m2 >= least_m2[:, None], depth > DEPTH_CLASSES[:, None]
    classes = np.array([above.sum(axis=0, dtype=np.int8) for above in is_above])
    return Boxes(row, centre_m, half_m, z_values, classes, side[row], *_densities(centre_m, girth_m), girth_m)


def _z_values(values: Floats) -> Floats:
    """Of values that are not negative; NaN has none. Those that agree to seven digits are equal."""
    known = np.flatnonzero(~np.isnan(values))
    rounded = np.maximum(values[known].astype(np.float32), 0)
    order, z_values = np.argsort(rounded), np.full(len(values), np.nan)
    z_values[known[order]] = np.repeat(*_distinct_z_values(rounded[order])[1:])
    return z_values


def _distinct_z_values(rising: np.ndarray) -> tuple[np.ndarray, Floats, Indices]:
    """The distinct values, the z-values of their mean ranks, and their counts."""
    firsts = np.flatnonzero(np.diff(rising, prepend=-1))
    counts = np.diff(firsts, append=len(rising))
    return rising[firsts], special.ndtri((firsts + (counts + 1) / 2) / (len(rising) + 1)), counts


def _densities(centre_m: Floats, girth_m: float) -> tuple[Floats, Floats]:
    """The run's other boxes around each one, for each m² of wall and for each metre of pipe."""
    strip = np.floor(np.nan_to_num(centre_m[AROUND]) / girth_m * _STRIPS).astype(np.intp) % _STRIPS
    around = (np.arange(_STRIPS)[:, None] + np.fromiter(_DENSITY_STRIP_WEIGHTS, np.intp)) % _STRIPS
    weights, counts = np.array(list(_DENSITY_STRIP_WEIGHTS.values())), np.zeros((2, len(strip)))
    _count_near(counts, np.zeros(_STRIPS), centre_m[ALONG], strip, around, weights)
    per_m, neighbours = (counts[0] - 1 + _UNSEEN_NEIGHBOURS) / (2 * _DENSITY_REACH_M), counts[1]
    area_m2 = 2 * _DENSITY_REACH_M * sum(_DENSITY_STRIP_WEIGHTS.values()) * girth_m / _STRIPS
    per_m2 = (neighbours - 1 + _UNSEEN_NEIGHBOURS) / area_m2
    return np.where(np.isnan(centre_m[AROUND]), per_m / girth_m, per_m2), per_m


@compiled
def _count_near(
    counts: Floats, in_strip: Floats, along_m: Floats, strip: Indices, around: Indices, weights: Floats
) -> None:
    """The boxes within reach of each: all of them, and by their weights those in the strips `around` its own."""
    first = last = 0
    for box in range(len(strip)):
        while last < len(strip) and along_m[last] < along_m[box] + _DENSITY_REACH_M:
            in_strip[strip[last]] += 1
            last += 1
        while along_m[first] < along_m[box] - _DENSITY_REACH_M:
            in_strip[strip[first]] -= 1
            first += 1
        counts[0, box] = last - first
        for step in range(len(weights)):
            counts[1, box] += weights[step] * in_strip[around[strip[box], step]]


def near_pairs(earlier: Boxes, later: Boxes, margin_m: Floats) -> tuple[Indices, Indices]:
    """The pairs whose gaps are within the margins ALONG and AROUND, sorted by earlier and later."""
    reach_m = earlier.half_m[ALONG] + margin_m[ALONG]
    # The later boxes are only roughly in order, and some are long.
    ended_m = np.maximum.accumulate(later.along_m + later.half_m[ALONG])
    begun_m = np.minimum.accumulate((later.along_m - later.half_m[ALONG])[::-1])[::-1]
    first, last = (
        np.searchsorted(ended_m, earlier.along_m - reach_m),
        np.searchsorted(begun_m, earlier.along_m + reach_m, "right"),
    )
    boxes = earlier.centre_m, earlier.half_m + margin_m[:, None], later.centre_m, later.half_m
    most, room = _MOST_PAIRS_PER_BOX * (len(earlier) + len(later)), _USUAL_PAIRS_PER_BOX * (len(earlier) + len(later))
    for size, most_each in ((room, most), (most, most), (most, most // max(len(earlier), 1))):
        pairs = np.empty((2, size + 1), dtype=np.intp)
        if (count := _list_touching(pairs, first, last, *boxes, float(later.girth_m), most_each)) <= size:
            break
    return pairs[0, :count].copy(), pairs[1, :count].copy()


@compiled
def _list_touching(
    pairs: Indices,
    first: Indices,
    last: Indices,
    centre_m: Floats,
    half_m: Floats,
    later_centre_m: Floats,
    later_half_m: Floats,
    girth_m: float,
    most_each: int,
) -> int:
    """Fills `pairs` until it is full, and gives their number. A clock that is not known touches any other."""
    count = 0
    for i in range(len(first)):
        enough = min(count + most_each, pairs.shape[1])
        for j in range(first[i], last[i]):
            if count == enough:
                break
            along_m, around_m = later_centre_m[0, j] - centre_m[0, i], later_centre_m[1, j] - centre_m[1, i]
            is_apart = abs(along_m) > half_m[0, i] + later_half_m[0, j]
            is_apart |= abs(around_m - girth_m * np.rint(around_m / girth_m)) > half_m[1, i] + later_half_m[1, j]
            pairs[0, count], pairs[1, count] = i, j
            count += not is_apart
    return count


def cut_into_parts(earlier: Boxes, later: Boxes, size: int, reach_m: float) -> list[tuple[Indices, slice]]:
    """Stretches of about `size` later boxes, cut at wide gaps, each with the earlier boxes within reach of it."""
    cuts = [0]
    while len(later) - cuts[-1] > size:
        soonest = cuts[-1] + int(_SOONEST_CUT_SHARE * size)
        cuts.append(soonest + 1 + int(np.diff(later.along_m[soonest : cuts[-1] + size + 1]).argmax()))
    longest_m = earlier.half_m[ALONG].max(initial=0.0)
    parts = []
    for part in map(slice, cuts, [*cuts[1:], len(later)]):
        along_m, half_m = later.along_m[part], later.half_m[ALONG, part] + reach_m
        from_m, to_m = (along_m - half_m).min(), (along_m + half_m).max()
        near = np.arange(*np.searchsorted(earlier.along_m, [from_m - longest_m, to_m + longest_m]))
        along_m, half_m = earlier.along_m[near], earlier.half_m[ALONG, near]
        parts.append((near[(along_m + half_m >= from_m) & (along_m - half_m <= to_m)], part))
    return parts
