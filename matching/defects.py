"""Lists the defects of the latest run, with the repairs over them."""

import pandas as pd

from ..core.compute.frames import rows_of, texts_at
from ..core.findings import Findings, as_text
from ..core.line.depths import has_depth
from ..core.line.segments import segment_positions
from ..core.tables.contracts import stage
from ..core.tables.working import LISTED
from ..core.topics import Topic
from .history.known_repairs import as_known_repairs
from .history.listed_repairs import covering_repairs, flag_doubtful_repairs, listed_repairs, touching_repairs
from .match import Matching

_NOT_ASSESSED = {
    "dent": "a dent",
    "mill_anomaly": "a manufacturing anomaly",
    "weld_anomaly": "a weld anomaly",
    "other_anomaly": "an anomaly other than corrosion",
}


@stage(needs={"features": ["inspected_on"]})
def latest_run(features: pd.DataFrame) -> pd.DataFrame:
    """The rows of the latest run, in the table that `combine_runs` gives."""
    return rows_of(features, features["inspected_on"] == features["inspected_on"].max())


@stage(
    needs={
        "features": [
            *("feature_id", "inspected_on", "kind", "distance_m", "depth_pct", "depth_mm", "length_mm", "surface"),
        ],
        "segments": ["segment_id", "start_m"],
    },
    optional={
        "features": [
            *("source_row", "subtype", "boundary", "reported_type", "restores_strength", "dent_depth_pct"),
            "position_slack_m",
        ]
    },
    adds=LISTED,
)
def list_defects(
    features: pd.DataFrame, segments: pd.DataFrame, findings: Findings, matching: Matching | None = None
) -> pd.DataFrame:
    """The latest run's metal loss, with `defect_id`, `segment_id`, `status` and the repair that lies over each.

    Without `matching`, only the repairs that the latest run lists are known.
    """
    latest = latest_run(features)
    defects = rows_of(latest, latest["kind"] == "metal_loss")
    others = rows_of(latest, (latest["kind"] != "metal_loss") & ((latest["kind"] != "girth_weld") | has_depth(latest)))
    _flag_not_assessed(others, findings)
    flag_doubtful_repairs(others, findings)
    if matching and matching.box_starts_m is not None:
        defects = defects.assign(distance_m=matching.box_starts_m)
    repairs = matching.known_repairs if matching else None
    repairs = as_known_repairs(listed_repairs(others)) if repairs is None else repairs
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
        Topic.INTERNAL_UNDER_REPAIR,
        "This internal metal loss counts as repaired, but the repair over it does not stop its growth.",
        defects["feature_id"][inside],
    )
    if count := (over["found_in"] == "log").sum():
        findings.assume(f"{count} defects count as repaired on the word of the repair log.")
    is_partial, is_weak = by_id["effect"] != "none", by_id["effect"] == "none"
    notes = '"' + by_id["reported_type"] + '" (' + by_id.index + ") "
    notes = pd.concat([notes[is_partial] + "is not sure to cover all of it.", notes[is_weak] + "restores no strength."])
    active = rows_of(defects, repair_id.isna(), ["distance_m", "length_mm"])
    near = touching_repairs(active, repairs[is_partial.to_numpy()]).fillna(touching_repairs(active, repairs))
    return defects.assign(
        status=texts_at(["active", "repaired"], repair_id.notna().to_numpy()),
        repair_id=repair_id,
        repair_feature_id=over["feature_id"],
        repair_note=near.dropna().map(notes).astype("str"),
    )


def _flag_on_new_pipe(defects: pd.DataFrame, cut_outs: pd.DataFrame, findings: Findings) -> None:
    repair_id = covering_repairs(defects, cut_outs).dropna()
    findings.flag(
        Topic.DOUBTFUL_REPAIR,
        "This metal loss lies on pipe that " + repair_id + " says was replaced, so it has no readings from before "
        "that. Check that the pipe was replaced, and there.",
        defects["feature_id"][repair_id.index],
    )


def _flag_not_assessed(latest: pd.DataFrame, findings: Findings) -> None:
    """Anomalies other than corrosion, and anything else that has a depth, may weaken the pipe too."""
    is_threat = latest["kind"].isin(["dent", "weld_anomaly", "other_anomaly"])
    # Rows of an unknown type were reported when their run was read.
    rows = latest[~latest["kind"].isin(["metal_loss", "unknown"]) & (has_depth(latest) | is_threat)]
    if rows.empty:
        return
    depth = (", " + as_text(rows["depth_pct"], ".0f") + "% of wall deep").where(rows["depth_pct"] > 0, "")
    depth += (", with a depth of " + as_text(rows["dent_depth_pct"]) + "% of diameter").where(
        rows["dent_depth_pct"] > 0, ""
    )
    depth = (depth + ",").where(depth != "", "")
    what = rows["kind"].map(_NOT_ASSESSED).astype("str").fillna("not listed as corrosion")
    findings.flag(
        Topic.NOT_ASSESSED,
        '"' + rows["reported_type"].fillna("") + '"' + depth + " is " + what + ", and was not assessed.",
        rows["feature_id"],
    )
