"""Tells the sheets that list features from those that do not."""

import pandas as pd

from ...core.errors import ExportError
from ...core.settings import Line
from ...core.topics import Topic
from ..columns.header import SEARCHED_ROWS, Header, find_header
from ..columns.numbers import parse_numbers
from ..columns.vocabulary import Words, name_has
from ..files.grid import CellGrid
from ..intake import Intake, Sheet
from .dating import labelled_dates


def sort_sheets(
    grids: list[CellGrid], line: Line, words: Words, intake: Intake
) -> tuple[list[tuple[CellGrid, Header]], list[CellGrid]]:
    """The sheets that list features, with their headers, and the sheets that do not. Those are noted in `intake`."""
    file, sheets = grids[0].file, [grid.sheet for grid in grids]
    for run in line.runs:
        if run.file == file and run.sheet not in (None, *sheets):
            fix = f"Use one of: {', '.join(map(str, sheets))}." if sheets[0] else "Remove the key: it is a text file."
            raise ExportError.about(file, f'has no sheet = "{run.sheet}", which its entry under runs names.', fix=fix)
    runs = [line.run(file, sheet) for sheet in sheets]
    headers = [
        None if run.skip else find_header(grid, run, words, line.layouts) for grid, run in zip(grids, runs, strict=True)
    ]
    is_whole = [_is_whole(grid, header) for grid, header in zip(grids, headers, strict=True)]
    is_aside = [
        not run.sheet and name_has(sheet or "", "other_sheets") for run, sheet in zip(runs, sheets, strict=True)
    ]
    has_listing = any(whole and not aside for whole, aside in zip(is_whole, is_aside, strict=True))
    listings, summaries = [], []
    for grid, run, header, whole, aside in zip(grids, runs, headers, is_whole, is_aside, strict=True):
        if header and aside and has_listing:
            intake.sheets.append(Sheet.of(grid, "set aside"))
            intake.findings.flag(
                Topic.UNREAD_SHEET,
                f"{grid.place} was not read, since by its name it lists plans, digs or forecasts. To read it, give it "
                "an entry under runs. If not, set skip = true in that.",
            )
            continue
        # Beside a whole listing, a table with no rows or no distances is a summary, and no reason to refuse.
        if header and (whole or not any(is_whole)):
            listings.append((grid, header))
            continue
        summaries.append(grid)
        cause = "the settings skip it" if run.skip else "it has no header of a feature listing, with rows below it"
        intake.sheets.append(Sheet.of(grid, "skipped" if run.skip else "no listing"))
        not_read = f"{grid.place} ({len(grid.cells)} rows) was not read as a run: {cause}."
        if not run.skip and _may_list_features(grid, len(grids), words):
            intake.findings.flag(
                Topic.UNREAD_SHEET, f"{not_read} If it is one, name its columns. If not, set skip = true."
            )
        else:
            intake.findings.assume(not_read)
    if not listings and not any(run.skip for run in runs):
        if not any((grid.cells != "").any(axis=None) for grid in grids):
            raise ExportError.about(file, "is empty.", fix="Copy it again.")
        longest = max(grids, key=lambda grid: len(grid.cells))
        raise ExportError.about(
            longest.place,
            f"has no header of a feature listing in its first {SEARCHED_ROWS} rows.",
            "If it is no export, set skip = true for it; if it is one, name its columns.",
        ).settled_by(*longest.run_entry('columns = { distance = "<header>", type = "<header>", depth = "<header>" }'))
    return listings, summaries


def _is_whole(grid: CellGrid, header: Header | None) -> bool:
    if header is None or grid.cells.index[-1] <= header.last_row:
        return False
    return "distance" in header.fields or any(
        pair <= header.fields for pair in ({"depth", "length"}, {"joint", "upstream_weld"})
    )


def _may_list_features(grid: CellGrid, sheet_count: int, words: Words) -> bool:
    """Whether a sheet has more rows of figures than a summary, which dates the runs and has a row for each."""
    if sheet_count == 1 or grid.cells.empty:
        return False
    cells = grid.cells.head(1000).to_numpy()
    is_figure = parse_numbers(pd.Series(cells.ravel(), dtype="str")).notna().to_numpy().reshape(cells.shape)
    rows_of_figures = (is_figure.sum(axis=1) >= 3).sum()
    return rows_of_figures >= (sheet_count if labelled_dates(grid.cells.head(SEARCHED_ROWS), words) else 1)
