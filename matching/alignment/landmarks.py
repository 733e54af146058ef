"""Aligns two runs without their welds, on valves, markers and the pattern of the corrosion itself.

Both runs become signals along the line. Their best overlay is found at a coarse grain and then followed at ever finer
ones. Clocks and lengths take no part in that, so they can tell whether the result is more than chance. If it is, it is
followed once more with the clocks.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import fft, ndimage, stats

from ...core.arrays import Floats, Indices
from ...core.line.boxes import box_centre_m, wrapped_deg
from .tracking import Channel, Track, follow

_COARSE_BINS, _FINEST_M, _FINER_BY = 4096, 0.1, 4.0
_LARGEST_SCALE_ERROR = 0.03
_SEARCH_BINS, _SEARCH_BINS_WITH_CLOCKS, _LEVEL_BINS = 40, 200, 61
# A valve or a marker counts for this many lone defects, and a defect at the right clock for this many.
_REFERENCE_WEIGHT, _CLOCK_WEIGHT = 3.0, 1.5
_SECTOR_DEG = 30.0
_SAME_DEFECT_M, _SAME_REFERENCE_M, _SAME_CLOCK_DEG, _INDEPENDENT_M = 0.2, 3.0, 15.0, 2.0
_PROOF_CHANCE, _HINT_CHANCE, _HINT_SHARE = 1e-5, 1e-2, 0.7
_SHORTEST_SPAN_M = 1.0
# The signals are padded to this many times their length, so that no shift wraps round.
_PADDING = 3
# For defects and then for references, in the first overlay.
_OVERLAY_WEIGHTS, _OVERLAY_BLUR_BINS = (1, 2 * _REFERENCE_WEIGHT), (0.8, 2.0)
# One step in scale moves the far end by so many bins. Each 1% of error in scale costs a fit so many %.
_BINS_PER_SCALE_STEP, _SCALE_PENALTY = 1.5, 3
_FEWEST_TO_COMPARE_LENGTHS, _FEWEST_TO_COMPARE_CLOCKS = 11, 3
_TURN_STEP_DEG, _SHUFFLES = _SAME_CLOCK_DEG / 3, 20


@dataclass(frozen=True)
class Landmarks:
    """The centres of a run's metal loss, rising, with their clocks and lengths; and its valves and markers."""

    defects_m: Floats
    clocks_deg: Floats
    lengths_mm: Floats
    references_m: Floats

    @classmethod
    def of(cls, metal_loss: pd.DataFrame, references_m: Floats, sign: float = 1.0) -> "Landmarks":
        """A `sign` of −1 sees the run from its other end."""
        centres_m = sign * box_centre_m(metal_loss).to_numpy()
        order = np.argsort(centres_m, kind="stable")
        clocks_deg, lengths_mm = (metal_loss[name].to_numpy()[order] for name in ("clock_deg", "length_mm"))
        return cls(centres_m[order], clocks_deg, lengths_mm, np.sort(sign * references_m))

    @property
    def places_m(self) -> tuple[Floats, Floats]:
        return self.defects_m, self.references_m


@dataclass(frozen=True)
class LandmarkFit:
    """Places that are the same in both runs, and the probability that chance would make the defects agree as well."""

    earlier_m: Floats
    later_m: Floats
    chance: float
    references_paired: int
    is_plausible: bool

    @property
    def is_proven(self) -> bool:
        return self.chance < _PROOF_CHANCE


def fit_landmarks(earlier: Landmarks, later: Landmarks) -> LandmarkFit | None:
    """The best overlay of two runs in one direction, however poor. None if either has too little to go by."""
    all_earlier_m, all_later_m = np.concatenate(earlier.places_m), np.concatenate(later.places_m)
    if (
        min(len(all_earlier_m), len(all_later_m)) < 2
        or min(np.ptp(all_earlier_m), np.ptp(all_later_m)) < _SHORTEST_SPAN_M
    ):
        return None
    bin_m = max(np.ptp(all_earlier_m), np.ptp(all_later_m), _COARSE_BINS * _FINEST_M) / _COARSE_BINS
    scale, shift_m = _best_straight_overlay(earlier, later, bin_m)
    earlier = replace(earlier, defects_m=scale * earlier.defects_m, references_m=scale * earlier.references_m)
    references = Channel(earlier.references_m, later.references_m, _REFERENCE_WEIGHT)
    anywhere = [Channel(earlier.defects_m, later.defects_m, 1.0), references]
    track = Track(np.zeros(1), np.array([shift_m]))
    for grain_m in np.geomspace(bin_m, _FINEST_M, 1 + int(np.ceil(np.log(bin_m / _FINEST_M) / np.log(_FINER_BY)))):
        track = follow(anywhere, track, grain_m, _SEARCH_BINS)
    fit, clocks_deg = _judged(earlier, later, track)
    if fit.is_proven and clocks_deg is not None:
        sectors = _by_sector(replace(earlier, clocks_deg=clocks_deg), later)
        track = follow([*sectors, references], track, _FINEST_M, _SEARCH_BINS_WITH_CLOCKS)
    return replace(fit, earlier_m=track.at_m / scale, later_m=np.maximum.accumulate(track.moved(track.at_m)))


def _by_sector(earlier: Landmarks, later: Landmarks) -> list[Channel]:
    def within(side: Landmarks, middle_deg: float, half_deg: float) -> Floats:
        return side.defects_m[np.abs(wrapped_deg(side.clocks_deg - middle_deg)) <= half_deg]

    return [
        Channel(within(earlier, deg, _SECTOR_DEG / 2), within(later, deg, _SECTOR_DEG), _CLOCK_WEIGHT)
        for deg in np.arange(0, 360, _SECTOR_DEG).tolist()
    ]


def _signal(places_m: Floats, from_m: float, bin_m: float, bins: int) -> Floats:
    """1 for a lone landmark, and little more for a colony, which would otherwise outshout the rest."""
    cell = np.floor((places_m - from_m) / bin_m).astype(np.intp)
    return np.log2(1 + np.bincount(cell[(cell >= 0) & (cell < bins)], minlength=bins), dtype=np.float32)


def _best_straight_overlay(earlier: Landmarks, later: Landmarks, bin_m: float) -> tuple[float, float]:
    """The scale and shift with the greatest cross-correlation."""
    all_earlier_m, all_later_m = np.concatenate(earlier.places_m), np.concatenate(later.places_m)
    first_m, from_m, bins = all_earlier_m.min(), all_later_m.min() - _LEVEL_BINS * bin_m, _PADDING * _COARSE_BINS
    spectra = []
    for places_m, weight, blur_bins in zip(later.places_m, _OVERLAY_WEIGHTS, _OVERLAY_BLUR_BINS, strict=True):
        signal = _signal(places_m, from_m, bin_m, bins)
        # The level is taken out, since a busy stretch fits any other busy stretch.
        signal = ndimage.gaussian_filter1d(signal, blur_bins) - ndimage.uniform_filter1d(signal, _LEVEL_BINS)
        spectra.append(weight * fft.rfft(signal))
    steps = (
        int(_LARGEST_SCALE_ERROR * min(np.ptp(all_earlier_m), np.ptp(all_later_m)) / bin_m / _BINS_PER_SCALE_STEP) + 1
    )
    best = (-np.inf, 1.0, 0.0)
    for scale in 1 + _LARGEST_SCALE_ERROR * np.linspace(-1, 1, 2 * steps + 1):
        own = (fft.rfft(_signal(scale * (m - first_m), 0.0, bin_m, bins)) for m in earlier.places_m)
        fit = fft.irfft(sum(theirs * ours.conj() for theirs, ours in zip(spectra, own, strict=True)), bins)
        lag = (fit.argmax() + bins // 2) % bins - bins // 2
        # Of two overlays that fit alike, the one with the truer odometer is the more likely.
        best = max(
            best, (fit.max() * (1 - _SCALE_PENALTY * abs(scale - 1)), scale, from_m + lag * bin_m - scale * first_m)
        )
    return best[1:]


def _judged(earlier: Landmarks, later: Landmarks, track: Track) -> tuple[LandmarkFit, Floats | None]:
    """The fit, and the earlier clocks as the later run would give them, if they show that."""
    defects_m, references_m = (np.maximum.accumulate(track.moved(places)) for places in earlier.places_m)
    i, j = _coinciding(defects_m, later.defects_m, _SAME_DEFECT_M)
    share = len(i) / max(min(len(defects_m), len(later.defects_m)), 1)
    # Neighbours agree or disagree together, so one pair speaks for a stretch.
    apart = np.diff(later.defects_m[j] // _INDEPENDENT_M, prepend=-np.inf) > 0
    i, j = i[apart], j[apart]
    chance, turn_deg, sense = min((*_shared_turn(s * earlier.clocks_deg[i], later.clocks_deg[j]), s) for s in (1, -1))
    clocks_deg = sense * earlier.clocks_deg + turn_deg if chance < _HINT_CHANCE else None
    if len(i) >= _FEWEST_TO_COMPARE_LENGTHS and min(np.ptp(earlier.lengths_mm[i]), np.ptp(later.lengths_mm[j])) > 0:
        chance = min(chance, stats.kendalltau(earlier.lengths_mm[i], later.lengths_mm[j], alternative="greater").pvalue)
    references = len(_coinciding(references_m, later.references_m, _SAME_REFERENCE_M)[0])
    by_references = references >= max(2, _HINT_SHARE * min(len(references_m), len(later.references_m)))
    by_defects = chance < _HINT_CHANCE and share >= _HINT_SHARE
    return LandmarkFit(track.at_m, track.moved(track.at_m), chance, references, by_references or by_defects), clocks_deg


def _coinciding(earlier_m: Floats, later_m: Floats, within_m: float) -> tuple[Indices, Indices]:
    """The places in two rising lists that are each other's nearest, and near."""
    if not len(earlier_m) or not len(later_m):
        return np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)
    to_later, to_earlier = (
        np.searchsorted((other[1:] + other[:-1]) / 2, own)
        for own, other in ((earlier_m, later_m), (later_m, earlier_m))
    )
    is_mutual = to_earlier[to_later] == np.arange(len(earlier_m))
    i = np.flatnonzero(is_mutual & (np.abs(later_m[to_later] - earlier_m) <= within_m))
    return i, to_later[i]


def _shared_turn(earlier_deg: Floats, later_deg: Floats) -> tuple[float, float]:
    """How often so many pairs would share one turn if each box had been paired with some other one, and that turn."""
    known = ~np.isnan(earlier_deg + later_deg)
    earlier_deg, later_deg, count = earlier_deg[known], later_deg[known], int(known.sum())
    if count < _FEWEST_TO_COMPARE_CLOCKS:
        return 1.0, 0.0
    turns_deg = np.arange(0, 360, _TURN_STEP_DEG)

    def sharing(by: int) -> Indices:
        tally = np.bincount(np.rint(np.roll(later_deg, by) - earlier_deg).astype(np.intp) % 360, minlength=360)
        return (np.abs(wrapped_deg(np.arange(360.0) - turns_deg[:, None])) <= _SAME_CLOCK_DEG) @ tally

    paired = sharing(0)
    shuffled = np.mean([sharing(by) for by in np.unique(np.linspace(1, count - 1, _SHUFFLES).astype(int))], axis=0)
    usual = max(shuffled[paired.argmax()] / count, _SAME_CLOCK_DEG / 180)
    chance = min(stats.binom.sf(paired.max() - 1, count, usual) * 180 / _SAME_CLOCK_DEG, 1.0)
    return float(chance), float(turns_deg[paired.argmax()])
