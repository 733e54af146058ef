"""Follows a row or a place of one run from an earlier version of its export to the present one."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.findings import Findings
from ..core.line.boxes import box_end_m, wrapped_deg
from ..core.settings import Line
from ..ingest import Inspection, combine_runs
from .alignment.align import Alignment, align
from .history.known_repairs import logged_span_m
from .run_features import RunFeatures, split_into_runs

_SAME_PLACE_M, _SAME_CLOCK_DEG = 0.15, 15.0
# Metal loss this near a repair has to bear out where the repair is put.
_NEAR_M = 2.0
_SIZES = ["clock_deg", "depth_pct", "depth_mm", "length_mm", "width_mm"]


@dataclass(frozen=True)
class Revision:
    """`old` and `new` are the rows of metal loss in each version. Without an `alignment`, the odometer is the same.

    What cannot be followed surely raises ValueError, with the cause.
    """

    old: pd.DataFrame
    new: pd.DataFrame
    old_run: RunFeatures
    new_run: RunFeatures
    alignment: Alignment | None

    @classmethod
    def of(cls, old: Inspection, new: Inspection, line: Line) -> Self:
        before, after = (split_into_runs(combine_runs([one], line, Findings()))[0] for one in (old, new))
        old_rows, new_rows = (one.features[one.features["kind"] == "metal_loss"] for one in (old, new))
        is_same = np.isin(before.welds_m().round(3), after.welds_m().round(3)).all()
        if is_same and not (~old_rows["distance_m"].round(3).isin(new_rows["distance_m"].round(3))).mean() > 0.5:
            return cls(old_rows, new_rows, before, after, None)
        if (alignment := align(before, after)) is None:
            raise ValueError("the two versions cannot be aligned")
        return cls(old_rows, new_rows, before, after, alignment)

    def feature_id(self, old_id: str) -> str:
        rows = self.old[self.old["feature_id"] == old_id]
        if rows.empty:
            raise ValueError(f"{old_id} was no metal loss in the earlier version")
        return str(self._twin(rows.iloc[0])["feature_id"])

    def span_m(self, repair: dict) -> Floats:
        """A logged repair's ends on the present odometer. It moves as the metal loss under it has, or as the welds."""
        span_m = logged_span_m(repair, self.old_run)
        moved_m = self._moved_m(span_m)
        apart_m = np.maximum(self.old["distance_m"] - span_m[1], span_m[0] - box_end_m(self.old)).clip(lower=0)
        if len(near := self.old[(apart_m == apart_m.min()) & (apart_m <= _NEAR_M)]):
            box = near.sort_values("depth_pct").iloc[-1]
            moved_m = moved_m + self._twin(box)["distance_m"] - self._start_m(box)
        elif self.alignment and not self.alignment.is_proven:
            raise ValueError("the two versions are not surely aligned")
        return moved_m

    def means(self, repair: dict, span_m: Floats) -> bool:
        """Whether a logged repair lies there, if it is read against the present version."""
        try:
            return np.allclose(logged_span_m(repair, self.new_run), span_m, rtol=0, atol=1e-3)
        except ValueError:
            return False

    def _moved_m(self, distance_m: Floats) -> Floats:
        return self.alignment.to_later_m(distance_m) if self.alignment else distance_m

    def _start_m(self, box: pd.Series) -> float:
        return float(self._moved_m(box["distance_m"] + np.array([0, box["length_mm"] / 1e3])).min())

    def _twin(self, box: pd.Series) -> pd.Series:
        """The row at its place with the same sizes. Failing that, the only row there, if it was alone there too."""
        near = _beside(self.new, self._start_m(box), box["clock_deg"])
        sizes, own = near[_SIZES].to_numpy(float), box[_SIZES].to_numpy(float)
        if len(same := near[np.isclose(sizes, own, equal_nan=True).all(axis=1)]):
            return same.iloc[np.abs(same["distance_m"] - self._start_m(box)).argmin()]
        if len(near) == len(_beside(self.old, box["distance_m"], box["clock_deg"])) == 1:
            return near.iloc[0]
        raise ValueError(f"no one row of the present version is surely the metal loss of its row {box['source_row']}")


def _beside(rows: pd.DataFrame, distance_m: float, clock_deg: float) -> pd.DataFrame:
    is_turned = np.abs(wrapped_deg(rows["clock_deg"].to_numpy() - clock_deg)) > _SAME_CLOCK_DEG
    return rows[((rows["distance_m"] - distance_m).abs() <= _SAME_PLACE_M) & ~is_turned]
