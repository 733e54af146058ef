"""What matching needs of one run."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Mask
from ..core.compute.frames import rows_of
from ..core.compute.ids import positions
from ..core.line.boxes import LONGEST_JOINT_M
from .coverage import RunCoverage

# What matching reads of the features.
RUN_COLUMNS = [
    *("run_id", "inspected_on", "source_file", "feature_id", "kind", "subtype", "distance_m"),
    "depth_sd_pct",
]
OPTIONAL_RUN_COLUMNS = [
    *("source_row", "joint", "boundary", "reported_type", "restores_strength", "cluster_feature_id"),
    *("clock_deg", "depth_pct", "length_mm", "width_mm", "surface", "diameter_mm", "position"),
    *("position_slack_m", "is_position_assumed", "depth_bias_pct", "comment", "end_distance_m"),
    *("finds_metal_loss", "stated_coverage"),
]
# The two ends of a link, by their ids and by their keys.
LINK_IDS = ["earlier_feature_id", "later_feature_id"]
LINK_KEYS = [EARLIER, LATER] = ["earlier_key", "later_key"]
_BOX_COLUMNS = [
    *("feature_id", "cluster_feature_id", "distance_m", "position_slack_m", "clock_deg", "length_mm", "width_mm"),
    *("depth_pct", "depth_sd_pct", "surface", "diameter_mm"),
]
_FEWEST_WELDS_TO_KNOW_A_LINE = 20
_ODD_JOINT_M, _FEWEST_ODD_JOINTS, _LEAST_ODD_SHARE = 0.15, 3, 0.02
# The share of its length that lies in joints, if a run lists every weld.
_LEAST_JOINTED_SHARE = 0.8


@dataclass(frozen=True)
class RunFeatures:
    """Each table is in order of distance. `others` has the rows that are neither welds nor metal loss.

    Within matching, a whole number stands for each id, as text is slow to look up. The `key` counts through each run's
    metal loss and then its welds. `cluster_key` is −1 for a box that is in no cluster.
    """

    run_id: str
    inspected_on: pd.Timestamp
    source_file: str
    welds: pd.DataFrame
    metal_loss: pd.DataFrame
    others: pd.DataFrame
    depth_sd_pct: float
    position: str
    is_position_assumed: bool
    depth_bias_pct: float
    coverage: RunCoverage
    finds_metal_loss: bool

    @classmethod
    def of(cls, features: pd.DataFrame, rows: pd.Series, first_key: int) -> Self:
        """The run in these `rows` of the table that `combine_runs` gives."""
        start, stop = int(rows.argmax()), len(rows) - int(rows[::-1].argmax())
        features, is_own = features.iloc[start:stop], rows.to_numpy()[start:stop]
        first, distances_m = features.iloc[0], features["distance_m"].to_numpy()

        def in_order(is_chosen: Mask, columns: list[str] | None = None) -> pd.DataFrame:
            chosen = np.flatnonzero(is_own & is_chosen)
            return rows_of(features, chosen[np.argsort(distances_m[chosen], kind="stable")], columns)

        is_weld, is_metal_loss = ((features["kind"] == kind).to_numpy() for kind in ("girth_weld", "metal_loss"))
        metal_loss = in_order(is_metal_loss, _BOX_COLUMNS).reindex(columns=_BOX_COLUMNS)
        welds = in_order(is_weld, ["feature_id", "joint", "distance_m"]).drop_duplicates("distance_m")
        keys = first_key + np.arange(len(metal_loss) + len(welds))
        cluster = np.full(len(metal_loss), -1)
        if metal_loss["cluster_feature_id"].count():
            cluster = positions(metal_loss["cluster_feature_id"], metal_loss["feature_id"])
        metal_loss = metal_loss.assign(
            key=keys[: len(metal_loss)], cluster_key=np.where(cluster < 0, -1, first_key + cluster)
        )
        others = in_order(~is_weld & ~is_metal_loss)
        return cls(
            first["run_id"],
            first["inspected_on"],
            first["source_file"],
            welds.assign(key=keys[len(metal_loss) :]),
            metal_loss.fillna({"position_slack_m": 0.0}),
            others,
            features["depth_sd_pct"][is_own].median(),
            first.get("position", "start"),
            bool(first.get("is_position_assumed", False)),
            first.get("depth_bias_pct", np.nan),
            RunCoverage.of(welds, metal_loss, others, first),
            bool(first.get("finds_metal_loss", True)),
        )

    @property
    def extent_m(self) -> tuple[float, float]:
        return self.coverage.extent_m

    def welds_m(self, sign: float = 1.0) -> Floats:
        """Rising; with a `sign` of −1, as seen from the run's other end."""
        return np.sort(sign * self.welds["distance_m"].to_numpy())

    @property
    def references_m(self) -> Floats:
        return self.others["distance_m"][self.others["kind"] == "reference"].to_numpy()

    @property
    def lists_every_weld(self) -> bool:
        """Whether it has many welds, without long gaps."""
        joints_m = np.diff(self.welds_m())
        is_joint = joints_m <= LONGEST_JOINT_M
        return len(joints_m) >= _FEWEST_WELDS_TO_KNOW_A_LINE and bool(
            joints_m[is_joint].sum() >= _LEAST_JOINTED_SHARE * joints_m.sum()
        )

    @property
    def has_telling_joints(self) -> bool:
        """Whether enough of its joints are of an odd length for their pattern to say which line this is."""
        if not self.lists_every_weld:
            return False
        joints_m = np.diff(self.welds_m())
        usual_m = np.median(joints_m)
        # Twice the usual length is only a missed weld.
        is_odd = np.abs(joints_m - usual_m * np.maximum(np.rint(joints_m / usual_m), 1)) > _ODD_JOINT_M
        return bool(is_odd.sum() >= max(_FEWEST_ODD_JOINTS, _LEAST_ODD_SHARE * len(joints_m)))


def split_into_runs(features: pd.DataFrame) -> list[RunFeatures]:
    """Oldest first."""
    dates, runs, first_key = features["inspected_on"], [], 0
    for date in sorted(dates.unique()):
        runs.append(run := RunFeatures.of(features, dates == date, first_key))
        first_key += len(run.metal_loss) + len(run.welds)
    return runs
