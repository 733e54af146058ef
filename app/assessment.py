"""Takes one line's inspections through every stage. `_assess` is the whole of it."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from ..core.compute.frames import rows_of
from ..core.compute.ids import is_in
from ..core.compute.memory import release_memory
from ..core.compute.threads import one_blas_thread
from ..core.errors import ProjectError
from ..core.findings import Findings
from ..core.progress import OnProgress, Progress, ignore
from ..core.records import Records
from ..core.settings import Line
from ..core.storage.stage_cache import StageCache
from ..core.tables.field import DECISIONS, DONE_DIGS, FIELD_RESULTS
from ..core.tables.hazards import SEGMENT_HAZARDS
from ..core.tables.matching import KNOWN_REPAIRS
from ..core.tables.results import DEFECTS, SEGMENTS
from ..core.topics import Topic
from ..growth.field.line import fit_with_digs
from ..growth.field.measured import with_measurements, with_stated
from ..ingest import Inspection
from ..matching import (
    as_last_seen,
    latest_run,
)
from ..matching.field.decisions import applied
from ..matching.field.follow import FieldEvidence
from ..planning import Curves, plan_from_curves, settle_doubts, surroundings
from ..planning.decided import list_decisions
from ..planning.field_work import list_results, next_measurements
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
from .matched_line import match_line

# An odometer and a stated length can differ by a few per cent.
_NEARLY_ALL = 0.95

_Kept = TypeVar("_Kept")
NamedTable = tuple[str, pd.DataFrame]
# The batch stores the curves behind defect_pf, and never makes its rows.
Made = tuple[str, pd.DataFrame | DefectCurves]
# A step yields its tables, to be stored and let go, and returns only what later steps need.
Step = Generator[Made, None, _Kept]


@dataclass(frozen=True)
class _LineFacts:
    """What the later steps need to know of the line itself. `line` has its segments on the current odometer."""

    line: Line
    inspected_on: pd.Timestamp
    segments: pd.DataFrame
    hazards: pd.DataFrame
    surroundings: pd.DataFrame
    coverage: pd.DataFrame
    decisions: pd.DataFrame | None


@dataclass(frozen=True)
class _Evidence:
    """What the runs say of each defect, those in doubt included."""

    sightings: pd.DataFrame
    absences: pd.DataFrame
    aliases: pd.DataFrame
    rivals: pd.DataFrame
    field: FieldEvidence | None


def _assess(
    inspections: Sequence[Inspection], line: Line, findings: Findings, tell: OnProgress, records: Records | None
) -> Step[None]:
    """Matches the defects across runs and estimates their growth. Works out the probability of leak and burst for each
    defect, segment and line, year by year. Ranks the repairs, and plans the digs and the next inspection."""
    facts, defects, evidence = yield from _match(inspections, line, findings, tell, records)
    line = facts.line
    defects, validated = yield from _grow(defects, evidence, facts, findings, tell)
    defects = yield from _settle(defects, evidence, facts, findings)
    del evidence
    defects = yield from _find_burst_pressures(defects, line, findings, tell)
    curves, segment_mode_pf = yield from _find_probabilities(defects, facts, line, findings, tell)
    plans = yield from _plan(defects, curves, segment_mode_pf, facts, line, findings)
    yield "next_measurements", next_measurements(defects, plans["dig_defects"], *validated)
    decisions = facts.decisions
    yield (
        "decisions",
        DECISIONS.empty() if decisions is None else list_decisions(decisions, plans, facts.inspected_on, findings),
    )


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
) -> Iterator[NamedTable]:
    """As `assess_line`, but a table at a time and a long one in pieces, so that each can be stored and let go."""
    for name, made in assess_in_steps(inspections, line, findings, on_progress, records):
        yield from ((name, rows) for rows in (made.pieces() if isinstance(made, DefectCurves) else [made]))


def assess_in_steps(
    inspections: Sequence[Inspection],
    line: Line,
    findings: Findings,
    on_progress: OnProgress = ignore,
    records: Records | None = None,
    stages: StageCache | None = None,
) -> Iterator[Made]:
    """As `assess_in_pieces`, with `defect_pf` as its curves. What the `stages` hold is not worked out again."""
    if not inspections:
        raise ProjectError("The line has no inspection.", fix="Use assess_uninspected, which goes by its hazards.")
    size = sum(len(one.features) for one in inspections)

    def tell(step: Progress) -> None:
        if step.total is None:
            release_memory(size)
        on_progress(step)

    tables = _assess(inspections, line, findings, tell, records)
    while True:
        # The limit is lifted while the caller has the table.
        with one_blas_thread(), stages.in_use() if stages else nullcontext():
            table = next(tables, None)
        if table is None:
            return
        yield table
        del table
        release_memory(size)


def _match(
    inspections: Sequence[Inspection], line: Line, findings: Findings, tell: OnProgress, records: Records | None
) -> Step[tuple[_LineFacts, pd.DataFrame, _Evidence]]:
    matched = match_line(inspections, line, findings, records, tell)
    matching, latest = matched.matching, latest_run(matched.features)
    tables = {name: getattr(matching, name) for name in ("alignments", "aligned_features", "matches", "unmatched")}
    tables["known_repairs"], tables["coverage"] = KNOWN_REPAIRS.conform(matching.known_repairs), matching.coverage
    tables["burst_checks"] = check_vendor_pressures(matched.features, findings, line)
    if matched.missed is not None and len(matched.missed):
        tables["features"] = matched.missed
    hazards = _list_hazards(matched.segments, latest, matched.line, findings)
    around = surroundings(as_last_seen(matched.features, matching), matching.aligned_features)
    year_0, defects = latest["inspected_on"].iloc[0], matched.defects
    facts = _LineFacts(matched.line, year_0, matched.segments, hazards, around, matching.coverage, matched.decisions)
    evidence = _Evidence(matched.sightings, matching.absences, matched.aliases, matching.rivals, matched.field)
    # The features of all runs go before the tables are checked, which takes memory too.
    del matched, latest
    yield from tables.items()
    return facts, defects, evidence


def _grow(
    defects: pd.DataFrame, evidence: _Evidence, facts: _LineFacts, findings: Findings, tell: OnProgress
) -> Step[tuple[pd.DataFrame, tuple[pd.DataFrame, pd.DataFrame]]]:
    """Gives the defects, and the tables `tool_validation` and `validation_pairs`."""
    tell(Progress("growth"))
    line, field = facts.line, evidence.field
    fit = fit_with_digs(defects, evidence.sightings, evidence.absences, field, line, findings)
    yield "growth_fits", fit.growth.growth_fits
    yield "tool_fits", fit.growth.tool_fits
    yield "tool_validation", fit.tool_validation
    yield "validation_pairs", fit.validation_pairs
    defects = with_measurements(fit.growth.defects, field.results, line, findings) if field else fit.growth.defects
    if facts.decisions is not None:
        defects = with_stated(defects, applied(facts.decisions, "depth", "rate"), line)
    return defects, (fit.tool_validation, fit.validation_pairs)


def _settle(defects: pd.DataFrame, evidence: _Evidence, facts: _LineFacts, findings: Findings) -> Step[pd.DataFrame]:
    """Gives the defects that stay. What was known of a reading that gives way to a worse one goes to that."""
    settled = settle_doubts(defects, evidence.rivals, facts.segments, facts.surroundings, facts.line, findings)
    yield "sightings", settled.passed_on(evidence.sightings, once_for=["inspected_on"])
    yield "absences", rows_of(evidence.absences, is_in(evidence.absences["feature_id"], settled.defects["feature_id"]))
    yield "defect_aliases", settled.passed_on(evidence.aliases).assign(line_id=facts.segments["line_id"].iloc[0])
    done = {table.name: table.empty() for table in (FIELD_RESULTS, DONE_DIGS)}
    if evidence.field:
        results = evidence.field.results.replace({"defect_id": settled.merged_into.to_dict()})
        done = list_results(results, facts.segments["line_id"].iloc[0], facts.line, findings)
    yield from done.items()
    return settled.defects


def _find_burst_pressures(
    defects: pd.DataFrame, line: Line, findings: Findings, tell: OnProgress
) -> Step[pd.DataFrame]:
    tell(Progress("burst pressures"))
    defects = group_defects(add_burst_pressures(defects, line), line, findings)
    report_pressure_assumptions(defects, line, findings)
    yield "defects", DEFECTS.conform(defects, defect_kind="metal_loss")
    yield "defect_groups", list_groups(defects, line)
    return defects


def _find_probabilities(
    defects: pd.DataFrame, facts: _LineFacts, line: Line, findings: Findings, tell: OnProgress
) -> Step[tuple[Curves | None, pd.DataFrame]]:
    """Gives the active defects' curves, if there are any, and `segment_mode_pf`."""
    tell(Progress("failure probability"))
    curves = DefectCurves.of(defects, line, tell)
    yield "defect_pf", curves

    tell(Progress("segments and ranking"))
    yield "pf_checks", check_likeliest(defects, curves.yearly, line, findings)
    yield "segments", SEGMENTS.conform(facts.segments)
    forecast = facts.inspected_on, line.assessment.horizon_years
    corrosion = systems_by_year(curves.yearly, defects, facts.segments, *forecast, line)
    systems = combine_modes(facts.hazards, facts.segments, *forecast, corrosion)
    yield from systems.items()
    by_mode = Curves.of_active(curves) if len(curves.rows) else None
    return by_mode, systems["segment_mode_pf"]


def _plan(
    defects: pd.DataFrame,
    curves: Curves | None,
    segment_mode_pf: pd.DataFrame,
    facts: _LineFacts,
    line: Line,
    findings: Findings,
) -> Step[dict[str, pd.DataFrame]]:
    plans = plan_from_curves(
        defects, curves, facts.segments, facts.surroundings, line, findings, facts.coverage, facts.hazards
    )
    if (dents := plans.pop("dents", None)) is not None:
        yield "defects", dents
        yield "defect_aliases", dents[["line_id", "defect_id"]].assign(alias_id=dents["defect_id"])
    next_year = plans["line_plans"]["next_year"].item()
    yield "segment_hazards", mark_over_target(facts.hazards, segment_mode_pf, facts.segments, next_year, findings)
    yield from plans.items()
    return plans


def _list_hazards(segments: pd.DataFrame, latest: pd.DataFrame, line: Line, findings: Findings) -> pd.DataFrame:
    if line.as_of or line.length_m:
        findings.assume("The line has an inspection, whose date and length stand in place of as_of and length.")
    if line.length_m and (covered_m := segments["inspected_m"].sum()) < _NEARLY_ALL * line.length_m:
        findings.flag(
            Topic.NOT_COVERED,
            f"The runs cover {covered_m:,.0f} m of the line's length of {line.length_m:,.0f} m. The rest has no "
            "corrosion in the results, and hazards only where a listed segment lies. Make it a line of its own.",
        )
    if not line.has_hazards:
        return SEGMENT_HAZARDS.empty()
    return list_hazards(segments, line, latest["inspected_on"].iloc[0], findings, latest)
