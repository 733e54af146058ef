"""Assesses a line that has no inspection, from the hazards that its settings state."""

import pandas as pd

from ..core.errors import SettingsError
from ..core.findings import Findings
from ..core.line.segments import cut_segments
from ..core.settings import Line
from ..core.settings.loading import example_line_setting, line_key
from ..core.tables.results import SEGMENTS
from ..core.topics import Topic
from ..reliability import combine_modes, list_hazards, mark_over_target


def assess_uninspected(line_id: str, line: Line, findings: Findings) -> dict[str, pd.DataFrame]:
    """The line's segments, hazards and probabilities, by their names in the results. Raises SettingsError."""
    needed = {"as_of": line.as_of, "length": line.length_m or line.segments}
    if missing := [key for key, value in needed.items() if not value]:
        raise SettingsError(
            "There is no export to read.",
            fix=f"If the line cannot be pigged, add under [{line_key(line_id)}] what stands in for a run's date and "
            f"length, for example: {'; '.join(map(example_line_setting, missing))}",
        )
    ends_m = [edge for one in line.segments for edge in (one.start_m, one.end_m)]
    if line.length_m and (last_m := max(ends_m, default=0.0)) > line.length_m + 1:
        findings.flag(
            Topic.SETTINGS_DISAGREE,
            f"The length is {line.length_m:,.0f} m, but a segment ends at {last_m:,.0f} m, so the line does too.",
        )
    ends_m = [0.0, line.length_m, *ends_m] if line.length_m else ends_m
    segments = cut_segments(line_id, line, pd.Series(ends_m), findings)
    segments = segments.assign(end_m=segments["end_m"].clip(upper=max(ends_m)), inspected_m=0.0)
    start = pd.Timestamp(line.as_of)
    hazards = list_hazards(segments, line, start, findings)
    findings.assume(f"The line has no inspection. Only the hazards in its settings count, from {line.as_of} on.")
    if len(bare := segments["name"][~segments["segment_id"].isin(hazards["segment_id"])]):
        findings.flag(
            Topic.HAZARD_MISSING,
            f"No hazard is stated for these segments, so their probability of 0 shows nothing: {', '.join(bare)}.",
        )
    if len(unaged := segments[~segments["segment_id"].isin(hazards["segment_id"][hazards["mode"] == "historical"])]):
        findings.flag(
            Topic.HAZARD_MISSING,
            f"Corrosion is left out on {len(unaged)} of {len(segments)} segments. Give them a historical hazard.",
        )
    modes = combine_modes(hazards, segments, start, line.assessment.horizon_years)
    hazards = mark_over_target(hazards, modes["segment_mode_pf"], segments, 1, findings)
    return {"segments": SEGMENTS.conform(segments), "segment_hazards": hazards, **modes}
