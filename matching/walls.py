"""Reports defects whose wall has grown since an earlier run, which makes them look stronger."""

import pandas as pd

from ..core.compute.ids import positions
from ..core.findings import Findings
from ..core.topics import Topic
from .run_features import LINK_IDS

# A measured wall can be this much above the nominal one.
_MOST_RATIO = 1.15


def flag_thicker_walls(features: pd.DataFrame, matches: pd.DataFrame, run_id: str, findings: Findings) -> None:
    """Among the metal loss of the latest run, `run_id`."""
    loss = features.loc[features["kind"] == "metal_loss", ["feature_id", "run_id", "wall_mm", "distance_m"]]
    if not loss["wall_mm"].max() > _MOST_RATIO * loss["wall_mm"].min():
        return
    earlier, later = (positions(matches[name], loss["feature_id"]) for name in LINK_IDS)
    walls_mm = loss["wall_mm"].to_numpy()
    is_thicker = (earlier >= 0) & (later >= 0) & (walls_mm[later] > _MOST_RATIO * walls_mm[earlier])
    thicker = loss.iloc[later[is_thicker]].assign(before_mm=walls_mm[earlier[is_thicker]])
    thicker = thicker[thicker["run_id"] == run_id].drop_duplicates("feature_id").sort_values("distance_m")
    if len(thicker):
        first = thicker.iloc[0]
        findings.flag(
            Topic.DOUBTFUL_SIZE,
            f"{len(thicker)} defects have a thicker wall in run {run_id} than before. The first, at "
            f"{first['distance_m']:,.1f} m, went from {first['before_mm']:.3g} to {first['wall_mm']:.3g} mm. They were "
            "assessed on the thicker wall. If that is wrong, state the wall for a segment.",
            thicker["feature_id"].head(1),
        )
