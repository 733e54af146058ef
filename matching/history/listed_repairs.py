"""Finds the repairs that a run lists, and the metal loss that lies wholly under one."""

import numpy as np
import pandas as pd

from ...core.findings import Findings
from ...core.line.boxes import box_end_m
from ...core.topics import Topic

# A longer span more likely joins the start of one repair to the end of another, and would hide what lies between.
LONGEST_REPAIR_M = 15.0
ROUNDING_M = 1e-6
_NOTED_SUBTYPES = ("recoat", "repair marker")


def listed_repairs(features: pd.DataFrame) -> pd.DataFrame:
    """The rows of one run that begin a repair, a recoat or a marker, with the columns of `known_repairs`.

    Each is a start and an end row, or a row with a length. Only a structural repair of clear extent has an `effect`.
    """
    is_noted = (features["kind"] == "other") & features["subtype"].isin(_NOTED_SUBTYPES)
    rows = features[(features["kind"] == "repair") | is_noted]
    if rows.empty:
        return rows.assign(repair_id=rows["feature_id"], start_m=0.0, end_m=0.0, found_in="tally", effect="none")
    spans = _spans(rows)
    is_sound = (spans["kind"] == "repair") & (spans["end_m"] - spans["start_m"] <= LONGEST_REPAIR_M)
    effect = np.where(is_sound & _restores_strength(spans), "reinforced", "none")
    return spans.assign(found_in="tally", effect=effect, end_m=spans["end_m"].fillna(spans["start_m"]))


def flag_doubtful_repairs(features: pd.DataFrame, findings: Findings) -> None:
    """The repairs of one run that are not credited."""
    if not (features["kind"] == "repair").any():
        return
    rows = listed_repairs(features)
    rows = rows[(rows["kind"] == "repair") & (rows["effect"] == "none")]
    doubt = pd.Series(f"has no clear start and end within {LONGEST_REPAIR_M:g} m of each other. ", rows.index, "str")
    doubt = doubt.where(_restores_strength(rows), "does not say that the repair restores strength. ")
    advice = pd.Series("", rows.index, "str").where(
        _restores_strength(rows), ' If it does, name its type as "repair" under types in the settings.'
    )
    reasons = '"' + rows["reported_type"] + '" ' + doubt + "Metal loss near it stays active." + advice
    findings.flag(Topic.DOUBTFUL_REPAIR, reasons, rows["feature_id"])


def _restores_strength(rows: pd.DataFrame) -> pd.Series:
    return rows.get("restores_strength", pd.Series(True, rows.index)).fillna(True).astype(bool)


def _spans(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that do not close a span, with a NaN `end_m` where nothing gives one."""
    rows = rows.sort_values(["distance_m", "source_row"])
    kinds = [rows["subtype"], _restores_strength(rows)]
    following = rows.groupby(kinds)[["boundary", "distance_m"]].shift(-1)
    opens = (rows["boundary"] == "start") & (following["boundary"] == "end")
    closes = opens.groupby(kinds).shift(1, fill_value=False)
    by_length_m = (rows["distance_m"] + rows["length_mm"] / 1e3).where(rows["boundary"].isna())
    end_m = following["distance_m"].where(opens, by_length_m)
    return rows.assign(repair_id=rows["feature_id"], start_m=rows["distance_m"], end_m=end_m)[~closes.astype(bool)]


def covering_repairs(metal_loss: pd.DataFrame, spans: pd.DataFrame) -> pd.Series:
    """For each feature, the `repair_id` of a span that covers its whole length; NaN if none does.

    Both must cover it whatever their uncertainty in position: a feature's `position_slack_m`, and a span's `slack_m`.
    """
    if spans.empty:
        return pd.Series(None, metal_loss.index, "str")
    slack_m, span_slack_m = metal_loss.get("position_slack_m", 0.0), spans.get("slack_m", 0.0)
    spans = spans.assign(start_m=spans["start_m"] + span_slack_m, end_m=spans["end_m"] - span_slack_m)
    end_m = box_end_m(metal_loss) + slack_m
    return _reaching(spans, metal_loss["distance_m"] - slack_m + ROUNDING_M, end_m - ROUNDING_M)


def touching_repairs(metal_loss: pd.DataFrame, spans: pd.DataFrame) -> pd.Series:
    """For each feature, the `repair_id` of a span over any part of it; NaN if there is none."""
    return _reaching(spans, box_end_m(metal_loss), metal_loss["distance_m"])


def _reaching(spans: pd.DataFrame, starts_by_m: pd.Series, ends_from_m: pd.Series) -> pd.Series:
    found = pd.Series(None, starts_by_m.index, "str")
    spans = spans.dropna(subset=["start_m", "end_m"]).sort_values("start_m", kind="stable")
    if spans.empty:
        return found
    # Only a span that reaches further than all before it can reach anything that they do not.
    spans = spans[spans["end_m"] == spans["end_m"].cummax()]
    position = spans["start_m"].searchsorted(starts_by_m, side="right") - 1
    is_reached = (position >= 0) & (ends_from_m <= spans["end_m"].to_numpy()[position])
    return pd.Series(spans["repair_id"].astype("str").array[position], found.index).where(is_reached)
