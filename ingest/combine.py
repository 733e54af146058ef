"""Joins a line's runs and its settings into the one table that the later stages read."""

from collections.abc import Sequence

import pandas as pd

from ..core.distributions import sizing_sd
from ..core.findings import Findings
from ..core.pipe import pipe_at_features, report_pipe_sources, require_pipe
from ..core.settings import Line
from .export import Inspection


def combine_runs(inspections: Sequence[Inspection], line: Line, findings: Findings) -> pd.DataFrame:
    """The features of all runs, each with its run's `inspected_on`, its pipe and its sizing errors.

    What was found in reading the runs is passed on to `findings`.
    Raises SettingsError if a defect of the latest run lacks a diameter, wall, grade or pressure.
    """
    ordered = sorted(inspections, key=lambda inspection: inspection.inspected_on)
    for inspection in ordered:
        findings.extend(inspection.findings)
    reported = pd.concat([_with_sizing(inspection, findings) for inspection in ordered], ignore_index=True)
    features = pipe_at_features(reported, line)
    is_defect = (features["run_id"] == ordered[-1].run_id) & (features["kind"] == "metal_loss")
    require_pipe(features[is_defect], features["line_id"].iloc[0])
    report_pipe_sources(reported[is_defect], features[is_defect], line, findings)
    return features


def _with_sizing(inspection: Inspection, findings: Findings) -> pd.DataFrame:
    features, sizing = inspection.features, inspection.sizing
    stated_pct = features.loc[features["kind"] == "metal_loss", "depth_tolerance_pct"]
    # A blank in a column of wide tolerances is no sign that this one depth is sized better.
    fallback_pct = max(sizing.depth_tolerance_pct, stated_pct.median() if stated_pct.count() else 0.0)
    if unstated := stated_pct.isna().sum():
        findings.assume(
            f"{inspection.source.place}: {unstated} depths have no tolerance in the export, and were taken to be "
            f"within ±{fallback_pct:g}% of wall at {sizing.certainty:.0%} certainty."
        )
    return features.assign(
        inspected_on=pd.Timestamp(inspection.inspected_on),
        depth_sd_pct=sizing_sd(features["depth_tolerance_pct"].fillna(fallback_pct), sizing.certainty),
        length_sd_mm=sizing_sd(features["length_tolerance_mm"].fillna(sizing.length_tolerance_mm), sizing.certainty),
    )
