"""Lists a line's defects, with the repairs over them: the latest run's, and those that stand from earlier runs."""

import numpy as np
import pandas as pd

from .. import data
from ..core.compute.frames import rows_of, stacked, texts_at
from ..core.compute.ids import is_in, positions
from ..core.findings import Findings, as_text
from ..core.line.depths import depth_pct_on_wall, has_depth
from ..core.line.pipe import PIPE_COLUMNS, require_pipe
from ..core.line.segments import segment_positions
from ..core.tables.contracts import stage
from ..core.tables.working import LISTED
from ..core.topics import Topic
from ..core.units import DAYS_PER_YEAR
from .history.known_repairs import as_known_repairs
from .history.listed_repairs import covering_repairs, flag_doubtful_repairs, listed_repairs, touching_repairs
from .match import Matching

_NOT_ASSESSED = {
    "dent": "a dent",
    "mill_anomaly": "a manufacturing anomaly",
    "weld_anomaly": "a weld anomaly",
    "other_anomaly": "an anomaly other than corrosion",
}


@stage(needs={"features": ["inspected_on"]}, optional={"features": ["finds_metal_loss"]})
def latest_run(features: pd.DataFrame) -> pd.DataFrame:
    """The rows of the latest run that looked for metal loss, in the table that `combine_runs` gives."""
    return rows_of(features, features["inspected_on"] == latest_date(features))


def latest_date(features: pd.DataFrame) -> pd.Timestamp:
    dates, has_looked = features["inspected_on"], features.get("finds_metal_loss")
    return (dates if has_looked is None or has_looked.all() or not has_looked.any() else dates[has_looked]).max()


def as_last_seen(features: pd.DataFrame, matching: Matching) -> pd.DataFrame:
    """`features`, in which the latest run has taken over the welds, references and dents that it could not replace.

    Its welds have their `weld_name`, and its dents their own date and repair. This is the table that planning needs.
    """
    if matching.carried is None or matching.known_repairs is None:
        return features
    dents = rows_of(features, features["kind"] == "dent", ["inspected_on", "distance_m", "length_mm"])
    features = features.assign(weld_name=matching.weld_names, dent_read_on=dents["inspected_on"])
    if len(carried := matching.carried):
        features.loc[carried.index, list(carried)] = carried
        features.loc[carried.index, "inspected_on"] = latest_date(features)
    repairs, dents = matching.known_repairs, dents.assign(distance_m=features["distance_m"][dents.index])
    for date, own in dents.groupby("inspected_on"):
        is_cut_out = (repairs["effect"] == "cut_out") & (repairs["repaired_on"] > date)
        made = repairs[(repairs["effect"] == "reinforced") | is_cut_out]
        features.loc[own.index, "dent_repair_id"] = covering_repairs(own, made)
    return features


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
            *(
                "position_slack_m",
                "finds_metal_loss",
                "clock_deg",
                "line_id",
                "source_file",
                "smts_inferred",
                *PIPE_COLUMNS,
            ),
        ]
    },
    adds=LISTED,
)
def list_defects(
    features: pd.DataFrame,
    segments: pd.DataFrame,
    findings: Findings,
    matching: Matching | None = None,
    with_doubtful: bool = False,
) -> pd.DataFrame:
    """The line's metal loss, with `defect_id`, `segment_id`, `status`, `evidence` and the repair that lies over each.

    `with_doubtful` adds the readings that only an assessment can weigh, for `planning.settle_doubts`.
    Without `matching`, only the latest run and its own repairs are known.
    """
    latest = latest_run(features)
    year_0, defects = latest["inspected_on"].iloc[0], rows_of(latest, latest["kind"] == "metal_loss")
    others = rows_of(latest, (latest["kind"] != "metal_loss") & ((latest["kind"] != "girth_weld") | has_depth(latest)))
    _flag_not_assessed(others, findings)
    _flag_on_seam(others, findings)
    flag_doubtful_repairs(others, findings)
    if matching and matching.box_starts_m is not None:
        defects = defects.assign(distance_m=matching.box_starts_m)
    repairs = matching.known_repairs if matching else None
    repairs = as_known_repairs(listed_repairs(others)) if repairs is None else repairs
    is_current = (repairs["found_in"] != "tally") | is_in(repairs["feature_id"], others["feature_id"])
    defects = _with_repairs(defects.reset_index(drop=True), repairs[is_current], year_0, findings)
    zeros = np.zeros(len(defects), np.intp)
    defects = defects.assign(evidence=texts_at(["latest"], zeros), missed_by=texts_at([None], zeros), is_shallow=False)
    if matching and matching.standing is not None and matching.carried is not None:
        _flag_not_assessed(features.loc[matching.carried.index], findings)
        boxes = matching.standing
        if not with_doubtful:
            is_rival = is_in(boxes["feature_id"], matching.rivals["earlier_feature_id"])
            boxes = boxes[(boxes["evidence"] != "vanished") & ~is_rival]
        if len(standing := _standing(features, boxes, repairs)):
            defects = stacked([defects, _with_pipe(standing, latest, findings).astype(defects.dtypes.to_dict())])
    return defects.assign(
        defect_id=defects["feature_id"],
        first_id=_first_ids(defects["feature_id"], matching.aliases if matching else None),
        segment_id=segments["segment_id"].array[segment_positions(segments, defects["distance_m"])],
        read_on=defects["inspected_on"],
        inspected_on=year_0,
        grown_yr=(year_0 - defects["inspected_on"]).dt.days.clip(lower=0) / DAYS_PER_YEAR,
        **dict.fromkeys(("decision_note", "field_note"), texts_at([None], np.zeros(len(defects), np.intp))),
        sized_by=texts_at(["tool"], np.zeros(len(defects), np.intp)),
        **dict.fromkeys(("added_by_digs_pct", "deferred_days", "brought_days"), np.nan),
    )


def _first_ids(defect_id: pd.Series, aliases: pd.DataFrame | None) -> pd.Series:
    """The aliases are in order of their runs."""
    if aliases is None:
        return defect_id
    return pd.Series(aliases["alias_id"].array.take(positions(defect_id, aliases["defect_id"])), defect_id.index)


def _standing(features: pd.DataFrame, boxes: pd.DataFrame, repairs: pd.DataFrame) -> pd.DataFrame:
    over = repairs.set_index("repair_id")["feature_id"]
    return rows_of(features, features.index.get_indexer(boxes.index)).assign(
        **boxes.drop(columns="key"),
        status=texts_at(["active", "repaired"], boxes["repair_id"].notna().to_numpy()),
        repair_feature_id=over.reindex(boxes["repair_id"]).array,
        repair_note=None,
    )


def _with_pipe(standing: pd.DataFrame, latest: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """An older export may lack what the latest gives. Raises SettingsError if a defect that surely stands has none."""
    if not (count := standing[PIPE_COLUMNS].isna().any(axis=1).sum()):
        return standing
    for name in PIPE_COLUMNS:
        known = latest[["distance_m", name]].dropna().sort_values("distance_m")
        if len(known):
            before = np.maximum(np.searchsorted(known["distance_m"], standing["distance_m"], "right") - 1, 0)
            standing[name] = standing[name].fillna(pd.Series(known[name].array[before], standing.index))
    require_pipe(standing, standing["line_id"].iloc[0])
    findings.assume(
        f"{count} readings of earlier runs lack some of their pipe, and took the latest run's at that place."
    )
    return standing.assign(depth_pct=standing["depth_pct"].fillna(depth_pct_on_wall(standing)))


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


def _flag_on_seam(others: pd.DataFrame, findings: Findings) -> None:
    """By their type and number, as a seam may have hundreds, and with no size."""
    types = others["reported_type"][others["kind"].isin(list(_NOT_ASSESSED))].astype("str")
    names = "|".join(data.load("feature_types")["places"]["seam"])
    for name, count in types[types.str.contains(names, case=False)].value_counts().items():
        findings.flag(
            Topic.ON_SEAM,
            f'The latest run lists {count:,} of "{name}", on the seam. None is assessed as a flaw of the seam: that '
            "needs a crack assessment.",
        )
