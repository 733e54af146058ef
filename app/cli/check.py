"""Shows how an export is read, as text or as one table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow

from ...core.errors import ANY_LINE
from ...core.findings import Findings
from ...core.settings import Settings
from ...core.settings.loading import load_settings
from ...core.storage.paths import INBOX, SETTINGS_FILE
from ...core.topics import Topic
from ...ingest import Inspection, Intake
from ...ingest.inbox import read_or_refuse
from ...ingest.intake import Sheet
from ..text.formats import aligned, printable

_SHOWN_PER_TOPIC, _SHOWN_TYPES = 10, 6
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SCHEMA = pyarrow.schema(
    [
        *((name, pyarrow.string()) for name in ("sheet", "run", "item", "name", "value", "unit")),
        ("number", pyarrow.int64()),
    ]
)


@dataclass(frozen=True)
class Check:
    """What reading a file gave, and the settings file that it was read with."""

    intake: Intake
    settings_file: Path | None
    line_id: str = ANY_LINE

    @property
    def runs(self) -> list[Inspection]:
        return [*self.intake.inspections, *self.intake.undated]

    @property
    def is_readable(self) -> bool:
        """Outside a project, nothing can state a date, so a file that lacks only that is readable."""
        return len(self.intake.refusals) == (0 if self.settings_file else len(self.intake.undated))

    @cached_property
    def findings(self) -> Findings:
        findings = Findings()
        for refusal in self.intake.refusals:
            findings.flag(Topic.REFUSED, refusal)
        for found in (self.intake.findings, *(run.findings for run in self.runs)):
            findings.extend(found)
        return findings


def check_export(path: Path, project: Path | None = None) -> Check:
    """Read a file as the batch would: with the settings of `project`, or of the project whose inbox holds it."""
    path, line_id, name = path.absolute(), ANY_LINE, path.name
    for folder in path.parents:
        if folder.parent.name == INBOX and (folder.parent.parent / SETTINGS_FILE).is_file():
            project, line_id, name = project or folder.parent.parent, folder.name, path.relative_to(folder).as_posix()
            break
    settings_file = project / SETTINGS_FILE if project else None
    settings = load_settings(settings_file) if settings_file else Settings()
    return Check(read_or_refuse(path, line_id, settings.line(line_id), name), settings_file, line_id)


def as_text(check: Check) -> str:
    parts = [f"Read with the settings in {check.settings_file}."] if check.settings_file else []
    parts += [_sheet_text(sheet) for sheet in check.intake.sheets]
    parts += [_run_text(run, _date(run, check)) for run in check.runs]
    findings = check.findings
    if findings.assumptions:
        parts.append("\n- ".join(["Inferred:", *findings.assumptions]))
    problems = []
    for topic, group in groupby(
        sorted(_problems(check), key=lambda row: (row[0] != Topic.REFUSED, row[0])), lambda row: row[0]
    ):
        reasons = [reason for _, reason in group]
        problems += [f"{topic}: {reason}" for reason in reasons[:_SHOWN_PER_TOPIC]]
        if len(reasons) > _SHOWN_PER_TOPIC:
            problems.append(f"{topic}: {len(reasons) - _SHOWN_PER_TOPIC} more. To see all, add --format csv.")
    parts.append("\n- ".join(["Problems:", *problems]) if problems else "Problems: none.")
    return printable("\n\n".join(parts))


def as_table(check: Check) -> pyarrow.Table:
    """One row for each sheet, column, run, kind, inference and problem."""
    rows: list[dict[str, Any]] = []
    for sheet in check.intake.sheets:
        about = {"sheet": sheet.source.sheet}
        rows.append(about | {"item": "sheet", "name": sheet.source.place, "value": sheet.use, "number": sheet.rows})
        forms = {"encoding": sheet.encoding, "separator": sheet.separator}
        rows += [about | {"item": item, "value": value} for item, value in forms.items() if value]
        if sheet.header_rows:
            rows.append(about | {"item": "header_row", "number": sheet.header_rows[0]})
        for number, header, field, unit in _columns(sheet):
            item = "column" if field else "unused_column"
            rows.append(about | {"item": item, "name": header, "value": field, "unit": unit, "number": number})
    for run in check.runs:
        about = {"sheet": run.source.sheet, "run": _date(run, check)}
        rows.append(about | {"item": "run", "name": "date_source", "value": run.run["date_source"].item()})
        rows += [about | {"item": "rows", "name": name, "number": count} for name, count in _row_counts(run).items()]
        for kind, count, types in _kinds(run):
            rows.append(about | {"item": "kind", "name": kind, "value": types, "number": count})
    rows += [{"item": "inferred", "value": assumption} for assumption in check.findings.assumptions]
    rows += [{"item": "problem", "name": topic, "value": reason} for topic, reason in _problems(check)]
    return pyarrow.Table.from_pylist(rows, _SCHEMA)


def _date(run: Inspection, check: Check) -> str | None:
    return None if any(run is undated for undated in check.intake.undated) else str(run.inspected_on)


def _sheet_text(sheet: Sheet) -> str:
    about = f"{sheet.source.place}: {sheet.rows:,} rows"
    if sheet.separator:
        about += f" in {sheet.encoding}, separated by {_SEPARATORS.get(sheet.separator, repr(sheet.separator))}"
    if not sheet.header_rows:
        return f"{about}, {sheet.use}."
    first, last = sheet.header_rows
    about += f", with the header in row {first}." if first == last else f", with the header in rows {first} to {last}."
    if sheet.use == "refused":
        about += " It is refused, and its headers alone say this:"
    columns = list(_columns(sheet))
    unused = ", ".join(f'"{header}"' for _, header, field, _ in columns if header and not field)
    table = aligned(("column", "header", "read as", "unit"), (column for column in columns if column[2]))
    return f"{about}\n{table}\nNot used: {unused or 'none'}."


def _columns(sheet: Sheet) -> Iterator[tuple[Any, ...]]:
    if sheet.columns is not None:
        columns = sheet.columns[["source_column", "header", "field", "unit"]].astype(object)
        yield from columns.where(columns.notna(), None).itertuples(index=False)


def _run_text(run: Inspection, date: str | None) -> str:
    name = f"Run of {date} (from {run.run['date_source'].item()})" if date else "Run with no date"
    counts = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in _row_counts(run).items())
    return f"{name} in {run.source.place}: {counts}.\n{aligned(('kind', 'rows', 'typed as'), _kinds(run))}"


def _row_counts(run: Inspection) -> dict[str, int]:
    others = {
        "repeated": len(run.repeated_rows),
        "cluster_members": int(run.features["cluster_feature_id"].count()),
        "derived_welds": len(run.derived_welds),
    }
    return {"accepted": len(run.features), "rejected": len(run.rejected_rows)} | {k: n for k, n in others.items() if n}


def _kinds(run: Inspection) -> Iterator[tuple[str, int, str]]:
    for kind, reported in run.features["reported_type"].groupby(run.features["kind"]):
        types = reported.fillna("(no type)").value_counts().index
        yield kind, len(reported), ", ".join(types[:_SHOWN_TYPES]) + (", …" if len(types) > _SHOWN_TYPES else "")


def _problems(check: Check) -> Iterator[tuple[str, str]]:
    """Each topic and reason, with the row of a feature whose reason does not name it."""
    review = check.findings.review
    if check.runs and review["feature_id"].count():
        rows = pd.concat(run.features[["feature_id", "source_sheet", "source_row"]] for run in check.runs)
        rows = review[["feature_id"]].merge(rows.drop_duplicates("feature_id"), how="left")
        names_row = review["topic"] == Topic.UNREADABLE_CELL
        review = review.assign(reason=_places(rows).mask(names_row).fillna("") + review["reason"])
    # Each rejected row is told below, whether or not it goes to review.
    review = review[review["topic"] != Topic.REJECTED_ROW]
    yield from zip(review["topic"], review["reason"], strict=True)
    for run in check.runs:
        rejected = run.rejected_rows
        yield from ((Topic.REJECTED_ROW, reason) for reason in _places(rejected) + rejected["reason"] + ".")


def _places(rows: pd.DataFrame) -> pd.Series:
    return ("Sheet " + rows["source_sheet"] + ", row ").fillna("Row ") + rows["source_row"].astype("str") + ": "
