"""Cuts a line into segments that leave no distance uncovered."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices
from ..compute.frames import rows_of
from ..compute.ids import positions
from ..errors import SettingsError
from ..findings import Findings
from ..settings import Line
from ..settings.loading import line_key
from ..tables.contracts import require
from ..topics import Topic
from .sides import Sides
from .spans import NOWHERE, length_before_m, without
from .targets import segment_targets

_TARGETS, _REACH = ["burst_target", "leak_target"], ["reach_start_m", "reach_end_m"]


def cut_segments(
    line_id: str,
    line: Line,
    distance_m: pd.Series,
    findings: Findings,
    unseen_m: Floats | None = None,
    exported: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """The `segments` table, in order, for features at `distance_m`. No run looked at the spans `unseen_m`.

    `exported` has the greatest `diameter_mm` and `maop_mpa` of the runs, for a target from population density.
    """
    first_m, last_m = float(distance_m.min()), float(distance_m.max())
    if line.segments:
        rows = [(s.name, s.start_m, s.end_m, s.safety_class or line.safety_class) for s in line.segments]
        for segment in (s for s in line.segments if s.start_m > last_m or s.end_m < first_m):
            findings.flag(
                Topic.SETTINGS_DISAGREE,
                f'The segment "{segment.name}" lies outside the runs, which cover {first_m:.0f} to {last_m:.0f} '
                "m. Its probability of 0 means only that nothing is listed there. Check its start and end.",
            )
        edges_m = [first_m, *(edge for s in line.segments for edge in (s.start_m, s.end_m)), last_m]
        gaps = [(start, end) for start, end in zip(edges_m[::2], edges_m[1::2], strict=True) if end > start + 1e-3]
        for number, (start_m, end_m) in enumerate(gaps, start=1):
            rows.append((f"unlisted-{number}", start_m, end_m, line.safety_class))
            findings.assume(
                f"No segment in the settings covers {start_m:.1f} to {end_m:.1f} m. "
                f"It is segment unlisted-{number}, with the line's own settings."
            )
    else:
        step_m = line.segment_length_m
        # Features in the launcher lie just before 0, and join the first segment.
        first = 0 if -step_m < first_m < 0 else math.floor(first_m / step_m)
        edges_m = [number * step_m for number in range(first, max(math.ceil(last_m / step_m), first + 1) + 1)]
        edges_m[0] = min(edges_m[0], first_m)
        rows = [
            (f"{number:03d}", start_m, end_m, line.safety_class)
            for number, (start_m, end_m) in enumerate(pairwise(edges_m), start=first + 1)
        ]
    segments = pd.DataFrame(rows, columns=["name", "start_m", "end_m", "safety_class"])
    if segments["name"].duplicated().any():
        raise SettingsError.about(
            f"{line_key(line_id)}.segments", "uses a name, unlisted-…, that is kept for gaps.", fix="Rename it."
        )
    seen_m = without(np.array([[first_m, last_m]]), NOWHERE if unseen_m is None else unseen_m)
    segments = segments.sort_values("start_m", ignore_index=True)
    targets = {
        one.name if one else None: segment_targets(one, line, exported or {}, findings)
        for one in (None, *line.segments)
    }
    return segments.assign(
        line_id=line_id,
        segment_id=lambda table: f"{line_id}:" + table["name"],
        inspected_m=lambda table: np.diff(length_before_m(seen_m, table[["start_m", "end_m"]]))[:, 0],
        **pd.DataFrame([targets.get(name, targets[None]) for name in segments["name"]]),
    )


def segment_positions(segments: pd.DataFrame, distance_m: ArrayLike) -> Indices:
    """The row of `segments` that holds each distance."""
    return np.maximum(np.searchsorted(segments["start_m"].to_numpy(), distance_m, side="right") - 1, 0)


def segment_setting(defects: pd.DataFrame, line: Line, setting: str) -> pd.Series:
    """A setting of each defect's segment, else of the line. Across a boundary, it is the worse side's."""
    values = pd.Series(getattr(line, setting, None), defects.index, dtype=object)
    for segment in line.segments:
        if (stated := getattr(segment, setting)) is not None and len(defects):
            require(defects, "defects", ["line_id", "segment_id"], f"the segment setting {setting}")
            values[defects["segment_id"] == f"{defects['line_id'].iloc[0]}:{segment.name}"] = stated
    if len(across := _across(defects)):
        sides = Sides.of(line)
        values[across.index] = [sides.worst(setting, *reach_m) for reach_m in across.to_numpy()]
    return values


def targets_of(defects: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    """Each defect's `burst_target` and `leak_target`: the least of the segments that it reaches."""
    targets = rows_of(segments, positions(defects["segment_id"], segments["segment_id"]), _TARGETS).set_axis(
        defects.index
    )
    for row, reach_m in _across(defects).iterrows():
        first, last = segment_positions(segments, reach_m)
        targets.loc[row] = segments[_TARGETS].iloc[first : last + 1].min()
    return targets


def _across(defects: pd.DataFrame) -> pd.DataFrame:
    return defects[_REACH].dropna() if _REACH[0] in defects else pd.DataFrame()
