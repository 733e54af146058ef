"""The repair priority list as the commands show it."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

import pyarrow

from ..core.errors import ProjectError
from . import queries
from .formats import aligned, printable
from .store import query_arrow

_STATUS_WARNINGS = {"failed": "is not in the list", "incomplete": "was assessed without some of its input"}
_TOPIC_WARNINGS = {
    "date_assumed": "runs that are dated by their year alone",
    "date_disagrees": "runs whose date is in doubt",
    "doubtful_depth": "depths that may be far greater than they were read",
    "doubtful_match": "deep or forced matches that are in doubt",
    "doubtful_unit": "runs whose distances may be in another unit",
    "engine_disagrees": "probabilities that sampling does not confirm",
    "not_aligned": "pairs of runs that could not be aligned",
    "not_assessed": "anomalies that were not assessed",
    "not_covered": "a latest run that lacks earlier corrosion",
    "reads_shallower": "runs or defects that read shallower with time",
    "rejected_row": "rejected rows that may be metal loss",
    "replaced_pipe": "corrosion that counts as cut out on the word of the welds alone",
    "reversed_run": "runs in opposite directions",
    "short_row": "rows of metal loss that may have lost a cell",
    "unread_sheet": "sheets of figures that were not read",
    "vanished": "deep defects that the latest run does not list",
}
_SEGMENT_RANKS = {"rank": "rank_in_segment", "in line": "rank_in_line"}
_LINE_RANKS = {"rank": "rank_in_line", "segment": "segment_id"}
_HEADERS = ("defect", "joint", "at m", "clock", "depth %", "length mm", "due", "reason")


def choose_segments(folder: Path, line: str | None, segment: str | None) -> list[dict[str, Any]]:
    """The segments asked for, in order. Raises ProjectError for a name that the results do not have."""
    lines = query_arrow(folder, "SELECT line_id FROM lines ORDER BY line_id")["line_id"].to_pylist()
    if line not in (None, *lines):
        raise ProjectError(f'The results have no line "{line}". Use one of: {", ".join(lines)}.')
    of_line = [row for row in query_arrow(folder, queries.SEGMENTS).to_pylist() if line in (None, row["line_id"])]
    if not of_line:
        raise ProjectError(f"Line {line} could not be assessed, so it has no list. See why with: pigtrail run {folder}")
    chosen = [row for row in of_line if segment in (None, row["segment_id"], row["name"])]
    if not chosen:
        known = ", ".join(row["segment_id"] for row in of_line[:30]) + (", …" if len(of_line) > 30 else "")
        raise ProjectError(f'The results have no segment "{segment}". Use one of: {known}.')
    return chosen


def gaps_in_list(folder: Path, line: str | None) -> Iterator[str]:
    """A warning for each way in which the list may lack a defect, or make one look less urgent than it is."""
    for row in query_arrow(folder, queries.LINES).to_pylist():
        if line in (None, row["line_id"]):
            if row["status"] != "complete":
                yield f"Line {row['line_id']} {_STATUS_WARNINGS[row['status']]}. The table review says why."
            if row["latest_run"] and row["latest_run"] > dt.date.today():
                yield f"Line {row['line_id']} has a run in the future, on {row['latest_run']}. Check that date."
    for row in query_arrow(folder, queries.REVIEW_COUNTS).to_pylist():
        if line in (None, row["line_id"]) and row["topic"] in _TOPIC_WARNINGS:
            yield f"Line {row['line_id']} has {_TOPIC_WARNINGS[row['topic']]}: {row['count']}. See the table review."


def by_segment(segments: list[dict[str, Any]], repairs: pyarrow.Table) -> str:
    """A heading and a list for each segment."""
    rows_of = {name: list(rows) for name, rows in groupby(repairs.to_pylist(), lambda row: row["segment_id"])}
    parts = []
    for segment in segments:
        rows, count = rows_of.get(segment["segment_id"], []), segment["active_defects"]
        heading = printable(
            f"Segment {segment['segment_id']}, {segment['start_m']:.0f} to {segment['end_m']:.0f} m, "
            f"safety class {segment['safety_class']}: "
        )
        if rows:
            heading += (
                f"{len(rows)} of {count} active defects. Failure probability on {segment['inspected_on']}: "
                f"{segment['pf']:.1e}.\n{as_list(rows, _SEGMENT_RANKS)}"
            )
        parts.append(heading if rows else heading + "no active defects.")
    return "\n\n".join(parts)


def as_list(repairs: list[dict[str, Any]], ranks: dict[str, str] = _LINE_RANKS) -> str:
    """The repairs as text. `ranks` gives the first columns, by their headings."""
    return aligned((*ranks, *_HEADERS), ([*map(row.get, ranks.values()), *_cells(row)] for row in repairs))


def _cells(row: dict[str, Any]) -> tuple[Any, ...]:
    minutes = None if row["clock_deg"] is None else round(2 * row["clock_deg"])
    return (
        row["defect_id"],
        row["joint"],
        Decimal(f"{row['distance_m']:.2f}"),
        None if minutes is None else f"{minutes // 60 or 12:2d}:{minutes % 60:02d}",
        Decimal(f"{row['depth_pct']:.1f}"),
        round(row["length_mm"]),
        row["due_date"],
        row["reason"],
    )
