"""Writes and reads `results.duckdb`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import pyarrow

from ..core.errors import ProjectError
from ..core.layout import RESULTS_FILE

if TYPE_CHECKING:
    import pandas as pd

    from ..core.schema import Table

# No statement may reach another file or the network, and no extension may fetch itself.
_SEALED = {"enable_external_access": False, "autoinstall_known_extensions": False, "autoload_known_extensions": False}
# DuckDB 1.4 clients cannot open the default format of later versions.
_STORAGE_VERSION = "v1.4.0"
Row = dict[str, Any]


class NewResults:
    """The results that a batch is building."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    def append(self, tables: Mapping[str, pyarrow.Table]) -> None:
        for name, rows in tables.items():
            self._connection.from_arrow(rows).insert_into(name)


@contextmanager
def publishing(folder: Path, tables: Sequence["Table"]) -> Iterator[NewResults]:
    """Build the results in a new file, which replaces the old one only if the block ends without an error.

    So a reader never sees half a batch, and an analyst's open connection does not block one.
    """
    results, building = folder / RESULTS_FILE, folder / f".{RESULTS_FILE}.new"
    _remove_database(building)
    try:
        with duckdb.connect(building, config={**_SEALED, "storage_compatibility_version": _STORAGE_VERSION}) as new:
            for table in tables:
                new.execute(table.ddl())
            yield NewResults(new)
        # A log that the old file left behind would be replayed into the new one.
        Path(f"{results}.wal").unlink(missing_ok=True)
        building.replace(results)
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise ProjectError(f"{results} cannot be written, and is as it was: {error}") from None
    finally:
        _remove_database(building)


class Results:
    """Published results, open for reading. Each method raises ProjectError if the SQL fails."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    def arrow(self, sql: str, parameters: Mapping[str, Any] | None = None) -> pyarrow.Table:
        try:
            answer = self._connection.sql(sql, params=parameters)
            if answer is None:
                raise ProjectError("The SQL asks for no rows. Write a query, such as: SELECT * FROM runs")
            return pyarrow.table(answer)
        # An error in the midst of a result reaches Arrow's reader as an OSError.
        except (duckdb.Error, pyarrow.ArrowException, OSError) as error:
            raise ProjectError(f"The SQL failed. {error}") from None

    def rows(self, sql: str, **parameters: Any) -> list[Row]:
        return self.arrow(sql, parameters).to_pylist()

    def frame(self, sql: str, **parameters: Any) -> "pd.DataFrame":
        return self.arrow(sql, parameters).to_pandas(date_as_object=False)


@contextmanager
def reading(folder: Path | str) -> Iterator[Results]:
    """A project's results, as one batch left them. Raises ProjectError if there are none."""
    results = Path(folder) / RESULTS_FILE
    if not results.is_file():
        raise ProjectError(f"{results} does not exist. Make it with: pigtrail run {folder}")
    try:
        connection = duckdb.connect(results, read_only=True, config={**_SEALED, "lock_configuration": True})
    except duckdb.Error as error:
        raise ProjectError(
            f"{results} cannot be opened: {error}\nClose any program that has it open for writing, "
            f"or make it again with: pigtrail run {folder}"
        ) from None
    with connection:
        yield Results(connection)


def query_arrow(folder: Path | str, sql: str, parameters: Mapping[str, Any] | None = None) -> pyarrow.Table:
    """The answer to read-only SQL on a project's results. Raises ProjectError if there are none or the SQL fails."""
    with reading(folder) as results:
        return results.arrow(sql, parameters)


def query(folder: Path | str, sql: str, parameters: Mapping[str, Any] | None = None) -> "pd.DataFrame":
    """The answer to read-only SQL on a project's results. `$name` in the SQL stands for `parameters["name"]`."""
    return query_arrow(folder, sql, parameters).to_pandas(date_as_object=False)


def _remove_database(path: Path) -> None:
    path.unlink(missing_ok=True)
    Path(f"{path}.wal").unlink(missing_ok=True)
