"""Joins a line's runs and its settings into the one table that the later stages read."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..core.compute.frames import rows_of, stacked, texts_at
from ..core.compute.ids import positions
from ..core.distributions import sizing_sd
from ..core.findings import Findings
from ..core.line.boxes import box_start_m
from ..core.line.depths import depth_pct_on_wall
from ..core.line.pipe import PIPE_COLUMNS, flag_low_pressure, pipe_at_features, report_pipe_sources, require_pipe
from ..core.line.profiles import as_profiles
from ..core.settings import Line
from ..core.tables.contracts import stage
from ..core.tables.exports import FEATURES
from ..core.tables.working import COMBINED
from ..core.topics import Topic
from .columns.vocabulary import name_has
from .inspection import Inspection
from .likeness import flag_unlike_runs

# The US rules allow this long for the vendor's report.
_LATEST_DISCOVERY = pd.Timedelta(days=180)
_ROUNDING_PCT = 1.0
_OF_PIPE = [*PIPE_COLUMNS, "smts_inferred", "source_file", "source_row"]


@stage(adds=COMBINED)
def combine_runs(
    inspections: Sequence[Inspection], line: Line, findings: Findings, as_run: Mapping[str, Line] | None = None
) -> pd.DataFrame:
    """The features of all runs, each with its run's `inspected_on`, its pipe and its sizing errors.

    `distance_m` is the start of each box of metal loss, to within `position_slack_m`. Derived welds are among the rows,
    with no `feature_id`. The members of the latest run's clusters are not, as the clusters stand for them.
    `as_run` has the line with its segments on each run's odometer, by `run_id`, once the runs are aligned.
    What was found in reading the runs is passed on to `findings`.
    Raises SettingsError if a defect of the latest run lacks a diameter, wall, grade or pressure.
    """
    ordered = sorted(inspections, key=lambda inspection: inspection.inspected_on)
    for inspection in ordered:
        findings.extend(inspection.findings)
    finds = [_finds_metal_loss(inspection, ordered[:place]) for place, inspection in enumerate(ordered)]
    latest, runs = ordered[max(np.flatnonzero(finds), default=-1)], []
    flag_unlike_runs([run for run in ordered if run.loss_count], findings)
    for inspection, finds_metal_loss in zip(ordered, finds, strict=True):
        reported = _with_sizing(inspection, _placed(inspection, inspection is latest), findings)
        stated = inspection.coverage.model_dump_json() if inspection.coverage.model_fields_set else None
        nowhere = np.zeros(len(reported), np.intp)
        texts = dict.fromkeys(("weld_name", "dent_repair_id"), texts_at([None], nowhere))
        texts["stated_coverage"] = texts_at([stated], nowhere)
        settled = pipe_at_features(reported, (as_run or {}).get(inspection.run_id, line))
        dates = {"discovered_on": _discovered_on(inspection, findings), "dent_read_on": pd.NaT}
        runs.append(
            settled.assign(finds_metal_loss=finds_metal_loss, **dates, **texts, **_profiles(inspection, settled))
        )
        if inspection is latest:
            is_defect = reported["kind"] == "metal_loss"
            as_reported, defects = (rows_of(rows, is_defect, _OF_PIPE) for rows in (reported, settled))
    require_pipe(defects, reported["line_id"].iloc[0])
    flag_low_pressure(defects, reported["line_id"].iloc[0], findings)
    report_pipe_sources(as_reported, defects, line, findings)
    return stacked(runs)


def _finds_metal_loss(inspection: Inspection, earlier: Sequence[Inspection]) -> bool:
    """Corrosion does not go away, so a run that lists none after one that does has not looked for it."""
    if inspection.coverage.metal_loss is not None:
        return inspection.coverage.metal_loss
    is_other_tool = name_has(inspection.source.place, "other_findings")
    return bool(inspection.loss_count) or not (is_other_tool or any(run.loss_count for run in earlier))


def _discovered_on(inspection: Inspection, findings: Findings) -> pd.Timestamp:
    inspected_on = pd.Timestamp(inspection.inspected_on)
    stated = pd.Timestamp(inspection.discovered_on or inspected_on)
    if (allowed := min(max(stated, inspected_on), inspected_on + _LATEST_DISCOVERY)) != stated:
        findings.flag(
            Topic.DATE_DISAGREES,
            f"Run {inspection.run_id} is stated to have been discovered on {stated.date()}. Discovery comes within "
            f"{_LATEST_DISCOVERY.days} days after the inspection, so its deadlines count from {allowed.date()}.",
        )
    return allowed


def _profiles(inspection: Inspection, settled: pd.DataFrame) -> dict[str, pd.Series]:
    """Of each cluster, from its members. They are not all listed unless one is as deep as the cluster."""
    members = rows_of(inspection.features, inspection.features["cluster_feature_id"].notna())
    profile = pd.Series(texts_at([None], np.zeros(len(settled), np.intp)), settled.index)
    if len(members):
        cluster = rows_of(settled, positions(members["cluster_feature_id"], settled["feature_id"])).set_axis(
            members.index
        )
        depth_pct = depth_pct_on_wall(members.assign(wall_mm=cluster["wall_mm"]))
        start_mm = 1e3 * (box_start_m(members, inspection.position) - cluster["distance_m"])
        is_whole = depth_pct.groupby(cluster["feature_id"]).transform("max") >= cluster["depth_pct"] - _ROUNDING_PCT
        boxes = np.column_stack([start_mm, start_mm + members["length_mm"], depth_pct])[is_whole]
        profile = settled["feature_id"].map(as_profiles(boxes, cluster["feature_id"][is_whole])).astype("str")
    return {
        "profile": profile,
        "profile_from": pd.Series(texts_at([None, "members"], profile.notna().to_numpy()), settled.index),
    }


def _placed(inspection: Inspection, is_latest: bool) -> pd.DataFrame:
    features = inspection.features
    if is_latest:
        features = rows_of(features, features["cluster_feature_id"].isna())
    start_m = box_start_m(features, inspection.position).where(features["kind"] == "metal_loss", features["distance_m"])
    slack_m = features["distance_m"] - start_m if inspection.position == "deepest" else 0.0
    welds = FEATURES.padded(inspection.derived_welds.drop(columns="feature_id"), kind="girth_weld")
    features = features.assign(distance_m=start_m, position_slack_m=slack_m)
    return stacked([features, welds.assign(position_slack_m=np.nan)]) if len(welds) else features


def _with_stated_tolerances(inspection: Inspection, features: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """An export's own column wins over the settings, unless they insist."""
    sizing, is_loss = inspection.sizing, features["kind"] == "metal_loss"
    for name in sorted({"depth_tolerance_pct", "length_tolerance_mm"} & sizing.model_fields_set):
        stated = getattr(sizing, name)
        if sizing.overrides_export:
            features = features.assign(**{name: stated})
        elif count := ((features[name] - stated).abs()[is_loss] > 0.05 * stated).sum():
            findings.flag(
                Topic.SETTINGS_DISAGREE,
                f"{inspection.source.place}: {count} rows keep the export's {name}, and not the {stated:g} of the "
                "settings. To insist on yours, set sizing.overrides_export = true.",
            )
    return features


def _with_sizing(inspection: Inspection, features: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    sizing = inspection.sizing
    features = _with_stated_tolerances(inspection, features, findings)
    stated_pct = features.loc[features["kind"] == "metal_loss", "depth_tolerance_pct"]
    # A blank in a column of wide tolerances is no sign that this one depth is sized better.
    fallback_pct = max(sizing.depth_tolerance_pct, stated_pct.median() if stated_pct.count() else 0.0)
    if unstated := stated_pct.isna().sum():
        findings.assume(
            f"{inspection.source.place}: {unstated} depths have no tolerance in the export, and were taken to be "
            f"within ±{fallback_pct:g}% of wall at {sizing.certainty:.0%} certainty."
        )
    tolerance_pct = features["depth_tolerance_pct"].fillna(fallback_pct)
    tolerance_mm = features["length_tolerance_mm"].fillna(sizing.length_tolerance_mm)
    return features.assign(
        inspected_on=pd.Timestamp(inspection.inspected_on),
        position=inspection.position,
        is_position_assumed=inspection.is_position_assumed,
        sizing_tolerance_pct=tolerance_pct,
        sizing_tolerance_mm=tolerance_mm,
        depth_sd_pct=sizing_sd(tolerance_pct, sizing.certainty),
        depth_bias_pct=np.nan if sizing.depth_bias_pct is None else sizing.depth_bias_pct,
        length_sd_mm=sizing_sd(tolerance_mm, sizing.certainty),
    )
