"""Reads every file of field results, with those that have left the folder."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from ...core.errors import ExportError
from ...core.findings import Findings
from ...core.settings import Run, Settings
from ...core.storage.inbox_files import list_field_files
from ..columns.vocabulary import Words
from ..files.opening import read_content, read_grids
from ..records.sheet import Row, line_of_id
from .archive import copy_of, field_versions
from .headers import field_tables
from .rows import FieldRows

DIG_SHEETS = "Dig sheets"
Refusal = tuple[str | None, str]


@dataclass
class FieldReading:
    """`edition` tells one set of pigtrail's dig sheets from the next. It is empty for a crew's own table."""

    rows: list[Row] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    edition: str = ""
    is_read: bool = True


def read_field_results(project: Path, settings: Settings, line_ids: Collection[str]) -> FieldReading:
    """Each row has its `line`, and `is_kept` if it comes from the archive alone."""
    files, whole = list_field_files(project), FieldReading()
    whole.refusals += [(None, f"{file.name} {file.problem}") for file in files if file.problem]
    present = {file.name: file.sha256 for file in files}
    for name, sha256s in field_versions(project, files).items():
        editions = set[str]()
        for sha256 in reversed(sha256s):
            is_kept = present.get(name) != sha256
            reading = _read_file(
                copy_of(project, name, sha256) if is_kept else project / name, name, settings, line_ids
            )
            if sha256 == sha256s[-1]:
                whole.refusals += reading.refusals
                whole.is_read &= reading.is_read
            # An edit replaces a file. Next month's dig sheets, saved under the same name, do not replace this month's.
            if reading.is_read and reading.edition not in editions and (reading.edition or not editions):
                whole.rows += [row | {"source_sha256": sha256, "is_kept": is_kept} for row in reading.rows]
                editions.add(reading.edition)
            if "" in editions:
                break
    # A result that a present or a newer file gives again counts once.
    first = {_subject(row): row["source_sha256"] for row in sorted(whole.rows, key=lambda row: row["is_kept"])[::-1]}
    whole.rows = [row for row in whole.rows if row["source_sha256"] == first[_subject(row)] or not row["is_kept"]]
    return whole


def _subject(row: Row) -> tuple[object, ...]:
    return tuple(row[name] for name in ("line", "defect_id", "joint", "from_weld_m", "distance_m", "found_on"))


def _read_file(path: Path, name: str, settings: Settings, line_ids: Collection[str]) -> FieldReading:
    reading, words, has_table = FieldReading(), Words(settings.vocabulary), False
    try:
        grids = read_grids(read_content(path, name), name, Run(file=name), words, Findings())
        # The workbook's other sheets repeat what pigtrail knows already.
        for grid in [grid for grid in grids if grid.sheet == DIG_SHEETS] or grids:
            for table in field_tables(grid, words):
                has_table = True
                reading.edition += table.edition or ""
                rows = FieldRows(table, "," if grid.separator == ";" else ".")
                source = {"source_file": name, "source_sheet": grid.sheet}
                for line_id, row in _read_rows(
                    rows, grid.place, _usual_line(name, settings, line_ids), settings, line_ids
                ):
                    if isinstance(row, str):
                        reading.refusals.append((line_id, row))
                    else:
                        reading.rows.append(row | source)
        if not has_table:
            raise ExportError.about(
                name,
                "has no table of field results.",
                fix="It needs the columns defect_id, found_on and found_depth_pct.",
            )
    except ExportError as error:
        return FieldReading(refusals=[(None, f"{error.settled_by()} None of its rows was used.")], is_read=False)
    return reading


def _usual_line(name: str, settings: Settings, line_ids: Collection[str]) -> str:
    """For rows that name none: that of the file's folder or name, or the only line that can have been inspected."""
    path = PurePosixPath(name)
    named = [part for part in (*path.parts[1:-1], path.stem) if part in line_ids]
    inspected = [line_id for line_id in line_ids if not settings.line(line_id).as_of] if not named else []
    return named[0] if named else inspected[0] if len(inspected) == 1 else ""


def _read_rows(
    rows: FieldRows, place: str, usual_line: str, settings: Settings, line_ids: Collection[str]
) -> Iterator[tuple[str | None, Row | str]]:
    lines = {}
    for number, cells in rows:
        named = cells.get("defect_id", "").lstrip("'")
        line_id = line_of_id(named) if line_of_id(named) != named else cells.get("line", usual_line).lstrip("'")
        try:
            if line_id not in line_ids:
                which = f'"{line_id}" names no line' if line_id else "it names no line, by an id or in a column line,"
                raise ValueError(f"{which} of this project, which has {', '.join(line_ids)}")
            if line_id not in lines:
                lines[line_id] = settings.line(line_id)
            yield line_id, rows.read(number, cells, line_id, lines[line_id]) | {"line": line_id, "source_row": number}
        except ValueError as error:
            yield line_id if line_id in line_ids else None, f"{place}, row {number} was not used: {error}."
