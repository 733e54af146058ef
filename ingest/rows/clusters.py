"""Finds the metal loss that a listing gives twice: as a cluster, and as that cluster's members."""

import numpy as np
import pandas as pd

from ...core.findings import Findings, as_text
from ...core.line.boxes import box_start_m, half_width_deg, starts_within, wrapped_deg
from ...core.tables.exports import FEATURES
from ...core.topics import Topic

_AXIAL_MARGIN_M, _CLOCK_MARGIN_DEG = 0.015, 8.0
_BOX_COLUMNS = [
    "feature_id",
    "distance_m",
    "length_mm",
    "width_mm",
    "clock_deg",
    "diameter_mm",
    "depth_pct",
    "depth_mm",
    "surface",
    "vendor_cluster",
    "vendor_id",
]
_ROWS_TO_TELL_POSITION = 20_000
_NO_NAMES = ("0", "y", "n", "yes", "no", "true", "false", "parent", "child", "member")
_DEPTH_ROUNDING_PCT = 0.5
_LEAST_SHARE_WITH_MEMBERS = 0.25
# What is unknown is taken so that a box holds fewer members, as a member is not assessed by itself.
_LARGEST_DIAMETER_MM, _HALF_WIDTH_IF_UNKNOWN_DEG = 1422.0, 20.0


def position_by_clusters(features: pd.DataFrame, diameter_mm: float | None) -> str:
    """Whether distances are starts or centres, by which puts clearly more members within their clusters."""
    rows = features.head(_ROWS_TO_TELL_POSITION)
    counts = {point: len(find_clusters(rows, point, diameter_mm, Findings())) for point in ("start", "centre")}
    return "centre" if counts["centre"] > 1.2 * counts["start"] and counts["centre"] > 1 else "start"


def find_clusters(features: pd.DataFrame, position: str, diameter_mm: float | None, findings: Findings) -> pd.Series:
    """The `feature_id` of each member's cluster, for members only. A member is never deeper than its cluster."""
    is_loss = features["kind"] == "metal_loss"
    is_cluster = is_loss & (features["role"] == "cluster")
    if not is_cluster.any() and "vendor_cluster" not in features:
        return features["feature_id"].head(0)
    boxes = FEATURES.padded(features[features.columns.intersection(_BOX_COLUMNS)])[_BOX_COLUMNS][is_loss]
    boxes = boxes.assign(
        start_m=box_start_m(boxes, position),
        diameter_mm=boxes["diameter_mm"].fillna(diameter_mm or _LARGEST_DIAMETER_MM),
        is_cluster=is_cluster[is_loss],
    )
    boxes["is_cluster"] |= boxes["vendor_cluster"].str.lower() == "parent"
    boxes["vendor_cluster"] = boxes["vendor_cluster"].mask(boxes["vendor_cluster"].str.lower().isin(_NO_NAMES))
    if boxes["depth_pct"].isna().all():
        # With no wall in the export, a depth in mm is set against the others as if on a wall of 10 mm.
        boxes["depth_pct"] = 10 * boxes["depth_mm"]
    boxes["is_cluster"] |= _spans_its_namesakes(boxes)
    pairs = _pairs_along(boxes[boxes["is_cluster"]], boxes[~boxes["is_cluster"]])
    is_named = (pairs["vendor_cluster"] == pairs["vendor_cluster_of"]) | (
        pairs["vendor_cluster"] == pairs["vendor_id_of"]
    )
    # Where the vendor names the members of a cluster, no other row is one.
    is_open = ~pairs["feature_id_of"].isin(pairs["feature_id_of"][is_named]) & pairs["vendor_cluster"].isna()
    is_member = is_named | _are_members_by_place(pairs[is_open]).reindex(pairs.index, fill_value=False)
    # A vendor lists the members of its clusters or does not. If few have any, those are neighbours.
    lists_members = pairs["feature_id_of"][is_member].nunique() >= _LEAST_SHARE_WITH_MEMBERS * boxes["is_cluster"].sum()
    pairs = pairs[is_member if lists_members else is_named]
    is_covered = pairs["depth_pct"] <= pairs["depth_pct_of"] + _DEPTH_ROUNDING_PCT
    deeper = pairs[~is_covered & ~pairs["feature_id"].isin(pairs["feature_id"][is_covered])].drop_duplicates("row")
    findings.flag(
        Topic.DEEPER_THAN_CLUSTER,
        "This metal loss is " + as_text(deeper["depth_pct"] - deeper["depth_pct_of"], ".0f") + "% of wall deeper than "
        "the cluster that holds it, " + deeper["feature_id_of"] + ". Both count, and the cluster may be too shallow.",
        deeper["feature_id"],
    )  # fmt: skip
    return pairs[is_covered].drop_duplicates("row").set_index("row")["feature_id_of"]


def _spans_its_namesakes(boxes: pd.DataFrame) -> pd.Series:
    """A cluster can be typed as its members are. It is then the row of that name that reaches over all the others."""
    named = boxes.dropna(subset="vendor_cluster").assign(end_m=lambda rows: rows["start_m"] + rows["length_mm"] / 1e3)
    groups = named.groupby("vendor_cluster")
    spans = (named["start_m"] <= groups["start_m"].transform("min") + _AXIAL_MARGIN_M) & (
        named["end_m"] >= groups["end_m"].transform("max") - _AXIAL_MARGIN_M
    )
    spans &= (groups["start_m"].transform("size") > 2) & ~groups["is_cluster"].transform("any")
    spans &= named["depth_pct"] == groups["depth_pct"].transform("max")
    heads = named[spans].sort_values("length_mm", ascending=False).drop_duplicates("vendor_cluster")
    return pd.Series(boxes.index.isin(heads.index), boxes.index)


def _pairs_along(clusters: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Each box beside each cluster, as `<column>_of`, that is near enough and long enough to hold it.

    That reaches half a length before the cluster, where its members lie if distances are centres and nothing says so.
    """
    length_m = clusters["length_mm"].to_numpy() / 1e3
    from_m = clusters["start_m"].to_numpy() - length_m / 2 - _AXIAL_MARGIN_M
    outer, inner = starts_within(from_m, 1.5 * length_m + 2 * _AXIAL_MARGIN_M, others["start_m"].to_numpy())
    holders = clusters.iloc[outer].reset_index(drop=True).add_suffix("_of")
    pairs = others.iloc[inner].reset_index(names="row").join(holders)
    return pairs[pairs["length_mm"] <= pairs["length_mm_of"] + 1e3 * _AXIAL_MARGIN_M]


def _are_members_by_place(pairs: pd.DataFrame) -> pd.Series:
    """A cluster is made of two boxes or more, and is as deep as the deepest. A stray box within one is no member."""
    half_deg = half_width_deg(pairs["width_mm_of"], pairs["diameter_mm_of"]).fillna(_HALF_WIDTH_IF_UNKNOWN_DEG)
    turn_deg = np.abs(wrapped_deg(pairs["clock_deg"] - pairs["clock_deg_of"]))
    lead_m = pairs["start_m"] - pairs["start_m_of"]
    overhang_m = np.maximum(-lead_m, lead_m + (pairs["length_mm"] - pairs["length_mm_of"]) / 1e3)
    is_elsewhere = (turn_deg > half_deg + _CLOCK_MARGIN_DEG) | (pairs["surface"] + pairs["surface_of"]).isin(
        ["internalexternal", "externalinternal"]
    )
    inside = pairs[(overhang_m <= _AXIAL_MARGIN_M) & ~is_elsewhere]
    groups = inside.groupby("feature_id_of")["depth_pct"]
    are_several = groups.transform("size") > 1
    are_as_deep = (groups.transform("max") - inside["depth_pct_of"]).abs() <= _DEPTH_ROUNDING_PCT
    return (are_several & are_as_deep) | ((are_several | are_as_deep) & turn_deg[inside.index].notna())
