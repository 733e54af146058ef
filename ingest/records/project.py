"""Reads the record files of a project. A row that cannot be read is refused, and the rest is used."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ...core.errors import ExportError
from ...core.records import Records
from ...core.settings import Settings
from ..field.folder import read_field_results
from .decisions import DECISIONS_FILE
from .match_decisions import MATCH_DECISIONS_FILE
from .repair_log import REPAIR_LOG_FILE
from .sheet import Row, named_rows, only_file, only_sheet

RECORD_FILES = (REPAIR_LOG_FILE, MATCH_DECISIONS_FILE, DECISIONS_FILE)


@dataclass
class ProjectRecords:
    """Each line's rows, and each message about what was refused, by its line; that is None if it is not known."""

    repair_log: dict[str, list[Row]] = field(default_factory=dict)
    decisions: dict[str, list[Row]] = field(default_factory=dict)
    refusals: dict[str | None, list[str]] = field(default_factory=dict)
    has_unread_file: bool = False
    defect_decisions: dict[str, list[Row]] = field(default_factory=dict)
    field_results: dict[str, list[Row]] = field(default_factory=dict)

    def of(self, line_id: str) -> Records:
        empty = vars(Records())
        return Records(
            **{name: pd.DataFrame(getattr(self, name).get(line_id, []), columns=list(empty[name])) for name in empty}
        )


def read_records(folder: Path | str, settings: Settings, line_ids: Collection[str]) -> ProjectRecords:
    """A project's repair log, files of decisions and field results, each as CSV or a workbook. None is needed."""
    found = read_field_results(Path(folder), settings, line_ids)
    records = ProjectRecords(has_unread_file=not found.is_read)
    for row in found.rows:
        records.field_results.setdefault(row["line"], []).append(row)
    for name, message in found.refusals:
        records.refusals.setdefault(name, []).append(message)
    for kind in RECORD_FILES:
        try:
            rows = list(named_rows(only_sheet(path), kind)) if (path := only_file(Path(folder), kind.name)) else []
        except ExportError as error:
            records.refusals.setdefault(None, []).append(f"{error} None of its rows was used.")
            records.has_unread_file = True
            continue
        for row in rows:
            line_id = kind.line_of(row)
            try:
                if line_id not in line_ids:
                    raise ValueError(f'"{line_id}" names no line of this project, which has {", ".join(line_ids)}')
                getattr(records, kind.field).setdefault(line_id, []).append(row | kind.read_row(row, settings))
            except ValueError as error:
                message = f"{row['source_file']}, row {row['source_row']} was not used: {error}."
                records.refusals.setdefault(line_id if line_id in line_ids else None, []).append(message)
    return records
