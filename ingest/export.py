"""Reads one export file into inspections."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..core.errors import ExportError, UnreadableError
from ..core.settings import Line
from ..core.topics import Topic
from .advice import NO_DATE, with_whole_advice
from .columns.body import Body
from .columns.dates import years_in
from .columns.header import Header
from .columns.vocabulary import Words
from .files.grid import CellGrid
from .files.opening import read_content, read_grids
from .inspection import Inspection, build_inspection, describe_columns
from .intake import Intake, Sheet
from .rows.listing import Listing, read_listing
from .runs.dating import RunDate, date_of_year, find_run_date
from .runs.merge import gather_runs
from .runs.sheets import sort_sheets
from .runs.split import RunRows, check_are_runs, split_runs

__all__ = ["Inspection", "Intake", "read_export"]

_UNDATED = RunDate(dt.date(1900, 1, 1), "none")


@dataclass
class _Part:
    """A listing with its date, or with the error that says why it has none."""

    listing: Listing
    year: int | None
    dated: RunDate | None = None
    date_error: ExportError | None = None


def read_export(path: Path | str, line_id: str = "line", line: Line | None = None, name: str | None = None) -> Intake:
    """Every run in a CSV file or a workbook. A sheet that is refused does not stop the others.

    `name` is the file's name in the settings and the tables, by default the last part of `path`.
    """
    file, line, intake = name or Path(path).name, line or Line(), Intake()
    try:
        content = read_content(Path(path), file)
        grids = read_grids(content, file, line.run(file), Words(line.vocabulary), intake.findings)
    except ExportError as error:
        intake.refuse(error, line_id)
        intake.may_pass = isinstance(error, UnreadableError)
        return intake
    read = partial(_read_grids, grids, line_id, hashlib.sha256(content).hexdigest())
    return with_whole_advice(read(line, intake), grids, line, lambda trial: read(trial, Intake()))


def _read_grids(grids: list[CellGrid], line_id: str, sha256: str, line: Line, intake: Intake) -> Intake:
    words = Words(line.vocabulary)
    try:
        headed, summaries = sort_sheets(grids, line, words, intake)
    except ExportError as error:
        intake.refuse(error, line_id)
        return intake
    parts = []
    for grid, header in headed:
        sheet = Sheet.of(grid, "listing", header)
        try:
            own = _read_sheet(grid, header, words, summaries)
            sheet = replace(sheet, columns=describe_columns(header, own[-1].listing.columns))
            parts += own
        except ExportError as error:
            sheet = replace(sheet, use="refused", columns=describe_columns(header, header.columns))
            if "depth" in header.fields or not any("depth" in other.fields for _, other in headed):
                intake.refuse(error, line_id)
            else:
                intake.findings.flag(Topic.UNREAD_SHEET, intake.addressed(error, line_id))
        intake.sheets.append(sheet)
    intake.sheets.sort(key=lambda sheet: [grid.sheet for grid in grids].index(sheet.source.sheet))
    _date_the_rest(parts)
    _build_runs(parts, line_id, line, sha256, intake)
    return intake


def _read_sheet(grid: CellGrid, header: Header, words: Words, summaries: Sequence[CellGrid]) -> list[_Part]:
    cells = grid.cells.loc[header.last_row + 1 :]
    is_filled = np.zeros(len(cells), dtype=bool)
    for position in cells:
        is_filled = is_filled if is_filled.all() else is_filled | (cells[position] != "").to_numpy()
    if not is_filled.any():
        raise ExportError.about(
            grid.place, f"has no rows below its header in row {header.row}.", fix="Copy it again, whole."
        )
    runs = split_runs(Body(grid, header, cells if is_filled.all() else cells[is_filled], words))
    parts = [_read_part(rows, summaries) for rows in runs]
    check_are_runs(runs, [part.listing for part in parts])
    return parts


def _read_part(rows: RunRows, summaries: Sequence[CellGrid]) -> _Part:
    body, year, dated, date_error = rows.body, rows.year if rows.is_year_of_run else None, None, None
    try:
        dated = find_run_date(rows, summaries)
    except ExportError as error:
        date_error = error
    # A date of the whole file gives way to the year of this sheet or of these rows.
    years = [year] if year else sorted(years_in(body.grid.sheet or ""))
    if dated and (dated.is_of_sheet or not years):
        years = [dated.date.year]
    if years:
        body.header = body.header.of_year(years[-1], body.words)
    listing = read_listing(body)
    if rows.column:
        listing.columns.append(rows.column)
    return _Part(listing, year, dated, date_error)


def _date_the_rest(parts: Sequence[_Part]) -> None:
    """A sheet with no date of its own has that of the workbook's other sheets, if they have just one in its year."""
    own = {part.dated.date: part.listing.body.grid.sheet for part in parts if part.dated and part.dated.is_of_sheet}
    vague = {part.dated.date: part.listing.body.grid.sheet for part in parts if part.dated}
    for part in (part for part in parts if not part.date_error and not (part.dated and part.dated.is_of_sheet)):
        body, found = part.listing.body, own if own or part.dated else vague
        years = {part.year} if part.year else years_in(body.grid.sheet or "")
        dates = [date for date in found if not years or date.year in years]
        if len(dates) == 1:
            part.dated = RunDate(dates[0], f"sheet {found[dates[0]]}")
        elif not part.dated or (years and part.dated.date.year not in years):
            part.dated = date_of_year(body, part.year)


def _build_runs(parts: Sequence[_Part], line_id: str, line: Line, sha256: str, intake: Intake) -> None:
    part_of = {id(part.listing): part for part in parts}
    days = [part.dated.date if part.dated else None for part in parts]
    for day in dict.fromkeys(days):
        for listings in gather_runs([part.listing for part, own in zip(parts, days, strict=True) if own == day]):
            main, grid = part_of[id(listings[0])], listings[0].body.grid
            try:
                inspection = build_inspection(listings, main.dated or _UNDATED, line_id, line.diameter_mm, sha256)
            except ExportError as error:
                if "depth" in main.listing.fields or main.listing.count("metal_loss") or len(set(days)) == 1 or day:
                    intake.refuse(error, line_id)
                else:
                    unread = f"{grid.place} has no depths and belongs to no dated run, so it was not read."
                    intake.findings.flag(Topic.UNREAD_SHEET, f"{unread} State its date, or set skip = true for it.")
                continue
            if main.dated:
                intake.admit(inspection, line_id)
            else:
                intake.undated.append(inspection)
                missing = grid.refusal(NO_DATE, "date = 2022-02-23")
                intake.refuse(main.date_error or missing, line_id)
