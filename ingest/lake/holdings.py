"""All of a line's runs: those of its inbox, and those whose export has been taken out of it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...core.settings import Line
from ...core.storage.inbox_files import InboxFile, look_at
from ...core.storage.paths import ARCHIVE, INBOX, LAKE, archived_export
from ..inbox import join_readings, refused
from ..inspection import Inspection
from ..intake import Intake
from .ledger import Ledger, Version
from .parquet import Export, LakeRun, list_lake_runs, read_run

Read = Callable[[Path, InboxFile], Intake]
# An export in the inbox replaces one that was taken out, unless it may be only an extract of it.
_LEAST_SHARE_TO_REPLACE = 0.5


@dataclass(frozen=True)
class Holdings:
    """`taken_out` has the dates of each export that has left the inbox, and `kept` those of them that give a run.

    `refused` names the files with a refusal, and `damaged` the lake's folders that no export mends.
    """

    intake: Intake
    taken_out: dict[Export, list[str]]
    kept: list[InboxFile]
    refused: set[str]
    damaged: list[Path]


def gather_holdings(project: Path, ledger: Ledger, line: Line, files: Sequence[InboxFile], read: Read) -> Holdings:
    """`files` are those of the line's inbox folder. Only `read` may write anything."""
    line_id = ledger.line_id
    lake, names = project / LAKE / line_id, {file.name for file in files}
    stored, damaged = list_lake_runs(lake)
    restored, lost = _from_archive(project, ledger, stored, files, read)
    stored += restored
    readings = {
        file.name: refused(file) if file.problem else read(project / INBOX / line_id / file.name, file)
        for file in files
        if not line.run(file.name).skip
    }
    in_inbox = [run for reading in readings.values() for run in reading.inspections]
    taken_out = _taken_out(ledger, stored, files, in_inbox)
    for name, reading in readings.items():
        _add_last_good(reading, [run for run in stored if run.export[0] == name and run.export not in taken_out], line)
        reading.inspections = [
            run for run in reading.inspections if _is_among(run, in_inbox) or not _is_replaced(run, in_inbox)
        ]

    # One that is skipped or replaced stays listed, so that a passing slip in the settings cannot lose it.
    again = {
        export: _read_again(project, export, [run for run in stored if run.export == export], line, read, names)
        for export in taken_out
        if not line.run(export[0]).skip
    }
    chosen, kept = _one_for_each_date(again, stored, in_inbox), []
    for (name, sha256), reading in again.items():
        taken_out[name, sha256] = [str(run.inspected_on) for run in reading.inspections] or taken_out[name, sha256]
        if runs := [run for run in reading.inspections if _is_among(run, chosen)]:
            reading.findings.assume(f"{name} is no longer in the inbox, and counts until it is removed from the lake.")
            own = readings.setdefault(name, Intake())
            own.inspections, own.refusals = own.inspections + runs, own.refusals + reading.refusals
            own.findings.extend(reading.findings)
            own.may_pass |= reading.may_pass
            kept.append(InboxFile(name, sha256))
    listed = {file.name: file for file in (*kept, *files)}
    listed |= {name: InboxFile(name) for name, _ in taken_out if name not in listed and line.run(name).skip}
    line = _hand_down_settings(ledger, line, listed.keys(), readings)
    intake = join_readings(listed.values(), readings, line_id, line)
    dates = {str(run.inspected_on) for run in intake.inspections} | {path.name for path in damaged}
    intake.refusals += [
        f"The run of {run['date']}, from {run['file']}, is in neither the lake nor the archive. Put its export back."
        for run in lost
        if run["date"] not in dates
    ]

    damaged = [path for path in damaged if all(str(run.inspected_on) != path.name for run in intake.inspections)]
    intake.refusals += [
        f"{LAKE}/{line_id}/{path.name} is damaged, and no export in the inbox has that date. Put the export back, "
        f"of which {ARCHIVE}/exports has a copy, or delete that folder."
        for path in damaged
    ]
    refusing = {name for name, reading in readings.items() if set(reading.refusals) & set(intake.refusals)}
    return Holdings(intake, taken_out, kept, refusing, damaged)


def _from_archive(
    project: Path, ledger: Ledger, stored: list[LakeRun], files: Sequence[InboxFile], read: Read
) -> tuple[list[LakeRun], list[Version]]:
    """The runs that the lake has lost and the inbox cannot give, read from their copies; and those that have none."""
    restored, lost = [], []
    dates, in_inbox = {str(run.inspected_on) for run in stored}, {file.sha256 for file in files}
    for held in (run for run in ledger.runs if run["date"] not in dates and run["sha256"] not in in_inbox):
        path = project / archived_export(held["sha256"], held["file"])
        runs = read(path, file).inspections if (file := look_at(path, held["file"])).sha256 == held["sha256"] else []
        own = [run for run in runs if run.stored_in and str(run.inspected_on) == held["date"]]
        restored += [LakeRun(Path(str(run.stored_in)), run.inspected_on, run.source, held["sha256"]) for run in own]
        lost += [] if runs else [held]
    return restored, lost


def _hand_down_settings(ledger: Ledger, line: Line, names: Collection[str], readings: dict[str, Intake]) -> Line:
    """A run keeps what was stated of it when another file replaces it. Gives `line` less the old entries."""
    named, handed = {run.file for run in line.runs}, set()
    former = {run["date"]: run for name in sorted(named - set(names)) for run in ledger.names.get(name, [])}
    for reading in (reading for name, reading in readings.items() if name not in named):
        for place, run in enumerate(reading.inspections):
            if old := former.get(str(run.inspected_on)):
                reading.inspections[place] = run.as_stated(line.run(old["file"], old["sheet"]))
                reading.findings.assume(
                    f"{run.source.place} replaces {old['file']}, and keeps what was stated of its run."
                )
                handed.add(old["file"])
    return line.model_copy(update={"runs": [run for run in line.runs if run.file not in handed]})


def _taken_out(
    ledger: Ledger, stored: list[LakeRun], files: Sequence[InboxFile], in_inbox: list[Inspection]
) -> dict[Export, list[str]]:
    """In the order in which they left. One that is back, under any name, is not among them."""
    names, taken_out = (
        {file.name for file in files},
        {(name, sha256): dates for name, sha256, dates in ledger.taken_out},
    )
    for run in (run for run in stored if run.source.file not in names):
        taken_out.setdefault(run.export, [str(run.inspected_on)])
    back, readable = {(file.name, file.sha256) for file in files}, {run.content[0] for run in in_inbox}
    return {export: dates for export, dates in taken_out.items() if export not in back and export[1] not in readable}


def _read_again(project: Path, export: Export, runs: list[LakeRun], line: Line, read: Read, names: set[str]) -> Intake:
    """From the archive's copy with today's settings, unless that is lost, or those are now another file's."""
    name, sha256 = export
    path = project / archived_export(sha256, name)
    if name not in names and (file := look_at(path, name)).sha256 == sha256:
        reading = read(path, file)
        _add_last_good(reading, runs, line)
        return reading
    reading = Intake([read_run(run.folder, line) for run in runs])
    reading.findings.assume(f"The earlier {name} is not read again, so the settings for reading it take no effect.")
    return reading


def _add_last_good(reading: Intake, runs: list[LakeRun], line: Line) -> None:
    """A file that gave these runs before, and is refused now, does not cost them."""
    dates, sheets = {run.inspected_on for run in reading.inspections}, [run.source.sheet for run in runs]
    # A sheet that is still read has had its date corrected, unless it holds several runs.
    redated = {run.source.sheet for run in reading.inspections if sheets.count(run.source.sheet) == 1}
    for run in runs if reading.refusals else ():
        is_skipped = line.run(run.source.file, run.source.sheet).skip
        if run.inspected_on not in dates and run.source.sheet not in redated and not is_skipped:
            reading.inspections.append(read_run(run.folder, line))
            reading.findings.assume(f"{run.source.place}: its run of {run.inspected_on} counts as it was last read.")


def _one_for_each_date(
    again: dict[Export, Intake], stored: list[LakeRun], in_inbox: list[Inspection]
) -> list[Inspection]:
    """Of the runs that the inbox does not replace: the one that has counted so far, or else the last to leave."""
    counted = {(run.export, run.inspected_on) for run in stored}
    runs = [(export, run) for export, reading in again.items() for run in reading.inspections]
    runs.sort(key=lambda pair: (pair[0], pair[1].inspected_on) in counted)
    return [run for run in {run.inspected_on: run for _, run in runs}.values() if not _is_replaced(run, in_inbox)]


def _is_among(run: Inspection, runs: list[Inspection]) -> bool:
    return any(run is other for other in runs)


def _is_replaced(old: Inspection, in_inbox: list[Inspection]) -> bool:
    """By the same run under another name, or by another listing of its date."""
    return any(
        new.content == old.content
        or (new.inspected_on == old.inspected_on and new.loss_count >= _LEAST_SHARE_TO_REPLACE * old.loss_count)
        for new in in_inbox
    )
