"""Reads a line's folder in the inbox. Nothing here writes to it."""

from collections.abc import Callable
from pathlib import Path

from ..core.errors import describe_fault
from ..core.settings import Line
from ..core.settings_file import line_key
from .export import read_export
from .intake import Intake


def is_passed_over(name: str) -> bool:
    """Hidden files, and what Excel and Windows leave behind."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def read_or_refuse(path: Path, line_id: str, line: Line, file: str) -> Intake:
    """As `read_export`, but a fault in reading one file is a refusal too, so that it does not cost the others."""
    try:
        return read_export(path, line_id, line, file)
    except Exception as error:
        return Intake(refusals=[f"{file} was not read. {describe_fault(error)}"])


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
        export = read_or_refuse(folder / file, line_id, line, file)
        intake.refusals += export.refusals
        intake.sheets += export.sheets
        intake.findings.extend(export.findings)
        for inspection in export.inspections:
            intake.admit(inspection, line_id)
    intake.inspections.sort(key=lambda inspection: inspection.inspected_on)
    return intake
