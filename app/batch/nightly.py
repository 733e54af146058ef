"""The nightly batch. What is slow to import waits until there is something to do."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import PigtrailError, ProjectError, SettingsError, describe_failure
from ...core.progress import OnProgress, ignore
from ...core.storage.atomic import recover_folders
from ...core.storage.digests import file_sha256
from ...core.storage.locks import locked
from ...core.storage.paths import LAKE, LOCK_FILE, SETTINGS_FILE
from .journal import Journal, Record
from .state import State
from .stopwatch import Stopwatch
from .summary import Batch, News, error_message
from .survey import survey_project

if TYPE_CHECKING:
    from ..workers.local import Workers

__all__ = ["Batch", "run_project"]


def run_project(
    folder: Path | str,
    *,
    reports: bool = True,
    on_progress: OnProgress = ignore,
    jobs: int | None = 1,
    scheduler: str | None = None,
) -> Batch:
    """Work out the lines whose input has changed, and publish. A file or a line that fails does not stop the others.

    Up to `jobs` lines run at once, or one for each core if it is None. Unless it is 1, a script needs the guard
    `if __name__ == "__main__"`. With the address of a Dask `scheduler`, the lines run on its cluster.
    Raises PigtrailError, and leaves the results as they were, if no line has any or they cannot be written.
    """
    folder, stopwatch = Path(folder), Stopwatch("survey")
    journal = Journal(folder)
    with exclusive(folder), _recorded(journal, stopwatch) as record:
        record.settings_sha256 = file_sha256(folder / SETTINGS_FILE)
        survey, state, news = survey_project(folder, record.settings_sha256), State.load(folder), News()
        is_current = state.is_current(folder, survey, reports)
        if is_current:
            record.batch_errors = state.errors
        else:
            from ...core.settings.loading import parse_settings
            from ...core.storage.toml_files import read_text
            from .update import Update

            text = read_text(folder / SETTINGS_FILE)
            settings = parse_settings(text, str(folder / SETTINGS_FILE))
            record.settings_toml = text
            with closing(_workers(on_progress, jobs, scheduler)) as workers:
                update = Update(folder, settings, survey, state, journal, record, workers, stopwatch, on_progress)
                news = update.run(reports)
        if record.outcome != "published":
            record.outcome, record.settings_toml = "unchanged", None
        # Recorded last, so that the changes of a batch that is killed before it can tell them are told by the next.
        record_failures = _finish(journal, record, stopwatch, None if is_current else state)
    damaged = [f"{path} is damaged, so the history lacks its rows." for path in sorted(journal.damaged)]
    return Batch(
        {row["line_id"]: row["status"] for row in state.lines},
        [*map(error_message, record.batch_errors), *record_failures],
        record.batch_id,
        record.outcome,
        record.seconds,
        [row | news.of_line(row["line_id"]) for row in state.lines],
        news.new_immediate,
        news.run_changes,
        news.warnings + damaged,
        news.gone_immediate,
        news.found_worse,
    )


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """The right to change a project, with its lake whole. The system takes it back from a process that dies."""
    if not (folder / SETTINGS_FILE).exists():
        raise SettingsError.about(
            folder / SETTINGS_FILE, "does not exist.", fix=f"Start a project with: pigtrail init {folder}"
        )
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(folder / LOCK_FILE))
        except TimeoutError:
            raise ProjectError(f"Another batch is running in {folder}.", fix="Try again when it has ended.") from None
        recover_folders(folder / LAKE)
        yield


@contextmanager
def _recorded(journal: Journal, stopwatch: Stopwatch) -> Iterator[Record]:
    record = journal.begin()
    try:
        yield record
    except Exception as error:
        if record.outcome != "published":
            record.outcome, record.settings_toml, record.lines, record.tables = "failed", None, {}, []
            record.batch_errors = [{"line_id": None, "error": describe_failure(error)}]
            _finish(journal, record, stopwatch, None)
        if isinstance(error, PigtrailError):
            raise
        raise ProjectError(describe_failure(error)) from error


def _finish(journal: Journal, record: Record, stopwatch: Stopwatch, state: State | None) -> list[str]:
    """Gives a message if the disk will not take the record. The next batch then publishes again."""
    record.add_timings(None, stopwatch.seconds)
    record.seconds = round(sum(stopwatch.seconds.values()), 3)
    try:
        if state:
            state.save(journal.project)
        journal.write(record)
    except OSError as error:
        return [f"The batch was not recorded. {describe_failure(error)}"]
    return []


def _workers(on_progress: OnProgress, jobs: int | None, scheduler: str | None) -> "Workers":
    from ..workers.cluster import ClusterWorkers
    from ..workers.local import LocalWorkers, Workers

    if scheduler:
        return ClusterWorkers(on_progress, scheduler)
    return Workers(on_progress) if jobs == 1 else LocalWorkers(on_progress, jobs)
