"""Finds the structural repairs that a run lists, and the metal loss that lies wholly under one."""

import numpy as np
import pandas as pd

from ..core.findings import Findings

# A longer span more likely joins the start of one repair to the end of another, and would hide what lies between.
LONGEST_REPAIR_M = 15.0
_ROUNDING_M = 1e-6


def repair_spans(features: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """`feature_id`, `start_m` and `end_m` of each repair in one run: a start and an end row, or a row with a length."""
    rows = features[features["kind"] == "repair"].sort_values(["distance_m", "source_row"])
    is_unspecified = ~rows.get("restores_strength", pd.Series(True, rows.index)).fillna(True).astype(bool)
    findings.flag(
        "doubtful_repair",
        '"' + rows["reported_type"][is_unspecified] + '" does not say that the repair restores strength. Metal loss '
        'near it stays active. If it does, name its type as "repair" under types in the settings.',
        rows["feature_id"][is_unspecified],
    )
    rows = rows[~is_unspecified]
    following = rows.groupby("subtype")[["boundary", "distance_m"]].shift(-1)
    opens = (rows["boundary"] == "start") & (following["boundary"] == "end")
    closes = opens.groupby(rows["subtype"]).shift(1, fill_value=False)
    by_length_m = (rows["distance_m"] + rows["length_mm"] / 1e3).where(rows["boundary"].isna())
    end_m = following["distance_m"].where(opens, by_length_m)
    is_sound = end_m - rows["distance_m"] <= LONGEST_REPAIR_M
    doubtful = rows[~is_sound & ~closes]
    findings.flag(
        "doubtful_repair",
        '"' + doubtful["reported_type"] + f'" has no clear start and end within {LONGEST_REPAIR_M:g} m of each other. '
        "Metal loss near it stays active.",
        doubtful["feature_id"],
    )
    return pd.DataFrame({"feature_id": rows["feature_id"], "start_m": rows["distance_m"], "end_m": end_m})[is_sound]


def covering_repairs(metal_loss: pd.DataFrame, spans: pd.DataFrame) -> pd.Series:
    """For each feature, the `feature_id` of a repair that covers its whole length; NaN if none does."""
    covering = pd.Series(np.nan, index=metal_loss.index, dtype="str")
    if spans.empty:
        return covering
    # Only a span that reaches further than all before it can cover anything that they do not.
    spans = spans[spans["end_m"] == spans["end_m"].cummax()]
    slack_m = metal_loss.get("position_slack_m", 0.0)
    position = spans["start_m"].searchsorted(metal_loss["distance_m"] - slack_m + _ROUNDING_M, side="right") - 1
    end_m = metal_loss["distance_m"] + metal_loss["length_mm"] / 1e3 + slack_m
    is_covered = (position >= 0) & (end_m <= spans["end_m"].to_numpy()[position] + _ROUNDING_M)
    return covering.mask(is_covered, spans["feature_id"].to_numpy()[position])
