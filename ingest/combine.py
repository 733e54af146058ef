"""Joins a line's runs and its settings into the one table that the later stages read."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..core.compute.frames import rows_of, stacked, texts_at
from ..core.distributions import sizing_sd
from ..core.findings import Findings
from ..core.line.boxes import box_start_m
from ..core.line.pipe import PIPE_COLUMNS, pipe_at_features, report_pipe_sources, require_pipe
from ..core.settings import Line
from ..core.tables.contracts import stage
from ..core.tables.exports import FEATURES
from ..core.tables.working import COMBINED
from .columns.vocabulary import name_has
from .inspection import Inspection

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
    for inspection, finds_metal_loss in zip(ordered, finds, strict=True):
        reported = _with_sizing(inspection, _placed(inspection, inspection is latest), findings)
        stated = inspection.coverage.model_dump_json() if inspection.coverage.model_fields_set else None
        texts = {"stated_coverage": texts_at([stated], np.zeros(len(reported), np.intp))}
        texts["weld_name"] = texts_at([None], np.zeros(len(reported), np.intp))
        settled = pipe_at_features(reported, (as_run or {}).get(inspection.run_id, line))
        runs.append(settled.assign(finds_metal_loss=finds_metal_loss, **texts))
        if inspection is latest:
            is_defect = reported["kind"] == "metal_loss"
            as_reported, defects = (rows_of(rows, is_defect, _OF_PIPE) for rows in (reported, settled))
    require_pipe(defects, reported["line_id"].iloc[0])
    report_pipe_sources(as_reported, defects, line, findings)
    return stacked(runs)


def _finds_metal_loss(inspection: Inspection, earlier: Sequence[Inspection]) -> bool:
    """Corrosion does not go away, so a run that lists none after one that does has not looked for it."""
    if inspection.coverage.metal_loss is not None:
        return inspection.coverage.metal_loss
    is_other_tool = name_has(inspection.source.place, "other_findings")
    return bool(inspection.loss_count) or not (is_other_tool or any(run.loss_count for run in earlier))


def _placed(inspection: Inspection, is_latest: bool) -> pd.DataFrame:
    features = inspection.features
    if is_latest:
        features = rows_of(features, features["cluster_feature_id"].isna())
    start_m = box_start_m(features, inspection.position).where(features["kind"] == "metal_loss", features["distance_m"])
    slack_m = features["distance_m"] - start_m if inspection.position == "deepest" else 0.0
    welds = FEATURES.padded(inspection.derived_welds.drop(columns="feature_id"), kind="girth_weld")
    features = features.assign(distance_m=start_m, position_slack_m=slack_m)
    return stacked([features, welds.assign(position_slack_m=np.nan)]) if len(welds) else features


def _with_sizing(inspection: Inspection, features: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    sizing = inspection.sizing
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
