"""The nightly batch: every line of a project, from its inbox to the results."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import filelock
import pandas as pd
import pyarrow

from ..core.errors import ProjectError, describe_failure
from ..core.findings import Findings
from ..core.layout import INBOX, LAKE, LOCK_FILE, RESULTS_FILE, SETTINGS_FILE
from ..core.result_tables import ALL_TABLES, RESULTS_FORMAT_VERSION
from ..core.settings import Line, Settings
from ..core.settings_file import line_key, load_settings
from ..core.stored_settings import as_stored
from ..ingest import Intake, read_inbox, read_records, write_lake
from ..ingest.inbox import is_passed_over
from ..ingest.records import ProjectRecords
from .assessment import assess_line
from .store import publishing

_TABLES = {table.name: table for table in ALL_TABLES}


@dataclass
class Batch:
    """Each line's status, as in the `lines` table, and a message for each file or line that failed."""

    statuses: dict[str, str] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)


def run_project(
    folder: Path | str, *, reports: bool = True, on_progress: Callable[[str], None] = lambda _: None
) -> Batch:
    """Run the batch and publish its results. A file or a line that fails does not stop the others.

    Raises PigtrailError, and leaves the results as they were, if no line could be assessed.
    """
    folder = Path(folder)
    settings = load_settings(folder / SETTINGS_FILE)
    try:
        with filelock.FileLock(folder / LOCK_FILE, blocking=False):
            batch = _run_lines(folder, settings, on_progress)
            if reports:
                on_progress("writing reports")
                # Imported here, so that a batch without reports does not wait for matplotlib.
                from .reports import write_reports

                batch.failures += write_reports(folder, csv_units=settings.report.units)
    except filelock.Timeout:
        raise ProjectError(f"Another batch is running in {folder}. Try again when it has ended.") from None
    return batch


def _run_lines(folder: Path, settings: Settings, on_progress: Callable[[str], None]) -> Batch:
    inbox = folder / INBOX
    entries = [path for path in sorted(inbox.glob("*")) if not is_passed_over(path.name)]
    line_folders = {path.name: path for path in entries if path.is_dir()}
    strays = [
        f"{path} is in no line's folder, and was not read. Move it to {inbox / '<line>'}."
        for path in entries
        if not path.is_dir()
    ]
    line_ids = sorted({*settings.lines, *line_folders})
    records = read_records(folder, settings, line_ids)
    batch = Batch(failures=strays + records.refusals.get(None, []))
    with publishing(folder, ALL_TABLES) as results:
        results.append(_validated({"review": pd.DataFrame({"topic": "refused", "reason": batch.failures})}))
        for line_id in line_ids:

            def on_line_progress(step: str, line_id: str = line_id) -> None:
                on_progress(f"{line_id}: {step}")

            line = settings.line(line_id)
            line_folder = line_folders.get(line_id)
            results.append(_run_line(folder, line_folder, line_id, line, records, batch, on_line_progress))
        if not batch.statuses:
            batch.failures.append(f"The project has no lines. Put each line's exports into {inbox / '<line>'}.")
        if set(batch.statuses.values()) <= {"failed"}:
            kept = f"No line was assessed, so {RESULTS_FILE} is as it was." if (folder / RESULTS_FILE).exists() else ""
            raise ProjectError("\n".join([*batch.failures, kept]).strip())
    return batch


def _run_line(
    folder: Path,
    line_folder: Path | None,
    line_id: str,
    line: Line,
    records: ProjectRecords,
    batch: Batch,
    on_progress: Callable[[str], None],
) -> dict[str, pyarrow.Table]:
    """One line's rows of every table. If it fails, what was read from its exports is still among them."""
    intake, findings, failure = Intake(), Findings(), None
    tables: dict[str, pyarrow.Table] = {}
    try:
        if line_folder:
            intake = read_inbox(line_folder, line_id, line, on_progress)
        findings.extend(intake.findings)
        if intake.inspections:
            tables |= write_lake(folder / LAKE, line_id, intake.inspections)
            tables |= _validated(assess_line(intake.inspections, line, findings, on_progress, records.of(line_id)))
        elif not intake.refusals:
            failure = (
                f"There is no export to read. Put the line's exports into {folder / INBOX / line_id}, "
                f"or remove the line: its folder and [{line_key(line_id)}] in {SETTINGS_FILE}."
            )
    except Exception as error:  # A fault in one line must not cost the others their night's results.
        failure = describe_failure(error)

    for refusal in (*intake.refusals, *records.refusals.get(line_id, [])):
        findings.refuse(refusal)
    if failure:
        findings.flag("line_failed", failure)
    batch.failures += [f"Line {line_id}: {message}" for message in (*findings.refusals, failure) if message]
    status = "failed" if "defects" not in tables else "incomplete" if findings.refusals else "complete"
    dates = (
        tables["line_pf"]["date"][:1].to_pylist()
        if "line_pf" in tables
        else [one.inspected_on for one in intake.inspections]
    )
    batch.statuses[line_id] = status
    summary = {
        "status": status,
        "inspected_on": max(dates, default=None),
        "burst_model": line.assessment.burst_model,
        "settings": as_stored(line),
        "product_version": version("pigtrail"),
        "format_version": RESULTS_FORMAT_VERSION,
    }
    about_line = {
        "lines": pd.DataFrame([summary]),
        "review": findings.review,
        "assumptions": pd.DataFrame({"assumption": findings.assumptions}),
    }
    return tables | _validated({name: rows.assign(line_id=line_id) for name, rows in about_line.items()})


def _validated(frames: dict[str, pd.DataFrame]) -> dict[str, pyarrow.Table]:
    return {name: _TABLES[name].to_arrow(rows) for name, rows in frames.items()}
