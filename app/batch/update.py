"""The work of a batch that has found something new."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ...core.errors import ProjectError, describe_failure
from ...core.progress import OnProgress, Progress
from ...core.settings import Settings
from ...core.storage.atomic import keep_only, stamp, write_json
from ...core.storage.digests import digest, product_digest
from ...core.storage.edited import Keeper
from ...core.storage.paths import FIELD, INBOX, LAKE, RESULTS_FILE, WORK
from ...core.tables.results import ALL_TABLES
from ...ingest import read_records
from ...ingest.field.archive import keep_field_files
from ...ingest.lake.parquet import check_lake_version
from ...ingest.records.project import ProjectRecords
from ..store import queries
from ..store.database import can_be_read, publishing
from ..text.repair_list import gaps_in_list
from ..workers.local import Job, WorkerLostError, Workers
from .journal import Journal, Record, Row
from .line_cache import LineOutcome
from .line_task import RUNNING_FILE, LineTask, LineWork, give_up_line, run_line
from .publication import add_batches, add_history, add_lines, take_out
from .state import State
from .stopwatch import Stopwatch
from .summary import News, error_message, read_news
from .survey import Survey, lake_stamps

# The lines that have not changed stay in the results. The file is built whole again once this share of its lines has
# been replaced, which wins back the space that they left. A few lines are built as quickly as they are copied.
_MOST_REPLACED_SHARE, _FEWEST_TO_KEEP = 0.25, 8


@dataclass
class Update:
    """Brings `state` up to date, and writes what it does into `record`."""

    project: Path
    settings: Settings
    survey: Survey
    state: State
    journal: Journal
    record: Record
    workers: Workers
    stopwatch: Stopwatch
    on_progress: OnProgress

    def run(self, with_reports: bool) -> News:
        """Raises PigtrailError, and leaves the results as they were, if no line has any or they cannot be written."""
        # Both refuse a newer format before anything is written.
        has_results = can_be_read(self.project) and self.state.has_results(self.project)
        tasks, records = self._tasks()
        problems = self.survey.problems + records.refusals.get(None, [])
        standing = self._standing_outcomes(tasks)
        self.stopwatch.begin("lines")
        works = self._run_lines([task for task in tasks if task.line_id not in standing])
        outcomes = {task.line_id: standing.get(task.line_id) or works[task.line_id].outcome for task in tasks}
        for outcome in outcomes.values() if records.has_unread_file else ():
            if outcome.summary["status"] == "complete":
                outcome.summary["status"] = "incomplete"
        self._note_errors(outcomes, problems)
        results_key = digest(product_digest(), problems, [outcome.key for outcome in outcomes.values()])
        news = News(computed={line_id for line_id, work in works.items() if work.was_computed})
        if not has_results or results_key != self.state.results_key:
            self._note_files(outcomes, works)
            news = self._publish(outcomes, problems, news.computed, set(works), has_results)
            self.state.results_key = results_key
        self.state.survey_key = None if any(one.may_pass for one in outcomes.values()) else self.survey.key
        self.state.lake_stamps = lake_stamps(self.project)
        keep_only(self.project / WORK / "lines", {task.cache.folder.name for task in tasks})
        if with_reports:
            news.warnings[:0] = self._update_reports(outcomes, {task.line_id: _size_bytes(task) for task in tasks})
        return news

    def _update_reports(self, outcomes: dict[str, LineOutcome], sizes_bytes: dict[str, int]) -> list[str]:
        """Gives a message for each edited report that was kept."""
        self.stopwatch.begin("reports")
        self.on_progress(Progress("writing reports"))
        # Imported here, so that a batch without reports does not wait for their libraries.
        from .report_update import update_reports

        units, keeper = self.settings.report.units, Keeper(self.project.absolute())
        try:
            failures = update_reports(keeper, self.state, outcomes, sizes_bytes, units, self.workers)
        except Exception as error:  # The results are published by now, and the batch must still tell of them.
            failures = [f"The reports are out of date. {describe_failure(error)}"]
        self.state.are_reports_whole = not failures
        self.record.batch_errors += [{"line_id": None, "error": failure} for failure in failures]
        return keeper.told

    def _tasks(self) -> tuple[list[LineTask], ProjectRecords]:
        line_ids = sorted({*self.settings.lines, *self.survey.exports})
        keep_field_files(self.project, [file for file in self.survey.records if file.name.startswith(f"{FIELD}/")])
        records = read_records(self.project, self.settings, line_ids)
        days = (row["repaired_on"].date() for rows in records.repair_log.values() for row in rows)
        self.state.next_planned_repair = min((str(day) for day in days if day > dt.date.today()), default=None)
        token = {"product": product_digest(), "batch": f"{self.record.batch_id} of {self.record.started_at}"}
        write_json(self.project / RUNNING_FILE, token)
        project, exports = self.project.absolute(), self.survey.exports
        tasks = [
            LineTask(
                project,
                name,
                self.settings.line(name),
                exports.get(name),
                records.of(name),
                records.refusals.get(name, []),
                token,
            )
            for name in line_ids
        ]
        return tasks, records

    def _standing_outcomes(self, tasks: list[LineTask]) -> dict[str, LineOutcome]:
        """Of the lines that need no work."""
        stamps = lake_stamps(self.project)
        outcomes = {task.line_id: outcome for task in tasks if (outcome := task.cache.load())}
        untouched = {name for name, outcome in outcomes.items() if outcome.lake_stamp == stamps.get(name)}
        for name in stamps.keys() - untouched:
            check_lake_version(self.project / LAKE / name)
        return {
            task.line_id: outcomes[task.line_id]
            for task in tasks
            if task.line_id in untouched and task.is_settled_by(outcomes[task.line_id])
        }

    def _run_lines(self, tasks: list[LineTask]) -> dict[str, LineWork]:
        task_of, works = {task.line_id: task for task in tasks}, {}
        told: dict[str, str] = {}

        def tell_step(job: Job) -> None:
            if (step := task_of[job.line_id].cache.step) and told.get(job.line_id) != step:
                told[job.line_id] = step
                self.on_progress(step.of_line(job.line_id))

        for task in tasks:
            with suppress(OSError):
                task.cache.step_file.unlink()
        jobs = [Job(task.line_id, partial(run_line, task), _size_bytes(task)) for task in tasks]
        for job, answer in self.workers.run(jobs, tell_step):
            task = task_of[job.line_id]
            if isinstance(answer, WorkerLostError):
                answer = give_up_line(task, f"{answer} Its last step was: {task.cache.step or 'starting'}.")
            elif isinstance(answer, Exception):
                answer = give_up_line(task, describe_failure(answer))
            works[job.line_id] = answer
            self.record.add_timings(job.line_id, answer.seconds)
        return works

    def _note_errors(self, outcomes: dict[str, LineOutcome], problems: list[str]) -> None:
        errors: list[Row] = [{"line_id": None, "error": problem} for problem in problems]
        errors += [{"line_id": name, "error": error} for name, one in outcomes.items() for _, error in one.errors]
        self.state.errors, self.record.batch_errors = errors, list(errors)
        if all(outcome.summary["status"] == "failed" for outcome in outcomes.values()):
            messages = [error_message(row) for row in errors]
            if not outcomes:
                messages.append(
                    f"The project has no lines. Put each line's exports into {self.project / INBOX / '<line>'}."
                )
            if (self.project / RESULTS_FILE).exists():
                messages.append(f"No line was assessed, so {RESULTS_FILE} is as it was.")
            raise ProjectError("\n".join(messages))

    def _note_files(self, outcomes: dict[str, LineOutcome], works: dict[str, LineWork]) -> None:
        for file in self.survey.records:
            is_read = file.sha256 is not None
            row = {"source_file": file.name, "source_sha256": file.sha256, "size_bytes": file.size_bytes}
            self.record.batch_files.append(row | {"state": "used" if is_read else "refused", "was_read": is_read})
        for line_id, outcome in outcomes.items():
            read = works[line_id].files_read if line_id in works else set()
            self.record.batch_files += [
                file | {"line_id": line_id, "was_read": file["source_file"] in read} for file in outcome.files
            ]

    def _publish(
        self,
        outcomes: dict[str, LineOutcome],
        problems: list[str],
        computed: set[str],
        worked: set[str],
        has_results: bool,
    ) -> News:
        self.on_progress(Progress("publishing"))
        self.stopwatch.begin("publishing")
        record, state = self.record, self.state
        keys = {name: digest(product_digest(), outcome.key) for name, outcome in outcomes.items()}
        changed = {name for name in (*keys, *state.line_keys) if keys.get(name) != state.line_keys.get(name)}
        replaced = state.replaced_lines + max(len(changed), 1)
        is_last = has_results and state.batch_id == getattr(
            self.journal.last_published(record.batch_id), "batch_id", None
        )
        from_old = is_last and len(keys) >= _FEWEST_TO_KEEP and replaced <= _MOST_REPLACED_SHARE * len(keys)
        with publishing(self.project, ALL_TABLES, from_old=from_old) as new:
            if from_old:
                take_out(new, changed)
            add_lines(
                new, self.project, {n: one for n, one in outcomes.items() if n in changed or not from_old}, problems
            )
            with self.stopwatch.aside("changes"):
                add_history(new, self.journal, record, outcomes, from_old)
            so_far = replace(record, outcome="published", batch_timings=list(record.batch_timings))
            so_far.add_timings(None, self.stopwatch.seconds)
            so_far.seconds = sum(self.stopwatch.seconds.values())
            add_batches(new, self.journal, so_far)
            lines = [{name: _plain(value) for name, value in row.items()} for row in new.rows(queries.LINES)]
            news = read_news(new, self.journal.last_told_id(record.batch_id), computed, list(gaps_in_list(new, worked)))
        record.outcome = "published"
        # If this fails, the end of the batch tries again, and says so.
        with suppress(OSError):
            self.journal.write(record)
        state.line_keys, state.replaced_lines = keys, replaced * from_old
        self.state.batch_id, self.state.lines = record.batch_id, lines
        self.state.results_stamp, self.state.are_reports_whole = stamp(self.project / RESULTS_FILE), False
        return news


def _size_bytes(task: LineTask) -> int:
    return sum(file.size_bytes or 0 for file in task.files or ())


def _plain(value: object) -> object:
    return str(value) if isinstance(value, dt.date) else value
