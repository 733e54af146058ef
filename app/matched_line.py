"""Combines, aligns and matches one line's runs, for the assessment and for the back-test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ..core.compute.memory import release_memory
from ..core.compute.threads import one_blas_thread
from ..core.findings import Findings
from ..core.line.pipe import stated_values
from ..core.line.segments import cut_segments
from ..core.progress import OnProgress, Progress, ignore
from ..core.records import Records
from ..core.settings import Line
from ..ingest import Inspection, combine_runs
from ..matching import (
    History,
    Matching,
    align_runs,
    flag_moved_boundaries,
    line_as_run,
    list_defects,
    match_runs,
    refuse_other_lines,
    refuse_samples,
    trace_sightings,
    with_cleared,
)


@dataclass(frozen=True)
class MatchedLine:
    """All that is known of a line before its growth. `line` has its segments on the current odometer.

    The `defects` include those in doubt, which `planning.settle_doubts` has yet to weigh.
    """

    features: pd.DataFrame
    segments: pd.DataFrame
    matching: Matching
    defects: pd.DataFrame
    sightings: pd.DataFrame
    line: Line
    aliases: pd.DataFrame


@one_blas_thread()
def match_line(
    inspections: Sequence[Inspection],
    line: Line,
    findings: Findings,
    records: Records | None = None,
    on_progress: OnProgress = ignore,
) -> MatchedLine:
    on_progress(Progress("aligning"))
    records, (features, history, line) = records or Records(), _runs_of_this_line(inspections, line, findings)
    flag_moved_boundaries(line, history, findings)
    on_progress(Progress("matching"))
    matching = match_runs(features, findings, records, history)
    latest = next(one.features for one in inspections if one.run_id == history.latest.run_id)
    members = latest[["feature_id", "cluster_feature_id"]].dropna().set_axis(["alias_id", "defect_id"], axis=1)
    aliases = pd.concat([matching.aliases, members], ignore_index=True)
    segments = _segments(line, features, matching, history, findings)
    del history
    release_memory(len(features))
    defects = list_defects(features, segments, findings, matching, with_doubtful=True)
    defects = with_cleared(defects, records.defect_decisions, aliases, features["feature_id"], findings)
    sightings = trace_sightings(defects, features, matching.matches)
    return MatchedLine(features, segments, matching, defects, sightings, line, aliases)


def _runs_of_this_line(
    inspections: Sequence[Inspection], line: Line, findings: Findings
) -> tuple[pd.DataFrame, History, Line]:
    """The features and alignments, without any file that is no run of this line, or what was found in reading it."""
    of_features, headers = Findings(), {one.run_id: one.run_columns["header"].tolist() for one in inspections}
    try:
        history = align_runs(features := combine_runs(inspections, line, of_features))
        for refuse in (partial(refuse_samples, headers=headers), refuse_other_lines):
            if refused := refuse(history, findings=findings):
                inspections, of_features = [one for one in inspections if one.run_id not in refused], Findings()
                history = align_runs(features := combine_runs(inspections, line, of_features))
        as_run = line_as_run(features["line_id"].iloc[0], line, history)
        if len(as_run) > 1 and any(map(stated_values, line.segments)):
            features = combine_runs(inspections, line, of_features := Findings(), as_run)
    finally:
        findings.extend(of_features)
    return features, history, as_run[history.latest.run_id]


def _segments(
    line: Line, features: pd.DataFrame, matching: Matching, history: History, findings: Findings
) -> pd.DataFrame:
    """They take in all that the latest run passed, and all that it left out."""
    gaps = matching.coverage[matching.coverage["is_gap"]]
    ends_m = pd.Series([*history.latest.extent_m, *gaps["start_m"], *gaps["end_m"]])
    unseen_m = gaps.loc[gaps["run_id"].isna() & (gaps["surface"] == "both"), ["start_m", "end_m"]].to_numpy()
    exported = features[["diameter_mm", "maop_mpa"]].max().to_dict()
    return cut_segments(features["line_id"].iloc[0], line, ends_m, findings, unseen_m, exported)
