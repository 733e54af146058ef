"""Combines, aligns and matches one line's runs, for the assessment and for the back-test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..core.compute.ids import positions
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
)
from ..matching.field.decisions import follow_decisions, with_decisions
from ..matching.field.follow import FieldEvidence, follow_results, with_field_repairs
from ..matching.field.locate import locate_results
from ..matching.walls import flag_thicker_walls


@dataclass(frozen=True)
class MatchedLine:
    """All that is known of a line before its growth. `line` has its segments on the current odometer, and `as_run`
    on each run's, by `run_id`.

    The `defects` include those in doubt, which `planning.settle_doubts` has yet to weigh. `missed` has the rows of
    `features` that are a crew's. `field` and `decisions` are None for a line without any.
    """

    features: pd.DataFrame
    segments: pd.DataFrame
    matching: Matching
    defects: pd.DataFrame
    sightings: pd.DataFrame
    line: Line
    as_run: dict[str, Line]
    aliases: pd.DataFrame
    field: FieldEvidence | None = None
    missed: pd.DataFrame | None = None
    decisions: pd.DataFrame | None = None


@one_blas_thread()
def match_line(
    inspections: Sequence[Inspection],
    line: Line,
    findings: Findings,
    records: Records | None = None,
    on_progress: OnProgress = ignore,
) -> MatchedLine:
    on_progress(Progress("aligning"))
    records = records or Records()
    located = locate_results(records.field_results, inspections, findings)
    if len(located.repairs):
        records = replace(records, repair_log=pd.concat([records.repair_log, located.repairs], ignore_index=True))
    inspections = located.runs
    features, history, as_run = _runs_of_this_line(inspections, line, findings)
    line = as_run[history.latest.run_id]
    flag_moved_boundaries(line, history, findings)
    on_progress(Progress("matching"))
    matching = match_runs(features, findings, records, history)
    flag_thicker_walls(features, matching.matches, history.latest.run_id, findings)
    latest = next(one.features for one in inspections if one.run_id == history.latest.run_id)
    members = latest[["feature_id", "cluster_feature_id"]].dropna().set_axis(["alias_id", "defect_id"], axis=1)
    aliases = pd.concat([matching.aliases, members], ignore_index=True)
    segments = _segments(line, features, matching, history, findings)
    del history
    release_memory(len(features))
    defects = list_defects(features, segments, findings, matching, with_doubtful=True)
    sightings, field, decisions = trace_sightings(defects, features, matching.matches), None, None
    results = located.results.assign(defect_id=None, found_depth_pct=None).head(0)
    if len(located.results) or len(records.defect_decisions):
        calls = _with_members(features, latest)
    if len(located.results):
        field = follow_results(located.results, calls, defects, aliases, sightings, matching, findings)
        results = field.results.rename(columns={"depth_pct": "found_depth_pct"})
        defects = with_field_repairs(defects, field.results, matching.known_repairs)
    if len(records.defect_decisions):
        decisions = follow_decisions(records.defect_decisions, defects, aliases, calls, results, findings)
        defects = with_decisions(defects, decisions)
    return MatchedLine(
        features, segments, matching, defects, sightings, line, as_run, aliases, field, located.missed, decisions
    )


def _with_members(features: pd.DataFrame, latest: pd.DataFrame) -> pd.DataFrame:
    """A crew or an engineer may name a member of one of the latest run's clusters."""
    if (members := latest[latest["cluster_feature_id"].notna()]).empty:
        return features
    rows = features.iloc[positions(members["cluster_feature_id"], features["feature_id"])]
    own = members[["feature_id", "depth_pct", "length_mm", "distance_m"]].set_axis(rows.index)
    return pd.concat([features, rows.assign(**own).set_axis(len(features) + np.arange(len(rows)))])


def _runs_of_this_line(
    inspections: Sequence[Inspection], line: Line, findings: Findings
) -> tuple[pd.DataFrame, History, dict[str, Line]]:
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
    return features, history, as_run


def _segments(
    line: Line, features: pd.DataFrame, matching: Matching, history: History, findings: Findings
) -> pd.DataFrame:
    """They take in all that the latest run passed, and all that it left out."""
    gaps = matching.coverage[matching.coverage["is_gap"]]
    ends_m = pd.Series([*history.latest.extent_m, *gaps["start_m"], *gaps["end_m"]])
    unseen_m = gaps.loc[gaps["run_id"].isna() & (gaps["surface"] == "both"), ["start_m", "end_m"]].to_numpy()
    exported = features[["diameter_mm", "maop_mpa"]].max().to_dict()
    return cut_segments(features["line_id"].iloc[0], line, ends_m, findings, unseen_m, exported)
