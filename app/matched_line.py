"""Combines, aligns and matches one line's runs, for the assessment and for the back-test."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ..core.compute.memory import release_memory
from ..core.compute.threads import one_blas_thread
from ..core.findings import Findings
from ..core.line.segments import cut_segments
from ..core.progress import OnProgress, Progress, ignore
from ..core.records import Records
from ..core.settings import Line
from ..ingest import Inspection, combine_runs
from ..matching import (
    History,
    Matching,
    align_runs,
    latest_run,
    list_defects,
    match_runs,
    refuse_other_lines,
    trace_sightings,
)


@dataclass(frozen=True)
class MatchedLine:
    """All that is known of a line before its growth."""

    features: pd.DataFrame
    segments: pd.DataFrame
    matching: Matching
    defects: pd.DataFrame
    sightings: pd.DataFrame


@one_blas_thread()
def match_line(
    inspections: Sequence[Inspection],
    line: Line,
    findings: Findings,
    records: Records | None = None,
    on_progress: OnProgress = ignore,
) -> MatchedLine:
    on_progress(Progress("aligning"))
    features, history = _runs_of_this_line(inspections, line, findings)
    latest = latest_run(features)
    segments = cut_segments(latest["line_id"].iloc[0], line, latest["distance_m"], findings)
    on_progress(Progress("matching"))
    matching = match_runs(features, findings, records, history)
    del history, latest
    release_memory(len(features))
    defects = list_defects(features, segments, findings, matching)
    return MatchedLine(features, segments, matching, defects, trace_sightings(defects, features, matching.matches))


def _runs_of_this_line(
    inspections: Sequence[Inspection], line: Line, findings: Findings
) -> tuple[pd.DataFrame, History]:
    """The features and alignments, without any run that is of another line, or what was found in reading it."""
    of_features = Findings()
    try:
        features = combine_runs(inspections, line, of_features)
        history = align_runs(features)
        if refused := refuse_other_lines(history, findings):
            of_features = Findings()
            features = combine_runs([one for one in inspections if one.run_id not in refused], line, of_features)
            history = align_runs(features)
    finally:
        findings.extend(of_features)
    return features, history
