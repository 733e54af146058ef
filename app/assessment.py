"""Takes one line's inspections through every stage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import pandas as pd

from ..core.compute.memory import release_memory
from ..core.compute.threads import one_blas_thread
from ..core.findings import Findings
from ..core.line.segments import cut_segments
from ..core.progress import OnProgress, Progress, ignore
from ..core.records import Records
from ..core.settings import Line
from ..core.tables.hazards import SEGMENT_HAZARDS
from ..core.tables.matching import KNOWN_REPAIRS
from ..core.tables.results import DEFECTS, SEGMENTS
from ..core.topics import Topic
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
from ..planning import Curves, plan_from_curves, surroundings
from ..reliability import (
    DefectCurves,
    add_burst_pressures,
    check_likeliest,
    check_vendor_pressures,
    combine_modes,
    group_defects,
    list_groups,
    list_hazards,
    mark_over_target,
    report_pressure_assumptions,
    systems_by_year,
)

# An odometer and a stated length can differ by a few per cent.
_NEARLY_ALL = 0.95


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
    on_progress: OnProgress = ignore,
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
    on_progress: OnProgress = ignore,
    records: Records | None = None,
) -> Iterator[tuple[str, pd.DataFrame]]:
    """As `assess_line`, but a table at a time and a long one in pieces, so that each can be stored and let go."""
    tables = _tables(inspections, line, findings, on_progress, records)
    while True:
        # The limit is lifted while the caller has the table.
        with one_blas_thread():
            named = [next(tables, None)]
        if named[0] is None:
            return
        yield cast(tuple[str, pd.DataFrame], named.pop())


def _tables(
    inspections: Sequence[Inspection],
    line: Line,
    findings: Findings,
    on_progress: OnProgress,
    records: Records | None,
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each `del` lets go of what would otherwise add to a long line's peak of memory."""
    size = sum(len(one.features) for one in inspections)

    def begin(stage: str) -> None:
        release_memory(size)
        on_progress(Progress(stage))

    matched = match_line(inspections, line, findings, records, on_progress)
    segments, defects, sightings, absences = (
        matched.segments,
        matched.defects,
        matched.sightings,
        matched.matching.absences,
    )
    yield "alignments", matched.matching.alignments
    yield "aligned_features", matched.matching.aligned_features
    yield "matches", matched.matching.matches
    yield "unmatched", matched.matching.unmatched
    yield "known_repairs", KNOWN_REPAIRS.conform(matched.matching.known_repairs)
    yield "burst_checks", check_vendor_pressures(matched.features, findings)
    hazards = _hazards(matched, line, findings)
    features = surroundings(matched.features)
    del matched
    yield "sightings", sightings
    yield "absences", absences

    begin("growth")
    growth = fit_growth(defects, sightings, absences, line, findings)
    yield "growth_fits", growth.growth_fits
    yield "tool_fits", growth.tool_fits
    defects = growth.defects
    del growth, sightings, absences

    begin("burst pressures")
    defects = group_defects(add_burst_pressures(defects, line), line, findings)
    report_pressure_assumptions(defects, line, findings)
    yield "defects", DEFECTS.conform(defects)
    yield "defect_groups", list_groups(defects, line)

    begin("failure probability")
    curves = DefectCurves.of(defects, line, on_progress)
    for piece in curves.pieces():
        yield "defect_pf", piece
    del piece

    begin("segments and ranking")
    yield "pf_checks", check_likeliest(defects, curves.yearly, line, findings)
    yield "segments", SEGMENTS.conform(segments)
    inspected_on, horizon_years = features["inspected_on"].max(), line.assessment.horizon_years
    systems = systems_by_year(curves.yearly, defects, segments, inspected_on, horizon_years, line)
    combined = combine_modes(hazards, segments, inspected_on, horizon_years, systems)
    yield from combined.items()
    modes = Curves(curves.active["defect_id"], curves.dates, curves.burst, curves.leak) if len(curves.rows) else None
    del curves
    release_memory(size)
    plans = plan_from_curves(defects, modes, segments, features, line, findings)
    del defects, modes, features
    next_year = plans["line_plans"]["next_year"].item()
    yield "segment_hazards", mark_over_target(hazards, combined["segment_mode_pf"], segments, next_year, findings)
    for name in list(plans):
        yield name, plans.pop(name)


def _hazards(matched: MatchedLine, line: Line, findings: Findings) -> pd.DataFrame:
    if line.as_of or line.length_m:
        findings.assume("The line has an inspection, whose date and length stand in place of as_of and length.")
    if line.length_m and (covered_m := matched.segments["inspected_m"].sum()) < _NEARLY_ALL * line.length_m:
        findings.flag(
            Topic.NOT_COVERED,
            f"The latest run covers {covered_m:,.0f} m of the line's length of {line.length_m:,.0f} m. The rest has no "
            "corrosion in the results, and hazards only where a listed segment lies. Make it a line of its own.",
        )
    if not line.has_hazards:
        return SEGMENT_HAZARDS.empty()
    latest = latest_run(matched.features)
    return list_hazards(matched.segments, line, latest["inspected_on"].iloc[0], findings, latest)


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
    release_memory(len(features))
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
