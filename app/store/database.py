"""Writes and reads `results.duckdb`."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import chain, groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import pyarrow

from ...core.errors import NewerFormatError, ProjectError
from ...core.storage.atomic import put_in_place
from ...core.storage.paths import RESULTS_FILE, RESULTS_FORMAT_VERSION
from . import curves
from .opening import log_of, opened
from .views import VIEWS

if TYPE_CHECKING:
    import pandas as pd

    from ...core.tables.schema import Table

# No statement may reach another file or the network, and no extension may fetch itself.
_HELD: ContextVar["tuple[Path, Results] | None"] = ContextVar("held_results", default=None)
_SEALED = dict.fromkeys(("enable_external_access", "autoinstall_known_extensions", "autoload_known_extensions"), False)
# Beyond this DuckDB works on disk, so that a batch's memory does not grow with the network.
_BOUNDED: dict[str, Any] = {"memory_limit": "1GB", "threads": min(os.cpu_count() or 1, 4)}
# DuckDB 1.4 clients cannot open the default format of later versions.
_STORAGE_VERSION = "v1.4.0"
_ROW_GROUP, _LOAD_BYTES = 122_880, 100 * 2**20
# Of all tables together, as a test checks. Results with fewer are an earlier release's.
COLUMN_COUNT = 657
Row = dict[str, Any]


class Results:
    """Results that are open for reading. Each method raises ProjectError if the SQL fails."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    def arrow(self, sql: str, parameters: Mapping[str, Any] | None = None) -> pyarrow.Table:
        with self._answering(sql, parameters) as answer:
            # pyarrow.table would import pandas, to see if this is one of its own.
            return pyarrow.RecordBatchReader.from_stream(answer).read_all()

    def pieces(self, sql: str, parameters: Mapping[str, Any] | None = None) -> Iterator[pyarrow.Table]:
        """The answer, for one too long to hold. The first piece is empty."""
        with self._answering(sql, parameters) as answer:
            reader = pyarrow.RecordBatchReader.from_stream(answer)
            yield pyarrow.Table.from_batches([], reader.schema)
            yield from (pyarrow.Table.from_batches([batch]) for batch in reader)

    def rows(self, sql: str, **parameters: Any) -> list[Row]:
        return self.arrow(sql, parameters).to_pylist()

    def frame(self, sql: str, **parameters: Any) -> "pd.DataFrame":
        return self.arrow(sql, parameters).to_pandas(date_as_object=False)

    @contextmanager
    def _answering(self, sql: str, parameters: Mapping[str, Any] | None) -> Iterator[duckdb.DuckDBPyRelation]:
        try:
            answer = self._connection.sql(sql, params=parameters)
            if answer is None:
                raise ProjectError("The SQL asks for no rows.", fix="Write a query, such as: SELECT * FROM runs")
            yield answer
        # An error in the midst of a result reaches Arrow's reader as an OSError.
        except (duckdb.Error, pyarrow.ArrowException, OSError) as error:
            raise ProjectError(f"The SQL failed. {error}") from None


class NewResults(Results):
    """The results that a batch is building."""

    def append(self, table: str, pieces: Iterable[pyarrow.RecordBatch]) -> None:
        """A column that a piece lacks, as an earlier release stored it, is NULL."""
        loads = _in_loads(pieces)
        # The next load is read while DuckDB compresses this one.
        with ThreadPoolExecutor(1) as reader:
            coming = reader.submit(next, loads, None)
            while (load := coming.result()) is not None:
                coming = reader.submit(next, loads, None)
                known = self._connection.table(table).columns
                self._connection.register(
                    "new_rows", load.select([name for name in load.column_names if name in known])
                )
                self._connection.execute(f"INSERT INTO {table} BY NAME FROM new_rows")
                self._connection.unregister("new_rows")

    def append_as_curves(self, defect_pf: Iterator[pyarrow.RecordBatch]) -> None:
        """For the tables that the first release stored of a line, which it keeps while it is stale."""
        if first := next(defect_pf, None):
            self._connection.register(
                "old", pyarrow.RecordBatchReader.from_batches(first.schema, chain([first], defect_pf))
            )
            rows = curves.FROM_ROWS.format("(SELECT *, NULL::DOUBLE AS pf_leak_depth FROM old)")
            self._connection.execute(f"INSERT INTO {curves.CURVES} BY NAME {rows} ORDER BY ALL")
            self._connection.unregister("old")

    def execute(self, sql: str, **parameters: Any) -> None:
        self._connection.execute(sql, parameters)


@contextmanager
def publishing(folder: Path, tables: Sequence["Table"], *, from_old: bool = False) -> Iterator[NewResults]:
    """Build the results in a new file, which replaces the old one only if the block ends without an error.

    So a reader never sees half a batch, and an analyst's open connection does not block one. The new file
    begins empty, or `from_old` as a copy.
    """
    results, building = folder / RESULTS_FILE, folder / f".{RESULTS_FILE}.new"
    # Merging part-filled row groups would write each long table twice, and leave the file half empty.
    config: dict[str, Any] = {"storage_compatibility_version": _STORAGE_VERSION, "max_vacuum_tasks": 0}
    _remove_database(building)
    try:
        if from_old:
            shutil.copyfile(results, building)
        with duckdb.connect(building, config=config | _SEALED | _BOUNDED) as new:
            # This one takes a quarter of the time to save an eighth of the space.
            new.execute("SET disabled_compression_methods = 'alprd'")
            if not from_old:
                # The rows are not in this transaction, which would hold on to each load until its end.
                new.execute(";\n".join(["BEGIN", curves.DDL, *map(_ddl, tables), *_views(), "COMMIT"]))
            yield NewResults(new)
            # Closing would checkpoint too, but keep quiet if the disk were full.
            new.execute("CHECKPOINT")
        # A log that the old file left behind would be replayed into the new one.
        log_of(results).unlink(missing_ok=True)
        put_in_place(building, results)
    except (duckdb.OperationalError, duckdb.FatalException, OSError) as error:
        raise ProjectError.about(results, f"cannot be written, and is as it was: {error}") from None
    finally:
        _remove_database(building)


def _ddl(table: "Table") -> str:
    return table.ddl(as_view=curves.AS_ROWS if table.name == "defect_pf" else None)


def _views() -> Iterator[str]:
    for name, (meaning, sql) in VIEWS.items():
        yield f"CREATE VIEW {name} AS {sql}; COMMENT ON VIEW {name} IS '{meaning}'"


@contextmanager
def reading(folder: Path | str, *, spill_to: Path | None = None, as_stored: bool = False) -> Iterator[Results]:
    """A project's results, as one batch left them. Raises ProjectError if there are none, or of a newer format.

    With a folder to `spill_to`, memory is bounded. Unless they are read `as_stored`, the results of an earlier release
    have every table and column of this one, with those that they lack empty.
    """
    results = Path(folder) / RESULTS_FILE
    if (held := _HELD.get()) and held[0] == results and not spill_to and not as_stored:
        yield held[1]
        return
    if not results.is_file():
        raise ProjectError.about(results, "does not exist.", fix=f"Make it with: pigtrail run {folder}")
    # DuckDB takes a temporary folder only while it is not yet sealed.
    config: dict[str, Any] = (
        {**_SEALED, **_BOUNDED, "enable_external_access": True, "temp_directory": str(spill_to)}
        if spill_to
        else {**_SEALED, "lock_configuration": True}
    )
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(opened(results, config))
        except (duckdb.Error, OSError) as error:
            raise ProjectError.about(
                results,
                f"cannot be opened: {error}",
                fix=f"Close any program that has it open for writing, or make it again with: pigtrail run {folder}",
            ) from None
        if spill_to:
            connection.execute("SET enable_external_access = false")
        with suppress(duckdb.Error):
            ((found,),) = connection.sql("SELECT coalesce(max(format_version), 0) FROM lines").fetchall()
            if found > RESULTS_FORMAT_VERSION:
                raise NewerFormatError.of(results, found, RESULTS_FORMAT_VERSION)
        if not as_stored:
            _add_later_tables(connection)
        yield Results(connection)


@contextmanager
def held_open(folder: Path) -> Iterator[None]:
    """Within this, every `reading` of the folder shares one connection, and so sees the same batch."""
    with reading(folder) as results:
        token = _HELD.set((folder / RESULTS_FILE, results))
        try:
            yield
        finally:
            _HELD.reset(token)


def _add_later_tables(connection: duckdb.DuckDBPyConnection) -> None:
    """As views that last for this connection, and stand in front of the stored tables."""
    named = "SELECT table_name, column_name FROM duckdb_columns WHERE table_name NOT IN $views"
    stored = set(connection.sql(named.replace("$views", str(tuple(VIEWS)))).fetchall())
    if sum(table != curves.CURVES for table, _ in stored) >= COLUMN_COUNT:
        return
    # Imported here, so that a command on today's results does not wait for pandas.
    from ...core.tables.results import ALL_TABLES

    ((database,),) = connection.sql("SELECT current_database()").fetchall()
    for table in ALL_TABLES:
        lacking = [f'NULL::{c.sql_type} AS "{c.name}"' for c in table.columns if (table.name, c.name) not in stored]
        columns, is_stored = ", ".join(lacking), len(lacking) < len(table.columns)
        rows = f'*, {columns} FROM "{database}".main.{table.name}' if is_stored else f"{columns} LIMIT 0"
        if lacking:
            connection.execute(f"CREATE TEMP VIEW {table.name} AS SELECT {rows}")
    if (curves.CURVES, "line_id") not in stored:
        connection.execute(f"CREATE TEMP VIEW {curves.CURVES} AS {curves.FROM_ROWS.format('defect_pf')}")
    for name, (_, sql) in VIEWS.items():
        connection.execute(f"CREATE TEMP VIEW {name} AS {sql}")


def can_be_read(folder: Path) -> bool:
    """Raises NewerFormatError if a later release wrote the results."""
    try:
        with reading(folder, as_stored=True):
            # Other programs would stumble over a log that a client has left.
            return not log_of(folder / RESULTS_FILE).exists()
    except NewerFormatError:
        raise
    except ProjectError:
        return False


def query_arrow(folder: Path | str, sql: str, parameters: Mapping[str, Any] | None = None) -> pyarrow.Table:
    """The answer to read-only SQL on a project's results. Raises ProjectError if there are none or the SQL fails."""
    with reading(folder, as_stored=True) as results:
        return results.arrow(sql, parameters)


def ask(folder: Path | str, sql: str, parameters: Mapping[str, Any] | None = None) -> pyarrow.Table:
    """As `query_arrow`, for the product's own SQL, which needs today's tables."""
    with reading(folder) as results:
        return results.arrow(sql, parameters)


def query(folder: Path | str, sql: str, parameters: Mapping[str, Any] | None = None) -> "pd.DataFrame":
    """The answer to read-only SQL on a project's results. `$name` in the SQL stands for `parameters["name"]`."""
    return query_arrow(folder, sql, parameters).to_pandas(date_as_object=False)


def _in_loads(pieces: Iterable[pyarrow.RecordBatch]) -> Iterator[pyarrow.Table]:
    """As many whole row groups for each of DuckDB's threads. Cut in any other way, rows are compressed by one alone."""
    for _, alike in groupby(pieces, lambda piece: piece.schema):
        groups: list[pyarrow.RecordBatch] = []
        for group in _in_row_groups(alike):
            groups.append(group)
            if len(groups) % _BOUNDED["threads"] == 0 and len(groups) * group.nbytes >= _LOAD_BYTES:
                yield pyarrow.Table.from_batches(groups)
                groups = []
        if groups:
            yield pyarrow.Table.from_batches(groups)


def _in_row_groups(pieces: Iterable[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
    held: list[pyarrow.RecordBatch] = []
    room = _ROW_GROUP
    for piece in pieces:
        while len(piece) >= room:
            yield pyarrow.concat_batches([*held, piece[:room]])
            held, piece, room = [], piece[room:], _ROW_GROUP
        held.append(piece)
        room -= len(piece)
    if room < _ROW_GROUP:
        yield pyarrow.concat_batches(held)


def _remove_database(path: Path) -> None:
    path.unlink(missing_ok=True)
    log_of(path).unlink(missing_ok=True)
    shutil.rmtree(f"{path}.tmp", ignore_errors=True)
