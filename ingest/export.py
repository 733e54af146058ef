"""Reads one export file into inspections."""

import datetime as dt
import hashlib
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ..core.errors import ExportError
from ..core.export_tables import REJECTED_ROWS, RUN_COLUMNS, RUNS
from ..core.findings import Findings
from ..core.settings import Line, Sizing
from ..core.settings_file import line_key
from .cells import Grid, Source, read_grids
from .dates import find_run_date, labelled_dates
from .header import find_header_row, map_columns
from .listing import read_rows
from .values import parse_numbers


@dataclass(frozen=True)
class Inspection:
    """One run of a pig: its rows of `runs`, `run_columns`, `features` and `rejected_rows`."""

    run_id: str
    inspected_on: dt.date
    sizing: Sizing
    run: pd.DataFrame
    run_columns: pd.DataFrame
    features: pd.DataFrame
    rejected_rows: pd.DataFrame
    findings: Findings
    source: Source

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "runs": self.run,
            "run_columns": self.run_columns,
            "features": self.features,
            "rejected_rows": self.rejected_rows,
        }


@dataclass
class Intake:
    """The inspections that were read, and a message for each file or sheet that was refused."""

    inspections: list[Inspection] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)

    def refuse(self, message: str, line_id: str) -> None:
        self.refusals.append(message.replace("[[lines.<line>.", f"[[{line_key(line_id)}."))


def read_export(path: Path | str, line_id: str = "line", line: Line | None = None, name: str | None = None) -> Intake:
    """Every run in a CSV file or a workbook. A sheet that is refused does not stop the others.

    `name` is the file's name in the settings and the tables, by default the last part of `path`.
    """
    file, line, intake = name or Path(path).name, line or Line(), Intake()
    try:
        content = Path(path).read_bytes()
        listings, summaries = _sort_sheets(read_grids(content, file), line, intake.findings)
    except (OSError, ExportError) as error:
        intake.refuse(
            f"{file} cannot be read: {error.strerror}." if isinstance(error, OSError) else str(error), line_id
        )
        return intake
    sha256 = hashlib.sha256(content).hexdigest()
    for grid, header_row in listings:
        try:
            intake.inspections.append(_read_listing(grid, header_row, summaries, line_id, line, sha256))
        except ExportError as error:
            intake.refuse(str(error), line_id)
    return intake


def _sort_sheets(grids: list[Grid], line: Line, findings: Findings) -> tuple[list[tuple[Grid, int]], list[Grid]]:
    """The sheets that list features, with their header rows, and the sheets that do not."""
    file, sheets = grids[0].file, [grid.sheet for grid in grids]
    for run in line.runs:
        if run.file == file and run.sheet not in (None, *sheets):
            fix = f"Use one of: {', '.join(map(str, sheets))}." if sheets[0] else "Remove the key: it is a text file."
            raise ExportError(f'{file} has no sheet = "{run.sheet}", which its entry under runs names. {fix}')
    listings, summaries = [], []
    for grid in grids:
        run = line.run(file, grid.sheet)
        header_row = None if run.skip else find_header_row(grid, run)
        if header_row:
            listings.append((grid, header_row))
        else:
            summaries.append(grid)
            cause = "the settings skip it" if run.skip else "it has no header of a feature listing"
            not_read = f"{grid.place} ({len(grid.cells)} rows) was not read as a run: {cause}."
            if not run.skip and _may_list_features(grid, len(grids)):
                findings.flag("unread_sheet", f"{not_read} If it is one, name its columns. If not, set skip = true.")
            else:
                findings.assume(not_read)
    if not listings and not any(line.run(file, sheet).skip for sheet in sheets):
        raise ExportError(
            f"{file} has no header of a feature listing. If it is no export, set skip = true for it; "
            "if it is one, name its columns. "
            + grids[0].advise('columns = { distance = "<header>", type = "<header>", depth = "<header>" }')
        )
    return listings, summaries


def _may_list_features(grid: Grid, sheet_count: int) -> bool:
    """Whether a sheet has more rows of figures than a summary, which dates the runs and has a row for each."""
    rows_of_figures = (grid.cells.head(1000).apply(parse_numbers).count(axis=1) >= 3).sum()
    return sheet_count > 1 and rows_of_figures >= (sheet_count if labelled_dates(grid.cells, None) else 1)


def _read_listing(
    grid: Grid, header_row: int, summaries: list[Grid], line_id: str, line: Line, sha256: str
) -> Inspection:
    settings, findings = line.run(grid.file, grid.sheet), Findings()
    columns = map_columns(grid, header_row, settings, findings)
    inspected_on, date_source = find_run_date(grid, header_row, summaries, settings, findings)
    run_id = f"{line_id}:{inspected_on}"
    features, rejected = read_rows(grid, header_row, columns, line_id, run_id, findings)
    if grid.encoding_was_guessed:
        findings.assume(f"{grid.place} is not UTF-8, and was read as Windows-1252.")

    run = {
        "line_id": line_id,
        "run_id": run_id,
        "inspected_on": inspected_on,
        "date_source": date_source,
        "source_file": grid.file,
        "source_sheet": grid.sheet,
        "source_sha256": sha256,
        "header_row": header_row,
        "rows_read": len(features) + len(rejected),
        "rows_accepted": len(features),
        "rows_rejected": len(rejected),
    }
    headers = grid.cells.loc[header_row]
    run_columns = pd.DataFrame({"source_column": headers.index + 1, "header": headers.str.split().str.join(" ")})
    run_columns = run_columns.assign(line_id=line_id, run_id=run_id).join(
        pd.DataFrame(columns).set_index("position")[["field", "unit"]]
    )
    return Inspection(
        run_id,
        inspected_on,
        settings.sizing,
        RUNS.conform(pd.DataFrame([run])),
        RUN_COLUMNS.conform(run_columns),
        features,
        REJECTED_ROWS.conform(rejected),
        findings,
        Source(grid.file, grid.sheet),
    )
