"""Finds the files that are no inspection of this line, so that none of them becomes its latest run."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csgraph

from ... import data
from ...core.findings import Findings
from ...core.line.boxes import LONGEST_JOINT_M
from ..run_features import RunFeatures
from .aligned_runs import History

# A listing with no run of welds is a sample of the line if it has less than these shares of an earlier run's.
_LEAST_LISTED_SHARE, _LEAST_LENGTH_SHARE = 0.5, 0.1
_FEWEST_TO_COMPARE, _FEWEST_WELDS, _LEAST_JOINTED_SHARE = 10, 3, 0.8


def refuse_other_lines(history: History, findings: Findings) -> list[str]:
    """The `run_id` of each run whose welds show that it is not of the same pipe as the rest.

    The rest is the largest group of runs that align with each other; of two as large, the one with the oldest run.
    """
    runs = history.runs
    fits = np.array([[history.between(one, other) is not None for other in runs] for one in runs])
    group = csgraph.connected_components(fits, directed=False)[1]
    main = group[np.bincount(group)[group].argmax()]
    kept = [run for run, number in zip(runs, group, strict=True) if number == main]
    if not any(run.has_telling_joints for run in kept):
        return []
    others = (run for run, number in zip(runs, group, strict=True) if number != main)
    refused = [run for run in others if run.has_telling_joints and not run.coverage.stated.is_placed]
    for run in refused:
        findings.refuse(
            f"{run.source_file}: run {run.run_id} was not used. Neither its {len(run.welds)} welds nor its defects "
            f"line up with {' or '.join(other.run_id for other in kept)}, in either direction. One or the other is of "
            f"another line or stretch, or has its distances in a wrong unit.{_lost(run)} Move the wrong export to its "
            "own line's folder, or set skip = true for it. If it is another stretch of this line, on the same "
            "odometer, state the start and end of its coverage."
        )
    return [run.run_id for run in refused]


def refuse_samples(history: History, headers: Mapping[str, Sequence[str]], findings: Findings) -> list[str]:
    """The `run_id` of each listing that has only some of the line's corrosion, as a crew's sheet or an extract does.

    `headers` has those of each run's export.
    """
    refused: list[str] = []
    for run in history.runs:
        fuller = [one for one in history.before(run) if one.run_id not in refused and len(one.metal_loss)]
        if run.coverage.stated.metal_loss is not None or run.metal_loss.empty or not fuller or _is_tally(run):
            continue
        if evidence := _told_by_headers(headers[run.run_id]) or _told_by_count(run, fuller[0], history):
            refused.append(run.run_id)
            findings.refuse(
                f"{run.source_file}: run {run.run_id} was not used. It has no run of girth welds, and {evidence}. "
                f"So it looks like a crew's measurements or an extract, and not an inspection.{_lost(run)} Take it out "
                "of the inbox. If a tool did run, set coverage.metal_loss = true for it, with the start and end that "
                "it covered."
            )
    return refused


def _is_tally(run: RunFeatures) -> bool:
    joints_m = np.diff(run.welds["distance_m"][run.welds["feature_id"].notna()])
    jointed_m = joints_m[joints_m <= LONGEST_JOINT_M].sum()
    return len(joints_m) >= _FEWEST_WELDS and jointed_m >= _LEAST_JOINTED_SHARE * np.ptp(run.extent_m)


def _told_by_headers(headers: Sequence[str]) -> str | None:
    words = set(data.load("columns")["field_work"])
    named = (header for header in headers if words & set(re.findall(r"[^\W_]+", header.lower())))
    return next((f'its column "{header}" tells of work in the field' for header in named), None)


def _told_by_count(run: RunFeatures, earlier: RunFeatures, history: History) -> str | None:
    count, boxes = len(run.metal_loss), earlier.metal_loss[earlier.metal_loss["cluster_key"] < 0]
    at_m = history.placed_m(boxes["distance_m"], earlier, run, else_as_read=True)
    passed = ((at_m >= run.extent_m[0]) & (at_m <= run.extent_m[1])).sum()
    is_short = np.ptp(run.extent_m) < _LEAST_LENGTH_SHARE * np.ptp(earlier.extent_m)
    if len(boxes) < _FEWEST_TO_COMPARE or count >= _LEAST_LISTED_SHARE * (len(boxes) if is_short else passed):
        return None
    return f"lists {count:,} defects, where run {earlier.run_id} has {len(boxes):,}"


def _lost(run: RunFeatures) -> str:
    depths_pct = run.metal_loss["depth_pct"].dropna()
    return f" Its metal loss, up to {depths_pct.max():.0f}% deep, is not assessed." if len(depths_pct) else ""
