"""Writes the reports that a batch has made out of date, and no others."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ...core.progress import OnProgress
from ...core.storage.atomic import stamp
from ...core.storage.digests import digest, product_digest
from ...core.storage.edited import Keeper
from ...core.storage.paths import REPORTS, RESULTS_FILE, WORK
from ..reports.files import (
    SHARED_REPORTS,
    line_report_names,
    line_summaries,
    not_written,
    remove_reports_of_former_lines,
    write_line_reports,
    write_shared_reports,
)
from ..store.database import Results, Row, reading
from ..workers.local import Job, Workers
from .line_cache import LineOutcome
from .line_task import ONE_AT_A_TIME
from .state import State


def update_reports(
    keeper: Keeper,
    state: State,
    outcomes: Mapping[str, LineOutcome],
    sizes_bytes: Mapping[str, int],
    csv_units: str,
    workers: Workers,
) -> list[str]:
    """Gives a message for each report that could not be written, which the next batch tries again."""
    project, out = keeper.project, keeper.project / REPORTS
    with _own_view(project) as view:
        with view.opened() as results:
            lines = {line["line_id"]: line for line in line_summaries(results)}
        keys = dict.fromkeys(SHARED_REPORTS, digest(state.results_key, csv_units))
        for line_id, line in lines.items():
            keys |= dict.fromkeys(line_report_names(line), digest(product_digest(), outcomes[line_id].key))
        outdated = {name for name, key in keys.items() if not state.has_report(project, name, key)}
        jobs = [
            Job(line_id, partial(_write_for_line, view, line, out), sizes_bytes[line_id])
            for line_id, line in lines.items()
            if outdated & set(line_report_names(line))
        ]
        failures: dict[str, str] = {}
        for job, answer in workers.run(jobs):
            if isinstance(answer, Exception):
                answer = {name: not_written(out / name, answer) for name in line_report_names(lines[job.line_id])}, []
            failures |= answer[0]
            keeper.told += answer[1]
        if outdated & set(SHARED_REPORTS):
            of_lines = {line_id: digest(keys[line_report_names(line)[0]], csv_units) for line_id, line in lines.items()}
            with view.opened() as results:
                # The rows of a file that is in no line's folder are in no line's span.
                has_strays = bool(results.rows("FROM review WHERE line_id IS NULL LIMIT 1"))
                state.csv_spans = {
                    name: spans
                    for name, spans in state.csv_spans.items()
                    if not has_strays and state.reports.get(name, [None])[-1] == stamp(out / name)
                }
                failures |= write_shared_reports(
                    results, list(lines.values()), out, csv_units, keeper, of_lines, state.csv_spans
                )
    state.reports = {name: [key, stamp(out / name)] for name, key in keys.items() if name not in failures}
    return [*failures.values(), *remove_reports_of_former_lines(out, list(lines.values()), keeper)]


class _View:
    """The results as any process can open them, with a folder for what does not fit in memory."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder, self.scratch = folder, scratch

    @contextmanager
    def opened(self) -> Iterator[Results]:
        with TemporaryDirectory(dir=self.scratch) as spill, reading(self.folder, spill_to=Path(spill)) as results:
            yield results


@contextmanager
def _own_view(project: Path) -> Iterator[_View]:
    """Under a second name, as DuckDB knows a file by its path, and a notebook may hold the old one open."""
    scratch = project / WORK / "reports"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    try:
        try:
            os.link(project / RESULTS_FILE, scratch / RESULTS_FILE)
            view = _View(scratch, scratch)
        except OSError:
            view = _View(project, scratch)
        yield view
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _write_for_line(view: _View, line: Row, out: Path, _: OnProgress | None = None) -> tuple[dict[str, str], list[str]]:
    keeper = Keeper(out.parent)
    with ONE_AT_A_TIME, view.opened() as results:
        return write_line_reports(results, line, out, keeper=keeper), keeper.told
