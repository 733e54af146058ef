"""What each run can be trusted to have seen: its coverage, less where its listing shows it to have been blind."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Mask
from ...core.line.boxes import box_centre_m
from ...core.line.depths import reporting_threshold_pct
from ...core.line.spans import NOWHERE, without
from ..coverage import SURFACES, is_within
from ..run_features import RunFeatures
from .aligned_runs import History
from .unmatched import is_in_silent_stretch, silent_surfaces

# A reading this many standard deviations above a run's threshold does not just come and go.
_CLEAR_SDS = 2.0
_FEWEST_LOST = 3
# A run that lists less than this share of so many clear defects is no search for metal loss.
_LEAST_LISTED_SHARE, _FEWEST_CLEAR = 0.2, 10
# A run that cannot be aligned is taken to share an earlier one's odometer only if it is about as long.
_LEAST_LENGTH_SHARE = 0.8


@dataclass(frozen=True)
class Sight:
    """By surface, the spans on the run's own odometer."""

    run: RunFeatures
    spans_m: Mapping[str, Floats]

    @classmethod
    def of(cls, run: RunFeatures, history: History, lost: Mapping[str, pd.DataFrame]) -> Self:
        """`lost` has, by `run_id`, the boxes that no later run lists again and no repair explains."""
        spans_m = {side: run.coverage.spans_m if side in run.coverage.surfaces else NOWHERE for side in SURFACES}
        for earlier in () if run.coverage.stated.metal_loss else history.before(run):
            for surfaces, blind_m in _blind_spots(earlier, run, lost[earlier.run_id], history):
                spans_m |= {side: without(spans_m[side], blind_m) for side in surfaces}
        return cls(run, spans_m)

    def takes_in(self, boxes: pd.DataFrame, of_run: RunFeatures, history: History) -> Mask:
        """Whether it should have listed each of another run's boxes. One of no known surface may lie on either."""
        centre_m = history.placed_m(box_centre_m(boxes), of_run, self.run, else_as_read=True)
        inside, outside = (is_within(self.spans_m[side], centre_m, boxes) for side in SURFACES)
        return np.select([boxes["surface"].isin([side]) for side in SURFACES], [inside, outside], inside & outside)


def is_clear(boxes: pd.DataFrame, to_run: RunFeatures) -> Mask:
    """Whether each box is too deep for that run's threshold to explain its absence."""
    least_pct = reporting_threshold_pct(to_run.metal_loss["depth_pct"]) + _CLEAR_SDS * boxes["depth_sd_pct"]
    return ~(boxes["depth_pct"] < least_pct).to_numpy()


def _blind_spots(
    earlier: RunFeatures, run: RunFeatures, lost: pd.DataFrame, history: History
) -> Iterator[tuple[tuple[str, ...], Floats]]:
    everywhere = np.array([run.extent_m])
    if not history.between(earlier, run):
        is_placed = run.coverage.stated.is_placed or history.is_placed(run, earlier)
        if not is_placed and np.ptp(run.extent_m) < _LEAST_LENGTH_SHARE * np.ptp(earlier.extent_m):
            yield SURFACES, everywhere
        return
    lost = lost[is_clear(lost, run)]
    lost_m = history.carried_m(box_centre_m(lost), earlier, run)
    is_missed = run.coverage.looked_at(lost_m, lost)
    if is_missed.sum() < _FEWEST_LOST:
        return
    lost, lost_m, boxes = lost[is_missed], lost_m[is_missed], earlier.metal_loss
    if len(lost) >= max(_FEWEST_CLEAR, len(run.metal_loss) / _LEAST_LISTED_SHARE):
        yield SURFACES, everywhere
    at_m = history.carried_m(box_centre_m(boxes), earlier, run)
    is_passed = run.coverage.looked_at(at_m, boxes)
    for surface in silent_surfaces(boxes, at_m, is_passed, run):
        if (lost["surface"] == surface).sum() >= _FEWEST_LOST:
            yield (surface,), everywhere
    listed_m = run.metal_loss["distance_m"].to_numpy()
    silent_m = at_m[is_in_silent_stretch(at_m, is_passed, listed_m)]
    counts = np.bincount(np.searchsorted(listed_m, lost_m), minlength=len(listed_m) + 1)
    gaps = np.intersect1d(np.searchsorted(listed_m, silent_m), np.flatnonzero(counts >= _FEWEST_LOST))
    edges_m = np.concatenate([[-np.inf], listed_m, [np.inf]])
    yield SURFACES, np.column_stack([edges_m[gaps], edges_m[gaps + 1]])
