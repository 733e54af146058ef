"""Where defects lie beside the welds, seams, dents and references of their run."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .. import data
from ..core.arrays import Floats, Mask
from ..core.compute.frames import rows_of, texts_at
from ..core.compute.ids import positions
from ..core.line.boxes import LONGEST_JOINT_M, box_end_m, box_start_m, half_width_deg, starts_within, wrapped_deg
from ..core.line.depths import has_depth
from ..core.tables.contracts import stage
from ..matching.defects import latest_date

# A box this near a weld, a seam or a dent counts as on it, since neither is placed better.
NEAR_M = 0.05
# From 8 o'clock over the top to 4.
_TOP_HALF_ANGLE_DEG = 120.0
# A bend between rows that are further apart would put a dig in the wrong place.
LONGEST_INTERPOLATION_M = 30.0
COORDINATES = ["latitude_deg", "longitude_deg", "easting_m", "northing_m"]
# The kind of a row of another run that is there only for its coordinates.
SURVEYED = "surveyed"


@stage(
    needs={"features": ["inspected_on", "kind"]},
    optional={"features": ["feature_id", "run_id", "finds_metal_loss", "seam_clock_deg", *COORDINATES]},
)
def surroundings(features: pd.DataFrame, aligned: pd.DataFrame | None = None) -> pd.DataFrame:
    """The rows of `features` that planning looks at besides the defects, copied so that the rest can be let go.

    With the table `aligned_features`, a latest run that has no coordinates gets those of the last run that has.
    """
    is_latest = features["inspected_on"] == latest_date(features)
    is_telling = features["kind"] != "metal_loss"
    for name in features.columns.intersection(["seam_clock_deg", *COORDINATES]):
        is_telling |= features[name].notna()
    # Any one row names the latest run.
    is_telling.iloc[is_latest.argmax()] = True
    around = rows_of(features, is_latest & is_telling)
    if aligned is None or not (has_place := _has_coordinates(features)).any():
        return around
    # Rows that the latest run has only taken over, as a dent of an earlier one, are not a survey.
    run_id = features["run_id"][is_latest].mode().iloc[0]
    is_own = (features["run_id"] == run_id).to_numpy()
    if (has_place & is_own).sum() > 1:
        return around
    others = rows_of(features, has_place & ~is_own, ["feature_id", "run_id", "inspected_on", *COORDINATES])
    row = positions(others["feature_id"], aligned["feature_id"])
    others = others[row >= 0].assign(distance_m=aligned["aligned_m"].to_numpy()[row[row >= 0]], kind=SURVEYED)
    # With no date they belong to no run, and no rule sees them.
    others = others[others["run_id"] == others["run_id"].max()].drop(columns="inspected_on")
    return pd.concat([around, others.assign(finds_metal_loss=False)], ignore_index=True) if len(others) else around


def _has_coordinates(rows: pd.DataFrame) -> Mask:
    found = np.zeros(len(rows), dtype=bool)
    for name in rows.columns.intersection(COORDINATES):
        found |= np.abs(rows[name].to_numpy(float, na_value=np.nan)) > 0
    return found


def in_joints(defects: pd.DataFrame, latest: pd.DataFrame) -> pd.DataFrame:
    """The joint's columns of `dig_defects`, from the run's welds; else from what the defect's own row says."""
    welds = _of_kind(latest[["kind", "feature_id", "joint", "distance_m"]], "girth_weld").drop_duplicates("distance_m")
    length_m = welds["distance_m"].diff().shift(-1)
    # A weld that is known only as the end of a joint may begin several that hold no defect.
    is_one_joint = (length_m <= LONGEST_JOINT_M) & (welds["feature_id"].notna() | welds["joint"].notna())
    joints = welds[["joint", "distance_m"]].assign(length_m=length_m.where(is_one_joint)).reset_index(drop=True)
    number = np.searchsorted(joints["distance_m"], defects["distance_m"], "right") - 1
    before, own, after = (joints.reindex(number + step).set_axis(defects.index) for step in (-1, 0, 1))
    from_weld_m = defects["distance_m"] - own["distance_m"]
    is_placed = own["length_m"].notna()
    return pd.DataFrame(
        {
            "joint": defects["joint"].fillna(own["joint"].where(is_placed)),
            "joint_length_m": own["length_m"].fillna(defects["joint_length_m"]),
            "previous_joint_length_m": before["length_m"].where(is_placed),
            "next_joint_length_m": after["length_m"].where(is_placed),
            "from_upstream_weld_m": from_weld_m.where(is_placed, defects["upstream_weld_m"]),
            "to_downstream_weld_m": (own["length_m"] - from_weld_m).fillna(defects["downstream_weld_m"]),
        }
    )


def joint_names(at_m: pd.Series, latest: pd.DataFrame) -> pd.DataFrame:
    """The `weld_name` of the weld that begins each place's joint, if there is one, and `from_weld_m`."""
    welds = _of_kind(latest.reindex(columns=["kind", "distance_m", "weld_name"]), "girth_weld").dropna()
    own = (
        welds.reset_index(drop=True)
        .reindex(np.searchsorted(welds["distance_m"], at_m, "right") - 1)
        .set_axis(at_m.index)
    )
    from_weld_m = at_m - own["distance_m"]
    return own[["weld_name"]].astype("str").assign(from_weld_m=from_weld_m).where(from_weld_m <= LONGEST_JOINT_M)


def nearest_references(at_m: pd.Series, latest: pd.DataFrame) -> pd.DataFrame:
    """The references' columns of `digs`."""
    references = _of_kind(latest, "reference").reset_index(drop=True)
    name = references["reported_type"].fillna("Reference")
    for detail in (references["vendor_id"], references["comment"]):
        repeats_name = np.char.startswith(detail.fillna("").to_numpy(str), name.to_numpy(str))
        name = (name + ", " + detail).mask(repeats_name, detail).fillna(name)
    references["name"] = name + " (row " + references["source_row"].astype("str") + ")"
    number = np.searchsorted(references["distance_m"], at_m, "right")
    before, after = (references.reindex(number + step).set_axis(at_m.index) for step in (-1, 0))
    return pd.DataFrame(
        {
            "upstream_reference": before["name"],
            "from_upstream_reference_m": at_m - before["distance_m"],
            "downstream_reference": after["name"],
            "to_downstream_reference_m": after["distance_m"] - at_m,
        }
    )


def coordinates(defects: pd.DataFrame, latest: pd.DataFrame) -> pd.DataFrame:
    """Each defect's own, else those between the rows on either side of it, with `coordinates_from`."""
    found = defects[COORDINATES]
    for name in COORDINATES:
        known = latest[["distance_m", name]].dropna().sort_values("distance_m")
        if len(known) > 1:
            gaps_m = np.diff(known["distance_m"], prepend=-np.inf, append=np.inf)
            is_near = gaps_m[np.searchsorted(known["distance_m"], defects["distance_m"])] <= LONGEST_INTERPOLATION_M
            between = pd.Series(np.interp(defects["distance_m"], known["distance_m"], known[name]), defects.index)
            found[name] = found[name].fillna(between.where(is_near))
    known, own = (sum(rows[name].notna().to_numpy() for name in COORDINATES) for rows in (found, defects))
    source = texts_at([None, "own_row", "interpolated"], np.add(known > 0, known > own, dtype=int))
    return found.assign(coordinates_from=source)


def is_at_girth_weld(defects: pd.DataFrame, latest: pd.DataFrame) -> Mask:
    welds_m = _of_kind(latest[["kind", "distance_m"]], "girth_weld")["distance_m"].to_numpy()
    first = np.searchsorted(welds_m, defects["distance_m"] - NEAR_M)
    is_near = np.searchsorted(welds_m, box_end_m(defects) + NEAR_M, "right") > first
    return is_near | _names(defects, _vocabulary()["places"]["girth_weld"])


def seam_clock_deg(defects: pd.DataFrame, latest: pd.DataFrame) -> pd.Series:
    """As the defect's row gives it, else any row of its joint."""
    welds_m = _of_kind(latest[["kind", "distance_m"]], "girth_weld")["distance_m"].to_numpy()
    if not len(welds_m):
        return defects["seam_clock_deg"]
    of_joint = latest["seam_clock_deg"].groupby(np.searchsorted(welds_m, latest["distance_m"], "right")).first()
    joint = pd.Series(np.searchsorted(welds_m, defects["distance_m"], "right"), defects.index)
    return defects["seam_clock_deg"].fillna(joint.map(of_joint))


def is_on_seam(defects: pd.DataFrame, seam_deg: pd.Series) -> Mask:
    is_near = np.abs(wrapped_deg((defects["clock_deg"] - seam_deg).to_numpy())) <= _reach_deg(defects, NEAR_M)
    return is_near | _names(defects, _vocabulary()["places"]["seam"])


def in_dents(defects: pd.DataFrame, latest: pd.DataFrame) -> tuple[Mask, Mask]:
    """Whether each defect is in a dent that reaches above 8 or 4 o'clock, and whether in a lower one.

    A clock position that is not known is taken to fit, and to be the top.
    """
    dents = latest[latest["kind"] == "dent"]
    is_named = _names(defects, _phrases_of("dent"))
    top, bottom = is_named & is_on_top(defects), is_named & ~is_on_top(defects)
    if len(dents) and len(defects):
        starts_m, longest_m = defects["distance_m"].to_numpy(), defects["length_mm"].max() / 1e3
        # A dent's distance may be its start or its centre.
        from_m = box_start_m(dents, "centre").to_numpy() - NEAR_M
        dent, defect = starts_within(
            from_m - longest_m, box_end_m(dents).to_numpy() + NEAR_M - from_m + longest_m, starts_m
        )
        apart_deg = np.abs(wrapped_deg(dents["clock_deg"].to_numpy()[dent] - defects["clock_deg"].to_numpy()[defect]))
        is_apart = apart_deg > _reach_deg(dents, NEAR_M)[dent] + _reach_deg(defects)[defect]
        is_within = ~is_apart & (box_end_m(defects).to_numpy()[defect] >= from_m[dent])
        is_top = is_on_top(dents)[dent]
        top[defect[is_within & is_top]] = bottom[defect[is_within & ~is_top]] = True
    return top, bottom


def tells_of_metal_loss(dents: pd.DataFrame) -> pd.Series:
    return has_depth(dents) | _names(dents, _phrases_of("metal_loss")) | (dents["subtype"] == "deml")


def _of_kind(latest: pd.DataFrame, kind: str) -> pd.DataFrame:
    return rows_of(latest, latest["kind"] == kind).sort_values("distance_m", kind="stable")


def _reach_deg(boxes: pd.DataFrame, margin_m: float = 0.0) -> Floats:
    width_mm = boxes["width_mm"].fillna(boxes["length_mm"]).fillna(0)
    return half_width_deg(width_mm + 2e3 * margin_m, boxes["diameter_mm"]).to_numpy()


def is_on_top(boxes: pd.DataFrame) -> Mask:
    return ~(np.abs(wrapped_deg(boxes["clock_deg"].to_numpy())) - _reach_deg(boxes) > _TOP_HALF_ANGLE_DEG)


def _vocabulary() -> dict[str, Any]:
    return data.load("feature_types")


def _phrases_of(kind: str) -> list[str]:
    return [phrase for rule in _vocabulary()["rules"] if rule["kind"] == kind for phrase in rule["phrases"]]


def _names(rows: pd.DataFrame, phrases: list[str]) -> Mask:
    """Whether a row's type or comment has one of these phrases, and does not deny it."""
    any_of = "|".join(map(re.escape, phrases))
    pattern = re.compile(rf"(?<![a-z])(?<!no )(?<!not )(?<!without )(?:{any_of})(?:s|ed)?(?![a-z])", re.I)
    named = np.zeros(len(rows), dtype=bool)
    for column in ("reported_type", "comment"):
        codes, texts = pd.factorize(rows[column])
        named |= np.array([*(bool(pattern.search(text)) for text in texts), False])[codes]
    return named
