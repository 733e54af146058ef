"""The repair priority list as the commands show it."""

import datetime as dt
from collections.abc import Container, Iterator
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import pyarrow

from ...core.errors import ProjectError
from ...core.topics import Severity, severity_of, topic_in_words
from ..store import queries
from ..store.database import Results, ask, reading
from .actions import pressure_until_then
from .display import Display
from .formats import aligned, printable, wrapped

_STATUS_WARNINGS = {"failed": "is not in the list", "incomplete": "was assessed without some of its input"}
_COLUMNS = {
    "rank_in_segment": "rank",
    "rank_in_line": "in line",
    "defect_id": "defect",
    "joint": "joint",
    "distance_m": "at",
    "clock_deg": "clock",
    "depth_pct": "depth",
    "length_mm": "length",
    "defects_in_repair": "defects",
    "due_date": "due",
    "days_overdue": "days overdue",
    "basis": "kind",
    "dig_number": "dig",
}
_UNINSPECTED = "Line {} has no inspection, so it has no list. Its report gives its probabilities."
_DIG_COLUMNS = {
    "line_id": "line",
    "dig_number": "dig",
    "status": "status",
    "urgency": "urgency",
    "basis": "kind",
    "due_date": "due",
    "required_by": "required by",
    "start_m": "from",
    "end_m": "to",
    "joints": "joints",
    "defects_due": "defects due",
    "interim_pressure_mpa": "safe pressure",
    "pressure_after_mpa": "line's limit after it",
    "first_defect_id": "most urgent defect",
}
_DONE_COLUMNS = {
    "line_id": "line",
    "done_on": "done on",
    "start_m": "from",
    "repair_made": "repairs",
    "first_defect_id": "deepest defect",
    "called_depth_pct": "called",
    "found_depth_pct": "found",
}


def check_line(folder: Path, line: str | None) -> None:
    """Raises ProjectError unless the results have a list for the line."""
    lines = {row["line_id"]: row for row in ask(folder, "FROM lines ORDER BY line_id").to_pylist()}
    if line not in (None, *lines):
        raise ProjectError(f'The results have no line "{line}".', fix=f"Use one of: {', '.join(lines)}.")
    if line and lines[line]["status"] == "failed":
        raise ProjectError(
            f"Line {line} could not be assessed, so it has no list.", fix=f"See why with: pigtrail run {folder}"
        )
    if line and lines[line].get("as_of"):
        raise ProjectError(_UNINSPECTED.format(line))


def choose_segments(folder: Path, line: str | None, segment: str | None) -> list[dict[str, Any]]:
    """The segments asked for, in order. Raises ProjectError for a name that the results do not have."""
    check_line(folder, line)
    of_line = ask(folder, queries.SEGMENTS, {"line": line}).to_pylist()
    chosen = [row for row in of_line if segment in (None, row["segment_id"], row["name"])]
    if not chosen and segment is not None:
        known = ", ".join(row["segment_id"] for row in of_line[:30]) + (", …" if len(of_line) > 30 else "")
        raise ProjectError(f'The results have no segment "{segment}".', fix=f"Use one of: {known}.")
    return chosen


def gaps_in_list(results: Results, line_ids: Container[str] | None = None) -> Iterator[str]:
    """A warning for each way in which these lines' lists may lack a defect, or make one look less urgent than it is."""
    for row in results.rows("FROM lines ORDER BY line_id"):
        if line_ids is None or row["line_id"] in line_ids:
            if row["status"] != "complete":
                stale = ", so its results are stale" if row.get("is_stale") else ""
                yield f"Line {row['line_id']} {_STATUS_WARNINGS[row['status']]}{stale}. The table review says why."
            if row["inspected_on"] and row["inspected_on"] > dt.date.today():
                yield f"Line {row['line_id']} has a run in the future, on {row['inspected_on']}. Check that date."
    for row in results.rows(queries.REVIEW_COUNTS):
        if (line_ids is None or row["line_id"] in line_ids) and severity_of(row["topic"]) is Severity.WARNING:
            found = f"{topic_in_words(row['topic'])}: {row['count']}"
            yield f"Line {row['line_id']} has {found}. Its report and the table review say more."


def basis_of_list(folder: Path, line: str | None, display: Display) -> Iterator[str]:
    """Each line's digs by kind, pressure, rules and next inspection, or that it has none; and what is overdue today."""
    with reading(folder) as results:
        plans, overdue = results.rows(queries.LINE_SUMMARIES), results.rows(queries.OVERDUE, line=line)
    for plan in sorted(plans, key=lambda plan: plan["line_id"]):
        if line in (None, plan["line_id"]) and plan["rule_set"]:
            cheapest = f", and most cheaply on {day}" if (day := plan.get("cheapest_inspection_on")) else ""
            yield (
                f"Line {plan['line_id']}: inspect again by {plan['reinspect_by']}{cheapest}. "
                f"Repair rules: {plan['rule_set_title']}. {plan['rule_set_caveat'] or ''}"
            ).strip()
            if plan["plan_for"]:
                yield f"Line {plan['line_id']}: digs {'; '.join(_digs_by_kind(plan))}."
            if plan["immediate"]:
                headline, detail = pressure_until_then(plan, display)
                yield f"Line {plan['line_id']} has immediate conditions. {headline}. {detail}"
    for row in overdue:
        yield "Line {line_id}: digs overdue today: {digs}; past a rule's deadline: {past_deadline}.".format(**row)
    if line is None:
        lines = ask(folder, "FROM lines ORDER BY line_id").to_pylist()
        yield from (_UNINSPECTED.format(row["line_id"]) for row in lines if row.get("as_of"))


def _digs_by_kind(plan: dict[str, Any]) -> Iterator[str]:
    yield f"required by a rule: {plan['rule_digs']}"
    for kind in ("defect", "segment"):
        count, is_planned = plan[f"{kind}_target_digs"], f"{kind}_targets" in plan["plan_for"]
        left_out = ", which repair.plan_for leaves out of the programme" * bool(count and not is_planned)
        yield f"advised for {kind}s' targets: {count}{left_out}"


def by_segment(segments: list[dict[str, Any]], repairs: pyarrow.Table, display: Display) -> str:
    """A heading and a list for each segment."""
    rows_of = {name: list(rows) for name, rows in groupby(repairs.to_pylist(), lambda row: row["segment_id"])}
    parts = []
    for segment in segments:
        rows, count = rows_of.get(segment["segment_id"], []), segment["repairs"]
        heading = printable(
            f"Segment {segment['segment_id']}, {display.number(segment['start_m'], '_m')} to "
            f"{display.quantity(segment['end_m'], '_m')}, safety class {segment['safety_class']}: "
        )
        if rows:
            heading += (
                f"{len(rows)} of {count} repairs. Failure probability on {segment['inspected_on']}: "
                f"{display.text(segment['pf'], 'pf')}.\n{against_target(segment, display)}\n"
                f"{_as_list(rows, display)}"
            )
        parts.append(heading if rows else heading + "no active defects.")
    return "\n\n".join(parts)


def _as_list(repairs: list[dict[str, Any]], display: Display) -> str:
    """Each reason stands under its row, as a terminal has no room beside it."""
    heading, rule, *rows = _as_text(repairs, _COLUMNS, display).split("\n")
    reasons = (wrapped(row["reason"] or "", " " * 8) for row in repairs)
    return "\n".join([heading, rule, *chain.from_iterable(zip(rows, reasons, strict=True))])


def first_digs_as_list(digs: list[dict[str, Any]], display: Display) -> str:
    shown = ("line_id", "dig_number", "basis", "due_date", "start_m", "joints", "first_defect_id")
    return _as_text(digs, {name: _DIG_COLUMNS[name] for name in shown}, display)


def digs_as_list(digs: list[dict[str, Any]], display: Display) -> str:
    filled = {name: words for name, words in _DIG_COLUMNS.items() if any(dig[name] is not None for dig in digs)}
    return _as_text(digs, filled, display) if digs else "No dig is needed before the next inspection."


def done_digs_as_list(digs: list[dict[str, Any]], display: Display) -> str:
    return _as_text(digs, _DONE_COLUMNS, display)


def against_target(segment: dict[str, Any], display: Display) -> str:
    if segment["meets_targets_after_digs"] is None:
        return "Run the batch again for its targets per km and year."
    shown = {name: display.text(value, name) for name, value in segment.items() if name.endswith("_per_km_yr")}
    rates = (
        f"{mode}s {shown[f'{mode}s_after_digs_per_km_yr']} (target {shown[f'{mode}_target_per_km_yr']})"
        for mode in ("burst", "leak")
    )
    verdict = "Within" if segment["meets_targets_after_digs"] else "Over"
    is_beyond = segment["other_hazards_per_km_yr"] >= segment["burst_target_per_km_yr"]
    beyond = " Other hazards alone pass the target, so digging cannot help." * is_beyond
    return f"{verdict} its targets after the digs, {display.sentence('per km and year')}: {', '.join(rates)}.{beyond}"


def _as_text(rows: list[dict[str, Any]], headings: dict[str, str], display: Display) -> str:
    return aligned(
        [display.heading(name, words) for name, words in headings.items()],
        ([display.text(row[name], name) for name in headings] for row in rows),
        [any(isinstance(row[name], int | float) for row in rows) for name in headings],
    )
