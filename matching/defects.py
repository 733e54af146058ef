"""Lists the defects of the latest run, and follows each back through the earlier ones."""

import numpy as np
import pandas as pd

from ..core.depths import has_depth
from ..core.findings import Findings, as_text
from ..core.matching_tables import MATCHES, SIGHTINGS
from ..core.segments import segment_positions
from .known_repairs import as_known_repairs
from .repairs import covering_repairs, flag_doubtful_repairs, listed_repairs, touching_repairs
from .runs import Matching

_SIGHTING_COLUMNS = [column.name for column in SIGHTINGS.columns]
_NOT_ASSESSED = {
    "dent": "a dent",
    "mill_anomaly": "a manufacturing anomaly",
    "weld_anomaly": "a weld anomaly",
    "other_anomaly": "an anomaly other than corrosion",
}


def latest_run(features: pd.DataFrame) -> pd.DataFrame:
    """The rows of the latest run, in the table that `combine_runs` gives."""
    return features[features["inspected_on"] == features["inspected_on"].max()]


def list_defects(
    features: pd.DataFrame, segments: pd.DataFrame, findings: Findings, matching: Matching | None = None
) -> pd.DataFrame:
    """The latest run's metal loss, with `defect_id`, `segment_id`, `status` and the repair that lies over each.

    Without `matching`, only the repairs that the latest run lists are known.
    """
    latest = latest_run(features)
    _flag_not_assessed(latest, findings)
    flag_doubtful_repairs(latest, findings)
    defects = latest[latest["kind"] == "metal_loss"]
    if matching and matching.box_starts_m is not None:
        defects = defects.assign(distance_m=matching.box_starts_m)
    repairs = matching.known_repairs if matching else None
    repairs = as_known_repairs(listed_repairs(latest)) if repairs is None else repairs
    defects = _with_repairs(defects.reset_index(drop=True), repairs, latest["inspected_on"].iloc[0], findings)
    segment_id = segments["segment_id"].array[segment_positions(segments, defects["distance_m"])]
    return defects.assign(defect_id=defects["feature_id"], segment_id=segment_id)


def _with_repairs(
    defects: pd.DataFrame, repairs: pd.DataFrame, inspected_on: pd.Timestamp, findings: Findings
) -> pd.DataFrame:
    # What a run lists on pipe that was put in before it is corrosion of that pipe.
    is_older_pipe = (repairs["effect"] == "cut_out") & ~(repairs["repaired_on"] > inspected_on)
    _flag_on_new_pipe(defects, repairs[is_older_pipe & (repairs["found_in"] == "log")], findings)
    repairs = repairs[~is_older_pipe]
    by_id = repairs.set_index("repair_id")
    repair_id = covering_repairs(defects, repairs[repairs["effect"] != "none"])
    over = by_id.reindex(repair_id.dropna()).set_axis(repair_id.dropna().index)
    inside = over.index[(over["effect"] == "reinforced") & (defects["surface"][over.index] == "internal")]
    findings.flag(
        "internal_under_repair",
        "This internal metal loss counts as repaired, but the repair over it does not stop its growth.",
        defects["feature_id"][inside],
    )
    if count := (over["found_in"] == "log").sum():
        findings.assume(f"{count} defects count as repaired on the word of the repair log.")
    is_partial, is_weak = by_id["effect"] != "none", by_id["effect"] == "none"
    notes = '"' + by_id["reported_type"] + '" (' + by_id.index + ") "
    notes = pd.concat([notes[is_partial] + "is not sure to cover all of it.", notes[is_weak] + "restores no strength."])
    active = defects[repair_id.isna()]
    near = touching_repairs(active, repairs[is_partial.to_numpy()]).fillna(touching_repairs(active, repairs))
    return defects.assign(
        status=np.where(repair_id.isna(), "active", "repaired"),
        repair_id=repair_id,
        repair_feature_id=over["feature_id"],
        repair_note=near.dropna().map(notes),
    )


def _flag_on_new_pipe(defects: pd.DataFrame, cut_outs: pd.DataFrame, findings: Findings) -> None:
    repair_id = covering_repairs(defects, cut_outs).dropna()
    findings.flag(
        "doubtful_repair",
        "This metal loss lies on pipe that " + repair_id + " says was replaced, so it has no readings from before "
        "that. Check that the pipe was replaced, and there.",
        defects["feature_id"][repair_id.index],
    )


def trace_sightings(defects: pd.DataFrame, features: pd.DataFrame, matches: pd.DataFrame) -> pd.DataFrame:
    """The `sightings` table: for each defect, the deepest reading that each run gave of it.

    Deepest is set against deepest: an earlier box that was split counts only for its deepest successor in a run,
    and for one that an engineer has forced.
    """
    readings = features.loc[features["kind"] == "metal_loss", features.columns.intersection(_SIGHTING_COLUMNS)]
    readings = readings.dropna(subset="depth_pct").set_index("feature_id")
    links = MATCHES.conform(matches).join(readings[["inspected_on", "depth_pct"]], on="later_feature_id", how="inner")
    links = links.sort_values("depth_pct", ascending=False, kind="stable")
    links = links[~links.duplicated(["earlier_feature_id", "inspected_on"]) | links["decision_place"].notna()]
    earlier_of = links.set_index("later_feature_id")[["earlier_feature_id", "confidence", "relation"]]
    earlier_of = earlier_of.rename(columns={"confidence": "confidence_of_link"})
    found = [defects[["defect_id", "feature_id"]].assign(confidence=1.0, is_same_box=True)]
    while len(found[-1]):
        step = found[-1].join(earlier_of, on="feature_id", how="inner")
        step = step.assign(
            feature_id=step["earlier_feature_id"],
            confidence=step["confidence"] * step["confidence_of_link"].fillna(1),
            is_same_box=step["is_same_box"] & (step["relation"] == "one_to_one"),
        )
        found.append(_surest(step[found[0].columns]))
    sightings = _surest(pd.concat(found, ignore_index=True)).merge(readings.reset_index(), on="feature_id")
    sightings = sightings.sort_values(["inspected_on", "depth_pct", "feature_id"], ascending=[True, False, True])
    sightings["boxes"] = sightings.groupby(["defect_id", "inspected_on"], sort=False)["depth_pct"].transform("size")
    return SIGHTINGS.conform(sightings.drop_duplicates(["defect_id", "inspected_on"], ignore_index=True))


def _surest(chains: pd.DataFrame) -> pd.DataFrame:
    """Of several chains of links from one defect to one box, the surest."""
    return chains.sort_values("confidence", ascending=False, kind="stable").drop_duplicates(["defect_id", "feature_id"])


def _flag_not_assessed(latest: pd.DataFrame, findings: Findings) -> None:
    """Anomalies other than corrosion, and anything else that has a depth, may weaken the pipe too."""
    is_threat = latest["kind"].isin(["dent", "weld_anomaly", "other_anomaly"])
    # Rows of an unknown type were reported when their run was read.
    rows = latest[~latest["kind"].isin(["metal_loss", "unknown"]) & (has_depth(latest) | is_threat)]
    depth = (", " + as_text(rows["depth_pct"], ".0f") + "% of wall deep").where(rows["depth_pct"] > 0, "")
    depth += (", with a depth of " + as_text(rows["dent_depth_pct"]) + "% of diameter").where(
        rows["dent_depth_pct"] > 0, ""
    )
    depth = (depth + ",").where(depth != "", "")
    what = rows["kind"].map(_NOT_ASSESSED).astype("str").fillna("not listed as corrosion")
    findings.flag(
        "not_assessed",
        '"' + rows["reported_type"].fillna("") + '"' + depth + " is " + what + ", and was not assessed.",
        rows["feature_id"],
    )
