"""Reads a line's folder in the inbox. Nothing here writes to it."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from ..core.errors import ExportError, describe_fault
from ..core.progress import OnProgress, Progress, ignore
from ..core.settings import Line
from ..core.settings.loading import line_key
from ..core.storage.inbox_files import InboxFile, list_inbox_files
from .export import read_export
from .intake import Intake

_NAME_OF_A_COPY = re.compile(r"\(\d+\)|(?<![a-z])(copy|kopie|copie|copia|backup|bak|duplicate)(?![a-z])|копия|副本")


def read_or_refuse(path: Path, line_id: str, line: Line, file: str) -> Intake:
    """As `read_export`, but a fault in reading one file is a refusal too, so that it does not cost the others."""
    try:
        return read_export(path, line_id, line, file)
    except Exception as error:
        intake = Intake(may_pass=True)
        intake.refuse(ExportError.about(file, f"was not read. {describe_fault(error)}"), line_id)
        return intake


def read_inbox(folder: Path | str, line_id: str, line: Line, on_progress: OnProgress = ignore) -> Intake:
    """Every run in a folder and its subfolders, oldest first, with one run for each date."""
    files, readings = list_inbox_files(Path(folder)), {}
    for file in (file for file in files if not line.run(file.name).skip):
        on_progress(Progress("reading", file.name))
        readings[file.name] = (
            refused(file) if file.problem else read_or_refuse(Path(folder) / file.name, line_id, line, file.name)
        )
    return join_readings(files, readings, line_id, line)


def refused(file: InboxFile) -> Intake:
    return Intake(refusals=[f"{file.name} {file.problem}".encode(errors="backslashreplace").decode()])


def join_readings(files: Collection[InboxFile], readings: Mapping[str, Intake], line_id: str, line: Line) -> Intake:
    """The runs of all files, whatever order they came in. `readings` has each file that the settings do not skip."""
    intake, names = Intake(), sorted(file.name for file in files)
    for number, run in enumerate(line.runs, start=1):
        if run.file not in names and not run.skip:
            error = ExportError.about(
                f"{line_key(line_id)}.runs[{number}].file",
                f'= "{run.file}" is not in the inbox.',
                f"Remove the entry, or use one of: {', '.join(names) or 'no file is there'}.",
            )
            intake.refuse(error, line_id)
    ordered = sorted(files, key=lambda file: _precedence(file.name, line))
    whole = [file for file in ordered if (read := readings.get(file.name)) and read.inspections and not read.refusals]
    originals = {file.sha256: file.name for file in reversed(whole) if file.sha256}
    for file in ordered:
        if file.name not in readings:
            intake.findings.assume(f"{file.name} was not read: the settings skip it.")
        elif file.sha256 in originals and _lacks_only_its_name(file.name, readings[file.name], line):
            intake.findings.assume(f"{file.name} is a copy of {originals[file.sha256]}, and not a second run.")
        else:
            intake.include(readings[file.name], line_id)
    intake.inspections.sort(key=lambda inspection: inspection.inspected_on)
    return intake


def _lacks_only_its_name(name: str, copy: Intake, line: Line) -> bool:
    """Whether a copy was refused for want of the date or the settings that go with its original's name."""
    return bool(copy.refusals) and not copy.may_pass and all(run.file != name for run in line.runs)


def _precedence(name: str, line: Line) -> tuple[bool, bool, str]:
    """Of equal files the first is used, which should be the one that the settings were written for."""
    return all(run.file != name for run in line.runs), bool(_NAME_OF_A_COPY.search(name.lower())), name
