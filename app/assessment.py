"""Takes one line's inspections through every stage."""

from collections.abc import Callable, Sequence

import pandas as pd

from ..core.findings import Findings
from ..core.matching_tables import KNOWN_REPAIRS
from ..core.records import Records
from ..core.result_tables import DEFECTS, SEGMENTS
from ..core.segments import cut_segments
from ..core.settings import Line
from ..growth import estimate_growth
from ..ingest import Inspection, combine_runs
from ..matching import History, align_runs, latest_run, list_defects, match_runs, refuse_other_lines, trace_sightings
from ..planning import rank_repairs
from ..reliability import add_burst_pressures, check_vendor_pressures, failure_probabilities, system_probabilities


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
    on_progress("aligning")
    features, history = _runs_of_this_line(inspections, line, findings)
    latest = latest_run(features)
    segments = cut_segments(latest["line_id"].iloc[0], line, latest["distance_m"], findings)
    on_progress("matching")
    matching = match_runs(features, findings, records, history)
    defects = list_defects(features, segments, findings, matching)
    sightings = trace_sightings(defects, features, matching.matches)
    on_progress("growth")
    defects = add_burst_pressures(estimate_growth(defects, sightings, matching.absences, line, findings), line)
    defect_pf = failure_probabilities(defects, line, on_progress)
    on_progress("ranking")
    inspected_on, horizon_years = latest["inspected_on"].iloc[0], line.assessment.horizon_years
    segment_pf, line_pf = system_probabilities(defect_pf, defects, segments, inspected_on, horizon_years)
    return {
        "alignments": matching.alignments,
        "matches": matching.matches,
        "unmatched": matching.unmatched,
        "known_repairs": KNOWN_REPAIRS.conform(matching.known_repairs),
        "sightings": sightings,
        "defects": DEFECTS.conform(defects),
        "burst_checks": check_vendor_pressures(features, findings),
        "defect_pf": defect_pf,
        "segments": SEGMENTS.conform(segments),
        "segment_pf": segment_pf,
        "line_pf": line_pf,
        "repair_priority": rank_repairs(defects, defect_pf, segments),
    }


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
