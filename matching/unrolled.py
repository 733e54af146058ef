"""A run's metal loss as boxes on the unrolled pipe, and which boxes lie near each other."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from ..core.arrays import Floats, Indices, Mask
from ..core.boxes import starts_within

ALONG, AROUND = 0, 1
# The pipe is cut into strips along its length, so that a search meets only the boxes at its own clock.
_STRIPS = 24
_DENSITY_REACH_M = 0.6
_DENSITY_STRIP_WEIGHTS = {-2: 1 / 3, -1: 2 / 3, 0: 1.0, 1: 2 / 3, 2: 1 / 3}
# Corrosion draws corrosion, so even a lone box is taken to have this many neighbours.
_UNSEEN_NEIGHBOURS = 0.2
_USUAL_DIAMETER_MM = 610.0
_SMALLEST_HALF_M = 0.002
# Only a heap of boxes on one spot has so many neighbours, and no link could be told there.
_MOST_PAIRS_PER_BOX = 200


@dataclass(frozen=True)
class Boxes:
    """Boxes in order of distance. `centre_m` and `half_m` have the rows ALONG and AROUND; an unknown clock is NaN.

    `row` is each box's position in its table. `scores` has the normal scores of length, width, depth and area within
    the run, which no vendor's habit of drawing or sizing changes. `side` is 1 for external, −1 for internal, else 0.
    """

    row: Indices
    centre_m: Floats
    half_m: Floats
    scores: Floats
    side: Floats
    per_m2: Floats
    per_m: Floats
    girth_m: float

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Indices | Mask | slice) -> Self:
        arrays = (field.name for field in fields(self) if field.name != "girth_m")
        return replace(self, **{name: getattr(self, name)[..., chosen] for name in arrays})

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
    return _as_boxes(earlier, girth_m), _as_boxes(later, girth_m)


def _as_boxes(features: pd.DataFrame, girth_m: float) -> Boxes:
    length_m = features["length_mm"].fillna(0).to_numpy() / 1e3
    # A box of unknown width is taken to be square, up to two hours of the clock.
    width_m = features["width_mm"].to_numpy() / 1e3
    half_m = np.array([length_m, np.where(np.isnan(width_m), np.minimum(length_m, girth_m / 6), width_m)]) / 2
    half_m = half_m.clip(_SMALLEST_HALF_M, [[np.inf], [girth_m / 2]])
    centre_m = np.array([features["distance_m"] + length_m / 2, features["clock_deg"] * girth_m / 360])
    marks = features.reindex(columns=["length_mm", "width_mm", "depth_pct"]).assign(area=half_m.prod(axis=0))
    scores = special.ndtri((marks.rank() / (marks.count() + 1)).to_numpy(dtype=float).T)
    side = (features["surface"] == "external").to_numpy(float) - (features["surface"] == "internal").to_numpy(float)
    row = np.argsort(centre_m[ALONG], kind="stable")
    centre_m = centre_m[:, row]
    return Boxes(row, centre_m, half_m[:, row], scores[:, row], side[row], *_densities(centre_m, girth_m), girth_m)


def _densities(centre_m: Floats, girth_m: float) -> tuple[Floats, Floats]:
    """The run's other boxes around each one, for each m² of wall and for each metre of pipe."""

    def count_near(places_m: Floats, at_m: Floats) -> Indices:
        return np.searchsorted(places_m, at_m + _DENSITY_REACH_M) - np.searchsorted(places_m, at_m - _DENSITY_REACH_M)

    along_m = centre_m[ALONG]
    per_m = (count_near(along_m, along_m) - 1 + _UNSEEN_NEIGHBOURS) / (2 * _DENSITY_REACH_M)
    strip = np.floor(np.nan_to_num(centre_m[AROUND]) / girth_m * _STRIPS) % _STRIPS
    order = np.argsort(strip, kind="stable")
    strip, along_m, pitch_m = strip[order], along_m[order], _strip_pitch_m(along_m)
    neighbours = np.empty(len(order))
    places_m = strip * pitch_m + along_m
    neighbours[order] = sum(
        weight * count_near(places_m, (strip + step) % _STRIPS * pitch_m + along_m)
        for step, weight in _DENSITY_STRIP_WEIGHTS.items()
    )
    area_m2 = 2 * _DENSITY_REACH_M * sum(_DENSITY_STRIP_WEIGHTS.values()) * girth_m / _STRIPS
    per_m2 = (neighbours - 1 + _UNSEEN_NEIGHBOURS) / area_m2
    return np.where(np.isnan(centre_m[AROUND]), per_m / girth_m, per_m2), per_m


def _strip_pitch_m(*places_m: Floats) -> float:
    """How far apart to lay the strips end to end, so that one sorted list can hold them all."""
    return 4 * max(np.abs(places).max(initial=0.0) for places in places_m) + 10


def near_pairs(earlier: Boxes, later: Boxes, margin_m: Floats) -> tuple[Indices, Indices]:
    """The pairs whose gaps are within the margins ALONG and AROUND, and a few more, sorted by earlier and later."""
    pitch_m = _strip_pitch_m(*(np.abs(boxes.along_m) + boxes.half_m[ALONG] for boxes in (earlier, later)))
    (box_i, from_i, reach_i, opens_i), (box_j, from_j, reach_j, opens_j) = (
        _in_strips(boxes, margin_m / 2, pitch_m) for boxes in (earlier, later)
    )
    # Of two stretches that overlap, one starts within the other.
    most = _MOST_PAIRS_PER_BOX * (len(earlier) + len(later))
    i_first, j_second = starts_within(from_i, reach_i, from_j, "left", most)
    j_first, i_second = starts_within(from_j, reach_j, from_i, "right", most)
    i, j = np.concatenate([i_first, i_second]), np.concatenate([j_second, j_first])
    is_first_strip = opens_i[i] | opens_j[j]
    keys = np.sort(box_i[i[is_first_strip]] * len(later) + box_j[j[is_first_strip]])
    return np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(len(later), 1))


def _in_strips(boxes: Boxes, margin_m: Floats, pitch_m: float) -> tuple[Indices, Floats, Floats, Mask]:
    """For each box and strip that it touches: the box, its start and length, and whether that is its first strip."""
    half_m = boxes.half_m + margin_m[:, None]
    first, last = (
        np.floor((boxes.centre_m[AROUND] + sign * half_m[AROUND]) / boxes.girth_m * _STRIPS) for sign in (-1, 1)
    )
    counts = np.fmin(last - first + 1, _STRIPS).astype(np.intp)
    box = np.repeat(np.arange(len(boxes)), counts)
    step = np.arange(len(box)) - (np.cumsum(counts) - counts)[box]
    strip = (np.nan_to_num(first)[box] + step) % _STRIPS
    # A search in order is several times as fast.
    order = np.argsort(strip.astype(np.uint8), kind="stable")
    box, step, strip = box[order], step[order], strip[order]
    return box, strip * pitch_m + (boxes.along_m - half_m[ALONG])[box], 2 * half_m[ALONG][box], step == 0


def cut_into_parts(earlier: Boxes, later: Boxes, size: int, reach_m: float) -> list[tuple[Indices, slice]]:
    """Stretches of about `size` later boxes, cut at wide gaps, each with the earlier boxes within reach of it."""
    cuts = [0]
    while len(later) - cuts[-1] > size:
        soonest = cuts[-1] + 3 * size // 4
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
