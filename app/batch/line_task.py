"""One line's work in a batch. It runs in any process that sees the project folder, and may be killed or repeated."""

import datetime as dt
import shutil
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.compute.threads import in_threads
from ...core.errors import PigtrailError, ProjectError, describe_failure
from ...core.findings import Findings
from ...core.progress import OnProgress, Progress, ignore
from ...core.records import Records
from ...core.settings import Line, Report
from ...core.settings.loading import line_key
from ...core.settings.stored import as_stored
from ...core.storage.atomic import folder_stamp, link_or_copy, read_json, sealing
from ...core.storage.digests import digest, folder_sha256s, product_digest, product_version
from ...core.storage.inbox_files import IS_CHANGING, InboxFile
from ...core.storage.locks import locked
from ...core.storage.paths import INBOX, LAKE, RESULTS_FORMAT_VERSION, SETTINGS_FILE, WORK
from ...core.storage.stage_cache import StageCache
from ...core.tables.results import LINE_TABLES
from ...core.topics import Topic
from ...ingest import Inspection, Intake
from ...ingest.lake.holdings import Holdings, gather_holdings
from ...ingest.lake.ledger import Ledger, version_of
from ...ingest.lake.parquet import place_runs
from ...ingest.lake.reading_cache import ReadingCache
from ..store.curves import CURVES, as_stored_curves
from .line_cache import LineCache, LineOutcome, TableWriter
from .pinned import Pinning
from .stopwatch import Stopwatch

RUNNING_FILE = Path(WORK, "running.json")
_LONGEST_WAIT_S = 1800
_TABLES = {table.name: table for table in LINE_TABLES}
# A cluster's worker may have several threads, but pandas and the memory are one process's.
ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class LineTask:
    """`files` is None for a line that only the settings name. `token` names the batch, and the code that runs it."""

    project: Path
    line_id: str
    line: Line
    files: list[InboxFile] | None
    records: Records
    record_refusals: list[str]
    token: dict[str, str]

    @property
    def cache(self) -> LineCache:
        return LineCache.of(self.project, self.line_id)

    def is_settled_by(self, outcome: LineOutcome) -> bool:
        """Whether doing the task again would give that outcome, and its tables are whole."""
        is_same = outcome.inputs_key == self.inputs_key and not outcome.may_pass
        return is_same and (outcome.tables is None or bool(self.cache.seal(outcome.tables)))

    @property
    def inputs_key(self) -> str:
        return digest(
            product_digest(), self.line_id, self.line, self.files, _key_of(self.records), self.record_refusals
        )


def _key_of(records: Records) -> str:
    # A planned repair counts from its day on.
    is_planned = [day.date() > dt.date.today() for day in records.repair_log["repaired_on"]]
    return digest([rows.to_numpy().tolist() for rows in vars(records).values()], is_planned)


@dataclass
class LineWork:
    """What a task gives back."""

    outcome: LineOutcome
    seconds: dict[str, float] = field(default_factory=dict)
    files_read: set[str] = field(default_factory=set)
    was_computed: bool = False


def run_line(task: LineTask, on_progress: OnProgress = ignore) -> LineWork:
    """Bring the line's part of the lake and its tables up to date. If that fails, it keeps its last good tables."""
    with _turn(task):
        stopwatch = Stopwatch("reading")

        def on_step(step: Progress) -> None:
            stopwatch.begin(step.stage)
            task.cache.note_step(step)
            on_progress(step)

        work = LineWork(_blank_outcome(task))
        try:
            inspections, records = _take_exports(task, work, on_step)
            _assess(replace(task, records=records), inspections, work, on_step, stopwatch)
        except Exception as error:  # A fault in one line must not cost the others their night's results.
            _fall_back(task, work.outcome, describe_failure(error))
            work.outcome.may_pass |= not isinstance(error, PigtrailError)
        _check_batch_is_running(task)
        task.cache.save(work.outcome)
        return replace(work, seconds=stopwatch.seconds)


def give_up_line(task: LineTask, failure: str) -> LineWork:
    """For a line whose task did not come back."""
    outcome = replace(_blank_outcome(task), may_pass=True)
    _fall_back(task, outcome, failure)
    return LineWork(outcome)


@contextmanager
def _turn(task: LineTask) -> Iterator[None]:
    _check_batch_is_running(task)
    task.cache.folder.mkdir(parents=True, exist_ok=True)
    # A cluster may still be at work on this line for a batch that was killed.
    try:
        with ONE_AT_A_TIME, locked(task.cache.folder / "lock", _LONGEST_WAIT_S):
            _check_batch_is_running(task)
            yield
    except TimeoutError:
        raise ProjectError(
            "A worker of an earlier batch still holds it.", fix="Restart the cluster's workers."
        ) from None


def _check_batch_is_running(task: LineTask) -> None:
    if task.token["product"] != product_digest():
        raise ProjectError("A worker has another build of pigtrail.", fix="Install the same one on every machine.")
    if read_json(task.project / RUNNING_FILE) != task.token:
        raise ProjectError(
            f"A worker does not see this batch in {task.project}.", fix="Share the folder under that path."
        )


def _blank_outcome(task: LineTask) -> LineOutcome:
    summary = {
        "line_id": task.line_id,
        "status": "failed",
        "inspected_on": None,
        "burst_model": task.line.assessment.burst_model,
        "settings": as_stored(task.line),
        "product_version": product_version(),
        "format_version": RESULTS_FORMAT_VERSION,
        "is_stale": False,
    }
    errors = [[Topic.REFUSED, message] for message in task.record_refusals]
    files = [_file_row(file, "waiting") for file in task.files or ()]
    return LineOutcome(summary, task.inputs_key, errors=errors, files=files)


def _take_exports(task: LineTask, work: LineWork, on_step: OnProgress) -> tuple[list[Inspection], Records]:
    """The runs, and the records as they apply to those.

    Raises ProjectError if there is no run, unless the line's settings can stand in for one.
    """
    outcome, lake = work.outcome, task.project / LAKE / task.line_id
    if task.files is not None:
        if unread := [file.problem for file in task.files if file.name == "." and file.problem]:
            raise ProjectError.about(f"{INBOX}/{task.line_id}", unread[0])
        ledger, notes = Ledger.load(task.project, task.line_id), Findings()
        line = ledger.following_renames(task.line, task.files, notes)
        readings = ReadingCache(task.project, task.cache.readings_folder, task.line_id, line, on_step)
        holdings = gather_holdings(task.project, ledger, line, task.files, readings.read)
        intake = holdings.intake
        records = Pinning(task.project, line, ledger, intake.inspections, readings.read, notes).followed(task.records)
        outcome.errors += [[Topic.REFUSED, message] for message in notes.refusals]
        intake.findings.assumptions += notes.assumptions
        _accept_for_line(records, task.line_id, intake)
        _check_batch_is_running(task)
        ledger.hold([version_of(run) for run in intake.inspections], holdings.taken_out)
        ledger.save(task.project)
        folders = {str(run.inspected_on): run.stored_in for run in intake.inspections if run.stored_in}
        place_runs(lake, folders | {path.name: path for path in holdings.damaged}, holdings.taken_out)
        readings.forget_unused()
        work.files_read = readings.read_now
        outcome.lake_stamp, outcome.may_pass = folder_stamp(lake) if lake.exists() else None, intake.may_pass
        outcome.notes, outcome.files = intake.findings.as_plain(), _file_rows(task.files, holdings, readings.changing)
        outcome.runs = {str(run.inspected_on): [run.source.file, str(run.content[0])] for run in intake.inspections}
        outcome.errors[:0] = [[Topic.REFUSED, message] for message in intake.refusals]
        outcome.summary |= {"inspected_on": max(outcome.runs, default=None), "is_stale": bool(intake.refusals)}
        if intake.inspections:
            return [replace(run, stored_in=lake / str(run.inspected_on)) for run in intake.inspections], records
        if intake.refusals:
            raise ProjectError("None of its exports could be used.")
    if task.line.has_hazards:
        return [], task.records
    raise ProjectError(
        "There is no export to read.",
        fix=f"Put the line's exports into {INBOX}/{task.line_id}, or remove the line: its folder and "
        f"[{line_key(task.line_id)}] in {SETTINGS_FILE}. A line that cannot be pigged needs a hazard there: "
        "third_party, natural_hazard or historical.",
    )


def _accept_for_line(records: Records, line_id: str, intake: Intake) -> None:
    """What was flagged in gathering the exports never reaches the assessment, which accepts the rest."""
    last = max((run.inspected_on for run in intake.inspections), default=dt.date.min)
    for row in records.defect_decisions.itertuples():
        if (row.decision, row.defect_id) == ("accept", line_id) and row.decided_on.date() >= last:
            intake.findings.accept(row.value, None, f"Accepted by {row.decided_by}: {row.reason}")


def _assess(
    task: LineTask, inspections: list[Inspection], work: LineWork, on_step: OnProgress, stopwatch: Stopwatch
) -> None:
    """Work the tables out, unless the same runs, settings and records have given them before."""
    outcome, cache = work.outcome, task.cache
    runs = [run.stored_in for run in inspections if run.stored_in]
    deciding = task.line.model_copy(update={"report": Report(), "runs": []})
    sizings = [(run.sizing, run.coverage, run.discovered_on) for run in inspections]
    name = digest(product_digest(), deciding, sizings, _key_of(task.records), [folder_sha256s(run) for run in runs])
    if not (seal := cache.seal(name)):
        # Imported here, so that a line that needs no new tables does not wait for SciPy and numba.
        from ..assessment import assess_in_steps
        from ..uninspected import assess_uninspected

        findings, seal, work.was_computed = Findings(), {"is_assessed": True}, True
        stages = StageCache(cache.stages_folder)
        try:
            with sealing(cache.tables_folder(name), seal) as folder, closing(TableWriter(folder)) as writer:
                _link_runs(runs, folder)
                for table, rows in (
                    assess_in_steps(inspections, task.line, findings, _with_first_wait(on_step), task.records, stages)
                    if inspections
                    else assess_uninspected(task.line_id, task.line, findings).items()
                ):
                    # The first table comes once the runs are matched. Their rows would be a fifth of the memory.
                    inspections.clear()
                    with stopwatch.aside("storing"):
                        if isinstance(rows, pd.DataFrame):
                            writer.append(table, _TABLES[table].to_arrow(rows))
                        elif len(rows.active):
                            for piece in in_threads(partial(as_stored_curves, rows), rows.slices):
                                writer.append(CURVES, piece)
                    if table == "line_pf" and isinstance(rows, pd.DataFrame):
                        seal.setdefault("inspected_on", str(rows["date"].iloc[0].date()))
                    del rows
                stopwatch.begin("storing")
                _write_findings(writer, findings, task.line_id)
                seal["refusals"] = findings.refusals
            stages.forget_unused()
        except Exception:
            outcome.errors += [[Topic.REFUSED, message] for message in findings.refusals]
            outcome.tables = _store_unassessed(task, runs, findings, f"{name}-unassessed")
            raise
    outcome.tables = name
    outcome.errors += [[Topic.REFUSED, message] for message in seal["refusals"]]
    year_0 = {"inspected_on" if runs else "as_of": seal["inspected_on"]}
    outcome.summary |= {"status": "incomplete" if outcome.errors else "complete", **year_0}


def _with_first_wait(on_step: OnProgress) -> OnProgress:
    from ...core.compute.compiled import is_first_use

    subject = "(and compiling, as this is the first run)" if is_first_use() else None
    return lambda step: on_step(Progress(step.stage, step.subject or subject, step.done, step.total))


def _store_unassessed(task: LineTask, runs: Sequence[Path], findings: Findings, name: str) -> str:
    """What was read from a line's exports is published even if it cannot be assessed."""
    with (
        sealing(task.cache.tables_folder(name), {"is_assessed": False}) as folder,
        closing(TableWriter(folder)) as writer,
    ):
        _link_runs(runs, folder)
        _write_findings(writer, findings, task.line_id)
    return name


def _fall_back(task: LineTask, outcome: LineOutcome, failure: str) -> None:
    """To the line's last good tables, with the settings and the runs that they were worked out from."""
    if task.files == [] and not (task.project / INBOX / task.line_id).exists():
        failure += " Only the lake has this line. If it was retired or renamed, take it out with pigtrail remove."
    outcome.errors.append([Topic.LINE_FAILED, failure])
    outcome.summary["is_stale"] = False
    last = task.cache.load()
    if last and task.cache.seal(last.tables).get("is_assessed"):
        outcome.tables, outcome.notes, outcome.runs = last.tables, last.notes, last.runs
        outcome.summary = last.summary | {"status": "incomplete", "is_stale": True}


def _link_runs(runs: Sequence[Path], folder: Path) -> None:
    for run in runs:
        shutil.copytree(run, folder / run.name, copy_function=link_or_copy)


def _write_findings(writer: TableWriter, findings: Findings, line_id: str) -> None:
    """Refusals are left to the outcome, which has those of the exports too."""
    review, assumptions = findings.review, pd.DataFrame({"assumption": findings.assumptions})
    for name, rows in {"review": review[review["topic"] != Topic.REFUSED], "assumptions": assumptions}.items():
        writer.append(name, _TABLES[name].to_arrow(rows.assign(line_id=line_id)))


def _file_rows(files: Sequence[InboxFile], holdings: Holdings, changing: set[str]) -> list[dict[str, Any]]:
    states = {run.source.file: "used" for run in holdings.intake.inspections} | dict.fromkeys(
        holdings.refused, "refused"
    )
    states |= {file.name: "waiting" for file in files if file.name in changing or file.problem == IS_CHANGING}
    rows = [_file_row(file, states.get(file.name, "unused")) for file in files]
    return rows + [_file_row(file, "kept") for file in holdings.kept]


def _file_row(file: InboxFile, state: str) -> dict[str, Any]:
    return {"source_file": file.name, "source_sha256": file.sha256, "size_bytes": file.size_bytes, "state": state}
