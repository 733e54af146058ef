"""What an engineer should look into before acting on a line's list."""

import numpy as np
import pandas as pd

from ..core.compute.frames import rows_of
from ..core.findings import Findings
from ..core.line.segments import segment_positions
from ..core.settings import Line
from ..core.topics import Topic
from .places import group_end_m

_MANY_SHARE, _MANY_COUNT = 0.1, 20


def flag_across_segments(active: pd.DataFrame, segments: pd.DataFrame, line: Line, findings: Findings) -> None:
    """A defect has the settings of the segment in which it starts, and those of the next may be stricter."""
    if not line.segments:
        return
    stated = {
        one.name: one.model_dump_json(exclude={"name", "start_m", "end_m"}, exclude_defaults=True)
        for one in line.segments
    }
    kind = pd.factorize(segments["name"].map(stated).fillna("{}"))[0]
    changes = np.cumsum(np.diff(kind, prepend=kind[0]) != 0)
    reach_m = group_end_m(active)
    first, last = segment_positions(segments, active["distance_m"]), segment_positions(segments, reach_m)
    is_across = changes[first] != changes[last]
    other = pd.Series(segments["name"].array[last[is_across]], active.index[is_across])
    findings.flag(
        Topic.ACROSS_SEGMENTS,
        'This defect, or its group, reaches into the segment "' + other + '", which has other settings. It was '
        "assessed on those where it starts. If the others are stricter, move the boundary upstream of it.",
        active["feature_id"][is_across],
    )


def flag_many_due(ranked: pd.DataFrame, findings: Findings) -> None:
    """So long a list more often comes of a wide tolerance or a wrong setting than of the pipe."""
    if (is_due := ranked["due_days"] == 0).sum() < max(_MANY_SHARE * len(ranked), _MANY_COUNT):
        return
    due = rows_of(ranked, is_due, ["due_by", "depth_pct", "sizing_tolerance_pct", "burst_mod_b31g_mpa", "maop_mpa"])
    causes = due["due_by"].replace("range", "rule").value_counts()
    findings.flag(
        Topic.MANY_DUE,
        f"{len(due)} of {len(ranked)} active defects are due at once: {causes.get('rule', 0)} are immediate "
        f"conditions, {causes.get('burst', 0)} are over the burst target and {causes.get('leak', 0)} over the leak "
        f"target. Their median depth is {due['depth_pct'].median():.0f}% of wall, with a tolerance of "
        f"±{due['sizing_tolerance_pct'].median():.3g}%, and their median burst pressure as reported is "
        f"{(due['burst_mod_b31g_mpa'] / due['maop_mpa']).median():.2f} × MAOP by Modified B31G. Check the MAOP, wall "
        "and grade. If those are right, what the first digs measure may justify a narrower tolerance.",
    )
