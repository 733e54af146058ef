"""A line's Excel workbook: what to do, the repair list, the digs and a sheet to print for each."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from ...ingest.field.folder import DIG_SHEETS
from ..store import queries
from ..store.database import Results, Row
from ..text.actions import actions, interim_pressure
from ..text.display import DISCLAIMER, Display, counted
from ..text.words import URGENCIES
from .worksheets import SheetWriter, Styles

# A workbook is for reading. The CSV files have every row.
_USUAL_ROWS, _EXCEL_ROWS = 10_000, 1_048_575
# Excel allows 1,023 page breaks on a sheet.
_MOST_DIG_SHEETS = 1000
_REPAIRS = (
    *(
        "rank_in_line",
        "urgency",
        "due_date",
        "defect_id",
        "basis",
        "defects_in_repair",
        "segment_id",
        "rank_in_segment",
        "dig_number",
        "joint",
    ),
    *("distance_m", "clock_deg", "surface", "depth_pct", "length_mm", "width_mm", "wall_mm", "rate_mm_yr", "maop_mpa"),
    *(
        "burst_mod_b31g_mpa",
        "burst_effective_area_mpa",
        "rule_burst_mpa",
        "rule_safe_mpa",
        "pf_at_inspection",
        "segment_pf_after",
    ),
    *("source_file", "source_sheet", "source_row", "comment", "reason", "read_on", "evidence"),
)
_JOINT = ("joint", "previous_joint_length_m", "joint_length_m", "next_joint_length_m", "seam_clock_deg")
_DEFECT = (
    *("source_row", "rank_in_line", "due_date", "joint", "distance_m", "from_upstream_weld_m", "to_downstream_weld_m"),
    *("clock_deg", "surface", "depth_pct", "length_mm", "width_mm", "wall_mm", "history"),
)
_FOUND = (*queries.FOUND_COLUMNS, "found_on", "defect_id")
_SPARE_ROWS = 2
_DIG_SHEET_WIDTHS = {
    "history": 21,
    "found_on": 11,
    "defect_id": 22,
    "repair_made": 12,
    "to_downstream_weld_m": 12,
} | dict.fromkeys(_DEFECT[:6], 11)
_COSTS = ("date", "interval_years", "digs", "leaks", "bursts", "cost", "cost_per_year")
_COORDINATES = ("latitude_deg", "longitude_deg", "easting_m", "northing_m", "coordinates_from")


def write_workbook(results: Results, line: Row, display: Display, all_rows: bool, path: Path) -> None:
    """`line` is a row of `reports.line_summaries`."""
    name, most = line["line_id"], _EXCEL_ROWS if all_rows else _USUAL_ROWS
    digs = results.rows(queries.DIGS, line=name, first=most)
    exposed = results.rows(
        f"FROM ({queries.DIG_SHEETS}) LIMIT $most", line=name, first=_MOST_DIG_SHEETS, most=most // 2
    )
    by_dig = [list(rows) for _, rows in groupby(exposed, lambda row: row["dig_number"])]
    sheets = [(dig, rows) for dig, rows in zip(digs, by_dig, strict=False) if len(rows) == dig["defects_exposed"]]
    lists: dict[str, tuple[list[Row], Sequence[str] | None]] = {
        "Repairs": (results.rows(queries.FIRST_REPAIRS, line=name, first=most), _REPAIRS),
        "Digs": (digs, None),
        "Segments": (results.rows(queries.SEGMENTS, line=name), None),
        "Review": (results.rows(f"FROM ({queries.REVIEW}) LIMIT $most", line=name, most=most), None),
        "Coverage": (
            results.rows(queries.COVERAGE, line=name),
            ("start_m", "end_m", "surface", "inspected_on", "source_file"),
        ),
        "Rules": (results.rows("FROM repair_rules WHERE line_id = $line", line=name), None),
        "Assumptions": (results.rows("FROM assumptions WHERE line_id = $line", line=name), None),
    }
    modes = results.rows(queries.SEGMENT_MODES, line=name, year=line["next_year"] or 1)
    if line["as_of"]:
        lists = {title: lists[title] for title in ("Review", "Assumptions")}
    for title, sql in (
        ("Done digs", queries.DONE_DIGS),
        ("Tools", queries.VALIDATION),
        ("Decisions", queries.DECISIONS),
    ):
        if rows := results.rows(sql, line=name):
            lists[title] = (rows, None)
    if modes:
        lists |= {"Modes": (modes, None), "Hazards": (results.rows(queries.HAZARDS, line=name), None)}
    if line["cheapest_inspection_on"]:
        lists["Inspection costs"] = (results.rows(queries.INSPECTION_COSTS, line=name), _COSTS)
    shown = {
        "repairs": (min(most, line["repairs"]), line["repairs"]),
        "dig sheets": (len(sheets), line["digs"]),
        "things to review": (len(lists["Review"][0]), line["to_review"]),
    }
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": all_rows}) as book:
            styles = Styles(book, display)
            _summary(SheetWriter(book, "Summary", styles), line, display, shown)
            writers = {title: SheetWriter(book, title, styles) for title in _with_dig_sheets(lists)}
            places = _dig_sheets(writers[DIG_SHEETS], line, sheets, display) if "Digs" in lists else {}
            for title, (rows, columns) in lists.items():
                writers[title].listing(rows, columns, places)
    except FileCreateError as error:
        raise error.args[0] from None


def _with_dig_sheets(titles: Iterable[str]) -> list[str]:
    return [name for title in titles for name in ((title, DIG_SHEETS) if title == "Digs" else (title,))]


def _summary(sheet: SheetWriter, line: Row, display: Display, shown: dict[str, tuple[int, int]]) -> None:
    sheet.widths([44, 110])
    when = "not inspected" if line["as_of"] else f"inspected on {line['inspected_on'] or 'no known date'}"
    sheet.title(f"Line {line['line_id']}, {when}")
    notes = [(action.headline, display.sentence(action.detail)) for action in actions(line, display)]
    if line["rule_set"]:
        notes.append(("Repair rules", f"{line['rule_set_title']}. {line['rule_set_caveat'] or ''}"))
    notes.append(("To review", f"{counted(line['to_review'], 'thing')}, on the sheet Review."))
    notes += [
        ("Left out", f"This workbook has the first {count:,} of {total:,} {what}. The CSV files have them all.")
        for what, (count, total) in shown.items()
        if count < total
    ]
    for label, text in (*notes, (f"pigtrail {line['product_version']}", DISCLAIMER)):
        sheet.note(label, text)


def _dig_sheets(
    sheet: SheetWriter, line: Row, digs: Sequence[tuple[Row, list[Row]]], display: Display
) -> dict[int, str]:
    """Gives the cell at which each begins, by its dig's number."""
    places = {}
    sheet.widths([_DIG_SHEET_WIDTHS.get(name, 8) for name in (*_DEFECT, *_FOUND)])
    if not digs:
        sheet.listing([])

    def reference(name: str | None, apart_m: float | None, side: str) -> str:
        return f"{name}. The dig starts {display.quantity(apart_m, '_m')} {side} of it." if name else "None is listed."

    for dig, rows in digs:
        places[dig["dig_number"]] = sheet.new_page()
        sheet.title(f"Line {line['line_id']}, dig {dig['dig_number']}: {URGENCIES[dig['urgency']]}")
        notes = {
            "Dig id": dig["dig_id"],
            "Joints": dig["joints"],
            "Due": str(dig["due_date"]),
            "Kind": display.text(dig["basis"], "basis") + f" by {dig['required_by']}" * bool(dig["required_by"]),
            "Why": dig["reason"],
            "Odometer": f"{display.number(dig['start_m'], '_m')} to {display.quantity(dig['end_m'], '_m')}, in "
            f"the run of {line['inspected_on']}. Distances are to each defect's start.",
            "Upstream reference": reference(dig["upstream_reference"], dig["from_upstream_reference_m"], "downstream"),
            "Downstream reference": reference(
                dig["downstream_reference"], dig["to_downstream_reference_m"], "upstream"
            ),
            "Interim safe pressure": interim_pressure(dig["interim_pressure_mpa"], dig["urgency"], display),
        }
        if older := sorted({str(row["read_on"]) for row in rows if row["evidence"] not in (None, "latest")}):
            notes["Other runs"] = f"Some rows and joint numbers are those of the run of {' or '.join(older)}."
        if dig["deferred_from"]:
            notes["Due"] += f", deferred from {dig['deferred_from']}"
        if near := dict.fromkeys(row["repair_note"] for row in rows if row["repair_note"]):
            notes["Earlier repairs"] = " ".join(near)
        for label, text in ((label, text) for label, text in notes.items() if text):
            sheet.note(label, text, columns=(2, len(_DEFECT) - 2))
        sheet.skip()
        joints = {tuple(row[name] for name in _JOINT[:4]): row for row in rows}
        sheet.block(list(joints.values()), _JOINT)
        # The spare rows are for corrosion that the tool missed.
        sheet.block([*rows, *[dict.fromkeys(rows[0])] * _SPARE_ROWS], (*_DEFECT, *_FOUND))
        if placed := [row for row in rows if row["coordinates_from"]]:
            known = [name for name in _COORDINATES if any(row[name] is not None for row in placed)]
            sheet.block(placed, ("source_row", *known))
        for label in ("Date dug, and by whom", "Coating and soil", "Notes"):
            sheet.note(label, None, columns=(2, len(_DEFECT) - 2))
        sheet.skip()
    return places
