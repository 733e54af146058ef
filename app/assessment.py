"""Takes one line's inspections through every stage."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from ..core.findings import Findings
from ..core.matching_tables import KNOWN_REPAIRS
from ..core.records import Records
from ..core.result_tables import DEFECTS, SEGMENTS
from ..core.segments import cut_segments
from ..core.settings import Line
from ..growth import fit_growth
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
from ..planning import plan_line
from ..reliability import (
    add_burst_pressures,
    check_against_sampling,
    check_vendor_pressures,
    failure_probabilities,
    group_defects,
    list_groups,
    report_pressure_assumptions,
    system_probabilities,
)


@dataclass(frozen=True)
class MatchedLine:
    """All that is known of a line before its growth."""

    features: pd.DataFrame
    segments: pd.DataFrame
    matching: Matching
    defects: pd.DataFrame
    sightings: pd.DataFrame


def assess_line(
    inspections: Sequence[Inspection],
    line: Line,
    findings: Findings,
    on_progress: Callable[[str], None] = lambda _: None,
    records: Records | None = None,
) -> dict[str, pd.DataFrame]:
    """The tables that are worked out for one line, by their names in the results. Nothing is written.

    What a person should know goes into `findings`. Raises SettingsError if a needed setting is missing.
    """
    pieces: dict[str, list[pd.DataFrame]] = {}
    for name, rows in assess_in_pieces(inspections, line, findings, on_progress, records):
        pieces.setdefault(name, []).append(rows)
    return {name: pd.concat(rows, ignore_index=True) if rows[1:] else rows[0] for name, rows in pieces.items()}


def assess_in_pieces(
    inspections: Sequence[Inspection],
    line: Line,
    findings: Findings,
    on_progress: Callable[[str], None] = lambda _: None,
    records: Records | None = None,
) -> Iterator[tuple[str, pd.DataFrame]]:
    """As `assess_line`, but a table at a time and a long one in pieces, so that each can be stored and let go."""
    matched = match_line(inspections, line, findings, records, on_progress)
    features, segments, matching = matched.features, matched.segments, matched.matching
    on_progress("growth")
    growth = fit_growth(matched.defects, matched.sightings, matching.absences, line, findings)
    defects = group_defects(add_burst_pressures(growth.defects, line), line, findings)
    report_pressure_assumptions(defects, line, findings)
    defect_pf = failure_probabilities(defects, line, on_progress)
    on_progress("segments and ranking")
    inspected_on, horizon_years = features["inspected_on"].max(), line.assessment.horizon_years
    segment_pf, line_pf = system_probabilities(defect_pf, defects, segments, inspected_on, horizon_years, line)
    yield from {
        "alignments": matching.alignments,
        "aligned_features": matching.aligned_features,
        "matches": matching.matches,
        "unmatched": matching.unmatched,
        "known_repairs": KNOWN_REPAIRS.conform(matching.known_repairs),
        "sightings": matched.sightings,
        "absences": matching.absences,
        "growth_fits": growth.growth_fits,
        "tool_fits": growth.tool_fits,
        "defects": DEFECTS.conform(defects),
        "defect_groups": list_groups(defects, line),
        "burst_checks": check_vendor_pressures(features, findings),
        "defect_pf": defect_pf,
        "pf_checks": check_against_sampling(defects, defect_pf, line, findings),
        "segments": SEGMENTS.conform(segments),
        "segment_pf": segment_pf,
        "line_pf": line_pf,
        **plan_line(defects, defect_pf, segments, features, line, findings),
    }.items()


def match_line(
    inspections: Sequence[Inspection],
    line: Line,
    findings: Findings,
    records: Records | None = None,
    on_progress: Callable[[str], None] = lambda _: None,
) -> MatchedLine:
    on_progress("aligning")
    features, history = _runs_of_this_line(inspections, line, findings)
    latest = latest_run(features)
    segments = cut_segments(latest["line_id"].iloc[0], line, latest["distance_m"], findings)
    on_progress("matching")
    matching = match_runs(features, findings, records, history)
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
