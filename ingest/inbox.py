"""Reads a line's folder in the inbox. Nothing here writes to it."""

from collections.abc import Callable
from pathlib import Path

from ..core.settings import Line
from ..core.settings_file import line_key
from .export import Inspection, Intake, read_export


def is_passed_over(name: str) -> bool:
    """Hidden files, and what Excel and Windows leave behind."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def read_inbox(
    folder: Path | str, line_id: str, line: Line, on_progress: Callable[[str], None] = lambda _: None
) -> Intake:
    """Every run in a folder and its subfolders, oldest first, with one run for each date."""
    folder, intake = Path(folder), Intake()
    # A link to a folder is not followed. It is listed, so that it is refused and not passed over in silence.
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    files = sorted(path.as_posix() for path in paths if not any(map(is_passed_over, path.parts)))
    for number, run in enumerate(line.runs, start=1):
        if run.file not in files and not run.skip:
            intake.refuse(
                f'{line_key(line_id)}.runs[{number}].file = "{run.file}" is not in the inbox. '
                f"Remove the entry, or use one of: {', '.join(files) or 'no file is there'}.",
                line_id,
            )
    for file in files:
        if line.run(file).skip:
            intake.findings.assume(f"{file} was not read: the settings skip it.")
            continue
        on_progress(f"reading {file}")
        export = read_export(folder / file, line_id, line, file)
        intake.refusals += export.refusals
        intake.findings.extend(export.findings)
        for inspection in export.inspections:
            _admit(inspection, intake, line_id)
    intake.inspections.sort(key=lambda inspection: inspection.inspected_on)
    return intake


def _admit(new: Inspection, intake: Intake, line_id: str) -> None:
    for position, known in enumerate(intake.inspections):
        if known.source.sheet == new.source.sheet and known.run["source_sha256"].equals(new.run["source_sha256"]):
            intake.findings.assume(f"{new.source.place} is a copy of {known.source.place}, and not a second run.")
            return
        if known.inspected_on == new.inspected_on:
            used, unused = sorted((known, new), key=lambda run: -(run.features["kind"] == "metal_loss").sum())
            intake.inspections[position] = used
            intake.refuse(
                f"{unused.source.place} was not used, as {used.source.place} has the same date, {new.inspected_on}. "
                "Correct a date, join the two into one listing, or skip one. " + unused.source.advise("skip = true"),
                line_id,
            )
            return
    intake.inspections.append(new)
