"""Carries the segments that the settings state from one run's odometer to the others'."""

import numpy as np
import pandas as pd

from ..core.errors import SettingsError
from ..core.findings import Findings
from ..core.line.sides import Sides
from ..core.settings import Line
from ..core.settings.loading import line_key
from ..core.topics import Topic
from .history.aligned_runs import History
from .run_features import RunFeatures


def line_as_run(line_id: str, line: Line, history: History) -> dict[str, Line]:
    """By `run_id`, the line with its segments on that run's odometer. A wrong `segments_on` is a SettingsError."""
    try:
        stated_on = history.named(line.segments_on) if line.segments_on else history.latest
        if not history.is_placed(stated_on, history.latest):
            raise ValueError(f"cannot be aligned with the latest run, {history.latest.run_id}")
    except ValueError as error:
        fix = "Name the run on whose odometer the segments are stated."
        raise SettingsError.about(f"{line_key(line_id)}.segments_on", f"= {line.segments_on} {error}.", fix) from None
    return {run.run_id: line if run is stated_on else _carried(line, stated_on, run, history) for run in history.runs}


def _carried(line: Line, source: RunFeatures, target: RunFeatures, history: History) -> Line:
    ends_m = [end_m for segment in line.segments for end_m in (segment.start_m, segment.end_m)]
    ends_m = np.sort(history.placed_m(ends_m, source, target, else_as_read=True).reshape(-1, 2)).tolist()
    segments = [
        segment.model_copy(update={"start_m": start_m, "end_m": end_m})
        for segment, (start_m, end_m) in zip(line.segments, ends_m, strict=True)
    ]
    return line.model_copy(update={"segments": sorted(segments, key=lambda segment: segment.start_m)})


def flag_moved_boundaries(line: Line, history: History, findings: Findings) -> None:
    """Segments that name no run are taken to be on the latest odometer, though they may have been stated on another."""
    if line.segments_on or not line.segments:
        return
    latest, sides = history.latest, Sides.of(line)
    boxes = latest.metal_loss
    for run in history.before(latest):
        then_m = history.placed_m(boxes["distance_m"], latest, run, else_as_read=True)
        now, then = sides.at(boxes["distance_m"]), sides.at(then_m)
        if len(moved := np.flatnonzero(sides.kinds[now] != sides.kinds[then])):
            deepest = moved[boxes["depth_pct"].to_numpy()[moved].argmax()]
            findings.flag(
                Topic.SEGMENTS_MOVED,
                f"On the odometer of run {run.run_id}, {len(moved)} defects would have other settings. This, the "
                f"deepest, is in {sides.name(now[deepest])} and would be in {sides.name(then[deepest])}: the odometers "
                f"differ by {abs(boxes['distance_m'].iloc[deepest] - then_m[deepest]):.1f} m there. Set segments_on "
                "to the date of the run that the segments were stated on, and they will follow their pipe.",
                pd.Series([boxes["feature_id"].iloc[deepest]]),
            )
            return
