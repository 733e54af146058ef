"""Joins a line's runs and its settings into the one table that the later stages read."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.compute.frames import rows_of, stacked
from ..core.distributions import sizing_sd
from ..core.findings import Findings
from ..core.line.boxes import box_start_m
from ..core.line.pipe import PIPE_COLUMNS, pipe_at_features, report_pipe_sources, require_pipe
from ..core.settings import Line
from ..core.tables.contracts import stage
from ..core.tables.exports import FEATURES
from ..core.tables.working import COMBINED
from .inspection import Inspection


@stage(adds=COMBINED)
def combine_runs(inspections: Sequence[Inspection], line: Line, findings: Findings) -> pd.DataFrame:
    """The features of all runs, each with its run's `inspected_on`, its pipe and its sizing errors.

    `distance_m` is the start of each box of metal loss, to within `position_slack_m`. Derived welds are among the rows,
    with no `feature_id`. The members of the latest run's clusters are not, as the clusters stand for them.
    What was found in reading the runs is passed on to `findings`.
    Raises SettingsError if a defect of the latest run lacks a diameter, wall, grade or pressure.
    """
    ordered = sorted(inspections, key=lambda inspection: inspection.inspected_on)
    for inspection in ordered:
        findings.extend(inspection.findings)
    runs = []
    for inspection in ordered:
        reported = _with_sizing(inspection, _placed(inspection, inspection is ordered[-1]), findings)
        runs.append(pipe_at_features(reported, line))
    is_defect, columns = reported["kind"] == "metal_loss", [*PIPE_COLUMNS, "smts_inferred", "source_file", "source_row"]
    defects = rows_of(runs[-1], is_defect, columns)
    require_pipe(defects, reported["line_id"].iloc[0])
    report_pipe_sources(rows_of(reported, is_defect, columns), defects, line, findings)
    return stacked(runs)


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
