"""Where a feature's box lies on the pipe."""

from typing import Literal

import numpy as np
import pandas as pd

from ..arrays import Floats, Indices

# A longer gap between two welds is not one joint.
LONGEST_JOINT_M = 30.0


def box_start_m(features: pd.DataFrame, position: str) -> pd.Series:
    """The start of each box, if `distance_m` is its `position`. A deepest point is taken to lie at the centre."""
    if position == "start":
        return features["distance_m"]
    return features["distance_m"] - features["length_mm"].fillna(0) / 2e3


def box_centre_m(boxes: pd.DataFrame) -> pd.Series:
    """For boxes whose `distance_m` is their start."""
    return boxes["distance_m"] + boxes["length_mm"].fillna(0) / 2e3


def box_end_m(boxes: pd.DataFrame) -> pd.Series:
    """For boxes whose `distance_m` is their start."""
    return boxes["distance_m"] + boxes["length_mm"].fillna(0) / 1e3


def group_end_m(defects: pd.DataFrame) -> pd.Series:
    """The end of each defect's group, or its own if it is alone."""
    ends_m = box_end_m(defects)
    return ends_m.groupby(defects["group_id"]).transform("max").fillna(ends_m)


def to_box_end_mm(features: pd.DataFrame) -> pd.Series:
    """From each row's distance to the end of its box."""
    return 1e3 * (features["end_distance_m"] - features["distance_m"])


def half_width_deg(width_mm: pd.Series, diameter_mm: pd.Series) -> pd.Series:
    return 180 * width_mm / (np.pi * diameter_mm)


def starts_within(
    from_m: Floats,
    reach_m: Floats | float,
    starts_m: Floats,
    side: Literal["left", "right"] = "left",
    most: int | None = None,
) -> tuple[Indices, Indices]:
    """Each (stretch, start) such that the start lies in the stretch; `side` "right" leaves out its first point.

    If there are over `most` of them, each stretch keeps only its even share.
    """
    order = np.argsort(starts_m, kind="stable")
    first = np.searchsorted(starts_m[order], from_m, side)
    counts = np.searchsorted(starts_m[order], from_m + reach_m, "right") - first
    if most is not None and counts.sum() > most:
        counts = np.minimum(counts, most // len(counts))
    stretch = np.repeat(np.arange(len(from_m)), counts)
    return stretch, order[np.arange(len(stretch)) + (first - np.cumsum(counts) + counts)[stretch]]


def wrapped_deg(angle_deg: Floats) -> Floats:
    """An angle from -180 up to 180."""
    return (angle_deg + 180) % 360 - 180
