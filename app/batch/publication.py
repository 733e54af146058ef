"""Builds `results.duckdb` from each line's stored tables and the archive."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pyarrow
import pyarrow.parquet as pq

from ...core.storage.atomic import sync
from ...core.storage.paths import ARCHIVE_FORMAT_VERSION
from ...core.tables.audit import BATCH_ERRORS, BATCH_FILES, BATCH_TIMINGS, BATCHES, CHANGES, REPAIR_HISTORY
from ...core.tables.results import ASSUMPTIONS, DEFECT_PF, LINE_TABLES, LINES, REVIEW
from ...core.tables.schema import Table
from ...core.topics import Topic
from ..store.curves import CURVES
from ..store.database import NewResults
from .changes import add_defect_changes, line_states, run_changes
from .journal import Journal, Record, Row
from .line_cache import LineCache, LineOutcome, parquet_pieces, stored_pieces

_LONG_TABLES = (CHANGES, REPAIR_HISTORY)
_STORED = [CURVES if table is DEFECT_PF else table.name for table in LINE_TABLES]
_STALE = {
    False: "These results are stale: they lack an export that was not used, or rest on an earlier version of it.",
    True: "These results are stale: they are the line's last good ones, from its earlier exports and settings.",
}


def take_out(new: NewResults, line_ids: Collection[str]) -> None:
    """From a copy of the last results: these lines, and what every batch writes again."""
    for name in _STORED:
        for line_id in line_ids:
            new.execute(f"DELETE FROM {name} WHERE line_id = $line", line=line_id)
    new.execute("DELETE FROM review WHERE line_id IS NULL")
    for table in (BATCHES, BATCH_FILES, BATCH_TIMINGS, BATCH_ERRORS):
        new.execute(f"TRUNCATE {table.name}")


def add_lines(new: NewResults, project: Path, outcomes: Mapping[str, LineOutcome], problems: Sequence[str]) -> None:
    review = [{"line_id": None, "topic": Topic.REFUSED, "reason": problem} for problem in problems]
    assumptions = []
    for line_id, outcome in outcomes.items():
        review += [row | {"line_id": line_id} for row in _review_of(outcome)]
        assumptions += [{"line_id": line_id, "assumption": text} for text in outcome.notes.get("assumptions", [])]
    new.append(LINES.name, _validated(LINES, [outcome.summary for outcome in outcomes.values()]))
    new.append(REVIEW.name, _validated(REVIEW, review))
    new.append(ASSUMPTIONS.name, _validated(ASSUMPTIONS, assumptions))
    folders = [LineCache.of(project, name).tables_folder(one.tables) for name, one in outcomes.items() if one.tables]
    for name in _STORED:
        new.append(name, (piece for folder in folders for piece in stored_pieces(folder, name)))
    for folder in folders:
        new.append_as_curves(stored_pieces(folder, DEFECT_PF.name))


def add_history(
    new: NewResults, journal: Journal, record: Record, outcomes: Mapping[str, LineOutcome], has_earlier: bool
) -> None:
    """The earlier lists and changes unless it has them, and this batch's, which also go into the archive."""
    for table in () if has_earlier else _LONG_TABLES:
        new.append(table.name, _archived(journal, record.batch_id, table))
    last = journal.last_published(record.batch_id)
    earlier, caches = last.lines if last else {}, {name: LineCache.of(journal.project, name) for name in outcomes}
    record.lines = line_states(caches, outcomes, earlier, record.batch_id)
    changed_runs = [row | {"batch_id": record.batch_id} for row in run_changes(record.lines, earlier)]
    new.append(CHANGES.name, _validated(CHANGES, changed_runs))
    add_defect_changes(new, record.lines, earlier, record.batch_id)
    for table in _LONG_TABLES:
        rows = new.pieces(f"FROM {table.name} WHERE batch_id = {record.batch_id}")
        if _write_parquet(rows, journal.path(record.batch_id, table.name)):
            record.tables.append(table.name)


def add_batches(new: NewResults, journal: Journal, record: Record) -> None:
    tables: dict[Table, list[Row]] = {BATCHES: [], BATCH_FILES: [], BATCH_TIMINGS: [], BATCH_ERRORS: []}
    for one in (*journal.before(record.batch_id), record):
        for table, rows in tables.items():
            own = [vars(one)] if table is BATCHES else getattr(one, table.name)
            rows += [row | {"batch_id": one.batch_id} for row in own]
    for table, rows in tables.items():
        new.append(table.name, _validated(table, rows))


def _review_of(outcome: LineOutcome) -> Iterator[Row]:
    yield from outcome.notes.get("review", [])
    yield from ({"topic": topic, "reason": reason} for topic, reason in outcome.errors)
    if outcome.summary["is_stale"]:
        yield {"topic": Topic.STALE, "reason": _STALE[any(topic == Topic.LINE_FAILED for topic, _ in outcome.errors)]}


def _validated(table: Table, rows: list[Row]) -> list[pyarrow.RecordBatch]:
    columns = {column.name: [_as_utf8(row.get(column.name)) for row in rows] for column in table.columns}
    return table.to_arrow(pd.DataFrame(columns, dtype=object)).to_batches() if rows else []


def _as_utf8(value: object) -> object:
    """A file's name need not be valid text."""
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value


def _archived(journal: Journal, batch_id: int, table: Table) -> Iterator[pyarrow.RecordBatch]:
    for record in journal.before(batch_id):
        if record.outcome == "published" and table.name in record.tables:
            try:
                yield from parquet_pieces(journal.path(record.batch_id, table.name))
            except (OSError, ValueError):
                journal.damaged.add(journal.path(record.batch_id, table.name))


def _write_parquet(pieces: Iterable[pyarrow.Table], path: Path) -> bool:
    """Whether there was a row, without which nothing is written."""
    writer = None
    with ExitStack() as stack:
        for piece in filter(len, pieces):
            if not writer:
                schema = piece.schema.with_metadata({"pigtrail_format_version": str(ARCHIVE_FORMAT_VERSION)})
                stack.callback(sync, path)
                writer = stack.enter_context(pq.ParquetWriter(path, schema, compression="zstd"))
            writer.write_table(piece)
    return writer is not None
