"""Finds where in a joint an odometer slipped.

Between two welds whose distance the runs disagree on, pits before a slip keep their distance to the first weld, and
pits after it their distance to the second. Interpolation would misplace them all.
"""

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices
from ...core.line.boxes import starts_within
from ..boxes.unrolled import ALONG, AROUND, Boxes, unroll
from ..boxes.votes import cast_votes, commonest_offset
from .welds import WeldPairs

_LEAST_SLIP_M, _LEAST_SLIP_SDS = 0.12, 3.0
# How far twins may lie apart before the local offsets are known.
_BLUR_M, _BLUR_DEG, _REACH_M = 0.05, 10.0, 0.3
# What a slip must gain in log likelihood over interpolation.
_LEAST_GAIN = 2.0
_MOST_PAIRS_PER_BOX = 400
_STEP_M = 1e-3


def slipped_stretches(welds: WeldPairs) -> Indices:
    return np.flatnonzero(np.abs(welds.misfits_m) > max(_LEAST_SLIP_M, _LEAST_SLIP_SDS * welds.sd_m))


def slip_knots(welds: WeldPairs, own_m: Floats, earlier: pd.DataFrame, later: pd.DataFrame) -> tuple[Indices, Floats]:
    """The stretches in which the boxes show a slip, and its start and end on the earlier odometer and on the later.

    `earlier` has the boxes as interpolation puts them on the later odometer, and `own_m` their centres on their own.
    """
    before, after = unroll(earlier, later)
    votes = cast_votes(before, after)
    shift, turn, _ = commonest_offset(votes)
    after = after.moved(-votes.step_m * [[shift], [turn or 0.0]])
    stretch = np.searchsorted(welds.earlier_m, own_m[before.row]) - 1
    is_in_doubt = np.isin(stretch, slipped_stretches(welds))
    before, stretch, own_m = before[is_in_doubt], stretch[is_in_doubt], own_m[before.row][is_in_doubt]
    by_first_m = welds.later_m[stretch] + welds.scales[stretch] * (own_m - welds.earlier_m[stretch])
    as_is, by_first, by_second = (
        _log_odds(before, at_m, after) for at_m in (before.along_m, by_first_m, by_first_m + welds.misfits_m[stretch])
    )
    found, knots_m = [], []
    for number, first, count in zip(*np.unique(stretch, return_index=True, return_counts=True), strict=True):
        part = slice(first, first + count)
        gains = np.append(0.0, np.cumsum((by_first - by_second)[part])) + (by_second - as_is)[part].sum()
        if gains.max() > _LEAST_GAIN:
            bounds_m = np.concatenate([welds.earlier_m[[number]], own_m[part], welds.earlier_m[[number + 1]]])
            found.append(number)
            knots_m.append(_knots_m(welds, number, bounds_m[gains.argmax() :][:2].mean()))
    return np.array(found, dtype=np.intp), np.reshape(knots_m, (-1, 4))


def _log_odds(boxes: Boxes, at_m: Floats, later: Boxes) -> Floats:
    """For each box at this place, that a later one is its twin rather than that none is."""
    i, j = starts_within(at_m - _REACH_M, 2 * _REACH_M, later.along_m, most=_MOST_PAIRS_PER_BOX * len(boxes))
    apart_m = np.array(
        [later.along_m[j] - at_m[i], later.wrapped(later.centre_m[AROUND, j] - boxes.centre_m[AROUND, i])]
    )
    blur_m = np.array([[_BLUR_M], [_BLUR_DEG * later.girth_m / 360]])
    # A centre lies anywhere within ± the difference of two half sizes.
    variance_m2 = blur_m**2 + (later.half_m[:, j] - boxes.half_m[:, i]) ** 2 / 3
    density = np.exp(-(apart_m**2) / (2 * variance_m2)) / np.sqrt(2 * np.pi * variance_m2)
    odds = density[ALONG] * np.where(np.isnan(density[AROUND]), 1 / later.per_m[j], density[AROUND] / later.per_m2[j])
    return np.log1p(np.bincount(i, odds, len(boxes)))


def _knots_m(welds: WeldPairs, stretch: int, at_m: float) -> Floats:
    """The odometer that counted less stood still, while the other went on."""
    (first_m, second_m), scale = welds.earlier_m[stretch : stretch + 2], welds.scales[stretch]
    misfit_m = welds.misfits_m[stretch]
    half_m = max(-misfit_m / scale, 0.0) / 2 + _STEP_M
    earlier_m = np.clip(at_m, first_m + half_m + _STEP_M, second_m - half_m - _STEP_M) + np.array([-half_m, half_m])
    return np.append(earlier_m, welds.later_m[stretch] + scale * (earlier_m - first_m) + [0.0, misfit_m])
