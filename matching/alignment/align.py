"""Lays one run's odometer on another's, by the best means that the two allow and in either direction."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.compute.frames import rows_of
from ...core.line.boxes import box_centre_m
from ..boxes.links import is_mirrored
from ..run_features import RunFeatures
from .landmarks import LandmarkFit, Landmarks, fit_landmarks
from .replaced_pipe import replaced_stretches
from .slips import slip_knots, slipped_stretches
from .welds import WeldPairs, pair_by_counting, pair_by_pattern, pair_by_place

_CLEAR_SHARE = 0.5
# Without the welds' proof, the alignment may itself be wrong, or rest on the very defects that it links.
_TRUST_IN_DEFECTS, _TRUST_UNPROVEN = 0.9, 0.7
_SLACK_BY_WELDS_M, SLACK_OTHERWISE_M = 0.05, 0.5
_SLACK_SDS = 2
# What lies this near the stretch that both runs pass counts as in it.
END_MARGIN_M = 1.0


@dataclass(frozen=True)
class Alignment:
    """`earlier_m` and `later_m` are places that are the same in both runs, and both rise.

    For that, an earlier run in the other direction has a `sign` of −1 on its distances, here and in `welds`.
    `replaced` has the start and end of new pipe on the earlier odometer, likewise, and then on the later.
    """

    method: Literal["welds", "counted_welds", "landmarks"]
    sign: float
    is_proven: bool
    earlier_m: Floats
    later_m: Floats
    welds: WeldPairs | None = None
    replaced: Floats = field(default_factory=lambda: np.empty((0, 4)))
    mirrors_clock: bool = False

    @classmethod
    def on_welds(cls, welds: WeldPairs, sign: float, earlier: RunFeatures, later: RunFeatures) -> Self:
        replaced = replaced_stretches(welds, earlier.welds_m(sign), later.welds_m())
        # Old pipe on either side of new pipe keeps its distance to its own weld.
        knots_m = (np.append(m, replaced[:, ends]) for m, ends in ((welds.earlier_m, [0, 1]), (welds.later_m, [2, 3])))
        earlier_m, later_m = map(np.sort, knots_m)
        return cls(
            "welds" if welds.is_proven else "counted_welds", sign, welds.is_proven, earlier_m, later_m, welds, replaced
        )

    @property
    def trust(self) -> float:
        """The factor on the confidence of each link."""
        return _TRUST_UNPROVEN if not self.is_proven else 1.0 if self.method == "welds" else _TRUST_IN_DEFECTS

    def slack_m(self, later_m: ArrayLike) -> Floats:
        """How far each place may be off when it is carried from one run to the other."""
        later_m = np.asarray(later_m, dtype=float)
        if self.welds is None or not self.is_proven:
            return np.full(later_m.shape, SLACK_OTHERWISE_M)
        misfits_m = np.pad(np.abs(self.welds.misfits_m), 1)[np.searchsorted(self.welds.later_m, later_m)]
        return np.maximum(misfits_m, max(_SLACK_SDS * self.welds.sd_m, _SLACK_BY_WELDS_M))

    def to_later_m(self, earlier_m: ArrayLike) -> Floats:
        earlier_m = self.sign * np.asarray(earlier_m, dtype=float)
        return earlier_m + np.interp(earlier_m, self.earlier_m, self.later_m - self.earlier_m)

    def to_earlier_m(self, later_m: ArrayLike) -> Floats:
        later_m = np.asarray(later_m, dtype=float)
        return self.sign * (later_m + np.interp(later_m, self.later_m, self.earlier_m - self.later_m))

    def moved(self, boxes: pd.DataFrame) -> pd.DataFrame:
        """The earlier run's boxes, with `distance_m` at their start on the later odometer."""
        half_m = boxes["length_mm"].fillna(0) / 2e3
        clock_deg = -boxes["clock_deg"] % 360 if self.mirrors_clock else boxes["clock_deg"]
        return boxes.assign(distance_m=self.to_later_m(boxes["distance_m"] + half_m) - half_m, clock_deg=clock_deg)

    def common_stretch_m(self, earlier: RunFeatures, later: RunFeatures) -> tuple[float, float]:
        """What both runs pass, on the later odometer."""
        from_m, to_m = np.sort(self.to_later_m(earlier.extent_m))
        return max(from_m, later.extent_m[0]), min(to_m, later.extent_m[1])

    def in_common(self, earlier: RunFeatures, later: RunFeatures) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Each run's metal loss in that stretch, on the later odometer."""
        from_m, to_m = self.common_stretch_m(earlier, later)
        from_m, to_m = from_m - END_MARGIN_M, to_m + END_MARGIN_M
        before, after = (
            rows_of(boxes, boxes["distance_m"].between(from_m - boxes["length_mm"].fillna(0) / 1e3, to_m))
            for boxes in (self.moved(earlier.metal_loss), later.metal_loss)
        )
        return before, after


def align(earlier: RunFeatures, later: RunFeatures) -> Alignment | None:
    """By the pattern of joints, else by landmarks, else by counting welds off. None if nothing fits."""
    alignment = _along_the_line(earlier, later)
    if alignment and alignment.sign < 0:
        alignment = replace(alignment, mirrors_clock=is_mirrored(*alignment.in_common(earlier, later)))
    return alignment and _with_slips(alignment, earlier, later)


def _with_slips(alignment: Alignment, earlier: RunFeatures, later: RunFeatures) -> Alignment:
    welds, boxes = alignment.welds, earlier.metal_loss
    if not (welds and np.isin(welds.earlier_m, alignment.earlier_m).all()) or boxes.empty or later.metal_loss.empty:
        return alignment
    own_m = alignment.sign * box_centre_m(boxes).to_numpy()
    if not np.isin(np.searchsorted(welds.earlier_m, own_m) - 1, slipped_stretches(welds)).any():
        return alignment
    stretches, knots_m = slip_knots(welds, own_m, alignment.moved(boxes), later.metal_loss)
    is_kept = np.isin(alignment.earlier_m, welds.earlier_m)
    is_kept |= ~np.isin(np.searchsorted(welds.earlier_m, alignment.earlier_m) - 1, stretches)
    return replace(
        alignment,
        earlier_m=np.sort(np.append(alignment.earlier_m[is_kept], knots_m[:, :2])),
        later_m=np.sort(np.append(alignment.later_m[is_kept], knots_m[:, 2:])),
    )


def _along_the_line(earlier: RunFeatures, later: RunFeatures) -> Alignment | None:
    counted = None
    if min(len(earlier.welds), len(later.welds)) >= 2:
        for pair in (pair_by_pattern, pair_by_counting):
            found = _in_either_direction(pair, earlier, later)
            if found and found.is_proven:
                return found
            counted = found
    fits = [(sign, fit) for sign in (1.0, -1.0) if (fit := fit_landmarks(_landmarks(earlier, sign), _landmarks(later)))]
    if proven := [(sign, fit) for sign, fit in fits if fit.is_proven]:
        return _on_landmarks(*min(proven, key=lambda found: found[1].chance), earlier, later)
    # Two patterns of joints that do not fit say more than a few valves that do.
    if counted or (earlier.has_telling_joints and later.has_telling_joints):
        return counted
    plausible = [(sign, fit) for sign, fit in fits if fit.is_plausible]
    if not plausible:
        return None
    return _on_landmarks(
        *max(plausible, key=lambda found: (found[1].references_paired, -found[1].chance)), earlier, later
    )


def _in_either_direction(
    pair: Callable[[Floats, Floats], WeldPairs | None], earlier: RunFeatures, later: RunFeatures
) -> Alignment | None:
    sign, welds = 1.0, pair(earlier.welds_m(), later.welds_m())
    if not (welds and welds.is_proven and len(welds) >= _CLEAR_SHARE * min(len(earlier.welds), len(later.welds))):
        backward = pair(earlier.welds_m(-1), later.welds_m())
        if backward and backward.is_proven and (not welds or backward.evidence > welds.evidence):
            sign, welds = -1.0, backward
    return Alignment.on_welds(welds, sign, earlier, later) if welds else None


def _landmarks(run: RunFeatures, sign: float = 1.0) -> Landmarks:
    return Landmarks.of(run.metal_loss, run.references_m, sign)


def _on_landmarks(sign: float, fit: LandmarkFit, earlier: RunFeatures, later: RunFeatures) -> Alignment:
    """Welds whose own pattern proves nothing still give the finer alignment, once the landmarks have placed them."""
    rough = Alignment("landmarks", sign, fit.is_proven, fit.earlier_m, fit.later_m)
    if min(len(earlier.welds), len(later.welds)) < 2:
        return rough
    earlier_m, later_m = earlier.welds_m(sign), later.welds_m()
    expected_m = rough.to_later_m(sign * earlier_m)
    welds = pair_by_place(earlier_m, later_m, expected_m)
    in_both = ((expected_m >= later_m[0]) & (expected_m <= later_m[-1])).sum()
    if len(welds) < max(_CLEAR_SHARE * in_both, 2) or not (earlier.lists_every_weld and later.lists_every_weld):
        return replace(rough, welds=welds if len(welds) > 1 else None)
    return replace(Alignment.on_welds(welds, sign, earlier, later), method="landmarks", is_proven=fit.is_proven)
