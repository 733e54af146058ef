"""All of a line's runs: those of its inbox, and those that only the lake still has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from ..core.inbox_files import InboxFile, look_at
from ..core.layout import ARCHIVE, INBOX, LAKE, archived_export
from ..core.settings import Line
from .inbox import join_readings, refused
from .inspection import Inspection
from .intake import Intake
from .lake import LakeRun, list_lake_runs, read_run

Read = Callable[[Path, InboxFile], Intake]
# An export in the inbox replaces one that was taken out, unless it may be only an extract of it.
_LEAST_SHARE_TO_REPLACE = 0.5


@dataclass(frozen=True)
class Holdings:
    """`kept` are the exports that left the inbox and still count, and `damaged` the lake's folders that none mends."""

    intake: Intake
    kept: list[InboxFile]
    refused: set[str]
    damaged: list[Path]


def gather_holdings(project: Path, line_id: str, line: Line, files: Sequence[InboxFile], read: Read) -> Holdings:
    """`files` are those of the line's inbox folder. Only `read` may write anything."""
    stored, damaged = list_lake_runs(project / LAKE / line_id)
    readings = {
        file.name: refused(file) if file.problem else read(project / INBOX / line_id / file.name, file)
        for file in files
        if not line.run(file.name).skip
    }
    in_inbox = [run for reading in readings.values() for run in reading.inspections]
    names, kept = {file.name for file in files}, []
    wanted = [run for run in stored if not line.run(run.source.file, run.source.sheet).skip]
    for name, group in groupby(sorted(wanted, key=lambda run: run.source.file), lambda run: run.source.file):
        runs = list(group)
        if name not in names:
            file, reading = _taken_out(project, runs, line, read)
            reading.inspections = [run for run in reading.inspections if not _is_replaced(run, in_inbox)]
            readings[name] = _with_last_good(reading, runs, line, in_inbox)
            if not readings[name].inspections:
                del readings[name]
                continue
            kept.append(file)
            reading.findings.assume(f"{name} is no longer in the inbox, and counts until it is removed from the lake.")
        else:
            readings[name] = _with_last_good(readings[name], runs, line, in_inbox)
    intake = join_readings([*files, *kept], readings, line_id, line)
    damaged = [path for path in damaged if all(str(run.inspected_on) != path.name for run in intake.inspections)]
    for path in damaged:
        intake.refusals.append(
            f"{LAKE}/{line_id}/{path.name} is damaged, and no export in the inbox has that date. Put the export back, "
            f"of which {ARCHIVE}/exports has a copy, or delete that folder."
        )
    refusing = {name for name, reading in readings.items() if set(reading.refusals) & set(intake.refusals)}
    return Holdings(intake, kept, refusing, damaged)


def _taken_out(project: Path, runs: list[LakeRun], line: Line, read: Read) -> tuple[InboxFile, Intake]:
    """Its copy in the archive is read with today's settings. Without one, its runs are as the lake has them."""
    name = runs[0].source.file
    path = project / archived_export(runs[0].sha256, name)
    file = look_at(path, name)
    if all(run.sha256 == file.sha256 for run in runs):
        return file, read(path, file)
    reading = Intake([read_run(run.folder, line) for run in runs])
    reading.findings.assume(f"{name} cannot be read again, so the settings for reading it no longer take effect.")
    return InboxFile(name, runs[0].sha256), reading


def _with_last_good(reading: Intake, runs: list[LakeRun], line: Line, in_inbox: list[Inspection]) -> Intake:
    """A file that was read before and is refused now does not cost the runs that it gave."""
    if not reading.refusals:
        return reading
    dates = {run.inspected_on for run in reading.inspections}
    # A sheet that is still read has had its date corrected, unless it holds several runs.
    sheets = [run.source.sheet for run in runs]
    redated = {run.source.sheet for run in reading.inspections if sheets.count(run.source.sheet) == 1}
    lost = [
        read_run(run.folder, line) for run in runs if run.inspected_on not in dates and run.source.sheet not in redated
    ]
    lost = [run for run in lost if not _is_replaced(run, in_inbox)]
    for run in lost:
        reading.findings.assume(f"{run.source.place}: its run of {run.inspected_on} counts as it was last read.")
    return replace(reading, inspections=[*reading.inspections, *lost])


def _is_replaced(old: Inspection, in_inbox: list[Inspection]) -> bool:
    """By the same run under another name, or by another listing of its date."""
    return any(
        new.content == old.content
        or (new.inspected_on == old.inspected_on and new.loss_count >= _LEAST_SHARE_TO_REPLACE * old.loss_count)
        for new in in_inbox
    )
