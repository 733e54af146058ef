"""Follows each field result from the row that it measures to today's defect, and pairs it with the runs' calls."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.compute.frames import rows_of
from ...core.compute.ids import is_in, positions
from ...core.findings import Findings
from ...core.line.boxes import LONGEST_JOINT_M
from ...core.line.profiles import as_profiles
from ...core.line.years import CAMPAIGN
from ...core.tables.matching import ALIGNED_FEATURES
from ...core.topics import Topic
from ...ingest.columns.vocabulary import Words
from ..match import Matching
from .locate import place_of

# Pipe is not made further from its nominal wall than this.
_WALL_SHARE = 0.15
# A box is the same corrosion only if it is at most this many times as long, beyond its sizing error.
LIKE_LENGTH, LENGTH_SDS = 1.5, 3.0
_OF_CALL = ["run_id", "inspected_on", "depth_pct", "depth_sd_pct", "depth_bias_pct", "sizing_tolerance_pct"]
_SIZES = ["depth_pct", "depth_mm", "remaining_wall_mm", "length_mm", "width_mm", "wall_mm"]
_OF_PROFILE = ["feature_id", "found_on", "source_file", "source_sha256"]


@dataclass(frozen=True)
class FieldEvidence:
    """The `results`, and their `pairs` with calls. `calls_pct` has every depth of each run with a pair."""

    results: pd.DataFrame
    pairs: pd.DataFrame
    calls_pct: dict[str, Floats]


def follow_results(
    located: pd.DataFrame,
    features: pd.DataFrame,
    defects: pd.DataFrame,
    aliases: pd.DataFrame,
    sightings: pd.DataFrame,
    matching: Matching,
    findings: Findings,
) -> FieldEvidence:
    """A result `is_whole` if it measures the defect's deepest part, and not another pit of its cluster or box.

    It `stops_growth` if external corrosion was recoated. `features` has every row of every run.
    """
    located = located.astype(dict.fromkeys([*_SIZES, "station_mm"], float) | {"found_on": "datetime64[s]"})
    call = rows_of(features, positions(located["feature_id"], features["feature_id"])).set_axis(located.index)
    alias = positions(located["feature_id"], aliases["alias_id"])
    defect_id = pd.Series(aliases["defect_id"].array.take(alias, allow_fill=True), located.index)
    defect = defects.reset_index(drop=True).reindex(positions(defect_id, defects["defect_id"])).set_axis(located.index)
    results = _measured(located, call["wall_mm"].fillna(defect["wall_mm"]), findings)
    call, defect, defect_id = (table.loc[results.index] for table in (call, defect, defect_id))
    surface = Words().surfaces(results["surface"].fillna("").astype("str")).fillna(defect["surface"])
    sighted = rows_of(sightings, is_in(sightings["defect_id"], defect_id))
    results = results.assign(
        defect_id=defect_id.fillna(results["feature_id"]),
        is_whole=is_in(results["feature_id"], sighted["feature_id"]) | defect["defect_id"].isna(),
        stops_growth=(results["effect"] == "recoat") & (surface == "external") & (defect["surface"] != "internal"),
        called_depth_pct=call["depth_pct"].where(results["finding"] != "missed"),
        called_length_mm=call["length_mm"].where(results["finding"] != "missed"),
        called_tolerance_pct=call["sizing_tolerance_pct"],
        run_id=call["run_id"],
        is_dent=call["kind"] == "dent",
        place=pd.array([place_of(row) for row in results.to_dict("records")], "str"),
    )
    places = ALIGNED_FEATURES.empty() if matching.aligned_features is None else matching.aligned_features
    aligned = positions(results["feature_id"], places["feature_id"])
    aligned_m = pd.Series(places["aligned_m"].array.take(aligned, allow_fill=True), results.index)
    results = _with_digs(results, defect["distance_m"].fillna(aligned_m).fillna(call["distance_m"]), features, matching)
    if count := ((results["effect"] == "recoat") & surface.isna()).sum():
        findings.assume(f"{count} recoated defects may be internal, and go on growing. Give their found_surface.")
    pairs = _pairs(results, sighted, features)
    is_call = (features["kind"] == "metal_loss") & (features["subtype"] != "missed")
    depth_pct = features["depth_pct"] - features["depth_bias_pct"].fillna(0)
    calls_pct = {
        run_id: depth_pct[is_call & (features["run_id"] == run_id)].dropna().to_numpy()
        for run_id in pairs["run_id"].unique()
    }
    return FieldEvidence(results, pairs, calls_pct)


def with_field_repairs(defects: pd.DataFrame, results: pd.DataFrame, repairs: pd.DataFrame) -> pd.DataFrame:
    """A defect that a crew reinforced stays repaired when a later run draws its box a little differently."""
    made = results[(results["effect"] == "reinforced") & results["is_whole"]]
    repair_id = made["place"]
    rows = positions(made["defect_id"], defects["defect_id"])
    is_credited = (rows >= 0) & is_in(repair_id, repairs["repair_id"][repairs["effect"] == "reinforced"])
    own = defects.iloc[rows[is_credited]]
    is_covered = (own["status"] == "active") & is_as_long(own, made[is_credited])
    if is_covered.any():
        defects = defects.copy(deep=False)
        defects.loc[own.index[is_covered], "repair_id"] = repair_id[is_credited].array[is_covered.to_numpy()]
        defects.loc[own.index[is_covered], ["status", "repair_note"]] = "repaired", None
    return defects


def is_as_long(defects: pd.DataFrame, results: pd.DataFrame) -> pd.Series:
    """Whether each defect's box is no longer than what the result in the same row knew of."""
    known_mm = np.fmax(results["called_length_mm"], results["length_mm"]).fillna(np.inf).to_numpy()
    return defects["length_mm"] <= LIKE_LENGTH * known_mm + LENGTH_SDS * defects["length_sd_mm"]


def _with_digs(results: pd.DataFrame, at_m: pd.Series, features: pd.DataFrame, matching: Matching) -> pd.DataFrame:
    """Each one's dig is as its sheet names it, or else as a dig in its joint would be named."""
    names = pd.Series(dtype="str") if matching.weld_names is None else matching.weld_names.dropna()
    welds_m = features["distance_m"].loc[names.index]
    if matching.carried is not None:
        welds_m = matching.carried["distance_m"].reindex(names.index).fillna(welds_m)
    welds_m = welds_m.sort_values()
    weld = np.searchsorted(welds_m, at_m, "right") - 1
    joint = pd.Series(names[welds_m.index].array.take(weld, allow_fill=True), at_m.index)
    joint = joint.where(at_m - np.append(welds_m, np.nan)[weld] <= LONGEST_JOINT_M).fillna(results["feature_id"])
    return results.assign(found_at_m=at_m, done_dig_id=results["dig_id"].astype("str").fillna(joint + ":dig"))


def _measured(results: pd.DataFrame, nominal_mm: pd.Series, findings: Findings) -> pd.DataFrame:
    """With `depth_pct` the deepest that each row gives, and `profile` as boxes."""
    share = results["wall_mm"] / nominal_mm - 1
    for row, is_thick in (share[share.abs() > _WALL_SHARE] > 0).items():
        taken = "was not used" if is_thick else "was used. If it is the wall under the defect, name it remaining_wall"
        doubt = f"its wall is far from the nominal {nominal_mm[row]:.1f} mm, and {taken}. Check the joint."
        findings.flag(Topic.FIELD_DOUBTFUL, f"{place_of(results.loc[row].to_dict())}: {doubt}")
    found_mm = results["wall_mm"].mask(share > _WALL_SHARE)
    wall_mm = found_mm.fillna(nominal_mm)
    lost_mm = np.fmax(results["depth_mm"], (wall_mm - results["remaining_wall_mm"]).clip(lower=0))
    results = results.assign(wall_mm=found_mm, depth_pct=np.fmax(results["depth_pct"], 100 * lost_mm / wall_mm))
    points = _profile_points(results, wall_mm)
    by_result = points.groupby("result")
    ends = by_result[["station_mm", "depth_pct"]].shift(-1)
    boxes = pd.DataFrame({"start": points["station_mm"], "end": ends["station_mm"]}).sub(
        by_result["station_mm"].transform("min"), axis=0
    )
    boxes = boxes.assign(depth=(points["depth_pct"] + ends["depth_pct"]).clip(upper=200) / 2).dropna()
    deepest_pct = by_result["depth_pct"].max().reindex(results.index)
    length_mm = (by_result["station_mm"].max() - by_result["station_mm"].min()).reindex(results.index)
    # A profile that misses the deepest point, or a part of the length, would make the defect seem stronger.
    is_partial = (results["depth_pct"] > deepest_pct + 5) | (results["length_mm"] > 1.25 * length_mm)
    for row in results[is_partial].to_dict("records"):
        findings.flag(Topic.FIELD_DOUBTFUL, f"{place_of(row)}: its profile falls short of its size, and was not used.")
    profile = as_profiles(boxes.to_numpy(), points["result"][boxes.index]) if len(boxes) else pd.Series(dtype="str")
    results = results.assign(
        depth_pct=np.fmax(results["depth_pct"], deepest_pct).clip(upper=100).mask(results["finding"] == "nothing", 0),
        length_mm=np.fmax(results["length_mm"], length_mm).where(lambda mm: mm > 0),
        profile=profile.reindex(results.index).mask(is_partial),
        profile_points=by_result.size().reindex(results.index),
    )
    return results[results["station_mm"].isna() | results.index.isin(points["result"])]


def _profile_points(results: pd.DataFrame, wall_mm: pd.Series) -> pd.DataFrame:
    """Of a cell each, or of one row each, which then belong to the first row of their defect."""
    rows = results.dropna(subset=["station_mm", "depth_pct"])
    first = rows.index.to_series().groupby([rows[name] for name in _OF_PROFILE]).transform("min")
    parts = [rows[["station_mm", "depth_pct"]].assign(result=first)]
    for row, text in results["profile"].dropna().items():
        station_mm, depth = np.array(text.split(), float).reshape(-1, 2).T
        depth_pct = depth if results["is_profile_pct"][row] else 100 * depth / wall_mm[row]
        parts.append(pd.DataFrame({"station_mm": station_mm, "depth_pct": depth_pct, "result": row}))
    return pd.concat(parts).sort_values(["result", "station_mm"], kind="stable", ignore_index=True)


def _pairs(results: pd.DataFrame, sightings: pd.DataFrame, features: pd.DataFrame) -> pd.DataFrame:
    """Each call of the last campaign before a dig, and each later call of a defect that cannot have grown."""
    found = results[(results["depth_pct"] > 0) & ~results["is_dent"]]
    found = found.rename(columns={"depth_pct": "found_depth_pct"})
    named = found[["feature_id", "defect_id", "found_on", "found_depth_pct", "stops_growth", "done_dig_id"]]
    others = named[found["is_whole"]].drop(columns="feature_id").merge(sightings[["defect_id", "feature_id"]])
    pairs = pd.concat([named, others], ignore_index=True)
    call = rows_of(features, positions(pairs["feature_id"], features["feature_id"])).set_axis(pairs.index)
    pairs = pairs.join(call[_OF_CALL])[(call["subtype"] != "missed") & call["depth_pct"].notna()]
    dates = np.sort(features["inspected_on"][features["finds_metal_loss"]].unique())
    last = dates[np.maximum(np.searchsorted(dates, pairs["found_on"], "right") - 1, 0)]
    since = pairs["found_on"] - pairs["inspected_on"]
    pairs = pairs.assign(is_recoat_check=since.dt.days < 0, apart=since.abs())
    is_kept = (pairs["inspected_on"] >= last - CAMPAIGN) & (~pairs["is_recoat_check"] | pairs["stops_growth"])
    nearest_first = pairs[is_kept].sort_values(["apart", "found_depth_pct"], ascending=[True, False])
    return nearest_first.drop_duplicates("feature_id").sort_index().reset_index(drop=True)
